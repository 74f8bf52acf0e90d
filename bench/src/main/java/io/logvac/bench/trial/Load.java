package io.logvac.bench.trial;

/**
 * A table, and the transaction that clients run on it over and over.
 *
 * @param name what the results call it
 * @param kind the transaction
 * @param rows the rows loaded
 * @param clients how many run it at once
 * @param synced whether a commit is durable when it returns
 */
public record Load(String name, Kind kind, long rows, int clients, boolean synced) {
    /** Every system's cache, which is logvac's default. */
    public static final long CACHE_BYTES = 256 << 20;

    /** A scan ends after about this many rows. */
    private static final double SCANNED_ROWS = 100_000;

    /** A transaction. */
    public enum Kind {
        /** Reads one row, picked at random among hashed keys, and updates it. */
        UPDATE,
        /** Scans from the table's start for the first row, deletes it, and adds one at the end. */
        QUEUE,
        /** Deletes the only row, or puts it, in turn. */
        LOCK,
        /** One of the five of order entry, whose tables have so many items. */
        ORDERS
    }

    public static Load random(double scale) {
        return new Load("random", Kind.UPDATE, Workload.scaled(100_000, scale), 1, false);
    }

    public static Load beyond(double scale) {
        return new Load("beyond", Kind.UPDATE, Workload.scaled(5_000_000, scale), 1, false);
    }

    public static Load queue(double scale) {
        return new Load("queue", Kind.QUEUE, Workload.scaled(100_000, scale), 1, false);
    }

    public static Load lock() {
        return new Load("lock", Kind.LOCK, 1, 1, false);
    }

    public static Load orders(double scale) {
        return new Load("orders", Kind.ORDERS, Workload.scaled(100_000, scale), 2, false);
    }

    /** Returns this with durable commits from many clients. */
    public Load syncedBy(int many) {
        return new Load(name, kind, rows, many, true);
    }

    /** Tells whether its keys are hashed. */
    public boolean isHashed() {
        return kind == Kind.UPDATE;
    }

    /** Returns a row's key. */
    public long keyOf(long row) {
        return isHashed() ? RowContent.hashed(row) : row;
    }

    /** Returns the key before which a reader's scan ends. */
    public long scanEnd() {
        return isHashed() ? RowContent.hashedBelow(SCANNED_ROWS / rows) : Long.MAX_VALUE;
    }
}
