package io.logvac.reclaim.sort;

import java.util.Arrays;

/** The records that fit in memory: filled, sorted, read, and cleared to be filled again. */
public final class SortBuffer extends Records {
    /** Gives a record an unsigned number, which orders it among those with another. */
    @FunctionalInterface
    public interface Abbreviation {
        /** Returns the number of a range of an array. */
        long of(byte[] record, int offset, int length);
    }

    /** An entry in each of the three index arrays. */
    private static final int INDEX_BYTES = Integer.BYTES + 2 * Long.BYTES;

    private static final int INSERTION_SORT_RECORDS = 12;

    private final RecordOrder order;
    private final Abbreviation abbreviation;
    private final int limitBytes;

    /** Record i lies from starts[i] to starts[i + 1]. */
    private int[] starts = new int[16];

    /** Each has a record's number in its low half, and some bits of its abbreviation in the high one. */
    private long[] sorted = new long[0];

    private long[] scratch = new long[0];
    private int count;
    private int read;
    private boolean inOrder = true;

    /** Creates a buffer that grows up to a limit, or to one record if that is longer. */
    public SortBuffer(RecordOrder order, Abbreviation abbreviation, int limitBytes) {
        this.abbreviation = abbreviation;
        this.order = order;
        this.limitBytes = limitBytes;
    }

    /** Copies a record in, or returns false if the buffer is full. An empty buffer takes any. */
    public boolean offer(byte[] record, int from, int recordBytes) {
        int at = starts[count];
        if ((count + 1 == starts.length && !growIndex())
                || (recordBytes > bytes.length - at && !growBytes((long) at + recordBytes))) {
            return false;
        }
        System.arraycopy(record, from, bytes, at, recordBytes);
        starts[++count] = at + recordBytes;
        inOrder = inOrder && (count == 1 || compare(count - 2L, count - 1L) <= 0);
        return true;
    }

    /** Sorts the records for reading. Equal ones keep their order. */
    public void sort() {
        if (inOrder) {
            return;
        }
        if (sorted.length < count) {
            sorted = new long[starts.length];
            scratch = new long[starts.length];
        }
        sortByAbbreviation();
        for (int from = 0, to = 1; from < count; to++) {
            if (to == count || sorted[to] >>> Integer.SIZE != sorted[from] >>> Integer.SIZE) {
                sort(from, to);
                from = to;
            }
        }
    }

    @Override
    public boolean next() {
        if (read == count) {
            return false;
        }
        int record = inOrder ? read : (int) sorted[read];
        read++;
        offset = starts[record];
        length = starts[record + 1] - offset;
        return true;
    }

    /** Empties the buffer, and keeps its memory. */
    public void clear() {
        count = 0;
        read = 0;
        inOrder = true;
    }

    /** Empties the buffer, and gives up its memory. */
    @Override
    public void close() {
        clear();
        bytes = new byte[0];
        starts = new int[2];
        sorted = new long[0];
        scratch = sorted;
    }

    /** A radix sort by the first 32 bits in which the abbreviations differ. It reads the records once, in their order. */
    private void sortByAbbreviation() {
        long differing = 0;
        for (int i = 0; i < count; i++) {
            scratch[i] = abbreviation.of(bytes, starts[i], starts[i + 1] - starts[i]);
            differing |= scratch[i] ^ scratch[0];
        }
        int shared = Long.numberOfLeadingZeros(differing | 1);
        for (int i = 0; i < count; i++) {
            sorted[i] = ((scratch[i] << shared) & (-1L << Integer.SIZE)) | i;
        }
        for (int shift = Integer.SIZE; shift < Long.SIZE && differing != 0; shift += Byte.SIZE) {
            int[] next = new int[257];
            for (int i = 0; i < count; i++) {
                next[(int) ((sorted[i] >>> shift) & 0xff) + 1]++;
            }
            for (int digit = 1; digit < next.length; digit++) {
                next[digit] += next[digit - 1];
            }
            for (int i = 0; i < count; i++) {
                scratch[next[(int) ((sorted[i] >>> shift) & 0xff)]++] = sorted[i];
            }
            long[] spare = sorted;
            sorted = scratch;
            scratch = spare;
        }
    }

    private void sort(int from, int to) {
        if (to - from <= INSERTION_SORT_RECORDS) {
            for (int i = from + 1; i < to; i++) {
                long record = sorted[i];
                int at = i;
                for (; at > from && compare(sorted[at - 1], record) > 0; at--) {
                    sorted[at] = sorted[at - 1];
                }
                sorted[at] = record;
            }
            return;
        }
        int middle = (from + to) >>> 1;
        sort(from, middle);
        sort(middle, to);
        if (compare(sorted[middle - 1], sorted[middle]) <= 0) {
            return;
        }
        System.arraycopy(sorted, from, scratch, from, middle - from);
        for (int at = from, left = from, right = middle; left < middle; at++) {
            sorted[at] = right == to || compare(scratch[left], sorted[right]) <= 0 ? scratch[left++] : sorted[right++];
        }
    }

    private int compare(long first, long second) {
        int a = (int) first;
        int b = (int) second;
        return order.compare(bytes, starts[a], starts[a + 1] - starts[a], bytes, starts[b], starts[b + 1] - starts[b]);
    }

    private boolean growIndex() {
        long entries = Math.min(2L * starts.length, (limitBytes - bytes.length) / INDEX_BYTES);
        if (entries <= starts.length) {
            return false;
        }
        starts = Arrays.copyOf(starts, (int) entries);
        return true;
    }

    private boolean growBytes(long neededBytes) {
        long roomBytes = limitBytes - (long) starts.length * INDEX_BYTES;
        if (neededBytes > roomBytes && count > 0) {
            return false;
        }
        bytes = Arrays.copyOf(bytes, (int) Math.max(neededBytes, Math.min(2L * bytes.length, roomBytes)));
        return true;
    }
}
