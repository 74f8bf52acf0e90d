package io.logvac.workers;

import java.util.Arrays;

/** A stable sort of indexes by unsigned 64-bit keys. It looks only at the bits that differ, and reuses its buffers. */
final class RadixSort {
    private static final int DIGIT_BITS = 11;
    private static final int MAX_INSERTION_SORT = 64;

    private final int[] counts = new int[1 << DIGIT_BITS];
    private long[] spareKeys = {};
    private int[] spareOrder = {};

    /** Sorts a range of {@code keys}, and moves the same range of {@code order} along. */
    void sort(long[] keys, int[] order, int from, int to) {
        long differing = 0;
        boolean sorted = true;
        for (int i = from + 1; i < to; i++) {
            differing |= keys[i] ^ keys[from];
            sorted &= Long.compareUnsigned(keys[i - 1], keys[i]) <= 0;
        }
        if (sorted) {
            return;
        }
        if (to - from <= MAX_INSERTION_SORT) {
            insertionSort(keys, order, from, to);
            return;
        }
        if (spareKeys.length < keys.length) {
            spareOrder = new int[keys.length];
            spareKeys = new long[keys.length]; // Last, in case memory runs out.
        }
        boolean inSpare = false;
        while (differing != 0) {
            int shift = Long.numberOfTrailingZeros(differing);
            if (inSpare) {
                distribute(spareKeys, spareOrder, keys, order, from, to, shift);
            } else {
                distribute(keys, order, spareKeys, spareOrder, from, to, shift);
            }
            inSpare = !inSpare;
            differing &= ~((counts.length - 1L) << shift);
        }
        if (inSpare) {
            System.arraycopy(spareKeys, from, keys, from, to - from);
            System.arraycopy(spareOrder, from, order, from, to - from);
        }
    }

    private void distribute(long[] keys, int[] order, long[] newKeys, int[] newOrder, int from, int to, int shift) {
        int mask = counts.length - 1;
        Arrays.fill(counts, 0);
        for (int i = from; i < to; i++) {
            counts[(int) (keys[i] >>> shift) & mask]++;
        }
        for (int digit = 0, start = from; digit < counts.length; digit++) {
            int count = counts[digit];
            counts[digit] = start;
            start += count;
        }
        for (int i = from; i < to; i++) {
            int at = counts[(int) (keys[i] >>> shift) & mask]++;
            newKeys[at] = keys[i];
            newOrder[at] = order[i];
        }
    }

    private static void insertionSort(long[] keys, int[] order, int from, int to) {
        for (int i = from + 1; i < to; i++) {
            long key = keys[i];
            int index = order[i];
            int at = i;
            for (; at > from && Long.compareUnsigned(keys[at - 1], key) > 0; at--) {
                keys[at] = keys[at - 1];
                order[at] = order[at - 1];
            }
            keys[at] = key;
            order[at] = index;
        }
    }
}
