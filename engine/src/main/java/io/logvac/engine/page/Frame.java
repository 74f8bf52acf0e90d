package io.logvac.engine.page;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A page in the buffer pool. Whoever has it from the pool has it pinned and latched, until {@link #close}.
 *
 * <p>A latch is only ever taken with a pin, and a frame gets another page only when it has none. So nobody waits for the
 * latch of a page that they did not ask for.
 */
@SuppressWarnings("serial") // Never serialised.
public final class Frame extends Latch implements AutoCloseable {
    /** The bytes at the start of each page that hold its checksum. */
    public static final int CHECKSUM_BYTES = 4;

    private static final int CLAIMED = -1;
    private static final AtomicIntegerFieldUpdater<Frame> PINS =
            AtomicIntegerFieldUpdater.newUpdater(Frame.class, "pins");

    /** The page's content. */
    public final byte[] bytes;

    private volatile int pins = CLAIMED;

    volatile @Nullable PagedFile file;
    int page;
    /** The stamp of the latch that {@link #adopt} took. */
    long writeStamp;
    /** Whether it has changed since it was last given a place on disk. */
    boolean dirty;
    /** Whether it has been dirty since it came into the pool. Unlike that, this changes only under the latch. */
    boolean hasBeenDirty;
    /** The map entry of a place that it has been given and is not yet written to, or 0. */
    volatile long owedEntry;
    /** How often the clock hand may still pass it. Background work gives it none. A race here is harmless. */
    int lives;

    /** Whether a client has used it since it came into the pool. A race here is harmless. */
    boolean wanted;

    /** Whether it is background work that holds the exclusive latch, or last did. */
    boolean coldWriter;

    /** What the books have of it, and whether that may have changed under the latch that is held. */
    int countedBytes;

    boolean changed;

    /** Whether some of its patch may outlast a write. That pays only for a page that has left the pool before. */
    boolean keepsPatch;

    /** What readers have worked out from the bytes, or 0. It is forgotten when they change. */
    public volatile long note;

    // Guarded by the pool.
    boolean inFreeList;
    boolean inColdRing;

    /** Creates a frame that is claimed. */
    Frame(int pageBytes) {
        bytes = new byte[pageBytes];
    }

    /** Returns the page's number. */
    public int page() {
        return page;
    }

    /** Tells whether it has been changed since it was last given a place on disk. */
    public boolean isDirty() {
        return dirty;
    }

    /** Announces a change. It must come before the change, under the exclusive latch. */
    public void modify() throws IOException {
        changed = true;
        if (!dirty) {
            owner().markDirty(this);
        }
    }

    /**
     * Announces a small change, in place of {@link #modify}. If it can, the page's patch takes it, and the page need not
     * be written.
     *
     * @param change adds it to the words of the patch, or returns false if they cannot hold it
     */
    public void patch(Predicate<long[]> change) throws IOException {
        changed = true;
        if (!dirty && !owner().patch(this, change)) {
            modify();
        }
    }

    /** Announces a small change that {@link #describe} follows, in place of {@link #modify}. */
    public void touchUp() throws IOException {
        changed = true;
        if (!dirty) {
            owner().payOwedWrite(this);
        }
    }

    /**
     * Ends that change. If it can, the page's patch takes some bytes that stand for it, and the page need not be written.
     *
     * @param length their number, or more than the array has if they could not all be kept
     */
    public void describe(byte[] change, int length) {
        if (!dirty) {
            owner().append(this, change, length);
        }
    }

    /** Has none of its patch outlast the write that it is due for. */
    public void spoilPatch() {
        keepsPatch = false;
    }

    /** Notes room that garbage has left in it, or is about to, which makes its region a candidate for packing. */
    public void noteThinned(int removedBytes) {
        PagedFile owner = file;
        if (owner != null) {
            owner.books().books.thinned(PageBooks.regionOf(page), removedBytes);
        }
    }

    /** Removes the page from its file, under the exclusive latch. The frame must still be closed. */
    public void free() throws IOException {
        owner().free(this);
    }

    /**
     * Starts to read a page with no latch or pin, and returns a stamp; 0 if this is not that page, or it is being
     * written. The bytes may be anything until {@link #isUnchanged} has confirmed them: a frame gets another page only
     * under its latch.
     */
    public long peek(PagedFile wantedFile, int wantedPage, Access access) {
        long stamp = tryOptimisticRead();
        if (!access.cold) {
            noteUse(1);
        }
        return holds(wantedFile, wantedPage) ? stamp : 0;
    }

    /** Tells whether what was read since {@link #peek} is the page as it was at one moment. */
    public boolean isUnchanged(long stamp) {
        return validate(stamp);
    }

    /** Unless a client uses it again, it then leaves the pool no later than a heap page would. */
    public void giveUpLives() {
        lives = Math.min(lives, 1);
    }

    /** Releases the latch and the pin. */
    @Override
    public void close() {
        try {
            if (changed) {
                changed = false;
                if (note != 0) {
                    note = 0;
                }
                PagedFile owner = file;
                if (owner != null) {
                    owner.books().changed(this);
                }
            }
        } finally {
            unlock();
            unpin();
        }
    }

    /** Reads the lines that fixing the page will need, and returns a number without meaning. */
    int touch() {
        return pins + touchLatch() + bytes[0];
    }

    /** Latches a pinned frame. If even waiting fails, for want of memory, the pin is given up. */
    void lockPinned(boolean exclusive) {
        try {
            lock(exclusive);
        } catch (OutOfMemoryError e) {
            unpin();
            throw e;
        }
    }

    /** Tells whether evicting it would take a write. Without the latch it is a guess. */
    boolean isUnwritten() {
        return dirty || owedEntry != 0;
    }

    void noteUse(int newLives) {
        if (lives < newLives) {
            lives = newLives;
            wanted = true;
        }
    }

    /** Returns how many of its lives do not count. Without the latch it is a guess. */
    int forfeit() {
        PagedFile owner = file;
        return owner == null ? 0 : owner.tenure.forfeit();
    }

    boolean holds(PagedFile wantedFile, int wantedPage) {
        return wantedFile.equals(file) && page == wantedPage;
    }

    boolean pin() {
        for (int count = pins; count != CLAIMED; count = pins) {
            if (PINS.compareAndSet(this, count, count + 1)) {
                return true;
            }
        }
        return false;
    }

    void unpin() {
        PINS.decrementAndGet(this);
    }

    boolean pinIfUnused() {
        return PINS.compareAndSet(this, 0, 1);
    }

    /** Turns the only pin into a claim, which keeps out all others. */
    boolean claim() {
        return PINS.compareAndSet(this, 1, CLAIMED);
    }

    /** Turns a claim into a pin and an exclusive latch. */
    void adopt(PagedFile newFile, int newPage) {
        writeStamp = lock(true);
        page = newPage;
        note = 0;
        hasBeenDirty = false;
        keepsPatch = false;
        file = newFile;
        pins = 1;
    }

    private PagedFile owner() {
        return Objects.requireNonNull(file);
    }
}
