package io.logvac.wal;

import java.io.IOException;

/**
 * Work that may do I/O.
 *
 * @param <T> its result
 */
@FunctionalInterface
public interface Step<T> {
    /** Does the work. */
    T run() throws IOException;
}
