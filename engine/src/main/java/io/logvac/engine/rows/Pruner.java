package io.logvac.engine.rows;

import io.logvac.Horizon;
import io.logvac.Vacuum;
import io.logvac.engine.heap.Glimpse;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.index.BTree;
import org.jspecify.annotations.Nullable;

/**
 * Tells a writer which entries of a full leaf nobody needs, so that a hot key does not split it again and again. Their
 * versions are left to vacuum. It reads no page from the disk. For one write.
 */
final class Pruner implements BTree.Visitor {
    private final Vacuum vacuum;
    private final Heap heap;
    private final Glimpse version = new Glimpse();
    private @Nullable Horizon horizon;

    Pruner(Vacuum vacuum, Heap heap) {
        this.vacuum = vacuum;
        this.heap = heap;
    }

    /** Returns true if the entry stays. One whose own writer has ended it does, since a copy tells such versions by it. */
    @Override
    public boolean visit(byte[] leaf, int offset, int length, long inserter, long locator) {
        Horizon asked = horizon != null ? horizon : vacuum.horizon();
        horizon = asked;
        return !version.peek(heap, locator, leaf, offset, length, inserter, deleter -> false)
                || version.deleter == inserter
                || asked.needOf(inserter, version.deleter) != Horizon.Need.NOBODY;
    }
}
