package io.logvac.reclaim;

/** A total order of byte strings, each a range of an array. */
@FunctionalInterface
public interface RecordOrder {
    /** Byte by byte, unsigned, a prefix first. */
    RecordOrder UNSIGNED = io.logvac.reclaim.sort.RecordOrder.UNSIGNED::compare;

    /** Returns a negative number if the first comes first, a positive one if the second does, and else 0. */
    int compare(byte[] a, int aOffset, int aLength, byte[] b, int bOffset, int bLength);
}
