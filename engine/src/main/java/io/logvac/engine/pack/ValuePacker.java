package io.logvac.engine.pack;

import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.table.Gate;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/**
 * Writes the large values of a heap region anew, side by side, if they keep many blocks that are otherwise free. No locator
 * changes and nothing is logged: a checkpoint has the page and the ledger both before, or both after.
 */
final class ValuePacker {
    /** A value of more blocks than this wastes too little of them. */
    private static final int MAX_BLOCKS = 16;

    private static final int BATCH_BLOCKS = 64;
    private static final int WASTE_DIVISOR = 8;

    private record Value(long locator, long offset, int length) {}

    private final Gate gate;
    private final TableSteps steps;
    private final Heap heap;
    private final FileSpace space;
    private final int blockBytes;

    // What is left of the range that a batch fills.
    private long next;
    private long end;

    ValuePacker(Gate gate, TableSteps steps, FileSpace space, int blockBytes) {
        this.gate = gate;
        this.steps = steps;
        this.heap = steps.storage.heap;
        this.space = space;
        this.blockBytes = blockBytes;
    }

    void pack(int region) throws IOException {
        List<Value> values = new ArrayList<>();
        int first = region * PageBooks.REGION_PAGES;
        for (int page = heap.file().nextPage(first);
                page >= 0 && page < first + PageBooks.REGION_PAGES;
                page = heap.file().nextPage(page + 1)) {
            list(page, values);
            if (!steps.proceed(1, 0)) {
                return;
            }
        }
        long usedBytes = 0;
        long strandedBytes = 0;
        for (Value value : values) {
            usedBytes += value.length;
            strandedBytes += strandedBytes(value);
        }
        // However they lie, the first and the last have a block each that is partly free.
        if (strandedBytes < Math.max(usedBytes / WASTE_DIVISOR, 2L * blockBytes)) {
            return;
        }
        // In the order of the file, so that its blocks come free as the work goes on.
        values.sort(Comparator.comparingLong(Value::offset));
        for (int from = 0, to = 0; from < values.size(); from = to) {
            long bytes = 0;
            while (to < values.size() && bytes < (long) BATCH_BLOCKS * blockBytes) {
                bytes += values.get(to++).length;
            }
            List<Value> batch = values.subList(from, to);
            long batchBytes = bytes;
            steps.asWriter(() -> gate.pass(() -> rewrite(batch, batchBytes)));
            if (!steps.proceed(0, 2 * bytes)) {
                return;
            }
        }
    }

    private void list(int number, List<Value> values) throws IOException {
        try (Frame frame = heap.file().find(number, Access.COLD_READ)) {
            for (int slot = 0; frame != null && slot < HeapPage.slots(frame.bytes); slot++) {
                int at = HeapPage.offset(frame.bytes, slot);
                int length = at == 0 ? 0 : Version.extentBytes(frame.bytes, at);
                if (length > 0 && length <= MAX_BLOCKS * blockBytes) {
                    values.add(
                            new Value(HeapPage.locator(number, slot), Version.extentOffset(frame.bytes, at), length));
                }
            }
        }
    }

    private long strandedBytes(Value value) throws IOException {
        long before = value.offset % blockBytes;
        long after = Math.floorMod(-(value.offset + value.length), blockBytes);
        return space.unusedBytes(value.offset - before, before) + space.unusedBytes(value.offset + value.length, after);
    }

    /** One range takes them all, or each would go to the first gap that it fits, beside others that are about to leave. */
    private void rewrite(List<Value> batch, long bytes) throws IOException {
        next = space.allocate(bytes);
        end = next + bytes;
        try {
            for (Value value : batch) {
                rewrite(value);
            }
        } finally {
            if (next < end) {
                gate.whole(() -> space.free(next, end - next));
            }
        }
    }

    private void rewrite(Value value) throws IOException {
        try (Frame frame = heap.file().find(HeapPage.pageOf(value.locator), Access.COLD_WRITE)) {
            int at = frame == null ? 0 : HeapPage.offset(frame.bytes, HeapPage.slotOf(value.locator));
            if (frame != null
                    && at != 0
                    && Version.extentBytes(frame.bytes, at) == value.length
                    && Version.extentOffset(frame.bytes, at) == value.offset) {
                heap.rewriteValue(frame, at, next);
                next += value.length;
            }
        }
    }
}
