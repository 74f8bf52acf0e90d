package io.logvac.engine.rows;

import io.logvac.Horizon;
import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.engine.heap.Glimpse;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.FullLeaf;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Tells a writer which entries of a full leaf nobody needs, so that a hot key does not split it again and again, and which
 * only older readers need, so that those do not make a large index outgrow the pool. Their versions are left to vacuum. It
 * reads no heap page from the disk. For one write.
 */
final class Pruner implements FullLeaf.Judge {
    private final Vacuum vacuum;
    private final Storage storage;
    private final Snapshot snapshot;
    private @Nullable Horizon horizon;

    Pruner(Vacuum vacuum, Storage storage, Snapshot snapshot) {
        this.vacuum = vacuum;
        this.storage = storage;
        this.snapshot = snapshot;
    }

    /** Returns true if the entry stays. One whose own writer has ended it does, since a copy tells such versions by it. */
    @Override
    public boolean visit(byte[] leaf, int offset, int length, long inserter, long locator) {
        Horizon asked = horizon();
        Glimpse version = new Glimpse();
        return !version.peek(storage.heap, locator, leaf, offset, length, inserter, deleter -> false)
                || version.deleter == inserter
                || asked.needOf(inserter, version.deleter) != Horizon.Need.NOBODY;
    }

    /** In a small index vacuum does it, and sooner. */
    @Override
    public boolean parks() {
        return storage.isLarge();
    }

    /** The ids alone do not tell which wrote first. A snapshot between the commits does, and so the heap need not. */
    @Override
    public boolean mayPark(long inserter, long higher) {
        return snapshot.hasCommitted(higher) && horizon().isSeenBefore(inserter, higher);
    }

    @Override
    public BTree parkedFor(long highestInserter) throws IOException {
        return storage.parked.forWriter(snapshot.commitOrder(), highestInserter);
    }

    private Horizon horizon() {
        Horizon asked = horizon != null ? horizon : vacuum.horizon();
        horizon = asked;
        return asked;
    }
}
