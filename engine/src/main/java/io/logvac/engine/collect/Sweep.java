package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.Horizon;
import io.logvac.Vacuum;
import io.logvac.Versions;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.index.Inserter;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Copying;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.OldEntries;
import io.logvac.engine.table.ParkedTree;
import io.logvac.engine.table.ParkedTree.Bounds;
import io.logvac.engine.table.ParkedTree.Ids;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TreeFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Acts on one batch. Garbage leaves the trees first, in key order, and then the heap, in page order, so that no slot
 * is used again while an entry leads to it. Only a version that has moved goes before its entry. A secondary index has only the
 * trees. Each step is a few pages, and a checkpoint may come between any two.
 */
public final class Sweep {
    private final Vacuum vacuum;
    private final Gate gate;
    private final BufferPool pool;
    private final SharedCheckpoint checkpoint;
    private final TreeFile file;

    private final @Nullable Copying copying;
    private @Nullable Horizon horizon;
    private int pages;

    private final boolean limited;

    public Sweep(Vacuum vacuum, Gate gate, BufferPool pool, SharedCheckpoint checkpoint, TreeFile file) {
        this.checkpoint = checkpoint;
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
            editEntries(garbage, target -> true, (target, deleter) -> {
                Garbage.Action action = garbage.action(target);
                if (action != Garbage.Action.REMOVE_ABORTED && deleter != garbage.deleter(target)) {
                    return deleter;
                }
                index.countEnded(garbage.keyLength(target), deleter, 0);
                return action == Garbage.Action.UNDELETE ? 0 : BTree.ABSENT;
            });
        }
    }

    /** The parked trees come last: another worker may have parked an entry just before the sweep came to its leaf. */
    private void editEntries(Garbage garbage, IntPredicate isTarget, IndexSweep.Edit edit) throws IOException {
        Finds finds = new Finds(edit, garbage.size(), isTarget);
        if (seemsParked(garbage)) {
            editParked(garbage, finds);
        }
        run(new IndexSweep(file.index, garbage, finds::lacks, finds));
        editParked(garbage, finds);
    }

    /** Asks for one version. A batch is mostly fresh from the log, or else mostly what a reader has let go of. */
    private boolean seemsParked(Garbage garbage) throws IOException {
        int middle = garbage.size() / 2;
        boolean[] parked = {false};
        if (!file.parked.trees().isEmpty()) {
            Position at = new Position()
                    .set(
                            garbage.keys(),
                            garbage.keyOffset(middle),
                            garbage.keyLength(middle),
                            garbage.inserter(middle));
            gate.pass(() -> parked[0] = file.parked.has(at, garbage.deleter(middle)));
        }
        return parked[0];
    }

    private void editParked(Garbage garbage, Finds finds) throws IOException {
        List<ParkedTree> trees = file.parked.trees();
        if (trees.isEmpty() || finds.nextLacking(0) < 0) {
            return;
        }
        Bounds batch = boundsOf(garbage, 0);
        for (ParkedTree parked : trees) {
            Ids inserters = parked.bounds().inserters();
            Ids deleters = parked.bounds().deleters();
            if (inserters.meets(batch.inserters()) && deleters.meets(batch.deleters())) {
                BitSet mayBeHere = new BitSet();
                for (int target = finds.nextLacking(0); target >= 0; target = finds.nextLacking(target + 1)) {
                    if (deleters.has(garbage.deleter(target))
                            && inserters.has(garbage.inserter(target))
                            && garbage.action(target) == Garbage.Action.REMOVE_DEAD) {
                        mayBeHere.set(target);
                    }
                }
                run(new IndexSweep(parked.tree, garbage, mayBeHere::get, finds));
            }
        }
    }

    private static Bounds boundsOf(Versions versions, long seenBefore) {
        return new Bounds(
                seenBefore, Ids.of(versions.size(), versions::inserter), Ids.of(versions.size(), versions::deleter));
    }

    /** Frees the pages of the shelf that hold only garbage, ahead of their records. */
    public void freeWholePages() throws IOException {
        if (!(file instanceof Storage storage)
                || limited
                || !storage.heap.shelf().hasBeenUsed()) {
            return;
        }
        ShelfSweep sweep = new ShelfSweep(vacuum, gate, storage, horizon().cutoff());
        whileVersionsMayMove(storage, sweep::hasMore, sweep::step);
    }

    private void removeVersions(Storage storage, Garbage garbage) throws IOException {
        EntryRemoval entries = new EntryRemoval(storage, garbage, copying != null);
        editEntries(garbage, target -> garbage.action(target) != Garbage.Action.UNDELETE, entries);
        if (entries.areAllInPlace()) {
            sweepHeap(storage, garbage);
            return;
        }
        Relocated versions = entries.versionsLeft();
        sweepHeap(storage, versions).stream().map(versions::target).forEach(entries::spare);
        if (entries.hasMoved()) {
            editEntries(garbage, entries::hasMoved, entries::afterVersion);
        }
    }

    /** Returns the versions, by their indexes in the order of the pages, that have stayed for having another deleter. */
    private BitSet sweepHeap(Storage storage, Garbage garbage) throws IOException {
        garbage.sortByLocator();
        // Only the shelf puts what a long reader keeps into new pages.
        Horizon needs = storage.heap.shelf().hasBeenUsed() ? horizon() : Heap.NONE_NEEDED;
        HeapSweep heap = new HeapSweep(vacuum, pool, storage, garbage, needs, !limited);
        Gate.Step heapPages = () -> count(heap.step());
        while (heap.hasMore()) {
            step(heapPages);
        }
        return heap.spared;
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
        Parking parking;
        try {
            step(() -> begun.add(file.parked.beginFilling(bounds, kept.size())));
            parking = new Parking(kept, new Inserter(begun.get(0).tree), file instanceof Storage);
            // The source of a copy is no exception, since catching up looks in its parked trees too.
            OldEntries rest = file instanceof Storage && copying == null ? new OldEntries(vacuum, file.parked) : null;
            run(new IndexSweep(file.index, kept, target -> kept.inserter(target) != kept.deleter(target), parking)
                    .onlyLeavesWith(file.isLarge() ? Gaps.SHORTEST_RUN : 1)
                    .parkingTheRest(rest));
        } finally {
            begun.forEach(file.parked::endFilling);
        }
        if (file instanceof Storage storage && !limited) {
            // Behind one reader all are needed alike, and in the pool their order costs no reads.
            boolean byAge = file.parked.trees().size() > 1 && pool.hasFilled();
            for (BitSet targets : new ShelfPlan(storage.heap, kept, parking.moved).groups(byAge)) {
                shelve(storage, begun.get(0).tree, kept, targets);
            }
        }
    }

    /** Moves versions whose entries a tree has just got out of the live ones' pages, for as long as versions may move. */
    private void shelve(Storage storage, BTree parked, Versions kept, BitSet targets) throws IOException {
        IndexSweep sweep =
                new IndexSweep(parked, kept, targets::get, new Shelving(vacuum, gate, storage, kept, targets));
        // It takes pages before it frees any, and up to a poolful may wait to be written.
        if (sweep.hasMore() && vacuum.roomBytes() > pool.capacityBytes()) {
            whileVersionsMayMove(storage, sweep::hasMore, sweep::step);
        }
    }

    private void whileVersionsMayMove(Storage storage, BooleanSupplier hasMore, Gate.Step step) throws IOException {
        Gate.Step inGate = () -> gate.pass(step);
        for (boolean allowed = true; allowed && hasMore.getAsBoolean(); ) {
            vacuum.keepRoom();
            allowed = storage.tryMoves(checkpoint, inGate);
        }
    }

    /** Asking closes the past to snapshots of an id, so it is done once at most. */
    private Horizon horizon() {
        horizon = horizon != null ? horizon : vacuum.horizon();
        return horizon;
    }

    private void run(IndexSweep sweep) throws IOException {
        if (limited) {
            sweep.withoutPatches();
        }
        Gate.Step leaves = () -> count(sweep.step());
        while (sweep.hasMore()) {
            step(leaves);
        }
    }

    /** Under a limit on I/O, a step writes what it has changed. Left to a checkpoint, it would all come at once. */
    private void count(int visited) throws IOException {
        int written = 0;
        for (PagedFile changed : limited ? file.pagedFiles() : List.<PagedFile>of()) {
            written += changed.writeCleaned();
        }
        pages = Math.max(visited, written);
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
}
