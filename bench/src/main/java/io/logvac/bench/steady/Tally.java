package io.logvac.bench.steady;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.RowContent;
import io.logvac.io.LittleEndian;
import java.util.function.ObjLongConsumer;

/** What a scan has found: the rows, and a sum over their keys and values to which each update adds one. */
final class Tally implements ObjLongConsumer<byte[]> {
    long rows;
    int sum;

    /** Updates a value. */
    static void increment(byte[] value) {
        LittleEndian.putInt(value, 0, LittleEndian.getInt(value, 0) + 1);
    }

    /** Returns the tally of some rows as they were loaded, as far as a scan reaches them. */
    static Tally of(Load load, RowContent content, long firstRow, long count) {
        Tally tally = new Tally();
        for (long row = firstRow; row < firstRow + count; row++) {
            if (load.keyOf(row) < load.scanEnd()) {
                tally.accept(content.value(row, 0), load.keyOf(row));
            }
        }
        return tally;
    }

    @Override
    public void accept(byte[] value, long key) {
        rows++;
        sum += Long.hashCode(key)
                + LittleEndian.getInt(value, 0)
                + LittleEndian.getInt(value, value.length - Integer.BYTES);
    }

    boolean agreesWith(Tally other) {
        return rows == other.rows && sum == other.sum;
    }
}
