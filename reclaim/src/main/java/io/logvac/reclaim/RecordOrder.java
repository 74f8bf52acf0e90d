package io.logvac.reclaim;

/** A total order of byte strings, each a range of an array. */
@FunctionalInterface
public interface RecordOrder {
    /** Byte by byte, unsigned, a prefix first. */
    RecordOrder UNSIGNED = new RecordOrder() {
        @Override
        public int compare(byte[] a, int aOffset, int aLength, byte[] b, int bOffset, int bLength) {
            return io.logvac.reclaim.sort.RecordOrder.UNSIGNED.compare(a, aOffset, aLength, b, bOffset, bLength);
        }

        @Override
        public long abbreviate(byte[] record, int offset, int length) {
            long first = 0;
            for (int at = 0; at < Long.BYTES; at++) {
                first = (first << Byte.SIZE) | (at < length ? Byte.toUnsignedLong(record[offset + at]) : 0);
            }
            return first;
        }
    };

    /** Returns a negative number if the first comes first, a positive one if the second does, and else 0. */
    int compare(byte[] a, int aOffset, int aLength, byte[] b, int bOffset, int bLength);

    /**
     * Returns an unsigned number that spares most comparisons. Of two records with different numbers, that with the lower
     * one must come first.
     */
    default long abbreviate(byte[] record, int offset, int length) {
        return 0;
    }
}
