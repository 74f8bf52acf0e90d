package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.Vacuum;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.IndexSweep;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.BitSet;

/**
 * Decides about the index entries of a batch of a table's garbage, which is in key order. For one thread.
 *
 * <p>No record names the place of a version that has been shelved. Only its entry does, so such a version is removed here,
 * under the latch of that entry and before it. That goes into its page's patch even under a limit on I/O, since the page
 * would else be written for each of its versions, and is about to be freed.
 */
final class EntryRemoval implements IndexSweep.Edit {
    /** The targets whose versions have gone with their entries. */
    final BitSet done = new BitSet(0);

    private final Vacuum vacuum;
    private final Gate gate;
    private final Storage storage;
    private final Garbage garbage;
    private final FreedSlots freed;
    private final boolean isCopy;
    private final BitSet slot = new BitSet();
    private int readPages;

    EntryRemoval(Vacuum vacuum, Gate gate, Storage storage, Garbage garbage, boolean isCopy) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.storage = storage;
        this.garbage = garbage;
        this.freed = new FreedSlots(storage.heap.file().pageBytes());
        this.isCopy = isCopy;
    }

    /** Returns about how many heap pages it has read from the disk since the last call. */
    int takeReadPages() {
        int pages = readPages;
        readPages = 0;
        return pages;
    }

    @Override
    public long of(int target, long locator) throws IOException {
        if (locator == garbage.locator(target)) {
            return leadsElsewhere(target) ? locator : BTree.ABSENT;
        }
        // Another transaction ends only the last version that an inserter has made of a key, which is the entry's.
        boolean hasMoved = !isCopy
                && garbage.action(target) == Garbage.Action.REMOVE_DEAD
                && garbage.deleter(target) != garbage.inserter(target);
        return hasMoved && removeVersion(target, locator) ? BTree.ABSENT : locator;
    }

    /** Returns true if the version is gone. It may be already: redo removes a version, and leaves its entry to the job. */
    private boolean removeVersion(int target, long locator) throws IOException {
        readPages += storage.heap.file().resident(HeapPage.pageOf(locator)) == null ? 1 : 0;
        try (Frame frame = storage.heap.file().find(HeapPage.pageOf(locator), Access.COLD_WRITE)) {
            int at = frame == null ? 0 : HeapPage.offset(frame.bytes, HeapPage.slotOf(locator));
            if (frame == null || at == 0 || !Version.is(frame.bytes, at, garbage, target)) {
                return true;
            }
            // One that packing has moved has a record of its own, whose turn comes in the order of the pages.
            if (!Version.isShelved(frame.bytes, at) || Version.deleter(frame.bytes, at) != garbage.deleter(target)) {
                return false;
            }
            // What can fail comes before the record: packing could move a version that only the log has removed.
            frame.touchUp();
            slot.clear();
            slot.set(HeapPage.slotOf(locator));
            gate.whole(() -> {
                freed.log(vacuum, storage.id, frame.page(), slot);
                storage.heap.remove(frame, slot);
            });
            done.set(target);
            return true;
        }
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
