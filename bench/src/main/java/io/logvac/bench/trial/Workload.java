package io.logvac.bench.trial;

import java.util.SplittableRandom;
import java.util.stream.LongStream;

/**
 * A table whose rows are numbered from 0 up to {@code rows}, and the garbage that is made in it.
 *
 * @param name what the results call it
 * @param rows the rows loaded
 * @param deletes whether rows are deleted, and not updated
 * @param span the rows below this one are changed
 * @param step of those, every so manieth
 * @param passes how often
 * @param order in which order
 * @param indexes how many secondary indexes it has, each on the next {@link #FIELD_BYTES} of the value
 */
public record Workload(
        String name, long rows, boolean deletes, long span, int step, int passes, Order order, int indexes) {
    /** The length of an indexed field. */
    public static final int FIELD_BYTES = 8;

    /** How the keys lie, and how the changes pick them. */
    public enum Order {
        /** A key is its row's number, and the changes go from the lowest to the highest. */
        RISING,
        /** Keys are hashed, and the changes follow neither them nor the load. */
        SHUFFLED,
        /** Each transaction picks its rows at random. */
        RANDOM
    }

    /** A prime above any number of rows, so that its multiples reach each of them once. */
    private static final long SHUFFLE_FACTOR = 2_654_435_761L;

    private static final int LEAST_ROWS = 1000;
    /** More than any of the systems takes for a version and its index entry. */
    private static final int CACHE_BYTES_A_VERSION = 240;

    /** More than any takes for an entry of a secondary index. */
    private static final int CACHE_BYTES_AN_ENTRY = 64;

    /** Creates one with no secondary index. */
    public Workload(String name, long rows, boolean deletes, long span, int step, int passes, Order order) {
        this(name, rows, deletes, span, step, passes, order, 0);
    }

    /** One row in a hundred is updated once, in each of three indexed fields. */
    public static Workload indexed(double scale) {
        long rows = scaled(2_000_000, scale);
        return new Workload("indexed", rows, false, rows, 100, 1, Order.SHUFFLED, 3);
    }

    /** Every row is updated once. */
    public static Workload dense(double scale) {
        long rows = scaled(2_000_000, scale);
        return new Workload("dense", rows, false, rows, 1, 1, Order.RISING);
    }

    /** Every thousandth row is updated once. */
    public static Workload sparse(double scale) {
        long rows = scaled(5_000_000, scale);
        return new Workload("sparse", rows, false, rows, 1000, 1, Order.RISING);
    }

    /** As many rows are updated as in {@link #sparse}, and they are neighbours. */
    public static Workload adjacent(double scale) {
        long rows = scaled(5_000_000, scale);
        return new Workload("adjacent", rows, false, rows / 1000, 1, 1, Order.RISING);
    }

    /** A fifth of the rows are updated once. */
    public static Workload scattered(double scale) {
        long rows = scaled(2_000_000, scale);
        return new Workload("scattered", rows, false, rows, 5, 1, Order.SHUFFLED);
    }

    /** The oldest nine tenths are deleted. */
    public static Workload delete(double scale) {
        long rows = scaled(2_000_000, scale);
        return new Workload("delete", rows, true, rows * 9 / 10, 1, 1, Order.RISING);
    }

    /** There are twenty updates for each row. */
    public static Workload longReader(double scale) {
        long rows = scaled(100_000, scale);
        return new Workload("long-reader", rows, false, rows, 1, 20, Order.RANDOM);
    }

    static long scaled(long rows, double scale) {
        return Math.max(LEAST_ROWS, Math.round(rows * scale));
    }

    /** Returns this with ten times the rows, and either the same garbage or ten times that. */
    public Workload tenfold(boolean sameGarbage) {
        return new Workload(
                name + " x10", rows * 10, deletes, span * 10, sameGarbage ? step * 10 : step, passes, order, indexes);
    }

    /** Returns this with at most so many rows, and so many of them to a changed one. */
    public Workload shrunk(long mostRows, int longestStep) {
        long fewer = Math.min(rows, mostRows);
        return new Workload(
                name,
                fewer,
                deletes,
                Math.max(1, span * fewer / rows),
                Math.min(step, longestStep),
                passes,
                order,
                indexes);
    }

    /** Returns the versions that are dead once the snapshot is released. */
    public long deadVersions() {
        return (span + step - 1) / step * passes;
    }

    /** Returns the lowest row that is left at the end. */
    public long firstLiveRow() {
        return deletes ? span : 0;
    }

    /** Returns a row's key. */
    public long keyOf(long row) {
        return order == Order.SHUFFLED ? RowContent.hashed(row) : row;
    }

    /** Returns the rows that the transaction for a part of the span writes. Pass 0 is the load. */
    public long[] rowsOf(long from, long to, int pass) {
        if (pass == 0) {
            return LongStream.range(from, to).toArray();
        }
        long changed = (span + step - 1) / step;
        LongStream places = LongStream.range(from / step, (to + step - 1) / step);
        return switch (order) {
            case RISING -> places.map(place -> place * step).toArray();
            case SHUFFLED ->
                places.map(place -> place * SHUFFLE_FACTOR % changed * step).toArray();
            case RANDOM ->
                new SplittableRandom(pass * span + from)
                        .longs(0, span)
                        .distinct()
                        .limit(to - from)
                        .toArray();
        };
    }

    /** Returns the last pass that writes each row. */
    byte[] lastPasses() {
        byte[] last = new byte[Math.toIntExact(rows)];
        long length = transactionRows() * step;
        for (int pass = 1; pass <= passes; pass++) {
            for (long from = 0; from < span; from += length) {
                for (long row : rowsOf(from, Math.min(span, from + length), pass)) {
                    last[(int) row] = (byte) pass;
                }
            }
        }
        return last;
    }

    /** Tells whether the figure is the size under the snapshot, and not the time after it. */
    public boolean measuresSize() {
        return passes > 1;
    }

    /** Returns the rows that one transaction changes. A writer keeps what it replaces, which must not blur a size. */
    public long transactionRows() {
        return measuresSize() ? rows / 100 : 10_000;
    }

    /** Returns a cache that holds the table with all its garbage. */
    public long cacheBytes() {
        return Math.max(
                64 << 20, (rows + deadVersions()) * (CACHE_BYTES_A_VERSION + (long) indexes * CACHE_BYTES_AN_ENTRY));
    }
}
