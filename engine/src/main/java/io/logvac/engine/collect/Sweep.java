package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.Setting;
import io.logvac.Vacuum;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Storage;
import java.io.IOException;

/**
 * Cleans one batch of garbage: first the index, in key order, then the heap, in page order, so that no slot is used again
 * while an entry leads to it. Each step is a few pages, and a checkpoint may come between any two.
 */
public final class Sweep {
    private final Vacuum vacuum;
    private final Gate gate;
    private final BufferPool pool;
    private final Storage storage;
    private final Garbage garbage;
    private final boolean unfinishedCopy;
    private int pages;
    private final boolean limited;

    public Sweep(Vacuum vacuum, Gate gate, BufferPool pool, Storage storage, Garbage garbage) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.pool = pool;
        this.storage = storage;
        this.garbage = garbage;
        this.limited = vacuum.config().get(Setting.IO_BYTES_PER_SECOND) > 0;
        this.unfinishedCopy = storage.isUnfinishedCopy();
    }

    public void run() throws IOException {
        garbage.sortByKey();
        IndexSweep index = new IndexSweep(storage.index, garbage, this::leadsElsewhere);
        Gate.Step leaves = () -> count(index.step(), storage.index.file());
        while (index.hasMore()) {
            step(leaves);
        }
        garbage.sortByLocator();
        HeapSweep heap = new HeapSweep(vacuum, pool, storage, garbage);
        Gate.Step heapPages = () -> count(heap.step(), storage.heap.file());
        while (heap.hasMore()) {
            step(heapPages);
        }
    }

    /** Under a limit on I/O, a step writes what it has changed. Left to a checkpoint, it would all come at once. */
    private void count(int visited, PagedFile file) throws IOException {
        pages = Math.max(visited, limited ? file.writeCleaned() : 0);
    }

    private void step(Gate.Step step) throws IOException {
        vacuum.keepRoom();
        storage.copyLock.readLock().lock();
        try {
            gate.pass(step);
        } finally {
            storage.copyLock.readLock().unlock();
        }
        vacuum.ioBudget().charge((long) pages * pool.pageBytes());
    }

    /**
     * Tells whether a target's index entry leads to a version with another deleter, which the heap step will leave.
     *
     * <p>A transaction that writes a key twice has one entry for both versions, and in a copy the second may even have
     * the first one's slot. And a crash takes an unfinished copy back to before a delete that is logged for it already;
     * catching up then needs the entry to find the version.
     */
    private boolean leadsElsewhere(int target) throws IOException {
        long id = garbage.inserter(target);
        long deleter = garbage.deleter(target);
        return (deleter == id || (unfinishedCopy && deleter != 0))
                && Boolean.TRUE.equals(storage.read(
                        garbage.locator(target),
                        garbage.keys(),
                        garbage.keyOffset(target),
                        garbage.keyLength(target),
                        id,
                        Access.COLD_READ,
                        (owner, page, at) -> Version.deleter(page, at) != deleter));
    }
}
