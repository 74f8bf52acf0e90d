package io.logvac.engine;

/** A table already has an index of the name that a new one is to have. */
public final class IndexExistsException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    IndexExistsException(String table, String index) {
        super("table " + table + " already has an index " + index);
    }
}
