package io.logvac.engine.page;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A bounded set of frames, made on demand and replaced by the clock algorithm, in which some pages have several lives.
 * Thread-safe.
 *
 * <p>Pages that background work reads into a full pool go round a {@link ColdRing}, so a vacuum or a compaction
 * of any size evicts at most a ring's worth of the users' pages.
 *
 * <p>Threads that each hold some frames and wait for one more could wait for ever. So such a thread first gets itself
 * {@link #admit admitted}, and no more are than there are frames for.
 */
public final class BufferPool {
    /** The fewest frames that a pool has. */
    public static final int MIN_FRAMES = 32;

    /** A minute's worth at least. A frame is held that long only if the disk has stopped answering. */
    private static final int MAX_SWEEPS = 600_000;

    /**
     * The frames that a step on a tree holds at once: a parent and two children, or a leaf and a heap page. Parking
     * and shelving hold a parent and a leaf besides, for which the other half of the pool is enough.
     */
    private static final int FRAMES_A_STEP = 3;

    /** The patches of all files together may take this part of the pool's size, beside it. */
    private static final int PATCH_DIVISOR = 8;

    private static final int MAX_FRAMES_A_LOOK = 256;
    private static final int MAX_LIVES_A_LOOK = 16;
    private static final long OVERTAKE_NANOS = 500_000;

    final Ghosts ghosts;

    private final int pageBytes;
    private final Frame[] frames;

    /**
     * For each frame, the lives that the hand has taken in advance. It passes so often without fetching the frame, whatever
     * page is in it by then. So lives are exact only to within {@link #MAX_LIVES_A_LOOK}.
     */
    private final byte[] passes;

    private final int ringFrames;
    private final ArrayDeque<Frame> free;
    private final ColdRing coldRing;
    private final Semaphore admissions;
    private final AtomicLong unwrittenPages = new AtomicLong();
    private final AtomicLong patchBytes = new AtomicLong();
    private volatile @Nullable Error torn;
    private volatile long servedAtNanos = System.nanoTime();
    private volatile int made;
    private int hand;

    /** Creates an empty pool. */
    public BufferPool(long capacityBytes, int pageBytes) {
        this.pageBytes = pageBytes;
        this.frames = new Frame[(int) Math.max(MIN_FRAMES, Math.min(1 << 28, capacityBytes / pageBytes))];
        this.ghosts = new Ghosts(frames.length);
        this.passes = new byte[frames.length];
        this.ringFrames = Math.max(4, frames.length / 8);
        this.admissions = new Semaphore(frames.length / 2 / Math.max(FRAMES_A_STEP, latchesAThread()), true);
        // At its full size, so that passing a frame on never needs memory.
        this.free = new ArrayDeque<>(frames.length);
        this.coldRing = new ColdRing(ringFrames, frames.length);
    }

    /** Waits until the caller may hold several frames at once. It takes no other lock before {@link #dismiss}. */
    public void admit() throws IOException {
        requireIntact();
        // Strict order would cost a switch of threads for each call, so a running one may overtake while the queue
        // moves.
        boolean mayOvertake = !admissions.hasQueuedThreads() || System.nanoTime() - servedAtNanos < OVERTAKE_NANOS;
        if (!mayOvertake || !admissions.tryAcquire()) {
            admissions.acquireUninterruptibly();
            servedAtNanos = System.nanoTime();
        }
    }

    /** Ends an admission. */
    public void dismiss() {
        admissions.release();
    }

    /** Notes that an error has cut a change short at an unknown point, so that the pages are neither read nor saved. */
    public void tear(Error cause) {
        torn = cause;
    }

    void requireIntact() throws IOException {
        Error cause = torn;
        if (cause != null) {
            throw new IOException(
                    "the store has stopped until it is opened again: a change failed halfway: " + cause, cause);
        }
    }

    /** Returns the size of a page. */
    public int pageBytes() {
        return pageBytes;
    }

    /** Returns the size of all frames together. */
    public long capacityBytes() {
        return (long) frames.length * pageBytes;
    }

    /** Tells whether it has ever been full. */
    public boolean hasFilled() {
        return made == frames.length;
    }

    /** Returns the size of the pages whose content is not on disk. */
    public long unwrittenBytes() {
        return unwrittenPages.get() * pageBytes;
    }

    /** Returns the memory that the patches of all files take. */
    public long patchBytes() {
        return patchBytes.get();
    }

    /** Returns how many pages a thread may hold at once for speed. All threads together then leave the pool enough. */
    public int latchesAThread() {
        return Math.max(1, frames.length / 256);
    }

    int frameCount() {
        return frames.length;
    }

    void countUnwritten(int change) {
        unwrittenPages.addAndGet(change);
    }

    void countPatchBytes(long change) {
        patchBytes.addAndGet(change);
    }

    boolean hasRoomForPatches(int quarters) {
        return patchBytes.get() < capacityBytes() / PATCH_DIVISOR / 4 * quarters;
    }

    /** Returns a claimed frame with no page, and with some lives; with none, it is for background work. */
    Frame claim(int lives) throws IOException {
        boolean cold = lives == 0;
        for (long tries = 1; tries <= (long) MAX_SWEEPS * frames.length; tries++) {
            Frame frame = hasFilled() ? null : make();
            if (frame == null) {
                // The clean pages may all be held by threads that wait here too.
                frame = nextVictim(cold, tries > frames.length);
                frame = frame != null && evict(frame) ? frame : null;
            }
            if (frame != null) {
                frame.lives = lives;
                frame.wanted = !cold;
                if (cold) {
                    joinRing(frame);
                }
                return frame;
            }
            if (tries % frames.length == 0) {
                LockSupport.parkNanos(100_000);
            }
        }
        throw new IOException("all " + frames.length + " pages of the buffer pool have been in use for too long");
    }

    /** Notes that a frame has lost its page. */
    synchronized void recycle(Frame frame) {
        frame.lives = 0;
        if (!frame.inFreeList) {
            frame.inFreeList = true;
            free.push(frame);
        }
    }

    private synchronized @Nullable Frame make() {
        if (!free.isEmpty() || made == frames.length) {
            return null;
        }
        Frame frame = new Frame(pageBytes);
        int count = made;
        frames[count] = frame;
        made = count + 1;
        return frame;
    }

    /** Returns a pinned frame that may be evicted, or null if those that were looked at may not. */
    private synchronized @Nullable Frame nextVictim(boolean cold, boolean insists) {
        Frame frame;
        if (!free.isEmpty()) {
            frame = free.pop();
            frame.inFreeList = false;
            return frame.file == null && frame.pinIfUnused() ? frame : null;
        }
        frame = cold ? coldRing.next() : null;
        if (frame != null) {
            return frame.lives == 0 && frame.pinIfUnused() ? frame : null;
        }
        // A changed page is likely to change again, so it is left to the checkpoint while others can go.
        boolean spareDirty = !insists && unwrittenPages.get() < frames.length - ringFrames - frames.length / 16;
        for (int left = MAX_FRAMES_A_LOOK, end = made; left > 0; left--) {
            hand = hand + 1 == end ? 0 : hand + 1;
            if (passes[hand] > 0) {
                passes[hand]--;
                continue;
            }
            frame = frames[hand];
            int lives = frame.lives;
            int taken = lives == 0 ? 0 : Math.min(lives - frame.forfeit(), MAX_LIVES_A_LOOK);
            if (taken > 0) {
                frame.lives = lives - taken;
                passes[hand] = (byte) (taken - 1);
            } else if (!spareDirty || !frame.isUnwritten() || left == 1) {
                return frame.pinIfUnused() ? frame : null;
            }
        }
        return null;
    }

    private synchronized void joinRing(Frame frame) {
        coldRing.join(frame);
    }

    /** Writes a pinned frame's page out, and claims the frame unless somebody has come to want the page. */
    private static boolean evict(Frame frame) throws IOException {
        if (!frame.tryLock(true)) {
            frame.unpin();
            return false;
        }
        boolean claimed = false;
        try {
            PagedFile file = frame.file;
            if (file != null && frame.hasBeenDirty) {
                file.writeOut(frame);
            }
            claimed = frame.claim();
            if (claimed && file != null) {
                file.evicted(frame);
            }
            return claimed;
        } finally {
            frame.unlock();
            if (!claimed) {
                frame.unpin();
            }
        }
    }
}
