package io.logvac.engine.rows;

import io.logvac.Horizon;
import io.logvac.Vacuum;
import io.logvac.engine.heap.Glimpse;
import io.logvac.engine.index.FullLeaf;
import io.logvac.engine.page.Access;
import io.logvac.engine.table.OldEntries;
import io.logvac.engine.table.Storage;

/**
 * Tells a writer which entries of a full leaf nobody needs, so that a hot key does not split it again and again, and which
 * only older readers need, so that those do not make a large index outgrow the pool. Their versions are left to vacuum. It
 * reads no heap page from the disk. For one write.
 */
final class Pruner extends OldEntries implements FullLeaf.Judge {
    private final Storage storage;

    Pruner(Vacuum vacuum, Storage storage) {
        super(vacuum, storage.parked);
        this.storage = storage;
    }

    /**
     * Returns true if the entry stays. One whose own writer has ended it does, since a copy tells such versions by it. So does
     * that of a shelved version, which a crash has brought back from its parked tree: nothing else leads vacuum to it.
     */
    @Override
    public boolean visit(byte[] leaf, int offset, int length, long inserter, long locator) {
        Horizon asked = horizon();
        Glimpse version = new Glimpse();
        return !version.peek(storage.heap, locator, leaf, offset, length, inserter, Access.READ, deleter -> false)
                || version.deleter == inserter
                || version.isShelved
                || asked.needOf(inserter, version.deleter) != Horizon.Need.NOBODY;
    }

    /** In a small index vacuum parks each entry, and sooner. */
    @Override
    public boolean parks() {
        return storage.isLarge();
    }
}
