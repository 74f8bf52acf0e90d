package io.logvac.engine.heap;

import io.logvac.Garbage;
import io.logvac.engine.index.BTree;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.Patches;
import java.io.IOException;
import java.util.BitSet;

/**
 * Removes dead versions from a heap page that has left the pool, without reading it. For one thread.
 *
 * <p>A delete mark that is still in the page's patch names the version that its deleter logged there. A slot gets
 * another only in a page that is then written, and loses the mark: a new version has no deleter that has ended, and a page to which
 * an ended one moves loses its whole patch. That record has the version's size. One that a copy has logged
 * has none, and is no proof: there an open deleter's version may leave its slot, and the deleter then mark the next tenant.
 *
 * <p>The page is read after all if it may become empty, or if a large value is to be freed. So is one that gets room for writers
 * while much of its rest has ended: newcomers might only keep it from being freed.
 */
public final class BlindRemoval {
    /** Logs the slots of a page that are about to be emptied. */
    @FunctionalInterface
    public interface Logger {
        void log(int page, BitSet slots) throws IOException;
    }

    private final Heap heap;
    private final Garbage garbage;
    private final Logger logger;
    private final Patches.BlindChange change = this::change;
    private final BitSet slots = new BitSet();
    private int page;
    private int from;
    private int to;
    private int rowBytes;
    private int entryBytes;

    /** Gets ready for a batch. */
    public BlindRemoval(Heap heap, Garbage garbage, Logger logger) {
        this.heap = heap;
        this.garbage = garbage;
        this.logger = logger;
    }

    /** Removes a range of the batch, which lies in one page, or else returns false with nothing changed. */
    public boolean remove(int first, int end) throws IOException {
        page = HeapPage.pageOf(garbage.locator(first));
        from = first;
        to = end;
        return addUp() && heap.file().patchAbsent(page, change);
    }

    /** Reads the targets, and tells whether all could go blindly. Writers would wait for this under the file's lock. */
    private boolean addUp() {
        rowBytes = 0;
        entryBytes = 0;
        slots.clear();
        for (int target = from; target < to; target++) {
            int slot = HeapPage.slotOf(garbage.locator(target));
            int size = garbage.sizeBytes(target);
            if (garbage.action(target) != Garbage.Action.REMOVE_DEAD
                    || size <= 0
                    || heap.isLarge(size)
                    || slots.get(slot)) {
                return false;
            }
            slots.set(slot);
            rowBytes += size;
            entryBytes += BTree.entryBytes(garbage.keyLength(target));
        }
        return true;
    }

    private int change(long[] patch, int usedBytes, boolean isRoomy) throws IOException {
        for (int target = from; target < to; target++) {
            if (!HeapPatch.hasMark(patch, HeapPage.slotOf(garbage.locator(target)), garbage.deleter(target))) {
                return 0;
            }
        }
        int pageBytes = heap.file().pageBytes();
        int freedBytes = rowBytes + (to - from) * (Version.HEADER_BYTES + HeapPage.SLOT_BYTES);
        int leftBytes = usedBytes - freedBytes;
        boolean getsRoom = !isRoomy && pageBytes - leftBytes >= HeapPage.maxVersionBytes(pageBytes);
        if (leftBytes <= HeapPage.HEADER_BYTES
                || !HeapPatch.addRemovals(patch, slots)
                || (getsRoom && !(seemsLasting(patch, leftBytes, freedBytes) && HeapPatch.addRoomy(patch)))) {
            return 0;
        }
        logger.log(page, slots);
        heap.countOut((long) freedBytes + entryBytes, (long) freedBytes + entryBytes, rowBytes);
        heap.file().books().books.thinned(PageBooks.regionOf(page), freedBytes);
        if (getsRoom && !heap.shelf().claimsRoom(page)) {
            heap.file().setRoomy(page, true);
        }
        return leftBytes;
    }

    /** Tells whether the patch marks less than half of what is left, if those versions are the size of the ones that go. */
    private boolean seemsLasting(long[] patch, int leftBytes, int freedBytes) {
        return 2 * HeapPatch.marks(patch) * freedBytes / (to - from) < leftBytes - HeapPage.HEADER_BYTES;
    }
}
