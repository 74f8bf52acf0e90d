package io.logvac.examples.rocks;

import java.io.IOException;

/** Another transaction is writing a row, or has written it since this one began. Abort, and try again. */
public final class ConflictException extends IOException {
    private static final long serialVersionUID = 1L;

    ConflictException(RocksStore.Row row, String reason) {
        super("row " + row.key() + " of table " + row.table() + " " + reason);
    }
}
