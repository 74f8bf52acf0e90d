package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.Horizon;
import io.logvac.Vacuum;
import io.logvac.engine.heap.BlindRemoval;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.Prefetch;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;

/**
 * Removes the versions of a batch of garbage, which is in locator order, from the heap. For one thread.
 *
 * <p>The log, the page map and the ledger are shared by all workers, and passing their cache lines between cores for each
 * page costs a third of the work. So some pages are latched in order and checked, and then logged and changed in a burst.
 */
final class HeapSweep {
    private final Heap heap;
    private final Garbage garbage;
    private final Horizon horizon;
    private final BlindRemoval.Logger record;
    private final BlindRemoval blind;
    private final Prefetch pages;
    /** For each page of a step, the target after its last. */
    private final int[] ends = new int[Prefetch.PAGES];

    private final List<Frame> burst = new ArrayList<>(Prefetch.PAGES);
    private final BitSet[] deadSlots;

    /** Whether a patch may stand for a write. Patches wait for the checkpoint, which no limit on I/O paces. */
    private final boolean patches;

    /** The targets whose versions are there, but have another deleter. */
    final BitSet spared = new BitSet(0);

    private int next;

    HeapSweep(Vacuum vacuum, BufferPool pool, Storage storage, Garbage garbage, Horizon horizon, boolean patches) {
        this.patches = patches;
        this.heap = storage.heap;
        this.garbage = garbage;
        this.horizon = horizon;
        FreedSlots freed = new FreedSlots(pool.pageBytes());
        this.record = (page, slots) -> freed.log(vacuum, storage.id, page, slots);
        this.blind = new BlindRemoval(heap, garbage, record);
        this.pages = new Prefetch(heap.file());
        this.deadSlots = new BitSet[Math.min(Prefetch.PAGES, pool.latchesAThread())];
        Arrays.setAll(deadSlots, place -> new BitSet());
    }

    boolean hasMore() {
        return next < garbage.size();
    }

    /** Cleans some pages, and returns how many. */
    int step() throws IOException {
        int planned = plan();
        pages.touchHeaders(planned);
        for (int place = 0, target = next; place < planned; place++) {
            byte[] content = pages.content(place);
            for (; target < ends[place]; target++) {
                HeapPage.prefetch(pages, content, HeapPage.slotOf(garbage.locator(target)), 0);
            }
        }
        try {
            for (int place = 0; place < planned; next = ends[place++]) {
                if (patches && !pages.wasResident(place) && blind.remove(next, ends[place])) {
                    continue;
                }
                // Nobody is to wait for one page while another is read from the disk.
                if (burst.size() == deadSlots.length || !pages.wasResident(place)) {
                    endBurst();
                }
                Frame frame = heap.file().find(pages.page(place), Access.COLD_WRITE);
                if (frame != null) {
                    burst.add(frame);
                    match(frame, ends[place], deadSlots[burst.size() - 1]);
                }
            }
            endBurst();
        } finally {
            release();
        }
        return planned;
    }

    private int plan() {
        int size = garbage.size();
        int planned = 0;
        for (int target = next; planned < Prefetch.PAGES && target < size; ends[planned++] = target) {
            int page = HeapPage.pageOf(garbage.locator(target));
            pages.set(planned, page);
            while (target < size && HeapPage.pageOf(garbage.locator(target)) == page) {
                target++;
            }
        }
        return planned;
    }

    /**
     * Finds the exact versions of the targets up to {@code end}. It clears aborted marks, and notes the slots to empty. The key
     * counts too: a copy or a move may have given the slot to another row of the same two transactions, of which the listener
     * has yet to hear.
     */
    private void match(Frame frame, int end, BitSet dead) throws IOException {
        byte[] page = frame.bytes;
        dead.clear();
        for (int target = next; target < end; target++) {
            int slot = HeapPage.slotOf(garbage.locator(target));
            int at = HeapPage.offset(page, slot);
            Garbage.Action action = garbage.action(target);
            if (at == 0 || !Version.is(page, at, garbage, target)) {
                continue;
            }
            if (action != Garbage.Action.REMOVE_ABORTED && Version.deleter(page, at) != garbage.deleter(target)) {
                spared.set(target);
            } else if (action == Garbage.Action.UNDELETE) {
                heap.undelete(frame, slot);
            } else {
                dead.set(slot);
            }
        }
    }

    private void endBurst() throws IOException {
        // Logged first: a page that is freed can be made anew by a writer at once, without its latch.
        for (int i = 0; i < burst.size(); i++) {
            if (!deadSlots[i].isEmpty()) {
                record.log(burst.get(i).page(), deadSlots[i]);
            }
        }
        for (int i = 0; i < burst.size(); i++) {
            if (!deadSlots[i].isEmpty()) {
                if (!patches) {
                    burst.get(i).modify();
                }
                heap.removeGarbage(burst.get(i), deadSlots[i], horizon);
            }
        }
        release();
    }

    private void release() {
        for (int i = 0; i < burst.size(); i++) {
            burst.get(i).close();
        }
        burst.clear();
    }
}
