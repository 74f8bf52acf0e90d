package io.logvac.engine.collect;

import io.logvac.engine.index.IndexSweep;
import java.io.IOException;
import java.util.BitSet;
import java.util.function.IntPredicate;

/** Remembers which targets of a batch have had their entries found, so that no other tree is searched for them. For one thread. */
final class Finds implements IndexSweep.Edit {
    private final IndexSweep.Edit edit;
    private final BitSet found;
    private final int targets;

    /** Starts with those as found that {@code isTarget} does not choose. */
    Finds(IndexSweep.Edit edit, int targets, IntPredicate isTarget) {
        this.edit = edit;
        this.found = new BitSet(targets);
        this.targets = targets;
        for (int target = 0; target < targets; target++) {
            if (!isTarget.test(target)) {
                found.set(target);
            }
        }
    }

    boolean lacks(int target) {
        return !found.get(target);
    }

    /** Returns the first target from one on that has not been found, or -1. */
    int nextLacking(int from) {
        int target = found.nextClearBit(from);
        return target < targets ? target : -1;
    }

    @Override
    public long of(int target, long locator) throws IOException {
        found.set(target);
        return edit.of(target, locator);
    }
}
