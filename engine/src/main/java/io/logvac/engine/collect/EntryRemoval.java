package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.page.Access;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.BitSet;

/**
 * Decides about the index entries of a batch of a table's garbage, which is in key order. For one thread.
 *
 * <p>No record names the place of a version that has been shelved. Only its entry does. So the entry of a version that has moved
 * stays for now, and its place is noted. It goes in a second sweep, after the version. Readers are used to that: redo too
 * removes a version, and leaves its entry to the job. If its page has been freed whole, the entry goes at once.
 */
final class EntryRemoval implements IndexSweep.Edit {
    private final Storage storage;
    private final Garbage garbage;
    private final boolean isCopy;
    private final BitSet moved = new BitSet(0);
    private final BitSet gone = new BitSet(0);

    /** For each target that has moved, where to. */
    private long[] places = {};

    EntryRemoval(Storage storage, Garbage garbage, boolean isCopy) {
        this.storage = storage;
        this.garbage = garbage;
        this.isCopy = isCopy;
    }

    @Override
    public long of(int target, long locator) throws IOException {
        if (locator == garbage.locator(target)) {
            return leadsElsewhere(target) ? locator : BTree.ABSENT;
        }
        // Another transaction ends only the last version that an inserter has made of a key, which is the entry's.
        if (!isCopy
                && garbage.action(target) == Garbage.Action.REMOVE_DEAD
                && garbage.deleter(target) != garbage.inserter(target)) {
            if (storage.heap.shelf().whole.isGone(locator, garbage.deleter(target))) {
                gone.set(target);
                return BTree.ABSENT;
            }
            places = places.length == 0 ? new long[garbage.size()] : places;
            places[target] = locator;
            moved.set(target);
        }
        return locator;
    }

    /** Tells whether each version is where its record says. */
    boolean areAllInPlace() {
        return moved.isEmpty() && gone.isEmpty();
    }

    boolean hasMoved() {
        return !moved.isEmpty();
    }

    /** Returns the versions that have not gone with their pages, where the first sweep has found them. */
    Relocated versionsLeft() {
        BitSet left = new BitSet(garbage.size());
        left.set(0, garbage.size());
        left.andNot(gone);
        return new Relocated(garbage, left, target -> moved.get(target) ? places[target] : garbage.locator(target));
    }

    boolean hasMoved(int target) {
        return moved.get(target);
    }

    /** Takes a target out of the second sweep, since the heap has kept its version. */
    void spare(int target) {
        moved.clear(target);
    }

    /** The second sweep. A version that packing has moved once more has a record of its own. */
    long afterVersion(int target, long locator) {
        return locator == places[target] ? BTree.ABSENT : locator;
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
        return (deleter == id || (isCopy && deleter != 0))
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
