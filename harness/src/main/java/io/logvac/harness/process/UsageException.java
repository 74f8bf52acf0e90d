package io.logvac.harness.process;

import java.io.IOException;

/** An option or a path is wrong. Nothing has been changed. */
public final class UsageException extends IOException {
    private static final long serialVersionUID = 1L;

    public UsageException(String message) {
        super(message);
    }
}
