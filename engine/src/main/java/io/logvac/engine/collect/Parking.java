package io.logvac.engine.collect;

import io.logvac.Versions;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.index.Inserter;
import io.logvac.engine.index.Position;
import java.io.IOException;
import java.util.BitSet;

/** Puts each entry of a sweep into the parked tree, before it leaves the main one. For one thread. */
final class Parking implements IndexSweep.Edit {
    /** The targets whose entries it has moved. */
    final BitSet moved = new BitSet(0);

    private final Versions kept;
    private final Inserter parked;

    /** A table's entries hold a locator, and those of a secondary index their deleter. */
    private final boolean isTable;

    private final Position at = new Position();

    Parking(Versions kept, Inserter parked, boolean isTable) {
        this.kept = kept;
        this.parked = parked;
        this.isTable = isTable;
    }

    @Override
    public long of(int target, long locator) throws IOException {
        if (locator != (isTable ? kept.locator(target) : kept.deleter(target))) {
            return locator;
        }
        parked.put(at.set(kept.keys(), kept.keyOffset(target), kept.keyLength(target), kept.inserter(target)), locator);
        moved.set(target);
        return BTree.ABSENT;
    }

    @Override
    public void endLeaf() {
        parked.release();
    }
}
