package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.Vacuum;
import io.logvac.Versions;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.index.Inserter;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Copying;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.OldEntries;
import io.logvac.engine.table.ParkedTree;
import io.logvac.engine.table.ParkedTree.Bounds;
import io.logvac.engine.table.ParkedTree.Ids;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TreeFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Acts on one batch. Garbage leaves the trees first, in key order, and then the heap, in page order, so that no slot
 * is used again while an entry leads to it. A secondary index has only the trees. Each step is a few pages, and a checkpoint may come between any two.
 */
public final class Sweep {
    private final Vacuum vacuum;
    private final Gate gate;
    private final BufferPool pool;
    private final TreeFile file;

    private final @Nullable Copying copying;
    private int pages;
    private final boolean limited;

    public Sweep(Vacuum vacuum, Gate gate, BufferPool pool, TreeFile file) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.pool = pool;
        this.file = file;

        this.limited = vacuum.ioBudget().isLimited();
        this.copying = file instanceof Storage storage ? storage.filledBy() : null;
    }

    public void remove(Garbage garbage) throws IOException {
        garbage.sortByKey();
        if (file instanceof Storage storage) {
            removeVersions(storage, garbage);
        } else if (file instanceof SecondaryIndex index) {
            removeEntries(index, garbage);
        }
    }

    private void removeEntries(SecondaryIndex index, Garbage garbage) throws IOException {
        IndexSweep.Edit edit = (target, deleter) -> {
            Garbage.Action action = garbage.action(target);
            if (action != Garbage.Action.REMOVE_ABORTED && deleter != garbage.deleter(target)) {
                return deleter;
            }
            index.countEnded(garbage.keyLength(target), deleter, 0);
            return action == Garbage.Action.UNDELETE ? 0 : BTree.ABSENT;
        };
        run(new IndexSweep(index.index, garbage, target -> true, edit));
        removeParked(garbage, (tree, isTarget) -> new IndexSweep(tree, garbage, isTarget, edit));
    }

    /** It comes after the main tree: another worker may have parked an entry just before the sweep came to its leaf. */
    private void removeParked(Garbage garbage, BiFunction<BTree, IntPredicate, IndexSweep> sweep) throws IOException {
        List<ParkedTree> trees = file.parked.trees();
        if (trees.isEmpty()) {
            return;
        }
        Bounds batch = boundsOf(garbage, 0);
        for (ParkedTree parked : trees) {
            Ids inserters = parked.bounds().inserters();
            Ids deleters = parked.bounds().deleters();
            if (inserters.meets(batch.inserters()) && deleters.meets(batch.deleters())) {
                run(sweep.apply(
                        parked.tree,
                        target -> deleters.has(garbage.deleter(target))
                                && inserters.has(garbage.inserter(target))
                                && garbage.action(target) == Garbage.Action.REMOVE_DEAD));
            }
        }
    }

    private static Bounds boundsOf(Versions versions, long seenBefore) {
        return new Bounds(
                seenBefore, Ids.of(versions.size(), versions::inserter), Ids.of(versions.size(), versions::deleter));
    }

    private void removeVersions(Storage storage, Garbage garbage) throws IOException {
        IndexSweep.Veto veto = target -> leadsElsewhere(storage, garbage, target);
        run(new IndexSweep(storage.index, garbage, target -> garbage.action(target) != Garbage.Action.UNDELETE, veto));
        removeParked(garbage, (tree, isTarget) -> new IndexSweep(tree, garbage, isTarget, veto));
        garbage.sortByLocator();
        HeapSweep heap = new HeapSweep(vacuum, pool, storage, garbage, !limited);
        Gate.Step heapPages = () -> count(heap.step(), storage.heap.file());
        while (heap.hasMore()) {
            step(heapPages);
        }
    }

    /**
     * Moves the entries of some versions to a parked tree. Those that their own writer has ended stay, since they
     * may share one with a live version.
     *
     * <p>In an index that the pool cannot be sure to hold, an entry that is nearly alone in its leaf stays too. Moving it
     * would cost a page read and written. It goes with all the others there once the leaf is nearly full.
     */
    public void park(Versions kept, long seenBefore) throws IOException {
        if (copying != null && !copying.hasIndex()) {
            return;
        }
        kept.sortByKey();
        Bounds bounds = boundsOf(kept, seenBefore);
        List<ParkedTree> begun = new ArrayList<>(1);
        try {
            step(() -> begun.add(file.parked.beginFilling(bounds, kept.size())));
            Parking parking = new Parking(kept, new Inserter(begun.get(0).tree), file instanceof Storage);
            // The source of a copy is no exception, since catching up looks in its parked trees too.
            OldEntries rest = file instanceof Storage && copying == null ? new OldEntries(vacuum, file.parked) : null;
            run(new IndexSweep(file.index, kept, target -> kept.inserter(target) != kept.deleter(target), parking)
                    .onlyLeavesWith(file.isLarge() ? Gaps.SHORTEST_RUN : 1)
                    .parkingTheRest(rest));
        } finally {
            begun.forEach(file.parked::endFilling);
        }
    }

    private void run(IndexSweep sweep) throws IOException {
        if (limited) {
            sweep.withoutPatches();
        }
        Gate.Step leaves = () -> count(sweep.step(), file.index.file());
        while (sweep.hasMore()) {
            step(leaves);
        }
    }

    /** Under a limit on I/O, a step writes what it has changed. Left to a checkpoint, it would all come at once. */
    private void count(int visited, PagedFile changed) throws IOException {
        pages = Math.max(visited, limited ? changed.writeCleaned() : 0);
    }

    private void step(Gate.Step step) throws IOException {
        vacuum.keepRoom();
        file.copyLock.readLock().lock();
        try {
            gate.pass(step);
        } finally {
            file.copyLock.readLock().unlock();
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
    private boolean leadsElsewhere(Storage storage, Garbage garbage, int target) throws IOException {
        long id = garbage.inserter(target);
        long deleter = garbage.deleter(target);
        return (deleter == id || (copying != null && deleter != 0))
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
