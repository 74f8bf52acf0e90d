package io.logvac.reclaim.sort;

import java.util.Arrays;

/** The records that fit in memory: filled, sorted, read, and cleared to be filled again. */
public final class SortBuffer extends Records {
    /** An entry in each of the three index arrays. */
    private static final int INDEX_BYTES = 3 * Integer.BYTES;

    private static final int INSERTION_SORT_RECORDS = 12;

    private final RecordOrder order;
    private final int limitBytes;

    /** Record i lies from starts[i] to starts[i + 1]. */
    private int[] starts = new int[16];

    private int[] sorted = new int[0];
    private int[] scratch = new int[0];
    private int count;
    private int read;
    private boolean inOrder = true;

    /** Creates a buffer that grows up to a limit, or to one record if that is longer. */
    public SortBuffer(RecordOrder order, int limitBytes) {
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
        inOrder = inOrder && (count == 1 || compare(count - 2, count - 1) <= 0);
        return true;
    }

    /** Sorts the records for reading. Equal ones keep their order. */
    public void sort() {
        if (inOrder) {
            return;
        }
        if (sorted.length < count) {
            sorted = new int[starts.length];
            scratch = new int[starts.length];
        }
        for (int i = 0; i < count; i++) {
            sorted[i] = i;
        }
        sort(0, count);
    }

    @Override
    public boolean next() {
        if (read == count) {
            return false;
        }
        int record = inOrder ? read : sorted[read];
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
        sorted = new int[0];
        scratch = sorted;
    }

    private void sort(int from, int to) {
        if (to - from <= INSERTION_SORT_RECORDS) {
            for (int i = from + 1; i < to; i++) {
                int record = sorted[i];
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

    private int compare(int a, int b) {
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
