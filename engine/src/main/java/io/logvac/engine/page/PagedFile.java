package io.logvac.engine.page;

import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileHandle;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A file of numbered pages, each of which starts with its checksum. Thread-safe.
 *
 * <p>A checkpoint's {@link #cut} gives every dirty page its new place at once, which is quick. The frame then
 * <em>owes</em> that write, and whoever would change, free or evict it first pays. So the checkpoint gets the pages as
 * they were at the cut, while writers go on. This object's lock comes after any latch.
 */
public final class PagedFile {
    /** Decides about a page without its bytes. */
    @FunctionalInterface
    public interface Judge {
        boolean isGarbage(int usedBytes) throws IOException;
    }

    static final String MAP = "page map";
    static final String PATCHES = "patches";

    /** Four times this would be a humongous object to G1 in a small heap, and each would start a marking of it. */
    private static final int MAX_WRITE_BYTES = 128 << 10;

    private static final int MAX_FOLLOWERS = 31;
    private static final int PAGES_A_LOCK = 64;

    final Tenure tenure;

    private final BufferPool pool;
    private final DataFile data;
    private final FileHandle handle;
    private final FileSpace space;
    private final int pageBytes;
    private final PageMap map;
    private final PageBooks books;
    private final FrameTable frames = new FrameTable();
    private final BitSet used = new BitSet();
    private final RoomyPages roomy = new RoomyPages();
    /** Pages whose frames are dirty or owe a write. */
    private final BitSet unwritten = new BitSet();
    /** Pages that were given their place after the last cut, where they may be written again. */
    private final BitSet unnamed = new BitSet();

    /** Pages that background work has made dirty since the last cut, or since they were last written for it. */
    private final BitSet cleaned = new BitSet(0);

    private final AtomicBoolean unsynced = new AtomicBoolean();
    private List<PageMap.Image> owedChunks = List.of();
    private @Nullable Patches patches;
    private long[] patch = {};

    // What the pool has been told of the patches: their memory, their changed chunks, and those that the last cut owes.
    private long patchBytes;
    private int patchChunks;
    private int owedPatchChunks;

    private int stamp;
    private int lowestFree;
    private int usedCount;

    /**
     * Opens the pages as a checkpoint saved them, or starts with none.
     *
     * @param firstStamp a number that differs each time the store is opened
     * @param lives how many rounds of the pool's clock a page outlasts after it was last used, once the file has earned them
     */
    public PagedFile(
            BufferPool pool, DataFile data, @Nullable Decoder saved, int firstStamp, int lives, PageBooks books)
            throws IOException {
        this.books = books;
        this.pool = pool;
        this.tenure = new Tenure(lives);
        this.data = data;
        this.handle = data.handle();
        this.space = data.space();
        this.pageBytes = pool.pageBytes();
        this.map = new PageMap(pageBytes);
        this.stamp = firstStamp;
        unsynced.set(saved == null);
        if (saved != null) {
            load(map, MAP, saved);
            requireAllocated(MAP, map::forEachPlace);
            for (int page = 0; page < map.capacity(); page++) {
                used.set(page, map.get(page) != 0);
                roomy.set(page, PageMap.isRoomy(map.get(page)));
            }
            usedCount = used.cardinality();
            books.opened(used);
        }
    }

    /** Lets pages be {@link Frame#patch patched}, with what {@link #cutPatches} saved, if anything. It comes first. */
    public synchronized void allowPatches(Patches.Kind kind, @Nullable Decoder saved) throws IOException {
        Patches allowed = new Patches(pageBytes, kind);
        patch = new long[kind.words()];
        if (saved != null) {
            load(allowed.words, PATCHES, saved);
        }
        patches = allowed;
        countPatches();
    }

    /** Notes that the pages whose patches have some word have room. It comes next. */
    public synchronized void noteRoomIn(long word) {
        for (int page = used.nextSetBit(0); patches != null && page >= 0; page = used.nextSetBit(page + 1)) {
            if (patches.read(page, patch) && Arrays.stream(patch).anyMatch(found -> found == word)) {
                roomy.set(page, true);
            }
        }
    }

    private void load(PageMap loaded, String name, Decoder saved) throws IOException {
        List<DamagedFileException> damage = new ArrayList<>();
        loaded.load(saved, handle, name, damage::add);
        if (!damage.isEmpty()) {
            throw damage.get(0);
        }
        requireAllocated(name, loaded::forEachChunk);
    }

    /** What lies past the file's end in the ledger would be cut off, or handed out again. */
    private void requireAllocated(String name, Consumer<LongConsumer> places) throws DamagedFileException {
        LongSummaryStatistics all = new LongSummaryStatistics();
        places.accept(all);
        if (all.getCount() > 0 && (all.getMax() + 1) * pageBytes > space.end()) {
            throw damaged("the checkpoint has it end at byte " + space.end() + ", but names a page at byte "
                    + all.getMax() * pageBytes + " for its " + name);
        }
    }

    /** Returns the file. */
    public DataFile data() {
        return data;
    }

    /** Returns the books of its pages. */
    public PageBooks books() {
        return books;
    }

    /** Returns the size of a page. */
    public int pageBytes() {
        return pageBytes;
    }

    /** Returns a page that must exist. */
    public Frame fix(int page, Access access) throws IOException {
        Frame frame = find(page, access);
        if (frame == null) {
            throw damaged("page " + page + " is missing");
        }
        return frame;
    }

    /** Returns a page, or null if there is none with that number. */
    public @Nullable Frame find(int page, Access access) throws IOException {
        while (true) {
            Frame frame = frames.get(page);
            if (frame == null) {
                if (!exists(page)) {
                    return null;
                }
                frame = load(page, access);
                if (frame != null) {
                    return frame;
                }
            } else if (latch(frame, page, access.exclusive)) {
                if (!access.cold) {
                    frame.noteUse(tenure.lives);
                }
                if (access.exclusive) {
                    frame.coldWriter = access.cold;
                }
                return frame;
            } else {
                awaitEviction();
            }
        }
    }

    /** Returns a page for background work to change, or null if that would take a read or a wait. So it may come after any latch. */
    public @Nullable Frame findIdle(int page) {
        Frame frame = frames.get(page);
        if (frame == null || !tryLatch(frame, page, true)) {
            return null;
        }
        frame.coldWriter = true;
        return frame;
    }

    /** Returns a new page of zeros with the lowest free number, dirty and latched exclusively. */
    public Frame create(Access access) throws IOException {
        return create(-1, access);
    }

    /** Returns a new page with a given number, as redo needs it; with -1, the lowest free one. */
    public Frame create(int wanted, Access access) throws IOException {
        Frame frame = pool.claim(access.cold ? 0 : tenure.lives);
        Arrays.fill(frame.bytes, (byte) 0);
        synchronized (this) {
            lowestFree = used.nextClearBit(lowestFree);
            int page = wanted < 0 ? lowestFree : wanted;
            frame.adopt(this, page);
            used.set(page);
            usedCount++;
            frames.set(page, frame);
            setDirty(frame);
        }
        books.created(frame);
        frame.changed = true;
        return frame;
    }

    /** Returns the first page at or after a number, or -1. */
    public synchronized int nextPage(int from) {
        return used.nextSetBit(from);
    }

    /** Returns the number after that of the last page. */
    public synchronized int endPage() {
        return used.length();
    }

    /** Returns how many pages there are. */
    public synchronized int pageCount() {
        return usedCount;
    }

    /** Notes whether a page that is being changed has room. The note is stored in the page map when the page is written. */
    public synchronized void setRoomy(int page, boolean hasRoom) {
        roomy.set(page, hasRoom);
    }

    /** Returns the lowest page that has room, or -1. */
    public synchronized int roomyPage() {
        return roomy.lowest();
    }

    /** Finds new places for the dirty pages, and memory for the patches, while writers go on. The cut then has little to do. */
    public void prepareCut() throws IOException {
        for (int chunk = 0; chunk >= 0; ) {
            chunk = preparePatches(chunk);
        }
        for (int page = 0; page >= 0; ) {
            page = prepareSome(page);
        }
    }

    private synchronized int preparePatches(int from) {
        return patches == null ? -1 : patches.words.prepareCut(from);
    }

    private synchronized int prepareSome(int from) throws IOException {
        int page = unwritten.nextSetBit(from);
        try {
            for (int left = PAGES_A_LOCK; page >= 0 && left > 0; page = unwritten.nextSetBit(page + 1), left--) {
                if (Objects.requireNonNull(frames.get(page)).dirty) {
                    moveAway(page);
                }
            }
        } catch (Error e) {
            pool.tear(e);
            throw e;
        }
        return page;
    }

    /** Takes the file's part of a checkpoint's cut, while nobody changes a page. {@link #flush} must follow. */
    public synchronized void cut(Encoder out) throws IOException {
        pool.requireIntact();
        cleaned.clear();
        for (int page = unwritten.nextSetBit(0); page >= 0; page = unwritten.nextSetBit(page + 1)) {
            place(Objects.requireNonNull(frames.get(page)));
        }
        unnamed.clear();
        owedChunks = map.cut(space, out);
    }

    /** Takes the patches' part of the same cut, after {@link #cut}. */
    public synchronized void cutPatches(Encoder out) throws IOException {
        List<PageMap.Image> images = Objects.requireNonNull(patches).words.cut(space, out);
        owedChunks = Stream.concat(owedChunks.stream(), images.stream()).toList();
        owedPatchChunks = images.size();
        countPatches();
    }

    /** Writes what the last cut owes, and syncs the file. */
    public void flush() throws IOException {
        writeBack(unwrittenPages(), false);
        List<PageMap.Image> chunks;
        synchronized (this) {
            chunks = owedChunks;
            owedChunks = List.of();
        }
        byte[] page = new byte[chunks.isEmpty() ? 0 : pageBytes];
        for (PageMap.Image chunk : chunks) {
            write(chunk.offset(), chunk.writeInto(page), pageBytes);
        }
        synchronized (this) {
            owedPatchChunks = 0;
            countPatches();
        }
        if (unsynced.getAndSet(false)) {
            handle.sync();
        }
    }

    /** Writes the owed and the dirty pages, adjacent ones together, which no cut may overlap. */
    public void writeBack() throws IOException {
        writeBack(unwrittenPages(), true);
    }

    /** Returns how many pages are dirty or owe a write. */
    public synchronized int unwrittenCount() {
        return unwritten.cardinality();
    }

    /** Returns the first of those from a number on, or -1. */
    public synchronized int nextUnwritten(int from) {
        return unwritten.nextSetBit(from);
    }

    private synchronized int[] unwrittenPages() {
        return unwritten.stream().toArray();
    }

    /** Writes the pages that background work has made dirty, which no cut may overlap, and returns their number. */
    public int writeCleaned() throws IOException {
        int[] pages;
        synchronized (this) {
            pages = cleaned.stream().filter(unwritten::get).toArray();
            cleaned.clear();
        }
        writeBack(pages, true);
        return pages.length;
    }

    private void writeBack(int[] pages, boolean dirtyToo) throws IOException {
        int runPages = Math.min(Math.min(pages.length, MAX_WRITE_BYTES / pageBytes), pool.frameCount() / 8);
        byte[] staging = new byte[runPages * pageBytes];
        List<Frame> run = new ArrayList<>(runPages);
        try {
            for (int page : pages) {
                Frame frame = frames.get(page);
                // Waiting for one latch with others in hand could deadlock with a writer.
                if (frame != null && (run.isEmpty() || !tryLatch(frame, page, false))) {
                    writeRun(run, staging);
                    frame = latchResident(page, false);
                }
                if (frame != null) {
                    run.add(frame);
                    if (dirtyToo) {
                        place(frame);
                    }
                    if (run.size() == runPages) {
                        writeRun(run, staging);
                    }
                }
            }
            writeRun(run, staging);
        } finally {
            release(run);
        }
    }

    /**
     * Takes a page that background work is done with out of the pool, unless it is unwritten or a client uses it. Its frame
     * is the next to be used, while it is still in the processor's cache.
     */
    public void letGo(int page) {
        Frame frame = frames.get(page);
        if (frame != null && frame.lives == 0 && tryLatch(frame, page, true)) {
            try (frame) {
                if (!frame.isUnwritten()) {
                    forget(frame);
                }
            }
        }
    }

    /**
     * Changes a page that is not in the pool through its patch alone, and tells whether it has. That takes one which has a patch
     * already, and has been in the pool since the file was opened. Nobody can load it meanwhile.
     */
    public synchronized boolean patchAbsent(int page, Patches.BlindChange change) throws IOException {
        int usedBytes = books.absentBytes(page);
        if (usedBytes == 0 || patches == null || !patches.read(page, patch)) {
            return false;
        }
        int leftBytes = change.make(patch, usedBytes, roomy.has(page));
        if (leftBytes > 0) {
            patches.write(page, patch);
            countPatches();
            books.changedAbsent(page, leftBytes);
        }
        return leftBytes > 0;
    }

    /** Has it remember how much of a page is in use once that has left the pool, as it does for those with a patch. */
    public synchronized void watch(int page) {
        books.watch(page);
    }

    /** Frees such a page while it is not in the pool, if a judge agrees, and tells whether it has. Nobody can load it meanwhile. */
    public synchronized boolean freeAbsent(int page, Judge judge) throws IOException {
        int usedBytes = books.absentBytes(page);
        boolean frees = usedBytes > 0 && judge.isGarbage(usedBytes);
        if (frees) {
            unmap(page, usedBytes);
        }
        return frees;
    }

    /** Empties the pool of this file's pages, unwritten. Nobody uses the file any more. */
    public void discard() {
        synchronized (this) {
            patches = null;
            owedPatchChunks = 0;
            countPatches();
        }
        for (int page = nextPage(0); page >= 0; page = nextPage(page + 1)) {
            try (Frame frame = latchResident(page, true)) {
                if (frame != null) {
                    forget(frame);
                }
            }
        }
    }

    /** Returns the offset of every range that is in use; each is a page long. */
    public synchronized long[] offsetsInUse() {
        LongStream.Builder offsets = LongStream.builder();
        map.forEachPlace(offsets);
        map.forEachChunk(offsets);
        if (patches != null) {
            patches.words.forEachChunk(offsets);
        }
        return offsets.build().map(place -> place * pageBytes).toArray();
    }

    /** Returns the error for something that is wrong with this file. */
    public DamagedFileException damaged(String detail) {
        return new DamagedFileException(handle.path(), detail);
    }

    /** Returns the frame that a page is in, or lately was, neither pinned nor latched. */
    public @Nullable Frame resident(int page) {
        return frames.get(page);
    }

    /** Tells whether a page is in the pool, or lately was. */
    public boolean isResident(int page) {
        return frames.has(page);
    }

    void markDirty(Frame frame) throws IOException {
        payOwedWrite(frame);
        synchronized (this) {
            setDirty(frame);
            cleaned.set(frame.page, frame.coldWriter);
        }
    }

    /** Changes the patch of a page that is not dirty, or returns false if the page is to be written whole. */
    boolean patch(Frame frame, Predicate<long[]> change) throws IOException {
        payOwedWrite(frame);
        synchronized (this) {
            if (patches == null || !mayPatch(patches, frame.page)) {
                return false;
            }
            books.watch(frame.page);
            patches.read(frame.page, patch);
            if (!change.test(patch)) {
                return false;
            }
            patches.write(frame.page, patch);
            countPatches();
            return true;
        }
    }

    /** Adds a change that has been made to the patch of a page that is not dirty and owes no write, or else makes it dirty. */
    synchronized void append(Frame frame, byte[] change, int length) {
        if (length <= change.length
                && patches != null
                && mayPatch(patches, frame.page)
                && patches.append(frame.page, change, length)) {
            countPatches();
        } else {
            setDirty(frame);
            cleaned.set(frame.page, frame.coldWriter);
        }
    }

    private boolean mayPatch(Patches allowed, int page) {
        return allowed.suit(page, usedCount)
                && (allowed.hasRoomFor(page) || pool.hasRoomForPatches(allowed.kind.quarters()));
    }

    private void clearPatch(int page) {
        if (patches != null) {
            patches.clear(page);
            countPatches();
        }
    }

    private void countPatches() {
        long bytes = patches == null ? 0 : patches.words.residentBytes();
        int chunks = owedPatchChunks + (patches == null ? 0 : patches.words.changedChunks());
        if (bytes != patchBytes || chunks != patchChunks) {
            pool.countPatchBytes(bytes - patchBytes);
            pool.countUnwritten(chunks - patchChunks);
            patchBytes = bytes;
            patchChunks = chunks;
        }
    }

    void free(Frame frame) throws IOException {
        payOwedWrite(frame);
        synchronized (this) {
            unmap(frame.page, frame.countedBytes);
            forget(frame);
        }
    }

    private void unmap(int page, int usedBytes) throws IOException {
        long entry = map.get(page);
        if (entry != 0) {
            space.free(offsetOf(entry), pageBytes);
            map.set(page, 0);
        }
        clearPatch(page);
        books.freed(page, usedBytes);
        used.clear(page);
        usedCount--;
        roomy.set(page, false);
        unnamed.clear(page);
        lowestFree = Math.min(lowestFree, page);
    }

    /**
     * Brings the disk up to date with an exclusively latched frame, and with the dirty pages after it that are idle.
     *
     * <p>Neighbours that are written together lie together. They also tend to die together, and then leave one long hole.
     */
    void writeOut(Frame frame) throws IOException {
        int mostFollowers = frame.dirty ? Math.min(MAX_FOLLOWERS, pool.latchesAThread() - 1) : 0;
        List<Frame> followers = new ArrayList<>(mostFollowers);
        try {
            for (int page = frame.page + 1; followers.size() < mostFollowers; page++) {
                Frame next = frames.get(page);
                if (next == null || !next.dirty || !tryLatch(next, page, false)) {
                    break;
                }
                followers.add(next);
            }
            synchronized (this) {
                place(frame);
                for (Frame follower : followers) {
                    place(follower);
                }
            }
            payOwedWrite(frame);
            for (Frame follower : followers) {
                payOwedWrite(follower);
            }
        } finally {
            release(followers);
        }
    }

    synchronized void evicted(Frame frame) {
        books.setAbsentBytes(frame.page, frame.countedBytes);
        if (frame.wanted) {
            tenure.evicted();
            pool.ghosts.evicted(data.salt(), frame.page);
        }
        detach(frame);
    }

    private void detach(Frame frame) {
        frames.set(frame.page, null);
        frame.file = null;
    }

    private synchronized boolean exists(int page) {
        boolean exists = page >= 0 && used.get(page);
        if (exists) {
            frames.reserve(page);
        }
        return exists;
    }

    /** Reads a page into a frame. Returns null if another thread has loaded or freed it meanwhile. */
    private @Nullable Frame load(int page, Access access) throws IOException {
        Frame frame = pool.claim(access.cold ? 0 : tenure.lives);
        long entry;
        Patches patched;
        long[] words;
        synchronized (this) {
            frame.adopt(this, page);
            if (!used.get(page) || frames.get(page) != null) {
                frame.file = null;
                pool.recycle(frame);
                frame.close();
                return null;
            }
            frames.set(page, frame);
            books.setAbsentBytes(page, 0);
            if (!access.cold && pool.ghosts.missed(data.salt(), page)) {
                tenure.missed();
            }
            entry = map.get(page);
            patched = patches != null && patches.read(page, patch) ? patches : null;
            words = patched == null ? patch : copyOfPatch(frame);
        }
        frame.coldWriter = access.cold;
        try {
            read(handle, data.salt(), page, entry, frame.bytes);
            if (patched != null) {
                patched.apply(words, frame.bytes, handle, page);
                frame.keepsPatch = true;
            }
            books.loaded(frame);
        } catch (IOException | RuntimeException | Error e) {
            forget(frame);
            frame.close();
            throw e;
        }
        if (!access.exclusive) {
            frame.share(frame.writeStamp);
        }
        return frame;
    }

    private long[] copyOfPatch(Frame loading) {
        try {
            return patch.clone();
        } catch (OutOfMemoryError e) {
            forget(loading);
            loading.close();
            throw e;
        }
    }

    /** A frame is claimed for a few instructions only, but the thread that claimed it may need this core to go on. */
    @SuppressWarnings("ThreadPriorityCheck")
    private static void awaitEviction() {
        Thread.yield();
    }

    private boolean latch(Frame frame, int page, boolean exclusive) {
        if (!frame.pin()) {
            return false;
        }
        if (!frame.holds(this, page)) {
            frame.unpin();
            return false;
        }
        frame.lockPinned(exclusive);
        return keepIfStill(frame, page);
    }

    private boolean tryLatch(Frame frame, int page, boolean exclusive) {
        if (!frame.pin()) {
            return false;
        }
        if (!frame.tryLock(exclusive)) {
            frame.unpin();
            return false;
        }
        return keepIfStill(frame, page);
    }

    private boolean keepIfStill(Frame frame, int page) {
        if (frame.holds(this, page)) {
            return true;
        }
        frame.close();
        return false;
    }

    private @Nullable Frame latchResident(int page, boolean exclusive) {
        Frame frame = frames.get(page);
        while (frame != null && !latch(frame, page, exclusive)) {
            awaitEviction();
            frame = frames.get(page);
        }
        return frame;
    }

    private void setDirty(Frame frame) {
        frame.dirty = true;
        frame.hasBeenDirty = true;
        setUnwritten(frame.page, true);
    }

    private void setUnwritten(int page, boolean value) {
        if (unwritten.get(page) != value) {
            unwritten.set(page, value);
            pool.countUnwritten(value ? 1 : -1);
        }
    }

    private synchronized void forget(Frame frame) {
        frame.dirty = false;
        frame.owedEntry = 0;
        setUnwritten(frame.page, false);
        detach(frame);
        pool.recycle(frame);
    }

    /** Gives a dirty page its place and its stamp, and makes its frame owe the write. */
    private synchronized void place(Frame frame) throws IOException {
        try {
            if (frame.dirty) {
                placeDirty(frame);
            }
        } catch (Error e) {
            pool.tear(e); // Even a reader comes here, when it evicts.
            throw e;
        }
    }

    private void placeDirty(Frame frame) throws IOException {
        int page = frame.page;
        moveAway(page);
        long entry = PageMap.entry(PageMap.placeOf(map.get(page)), stamp++, roomy.has(page));
        map.set(page, entry);
        if (frame.keepsPatch && patches != null && patches.sift(page, patch, frame.bytes)) {
            countPatches();
        } else {
            clearPatch(page);
        }
        frame.owedEntry = entry;
        frame.dirty = false;
    }

    /** Gives a dirty page a place that no checkpoint names, unless it has one. */
    private void moveAway(int page) throws IOException {
        if (!unnamed.get(page)) {
            long old = map.get(page);
            long offset = space.allocate(pageBytes);
            if (old != 0) {
                space.free(offsetOf(old), pageBytes);
            }
            map.set(page, PageMap.entry(offset / pageBytes, 0, false));
            unnamed.set(page);
        }
    }

    void payOwedWrite(Frame frame) throws IOException {
        long entry = frame.owedEntry;
        if (entry != 0) {
            LittleEndian.putInt(frame.bytes, 0, checksum(frame.bytes, 0, frame.page, entry));
            write(offsetOf(entry), frame.bytes, pageBytes);
            settle(frame, entry);
        }
    }

    /** Writes what some frames owe, which are latched, and releases them. */
    private void writeRun(List<Frame> run, byte[] staging) throws IOException {
        long[] entries = run.stream().mapToLong(frame -> frame.owedEntry).toArray();
        for (int first = 0, end = 0; first < entries.length; first = Math.max(end, first + 1)) {
            for (end = first;
                    end < entries.length
                            && entries[end] != 0
                            && PageMap.placeOf(entries[end]) == PageMap.placeOf(entries[first]) + end - first;
                    end++) {
                int at = (end - first) * pageBytes;
                System.arraycopy(run.get(end).bytes, 0, staging, at, pageBytes);
                LittleEndian.putInt(staging, at, checksum(staging, at, run.get(end).page, entries[end]));
            }
            if (end > first) {
                write(offsetOf(entries[first]), staging, (end - first) * pageBytes);
            }
            for (int i = first; i < end; i++) {
                settle(run.get(i), entries[i]);
            }
        }
        release(run);
    }

    private static void release(List<Frame> latched) {
        for (int i = 0; i < latched.size(); i++) {
            latched.get(i).close();
        }
        latched.clear();
    }

    private synchronized void settle(Frame frame, long entry) {
        if (frame.owedEntry == entry) {
            frame.owedEntry = 0;
            setUnwritten(frame.page, frame.dirty);
        }
    }

    private void write(long offset, byte[] bytes, int length) throws IOException {
        handle.write(offset, bytes, 0, length);
        unsynced.set(true);
    }

    private long offsetOf(long entry) {
        return PageMap.placeOf(entry) * pageBytes;
    }

    private int checksum(byte[] bytes, int at, int page, long entry) {
        return checksum(data.salt(), pageBytes, bytes, at, page, entry);
    }

    static void read(FileHandle file, long salt, int page, long entry, byte[] into) throws IOException {
        file.readFully(PageMap.placeOf(entry) * into.length, into, 0, into.length);
        if (LittleEndian.getInt(into, 0) != checksum(salt, into.length, into, 0, page, entry)) {
            throw new DamagedFileException(file.path(), "page " + page + " fails its checksum");
        }
    }

    private static int checksum(long salt, int pageBytes, byte[] bytes, int at, int page, long entry) {
        return Checksum.of(
                Checksum.salt(salt + page, entry), bytes, at + Frame.CHECKSUM_BYTES, pageBytes - Frame.CHECKSUM_BYTES);
    }
}
