package io.logvac.bench.trial;

/** Compares a scan with the rows that it should give, in the order of their keys. */
public final class RowCheck {
    private final Workload workload;
    private final RowContent rows;
    private final long firstRow;
    private final byte[] passes;
    private long lastKey = -1;
    private long count;
    private boolean right = true;

    private RowCheck(Workload workload, RowContent rows, long firstRow, byte[] passes) {
        this.workload = workload;
        this.rows = rows;
        this.firstRow = firstRow;
        this.passes = passes;
    }

    public static RowCheck asLoaded(Workload workload, RowContent rows) {
        return new RowCheck(workload, rows, 0, new byte[Math.toIntExact(workload.rows())]);
    }

    public static RowCheck atTheEnd(Workload workload, RowContent rows) {
        return new RowCheck(workload, rows, workload.firstLiveRow(), workload.lastPasses());
    }

    /** Takes the next row, and returns whether to go on. */
    public boolean accept(byte[] keyBytes, byte[] value) {
        long key = RowContent.number(keyBytes);
        long row = RowContent.rowOf(key);
        right &= key > lastKey
                && row >= firstRow
                && row < passes.length
                && key == workload.keyOf(row)
                && rows.matches(value, row, passes[(int) row]);
        lastKey = key;
        count++;
        return right;
    }

    public boolean passed() {
        return right && count == passes.length - firstRow;
    }
}
