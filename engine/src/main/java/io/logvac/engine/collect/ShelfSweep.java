package io.logvac.engine.collect;

import io.logvac.Vacuum;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.WholePages;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.Prefetch;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.BitSet;

/**
 * Frees the {@link WholePages} that hold only garbage, unread and ahead of their records. For one thread.
 *
 * <p>Their entries stay until those records come, and lead to nothing meanwhile.
 */
final class ShelfSweep {
    private final Vacuum vacuum;
    private final Gate gate;
    private final int fileId;
    private final Heap heap;
    private final long cutoff;
    private final FreedSlots record;
    private final BitSet slots = new BitSet();
    private boolean isFreed;

    ShelfSweep(Vacuum vacuum, Gate gate, Storage storage, long cutoff) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.fileId = storage.id;
        this.heap = storage.heap;
        this.cutoff = cutoff;
        this.record = new FreedSlots(heap.file().pageBytes());
    }

    boolean hasMore() {
        return heap.shelf().whole.nextBelow(cutoff) >= 0;
    }

    /** Frees some pages. Inside the gate. */
    void step() throws IOException {
        for (int left = Prefetch.PAGES; left > 0; left--) {
            int page = heap.shelf().whole.nextBelow(cutoff);
            if (page < 0) {
                return;
            }
            gate.whole(() -> isFreed = heap.file().freeAbsent(page, usedBytes -> countOut(page, usedBytes)));
            if (!isFreed) {
                freeInPool(page);
            }
        }
    }

    private void freeInPool(int page) throws IOException {
        try (Frame frame = heap.file().find(page, Access.COLD_WRITE)) {
            if (frame != null) {
                frame.touchUp();
                gate.whole(() -> {
                    if (countOut(page, HeapPage.usedBytes(frame.bytes))) {
                        frame.free();
                    }
                });
            }
        }
    }

    private boolean countOut(int page, int usedBytes) throws IOException {
        int versions = heap.countOutWhole(page, usedBytes, cutoff);
        if (versions > 0) {
            slots.clear();
            slots.set(0, versions);
            record.log(vacuum, fileId, page, slots);
        }
        return versions > 0;
    }
}
