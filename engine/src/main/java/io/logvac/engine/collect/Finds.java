package io.logvac.engine.collect;

import io.logvac.engine.index.IndexSweep;
import java.io.IOException;
import java.util.BitSet;

/** Remembers which targets of a batch have had their entries found, so that no other tree is searched for them. For one thread. */
final class Finds implements IndexSweep.Edit {
    private final IndexSweep.Edit edit;
    private final BitSet found;
    private final int targets;

    Finds(IndexSweep.Edit edit, int targets) {
        this.edit = edit;
        this.found = new BitSet(targets);
        this.targets = targets;
    }

    boolean lacks(int target) {
        return !found.get(target);
    }

    boolean hasAll() {
        return found.nextClearBit(0) >= targets;
    }

    @Override
    public long of(int target, long locator) throws IOException {
        found.set(target);
        return edit.of(target, locator);
    }
}
