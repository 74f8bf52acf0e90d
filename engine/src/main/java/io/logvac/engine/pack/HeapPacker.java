package io.logvac.engine.pack;

import io.logvac.Vacuum;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/**
 * Empties the thinnest pages of a region into its fullest, so that the fewest versions move and neighbours stay close. The
 * page that is left partly filled is filled first from the next region.
 *
 * <p>A move takes the locks of a write, and is made under the latch of the version's index entry. So writers and vacuum
 * find it whole at one place or the other, and a reader that misses it looks its entry up again.
 */
final class HeapPacker {
    static final int NO_PAGE = -1;

    /** A page, and the room that it had when it was last seen. */
    private static final class Page {
        final int number;
        int roomBytes;

        Page(int number, int roomBytes) {
            this.number = number;
            this.roomBytes = roomBytes;
        }
    }

    private final Vacuum vacuum;
    private final Gate gate;
    private final KeyLocks keyLocks;
    private final TableSteps steps;
    private final Storage storage;
    private final PagedFile file;
    private final Position at = new Position();

    /** The pages that may be filled or emptied, the fullest first. */
    private final List<Page> pages = new ArrayList<>();

    private final byte[] source;

    HeapPacker(Vacuum vacuum, Gate gate, KeyLocks keyLocks, TableSteps steps) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.keyLocks = keyLocks;
        this.steps = steps;
        this.storage = steps.storage;
        this.file = storage.heap.file();
        this.source = new byte[file.pageBytes()];
    }

    /** Packs a region, with the page that the last one left, and returns the page that this one leaves. */
    int pack(int region, int leftover) throws IOException {
        int first = region * PageBooks.REGION_PAGES;
        for (int page = file.nextPage(first);
                page >= 0 && page < first + PageBooks.REGION_PAGES;
                page = file.nextPage(page + 1)) {
            if (!survey(page)) {
                return leftover;
            }
        }
        if (leftover != NO_PAGE && PageBooks.regionOf(leftover) != region && !survey(leftover)) {
            return leftover;
        }
        pages.sort(Comparator.comparingInt(page -> page.roomBytes));
        while (pages.size() > 1) {
            Page thinnest = pages.remove(pages.size() - 1);
            int[] targets = plan(thinnest.number);
            if (targets == null) {
                return thinnest.number;
            }
            steps.asWriter(() -> moveAll(thinnest.number, targets));
            if (!steps.proceed(2, 0)) {
                break;
            }
        }
        return pages.isEmpty() ? NO_PAGE : pages.get(pages.size() - 1).number;
    }

    private boolean survey(int number) throws IOException {
        try (Frame frame = file.find(number, Access.COLD_READ)) {
            // A page that is nearly full is not worth writing.
            if (frame != null && HeapPage.roomBytes(frame.bytes) > source.length / 32) {
                pages.add(new Page(number, HeapPage.roomBytes(frame.bytes)));
            }
        }
        return steps.proceed(1, 0);
    }

    /**
     * Copies a page, and returns the page that each of its slots is to go to. That is none if one may not move, and null if
     * the others have no room for them.
     */
    private int @Nullable [] plan(int number) throws IOException {
        try (Frame frame = file.find(number, Access.COLD_READ)) {
            if (frame == null) {
                return new int[0];
            }
            System.arraycopy(frame.bytes, 0, source, 0, source.length);
        }
        int[] targets = new int[HeapPage.slots(source)];
        for (int slot = 0; slot < targets.length; slot++) {
            int version = HeapPage.offset(source, slot);
            if (version != 0
                    && !steps.mover.mayMove(Version.inserter(source, version), Version.deleter(source, version))) {
                return new int[0];
            }
        }
        for (int slot = 0; slot < targets.length; slot++) {
            int version = HeapPage.offset(source, slot);
            targets[slot] = version == 0 ? NO_PAGE : reserve(Version.length(source, version));
            if (version != 0 && targets[slot] == NO_PAGE) {
                return null;
            }
        }
        return targets;
    }

    private int reserve(int length) {
        for (Page page : pages) {
            if (page.roomBytes >= length) {
                page.roomBytes -= length + HeapPage.SLOT_BYTES;
                return page.number;
            }
        }
        return NO_PAGE;
    }

    private void moveAll(int page, int[] targets) throws IOException {
        for (int slot = 0; slot < targets.length; slot++) {
            if (targets[slot] != NO_PAGE) {
                int version = HeapPage.offset(source, slot);
                move(
                        Version.key(source, version),
                        Version.inserter(source, version),
                        HeapPage.locator(page, slot),
                        targets[slot]);
            }
        }
    }

    private void move(byte[] key, long inserter, long from, int target) throws IOException {
        Lock keyLock = keyLocks.of(Objects.requireNonNull(storage.table), key);
        keyLock.lock();
        try {
            // A version that no entry leads to is on its way out.
            gate.pass(() -> storage.use(
                    at.set(key, inserter),
                    steps.indexAccess(),
                    locator -> locator == from ? moveUnderLeaf(key, inserter, from, target) : locator));
        } finally {
            keyLock.unlock();
        }
    }

    /** Returns where the version is afterwards. Anything may have changed since the plan. */
    private long moveUnderLeaf(byte[] key, long inserter, long from, int target) throws IOException {
        int page = HeapPage.pageOf(from);
        try (Frame lower = file.find(Math.min(page, target), Access.COLD_WRITE);
                Frame higher = file.find(Math.max(page, target), Access.COLD_WRITE)) {
            if (lower == null || higher == null) {
                return from;
            }
            Frame old = page < target ? lower : higher;
            Frame filled = page < target ? higher : lower;
            int version = HeapPage.offset(old.bytes, HeapPage.slotOf(from));
            if (version == 0 || !Version.is(old.bytes, version, key, 0, key.length, inserter)) {
                return from;
            }
            long deleter = Version.deleter(old.bytes, version);
            boolean superseded = Version.isSuperseded(old.bytes, version);
            long to = storage.heap.placeIn(filled, Version.length(old.bytes, version));
            if (to < 0 || !steps.mover.mayMove(inserter, deleter)) {
                return from;
            }
            old.modify();
            filled.modify();
            gate.whole(() -> steps.mover.move(key, to, inserter, deleter, superseded, () -> {
                new EngineRecord.VersionMoved(storage.id, from, to, deleter, superseded).logTo(vacuum);
                storage.heap.move(old, HeapPage.slotOf(from), filled, to);
            }));
            return to;
        }
    }
}
