package io.logvac.engine.compact;

import io.logvac.Change;
import io.logvac.LogCursor;
import io.logvac.RemovalListener;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.BitSet;
import java.util.Map;
import java.util.TreeMap;

/**
 * Moves versions from a table's storage into its copy, and keeps vacuum informed. For one thread at a time, inside the
 * {@link Gate}. A version is named by its key and inserter, which mean the same in both.
 */
final class VersionCopier {
    private final Storage source;
    private final Storage copy;
    private final LogCursor log;
    private final Position at = new Position();
    private final BitSet moved = new BitSet();
    private final BitSet copied = new BitSet();
    private long copiedBytes;

    VersionCopier(Storage source, Storage copy, LogCursor log) {
        this.source = source;
        this.copy = copy;
        this.log = log;
    }

    long copiedBytes() {
        return copiedBytes;
    }

    /**
     * Copies the needed versions of a page from a slot on, until about {@code maxBytes} are done. With {@code move} they
     * also leave the source. Returns the next slot, or -1 at the end of the page.
     */
    int copyPage(int page, int firstSlot, long maxBytes, boolean move) throws IOException {
        BitSet replaced = replacedByOwnWriter(page);
        try (Frame frame = source.heap.file().find(page, move ? Access.COLD_WRITE : Access.COLD_READ)) {
            if (frame == null) {
                return -1;
            }
            if (move) {
                frame.modify(); // So that nothing can fail between a version's copy and its removal.
            }
            long limit = copiedBytes + maxBytes;
            int slots = HeapPage.slots(frame.bytes);
            int slot = firstSlot;
            moved.clear();
            copied.clear();
            try (Heap.Copier copier = copy.heap.copierFrom(source.heap)) {
                for (; slot < slots && copiedBytes < limit; slot++) {
                    int version = HeapPage.offset(frame.bytes, slot);
                    if (version != 0) {
                        if (isReplaced(replaced.get(slot), frame.bytes, version) || isDead(frame.bytes, version)) {
                            leaveOut(frame.bytes, version);
                        } else {
                            copier.copy(frame.bytes, version, HeapPage.locator(page, slot));
                            copied.set(slot);
                            copiedBytes += Heap.storedBytes(frame.bytes, version)
                                    - (Version.isMoved(frame.bytes, version)
                                            ? Version.extentBytes(frame.bytes, version)
                                            : 0);
                        }
                        moved.set(slot);
                    }
                }
            } finally {
                if (move && !moved.isEmpty()) {
                    source.heap.remove(frame, moved, copied::get);
                }
            }
            return slot < slots ? slot : -1;
        }
    }

    /** Moves the large value at a locator ahead of its version, and returns the disk space that this takes for now. */
    long moveValue(long locator) throws IOException {
        try (Frame frame = source.heap.file().find(HeapPage.pageOf(locator), Access.COLD_WRITE)) {
            int version = frame == null ? 0 : HeapPage.offset(frame.bytes, HeapPage.slotOf(locator));
            if (frame == null || version == 0) {
                return 0; // Vacuum came first. No writer runs, so the slot has no new tenant.
            }
            long bytes = frame.isDirty() ? 0 : frame.bytes.length;
            if (isDead(frame.bytes, version)) {
                leaveOut(frame.bytes, version);
                moved.clear();
                moved.set(HeapPage.slotOf(locator));
                source.heap.remove(frame, moved);
                return bytes;
            }
            source.heap.moveValue(frame, version);
            copiedBytes += Version.extentBytes(frame.bytes, version);
            return bytes + Version.extentBytes(frame.bytes, version);
        }
    }

    /** Makes the copy's version of a key and inserter what the source's is now. The caller holds the key's lock. */
    void bringUpToDate(byte[] key, long inserter) throws IOException {
        at.set(key, inserter);
        long stale = copy.find(at, Access.COLD_READ);
        if (stale != BTree.ABSENT) {
            boolean present =
                    copy.read(stale, key, 0, key.length, inserter, Access.COLD_READ, (heap, page, v) -> true) != null;
            for (BTree tree : copy.trees()) {
                tree.remove(at, Access.COLD_WRITE);
            }
            if (present) {
                copy.heap.remove(stale);
            }
        }
        long locator = source.find(at, Access.COLD_READ);
        Long placed = locator == BTree.ABSENT
                ? null
                : source.read(locator, key, 0, key.length, inserter, Access.COLD_READ, (heap, page, version) -> {
                    if (isDead(page, version)) {
                        leaveOut(page, version);
                        return null;
                    }
                    long target = copy.heap.copy(heap, page, version, locator);
                    copiedBytes += Heap.storedBytes(page, version);
                    adopt(page, version, target);
                    return target;
                });
        if (placed != null) {
            copy.index.put(at, placed, Access.COLD_WRITE);
        }
    }

    /** Logs the changes that made and ended a version again, as far as vacuum still needs them. */
    void adopt(byte[] page, int version, long locator) throws IOException {
        long inserter = Version.inserter(page, version);
        long deleter = Version.deleter(page, version);
        if (!log.hasCommitted(inserter)) {
            log.relog(inserter, Change.insert(copy.id, Version.key(page, version), locator));
        }
        if (deleter != 0) {
            Change.Ended ended = new Change.Ended(
                    locator, inserter, Version.rowBytes(page, version), Version.isSuperseded(page, version));
            log.relog(deleter, new Change(copy.id, Version.key(page, version), Change.NOWHERE, ended, new byte[0]));
        }
    }

    /** Tells the listener of a version that its own writer ended. Catching up copies only the writer's last one. */
    void leaveOutReplaced(byte[] key, long id, boolean superseded) throws IOException {
        RemovalListener.Reason reason = superseded ? RemovalListener.Reason.SUPERSEDED : RemovalListener.Reason.DELETED;
        log.leftOut(new RemovalListener.Removal(source.id, key.clone(), id, id, reason));
    }

    /** Tells the listener of a version that the copy does without. */
    private void leaveOut(byte[] page, int version) throws IOException {
        log.leftOut(source.removalOf(page, version, log.isDead(Version.inserter(page, version), 0)));
    }

    /** The slot may have had a new tenant since the index was asked; catching up copies one that was made meanwhile. */
    private static boolean isReplaced(boolean wasReplaced, byte[] page, int version) {
        return wasReplaced && Version.inserter(page, version) == Version.deleter(page, version);
    }

    private boolean isDead(byte[] page, int version) {
        return log.isDead(Version.inserter(page, version), Version.deleter(page, version));
    }

    /**
     * Returns the slots whose versions their own writer has replaced, so that the index no longer leads to them. The
     * index is asked without the heap page's latch, which comes after a leaf's.
     */
    private BitSet replacedByOwnWriter(int page) throws IOException {
        Map<Integer, Position> candidates = new TreeMap<>();
        try (Frame frame = source.heap.file().find(page, Access.COLD_READ)) {
            for (int slot = 0; frame != null && slot < HeapPage.slots(frame.bytes); slot++) {
                int version = HeapPage.offset(frame.bytes, slot);
                if (version != 0 && Version.inserter(frame.bytes, version) == Version.deleter(frame.bytes, version)) {
                    candidates.put(
                            slot,
                            new Position()
                                    .set(Version.key(frame.bytes, version), Version.inserter(frame.bytes, version)));
                }
            }
        }
        BitSet replaced = new BitSet();
        for (Map.Entry<Integer, Position> candidate : candidates.entrySet()) {
            long indexed = source.find(candidate.getValue(), Access.COLD_READ);
            replaced.set(candidate.getKey(), indexed != HeapPage.locator(page, candidate.getKey()));
        }
        return replaced;
    }
}
