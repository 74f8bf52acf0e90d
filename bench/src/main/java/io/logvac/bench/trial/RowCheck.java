package io.logvac.bench.trial;

import java.util.function.LongToIntFunction;

/** Compares a scan with the rows that it should give, in order. */
public final class RowCheck {
    private final RowContent rows;
    private final long endKey;
    private final LongToIntFunction updates;
    private long nextKey;
    private boolean right = true;

    private RowCheck(RowContent rows, long firstKey, long endKey, LongToIntFunction updates) {
        this.rows = rows;
        this.nextKey = firstKey;
        this.endKey = endKey;
        this.updates = updates;
    }

    public static RowCheck asLoaded(Workload workload, RowContent rows) {
        return new RowCheck(rows, 0, workload.rows(), key -> 0);
    }

    public static RowCheck atTheEnd(Workload workload, RowContent rows) {
        return new RowCheck(rows, workload.firstLiveKey(), workload.rows(), workload::updatesOf);
    }

    /** Takes the next row, and returns whether to go on. */
    public boolean accept(byte[] key, byte[] value) {
        right &= rows.matches(key, value, nextKey, updates.applyAsInt(nextKey));
        nextKey++;
        return right;
    }

    public boolean passed() {
        return right && nextKey == endKey;
    }
}
