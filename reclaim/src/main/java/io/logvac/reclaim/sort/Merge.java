package io.logvac.reclaim.sort;

import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;

/** The records of several runs in order. Of equal records, that of the earlier run comes first. */
public final class Merge extends Records {
    private final RecordOrder order;
    private final RunReader[] readers;

    /** The indexes of the readers that have a record, as a binary heap. */
    private final int[] heap;

    private int size = -1;

    /** Creates the merge of some runs, which it uses up. It tells of each file that it has deleted. */
    public Merge(FileSystem fs, RecordOrder order, List<Run> runs, Consumer<Path> deleted) {
        this.order = order;
        this.readers = runs.stream().map(run -> new RunReader(fs, run, deleted)).toArray(RunReader[]::new);
        this.heap = new int[readers.length];
    }

    @Override
    public boolean next() throws IOException {
        if (size < 0) {
            start();
        } else if (size > 0) {
            if (!readers[heap[0]].next()) {
                heap[0] = heap[--size];
            }
            sink(0);
        }
        if (size == 0) {
            return false;
        }
        RunReader least = readers[heap[0]];
        bytes = least.bytes;
        offset = least.offset;
        length = least.length;
        return true;
    }

    @Override
    public void close() throws IOException {
        try (Closer closer = new Closer()) {
            for (RunReader reader : readers) {
                closer.add(reader);
            }
        }
    }

    private void start() throws IOException {
        size = 0;
        for (int i = 0; i < readers.length; i++) {
            if (readers[i].next()) {
                heap[size++] = i;
            }
        }
        for (int i = size / 2 - 1; i >= 0; i--) {
            sink(i);
        }
    }

    private void sink(int from) {
        int at = from;
        int reader = heap[at];
        for (int child = 2 * at + 1; child < size; child = 2 * at + 1) {
            if (child + 1 < size && precedes(heap[child + 1], heap[child])) {
                child++;
            }
            if (precedes(reader, heap[child])) {
                break;
            }
            heap[at] = heap[child];
            at = child;
        }
        heap[at] = reader;
    }

    private boolean precedes(int first, int second) {
        RunReader a = readers[first];
        RunReader b = readers[second];
        int sign = order.compare(a.bytes, a.offset, a.length, b.bytes, b.offset, b.length);
        return sign < 0 || (sign == 0 && first < second);
    }
}
