package io.logvac.engine.collect;

import io.logvac.Vacuum;
import io.logvac.Versions;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Shelf;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.Prefetch;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Storage;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.BitSet;

/**
 * Moves some versions of a batch that has been parked, and is in key order, to their heap's {@link Shelf}. For one thread.
 *
 * <p>Unlike packing, it does not log a version's end again, which would double the pinned list. The record that waits there
 * finds the version through its entry: see {@link EntryRemoval}.
 */
final class Shelving implements IndexSweep.Edit, Shelf.Move {
    private final Vacuum vacuum;
    private final Gate gate;
    private final int fileId;
    private final Heap heap;
    private final Versions kept;
    private final Prefetch pages;
    private final Shelf.Filler filler;
    private final Encoder record = new Encoder();
    private final int[] coming = new int[Prefetch.PAGES];
    private final BitSet targets;
    private int current;

    /** The target after those that have been fetched into the processor's cache. */
    private int fetched;

    Shelving(Vacuum vacuum, Gate gate, Storage storage, Versions kept, BitSet targets) {
        this.targets = targets;
        this.vacuum = vacuum;
        this.gate = gate;
        this.fileId = storage.id;
        this.heap = storage.heap;
        this.kept = kept;
        this.pages = new Prefetch(heap.file());
        this.filler = heap.shelf().filler();
    }

    @Override
    public long of(int target, long locator) throws IOException {
        if (locator != kept.locator(target)) {
            return locator;
        }
        if (target >= fetched) {
            fetchFrom(target);
        }
        current = target;
        return filler.take(locator, this);
    }

    @Override
    public void endLeaf() {
        filler.release();
    }

    /** One with a large value stays, since it takes hardly any of its page. */
    @Override
    public boolean isWanted(byte[] page, int at) {
        return Version.is(page, at, kept, current)
                && Version.deleter(page, at) == kept.deleter(current)
                && Version.extentBytes(page, at) == 0;
    }

    @Override
    public void make(Frame from, int slot, Frame shelf, long locator) throws IOException {
        boolean superseded = Version.isSuperseded(from.bytes, HeapPage.offset(from.bytes, slot));
        gate.whole(() -> {
            new EngineRecord.VersionMoved(fileId, kept.locator(current), locator, kept.deleter(current), superseded)
                    .logTo(vacuum, record);
            heap.shelve(from, slot, shelf, locator);
        });
    }

    private void fetchFrom(int first) {
        int count = 0;
        for (int target = first; target >= 0 && count < Prefetch.PAGES; target = targets.nextSetBit(target + 1)) {
            pages.set(count, HeapPage.pageOf(kept.locator(target)));
            coming[count++] = target;
            fetched = target + 1;
        }
        pages.touchHeaders(count);
        for (int place = 0; place < count; place++) {
            int slot = HeapPage.slotOf(kept.locator(coming[place]));
            HeapPage.prefetch(pages, pages.content(place), slot, kept.sizeBytes(coming[place]));
        }
    }
}
