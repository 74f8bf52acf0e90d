package io.logvac.engine.heap;

import io.logvac.Horizon;
import io.logvac.engine.index.BTree;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.Closer;
import java.io.IOException;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Objects;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** A table's versions. Thread-safe. A method that takes a frame needs it latched, exclusively if it changes it. */
public final class Heap {
    static final int NO_PAGE = -1;

    /** A new page has the lowest free number. Only open writers, at one page each, can have made some and not logged them. */
    private static final int MAX_UNLOGGED_PAGES = 1 << 20;

    /** Has {@link #removeGarbage} go by the order of the deleters alone. */
    public static final Horizon NONE_NEEDED = (inserter, deleter) -> Horizon.Need.NOBODY;

    private static final Horizon ALL_NEEDED = (inserter, deleter) -> Horizon.Need.ANYBODY;

    private final PagedFile file;
    private final Extents extents;
    private final HeapBooks books;
    private final Shelf shelf = new Shelf(this);
    private final LongAdder liveBytes = new LongAdder();
    private final LongAdder storedBytes = new LongAdder();
    private volatile int filling = NO_PAGE;
    private volatile @Nullable Extents successor;

    /** Uses the versions in a file, with the counts that a checkpoint saved. */
    public Heap(PagedFile file, Extents extents, HeapBooks books, long liveBytes, long storedBytes) {
        this.books = books;
        this.file = file;
        this.extents = extents;
        this.liveBytes.add(liveBytes);
        this.storedBytes.add(storedBytes);
    }

    /** Returns the file of pages. */
    public PagedFile file() {
        return file;
    }

    /** Returns what it enters in the books beside its pages. */
    public HeapBooks books() {
        return books;
    }

    /** Returns the place for the versions that only older readers see. */
    public Shelf shelf() {
        return shelf;
    }

    /** Returns the large values. */
    public Extents extents() {
        return extents;
    }

    /** Returns the size of the keys and values of the versions with no delete mark. */
    public long liveBytes() {
        return liveBytes.sum();
    }

    /** Returns the bytes that all versions take in pages, extents and the index, without any waste. */
    public long storedBytes() {
        return storedBytes.sum();
    }

    /** Stores a new version, and returns its locator. */
    public long insert(long inserter, byte[] key, byte[] value) throws IOException {
        return insert(prepare(inserter, key, value));
    }

    /** Stores a version that {@link #prepare} has made, and returns its locator. */
    public long insert(byte[] version) throws IOException {
        return place(version, 0, version.length, 0, Access.WRITE);
    }

    /** Stores a version where the log says that it is. */
    public void insertAt(long locator, long inserter, byte[] key, byte[] value) throws IOException {
        insertAt(locator, prepare(inserter, key, value));
    }

    private void insertAt(long locator, byte[] version) throws IOException {
        int slot = HeapPage.slotOf(locator);
        long claimedPage = locator >>> Short.SIZE; // With the high bits, which pageOf drops.
        if (claimedPage > (long) file.endPage() + MAX_UNLOGGED_PAGES) {
            throw file.damaged("the log puts a version into page " + claimedPage + ", far past its end");
        }
        int page = HeapPage.pageOf(locator);
        Frame found = file.find(page, Access.WRITE);
        try (Frame frame = found != null ? found : newPage(page, 0, Access.WRITE)) {
            if (HeapPage.offset(frame.bytes, slot) != 0 || !HeapPage.fits(frame.bytes, slot, version.length)) {
                throw file.damaged(
                        "page " + frame.page() + " has no room in slot " + slot + " for what the log puts there");
            }
            put(frame, slot, version, 0, version.length);
        }
    }

    /** Returns the locator that a version of some length would get in a page, or -1 if it does not fit. */
    public long placeIn(Frame frame, int length) {
        int slot = HeapPage.emptySlot(frame.bytes);
        return HeapPage.fits(frame.bytes, slot, length) ? HeapPage.locator(frame.page(), slot) : -1;
    }

    /** Moves a version to where {@link #placeIn} says. Its large value stays where it is. */
    public void move(Frame from, int slot, Frame to, long locator) throws IOException {
        int at = HeapPage.offset(from.bytes, slot);
        put(to, HeapPage.slotOf(locator), from.bytes, at, Version.length(from.bytes, at));
        shelf.whole.noteArrival(to.page(), Version.deleter(from.bytes, at));
        shelf.giveUp(to.page());
        takeOut(from, slot);
    }

    /**
     * Moves an ended version with no large value to a page of the {@link Shelf}, which is being changed. To its old page, that is as
     * if vacuum had removed it. The counts of versions stay as they are.
     */
    public void shelve(Frame from, int slot, Frame to, long locator) throws IOException {
        int at = HeapPage.offset(from.bytes, slot);
        int length = Version.length(from.bytes, at);
        long deleter = Version.deleter(from.bytes, at);
        HeapPage.insert(to.bytes, HeapPage.slotOf(locator), from.bytes, at, length);
        to.spoilPatch();
        Version.setShelved(to.bytes, HeapPage.offset(to.bytes, HeapPage.slotOf(locator)));
        shelf.whole.add(to.page(), to.bytes, HeapPage.slotOf(locator));
        if (!freeOrPatch(from, only(slot))) {
            HeapPage.remove(from.bytes, slot);
            // That a reader needs the rest says nothing here, since it needs this one too.
            offerRoom(from, deleter, NONE_NEEDED);
        }
        file.books().books.thinned(PageBooks.regionOf(from.page()), (long) length + HeapPage.SLOT_BYTES);
    }

    /**
     * Redoes a move, and returns the version. Its mark is set too: vacuum does not log that it clears one, and would look for
     * that at the old place. The log does not say whether packing moved it, so one that has ended counts as shelved.
     */
    public byte[] moveAgain(long from, long to, long deleter, boolean superseded) throws IOException {
        byte[] version;
        try (Frame frame = file.fix(HeapPage.pageOf(from), Access.COLD_WRITE)) {
            int at = HeapPage.offset(frame.bytes, HeapPage.slotOf(from));
            if (at == 0) {
                throw file.damaged("page " + frame.page() + " lacks the version that the log moves from slot "
                        + HeapPage.slotOf(from));
            }
            version = Arrays.copyOfRange(frame.bytes, at, at + Version.length(frame.bytes, at));
            takeOut(frame, HeapPage.slotOf(from));
        }
        Version.setDeleter(version, 0, deleter, superseded);
        if (deleter != 0) {
            Version.setShelved(version, 0);
        }
        insertAt(to, version);
        return version;
    }

    private void takeOut(Frame frame, int slot) throws IOException {
        remove(frame, only(slot), any -> true, true, ALL_NEEDED);
    }

    private static BitSet only(int slot) {
        BitSet one = new BitSet();
        one.set(slot);
        return one;
    }

    /** Writes a version's large value anew, in a range that the caller has allocated, and frees the old one. */
    public void rewriteValue(Frame frame, int at, long offset) throws IOException {
        frame.modify();
        byte[] old = Arrays.copyOfRange(frame.bytes, at, at + Version.length(frame.bytes, at));
        byte[] version = old.clone();
        extents.writeAt(offset, version, extents.read(old, 0));
        extents.free(old, 0);
        System.arraycopy(version, 0, frame.bytes, at, version.length);
    }

    /** Names the large values of the copy that this heap's are moved into. */
    public void setSuccessor(Extents copy) {
        successor = copy;
    }

    /** Moves a version's large value into the successor's file. The version stays here, and is read as before. */
    public void moveValue(Frame frame, int at) throws IOException {
        frame.modify();
        byte[] old = Arrays.copyOfRange(frame.bytes, at, at + Version.length(frame.bytes, at));
        byte[] version = old.clone();
        Objects.requireNonNull(successor).write(version, extents.read(old, 0));
        Version.setMoved(version, true);
        System.arraycopy(version, 0, frame.bytes, at, version.length);
        extents.free(old, 0);
    }

    /**
     * Stores a copy of another heap's version, which was at {@code origin}, and returns its locator. A value that has been
     * moved here now belongs to the copy.
     */
    public long copy(Heap source, byte[] page, int at, long origin) throws IOException {
        if (!Version.isInExtent(page, at)) {
            return place(page, at, Version.length(page, at), origin, Access.COLD_WRITE);
        }
        byte[] version = Arrays.copyOfRange(page, at, at + Version.length(page, at));
        if (Version.isMoved(page, at)) {
            Version.setMoved(version, false);
            return place(version, 0, version.length, origin, Access.COLD_WRITE);
        }
        extents.write(version, source.extents.read(page, at));
        try {
            return place(version, 0, version.length, origin, Access.COLD_WRITE);
        } catch (IOException e) {
            Closer.closeAfter(e, () -> extents.free(version, 0));
            throw e;
        }
    }

    /** Returns what makes several such copies in a row. */
    public Copier copierFrom(Heap source) {
        return new Copier(source);
    }

    /** Keeps the page that it fills latched from one version to the next, until it is closed. For one thread. */
    public final class Copier implements AutoCloseable {
        private final Heap source;
        private @Nullable Frame held;

        private Copier(Heap source) {
            this.source = source;
        }

        /** Does what {@link Heap#copy} does. */
        public void copy(byte[] page, int at, long origin) throws IOException {
            int length = Version.length(page, at);
            int last = filling;
            if (!Version.isInExtent(page, at) && last != NO_PAGE) {
                Frame frame = held != null ? held : file.find(last, Access.COLD_WRITE);
                held = frame;
                int slot = frame == null ? 0 : HeapPage.emptySlot(frame.bytes);
                if (frame != null && HeapPage.fits(frame.bytes, slot, length)) {
                    put(frame, slot, page, at, length);
                    return;
                }
            }
            close();
            Heap.this.copy(source, page, at, origin);
        }

        @Override
        public void close() {
            Frame frame = held;
            held = null;
            if (frame != null) {
                frame.close();
            }
        }
    }

    /** Returns a copy of a version's value. */
    public byte[] value(byte[] page, int at) throws IOException {
        int start = Version.valueOffset(page, at);
        return Version.isInExtent(page, at)
                ? extentsOf(page, at).read(page, at)
                : Arrays.copyOfRange(page, start, start + Version.valueLength(page, at));
    }

    /** Sets or, with a deleter of 0, clears the delete mark of the version that an id made at a locator. */
    public void mark(long locator, long inserter, long deleter, boolean superseded, Access access) throws IOException {
        try (Frame frame = file.fix(HeapPage.pageOf(locator), access)) {
            int at = HeapPage.offset(frame.bytes, HeapPage.slotOf(locator));
            if (at == 0 || Version.inserter(frame.bytes, at) != inserter) {
                throw file.damaged("page " + frame.page() + " lacks the version in slot " + HeapPage.slotOf(locator));
            }
            mark(frame, HeapPage.slotOf(locator), deleter, superseded);
        }
    }

    /** Sets or clears the delete mark of the version in a slot. */
    public void mark(Frame frame, int slot, long deleter, boolean superseded) throws IOException {
        if (!frame.isDirty()) {
            frame.patch(patch -> HeapPatch.addMark(patch, slot, deleter, superseded));
        }
        int at = HeapPage.offset(frame.bytes, slot);
        int change = (deleter == 0 ? 1 : 0) - (Version.deleter(frame.bytes, at) == 0 ? 1 : 0);
        liveBytes.add((long) change * Version.rowBytes(frame.bytes, at));
        books.countEnded(-change * storedBytes(frame.bytes, at), (long) -change * Version.rowBytes(frame.bytes, at));
        Version.setDeleter(frame.bytes, at, deleter, superseded);
    }

    /** Clears the mark of a deleter that has aborted. The page may have been left to empty for it. */
    public void undelete(Frame frame, int slot) throws IOException {
        mark(frame, slot, 0, false);
        offerRoom(frame, 0, ALL_NEEDED);
    }

    /** Removes the version at a locator. */
    public void remove(long locator) throws IOException {
        try (Frame frame = file.fix(HeapPage.pageOf(locator), Access.COLD_WRITE)) {
            remove(frame, only(HeapPage.slotOf(locator)));
        }
    }

    /** Removes the versions in some slots, with their extents. A page with no other is freed, and never rewritten. */
    public void remove(Frame frame, BitSet slots) throws IOException {
        remove(frame, slots, slot -> false);
    }

    /** Removes garbage. Its room is not offered if, by a horizon, the rest of the page is about to go too. */
    public void removeGarbage(Frame frame, BitSet slots, Horizon horizon) throws IOException {
        remove(frame, slots, slot -> false, false, horizon);
    }

    /** Removes versions, but leaves the moved values of those that have been copied. */
    public void remove(Frame frame, BitSet slots, IntPredicate copied) throws IOException {
        remove(frame, slots, copied, false, ALL_NEEDED);
    }

    /** With {@code moved} they live on in another page, with their large values. */
    private void remove(Frame frame, BitSet slots, IntPredicate copied, boolean moved, Horizon horizon)
            throws IOException {
        int number = frame.page();
        byte[] page = frame.bytes;
        boolean all = freeOrPatch(frame, slots);
        long live = 0;
        long stored = 0;
        long pageBytes = 0;
        long endedStored = 0;
        long endedRows = 0;
        long lastDeleter = 0;
        for (int slot = slots.nextSetBit(0); slot >= 0; slot = slots.nextSetBit(slot + 1)) {
            int at = HeapPage.offset(page, slot);
            boolean isLive = Version.deleter(page, at) == 0;
            lastDeleter = Math.max(lastDeleter, Version.deleter(page, at));
            int rowBytes = Version.rowBytes(page, at);
            long bytes = storedBytes(page, at);
            live += isLive ? rowBytes : 0;
            stored += bytes;
            pageBytes += Version.length(page, at) + HeapPage.SLOT_BYTES;
            endedRows += isLive ? 0 : rowBytes;
            endedStored += isLive ? 0 : bytes;
            if (Version.isInExtent(page, at)) {
                books.countValue(number, page, at, -1);
                if (!moved && !(Version.isMoved(page, at) && copied.test(slot))) {
                    extentsOf(page, at).free(page, at);
                    books.noteFreedValue(number, Version.extentBytes(page, at));
                }
            }
            if (!all) {
                HeapPage.remove(page, slot);
            }
        }
        liveBytes.add(-live);
        countOut(stored, endedStored, endedRows);
        if (!moved) {
            file.books().books.thinned(PageBooks.regionOf(number), pageBytes);
        }
        if (!all) {
            offerRoom(frame, lastDeleter, horizon);
        }
    }

    /** Announces that some slots of a page are about to be emptied. If it has no other version, it is freed, and true is returned. */
    private boolean freeOrPatch(Frame frame, BitSet slots) throws IOException {
        boolean all = slots.cardinality() == HeapPage.versions(frame.bytes);
        shelf.whole.forget(frame.page());
        if (all) {
            shelf.giveUp(frame.page());
            frame.free();
        } else {
            frame.patch(patch -> HeapPatch.addRemovals(patch, slots));
        }
        return all;
    }

    /**
     * Tells whether a page has a version that is live, or ended no later than those that have just left it, or is seen by a reader
     * older than their end. If not, the turn of the rest is coming too, and newcomers would only keep the page from being freed.
     */
    private static boolean hasLastingVersion(byte[] page, long lastDeleter, Horizon horizon) {
        for (int slot = 0; slot < HeapPage.slots(page); slot++) {
            int at = HeapPage.offset(page, slot);
            if (at != 0
                    && (Version.deleter(page, at) <= lastDeleter
                            || horizon.needOf(Version.inserter(page, at), lastDeleter) != Horizon.Need.NOBODY)) {
                return true;
            }
        }
        return false;
    }

    private void offerRoom(Frame frame, long lastDeleter, Horizon horizon) throws IOException {
        if (HeapPage.isRoomy(frame.bytes)
                && hasLastingVersion(frame.bytes, lastDeleter, horizon)
                && !shelf.claimsRoom(frame.page())) {
            frame.patch(HeapPatch::addRoomy);
            file.setRoomy(frame.page(), true);
        }
    }

    /**
     * If one of the {@link WholePages} holds nothing but garbage, takes that out of the counts and returns the number of its slots, and else 0.
     * The caller then frees it before any checkpoint. It has the latch, or the file's lock while the page is not in the pool.
     */
    public int countOutWhole(int page, int usedBytes, long cutoff) {
        WholePages.Tally tally = shelf.whole.take(page, usedBytes, cutoff);
        if (tally == null) {
            return 0;
        }
        shelf.giveUp(page);
        countOut(tally.storedBytes, tally.storedBytes, tally.rowBytes);
        file.books().books.thinned(PageBooks.regionOf(page), (long) usedBytes - HeapPage.HEADER_BYTES);
        return tally.versions;
    }

    /** Takes removed versions out of the counts: what they all stored, and what those with a delete mark did. */
    void countOut(long stored, long endedStored, long endedRowBytes) {
        storedBytes.add(-stored);
        books.countEnded(-endedStored, -endedRowBytes);
    }

    /**
     * In a copy that was filled in the order of the old file and has lost no page, returns the only page that can hold
     * the version from {@code origin}.
     */
    public int pageOfOrigin(long origin) throws IOException {
        int low = 0;
        int high = file.endPage() - 1;
        while (low < high) {
            int middle = (low + high + 1) >>> 1;
            try (Frame frame = file.fix(middle, Access.READ)) {
                if (HeapPage.origin(frame.bytes) <= origin) {
                    low = middle;
                } else {
                    high = middle - 1;
                }
            }
        }
        return low;
    }

    /** Returns what a version adds to {@link #storedBytes()}. */
    public static long storedBytes(byte[] page, int at) {
        return (long) Version.length(page, at)
                + HeapPage.SLOT_BYTES
                + Version.extentBytes(page, at)
                + BTree.entryBytes(Version.keyLength(page, at));
    }

    private Extents extentsOf(byte[] page, int at) {
        return Version.isMoved(page, at) ? Objects.requireNonNull(successor) : extents;
    }

    /** Tells whether a row, by the length of its key and its value, has the value in an extent. */
    boolean isLarge(int rowBytes) {
        return rowBytes > HeapPage.maxVersionBytes(file.pageBytes()) - Version.HEADER_BYTES;
    }

    /** Makes a version, and writes its value if that is large. After a failure nothing has changed. */
    public byte[] prepare(long inserter, byte[] key, byte[] value) throws IOException {
        boolean inExtent = isLarge(key.length + value.length);
        byte[] version = Version.of(inserter, key, value, inExtent);
        if (inExtent) {
            extents.write(version, value);
        }
        return version;
    }

    /** Fills one page at a time: the lowest that has room for any version, or else a new one. */
    private long place(byte[] source, int from, int length, long origin, Access access) throws IOException {
        for (int page = filling; ; ) {
            try (Frame frame = page == NO_PAGE ? null : file.find(page, access)) {
                int slot = frame == null ? 0 : HeapPage.emptySlot(frame.bytes);
                if (frame != null && HeapPage.fits(frame.bytes, slot, length)) {
                    return put(frame, slot, source, from, length);
                }
                if (frame != null) {
                    file.setRoomy(page, false); // Room that was found blindly leaves out what empty slots take.
                }
            }
            page = file.roomyPage();
            if (page == NO_PAGE) {
                try (Frame frame = newPage(NO_PAGE, origin, access)) {
                    filling = frame.page();
                    return put(frame, 0, source, from, length);
                }
            }
            filling = page;
        }
    }

    private Frame newPage(int page, long origin, Access access) throws IOException {
        Frame frame = file.create(page, access);
        HeapPage.format(frame.bytes, origin);
        file.setRoomy(frame.page(), true);
        return frame;
    }

    private long put(Frame frame, int slot, byte[] source, int from, int length) throws IOException {
        frame.modify();
        boolean wasRoomy = HeapPage.isRoomy(frame.bytes);
        HeapPage.insert(frame.bytes, slot, source, from, length);
        if (Version.deleter(source, from) != 0) {
            frame.spoilPatch();
        }
        if (wasRoomy && !HeapPage.isRoomy(frame.bytes)) {
            file.setRoomy(frame.page(), false);
        }
        liveBytes.add(Version.deleter(source, from) == 0 ? Version.rowBytes(source, from) : 0);
        storedBytes.add(storedBytes(source, from));
        books.count(frame.page(), source, from, 1);
        return HeapPage.locator(frame.page(), slot);
    }
}
