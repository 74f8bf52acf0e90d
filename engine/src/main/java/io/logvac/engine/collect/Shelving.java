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
import java.io.IOException;

/**
 * Moves the versions of a batch that has been parked, and is in key order, to their heap's {@link Shelf}. For one thread.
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
    private int current;

    /** The target after those that have been fetched into the processor's cache. */
    private int fetched;

    Shelving(Vacuum vacuum, Gate gate, Storage storage, Versions kept) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.fileId = storage.id;
        this.heap = storage.heap;
        this.kept = kept;
        this.pages = new Prefetch(heap.file());
    }

    /**
     * Tells whether a version is worth its move. It is not if its page would have to be read, or if a neighbour by key has
     * ended there too: rows that end in order leave whole pages behind by themselves.
     */
    boolean isTarget(int target) {
        int page = pageOf(target);
        return kept.inserter(target) != kept.deleter(target)
                && (target == 0 || pageOf(target - 1) != page)
                && (target + 1 == kept.size() || pageOf(target + 1) != page)
                && heap.file().resident(page) != null;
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
        return heap.shelf().take(locator, this);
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
                    .logTo(vacuum);
            heap.shelve(from, slot, shelf, locator);
        });
    }

    private void fetchFrom(int first) {
        fetched = Math.min(kept.size(), first + Prefetch.PAGES);
        for (int target = first; target < fetched; target++) {
            pages.set(target - first, pageOf(target));
        }
        pages.touchHeaders(fetched - first);
        for (int target = first; target < fetched; target++) {
            int slot = HeapPage.slotOf(kept.locator(target));
            HeapPage.prefetch(pages, pages.content(target - first), slot, kept.sizeBytes(target));
        }
    }

    private int pageOf(int target) {
        return HeapPage.pageOf(kept.locator(target));
    }
}
