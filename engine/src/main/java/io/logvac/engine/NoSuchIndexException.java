package io.logvac.engine;

/** A table has no index of the name that a call gives. A session stays open. */
public final class NoSuchIndexException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    NoSuchIndexException(String table, String index) {
        super("table " + table + " has no index " + index);
    }
}
