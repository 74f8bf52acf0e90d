package io.logvac.engine.index;

import io.logvac.io.LittleEndian;
import io.logvac.reclaim.RecordOrder;

/**
 * The order of a tree, for sort records that start with an inserter and end with a key.
 *
 * @param keyAt where in a record the key starts
 */
public record EntryOrder(int keyAt) implements RecordOrder {
    @Override
    public int compare(byte[] a, int aOffset, int aLength, byte[] b, int bOffset, int bLength) {
        int order = Position.compareKeys(a, aOffset + keyAt, aLength - keyAt, b, bOffset + keyAt, bLength - keyAt);
        return order != 0 ? order : Long.compare(LittleEndian.getLong(b, bOffset), LittleEndian.getLong(a, aOffset));
    }

    @Override
    public long abbreviate(byte[] record, int offset, int length) {
        return UNSIGNED.abbreviate(record, offset + keyAt, length - keyAt);
    }
}
