package io.logvac.reclaim.compaction;

import io.logvac.io.Closer;
import io.logvac.io.NoSpaceException;
import io.logvac.io.RateLimiter;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.locks.ReentrantLock;

/** Drives one {@link Rewrite} to its end, a step at a time. Thread-safe: whoever waits for it may take a step. */
public final class Compaction {
    /** The least that tight mode copies before it gives space back. */
    public static final long MIN_SLICE_BYTES = 16 << 10;

    /** The most that is copied between two saves. In tight mode it is also at most a quarter of the free space. */
    public static final long MAX_SLICE_BYTES = 32 << 20;

    /** An online copy is given up when it has less room left than this. An estimate adds it to what the copy needs. */
    public static final long MIN_ROOM_BYTES = 2 * MIN_SLICE_BYTES;

    private static final long STEP_BYTES = 1 << 20;
    private static final long CATCH_UP_STEP_BYTES = 64 << 10;
    private static final int MAX_UNSLOWED_PASSES = 8;

    /** How a copy is made. */
    public enum Method {
        /** Beside the old file, with writers going on. */
        ONLINE,
        /** In slices, freeing the old file behind the copy. */
        TIGHT
    }

    /** How a compaction stands. */
    public enum State {
        RUNNING,
        SWAPPED,
        ABANDONED
    }

    private final Rewrite rewrite;
    private final RateLimiter budget;
    /** Fair, so that a slowed writer waits for one step and no more. */
    private final ReentrantLock lock = new ReentrantLock(true);

    private volatile State state = State.RUNNING;
    private long unsavedBytes;
    private long sliceBytes;
    private long passLeftBytes;
    private long passBytes = Long.MAX_VALUE;
    private int passes;
    private boolean slowed;
    private boolean outrun;
    private boolean savedForSwap;
    private boolean stopped;

    /** Starts or resumes the driving of a rewrite, whose I/O is charged to a budget. */
    public Compaction(Rewrite rewrite, RateLimiter budget) {
        this.rewrite = rewrite;
        this.budget = budget;
    }

    /**
     * Decides how a file can be compacted in the room that there is. Unknown room is taken to be enough.
     *
     * @param what the file's name, for the message
     * @throws NoSpaceException if neither method fits, or only tight mode does and it is not allowed or not available
     */
    public static Method admit(String what, Estimate estimate, long roomBytes, boolean allowTight, boolean canPunch)
            throws NoSpaceException {
        if (estimate.roomBytes() <= roomBytes) {
            return Method.ONLINE;
        }
        String problem = "not enough space to compact " + what + ": a copy needs " + estimate.roomBytes()
                + " bytes and " + roomBytes + " are free beside the reserve";
        long tightBytes = estimate.tightRoomBytes() + 4 * MIN_SLICE_BYTES;
        if (!canPunch) {
            throw new NoSpaceException(
                    problem + "; tight mode is unavailable, since holes cannot be punched here"
                            + " (the file system lacks them or frees nothing for them, as btrfs, or a file has a second hard link)");
        }
        if (tightBytes > roomBytes) {
            throw new NoSpaceException(problem + "; even tight mode needs " + tightBytes);
        }
        if (!allowTight) {
            throw new NoSpaceException(problem);
        }
        return Method.TIGHT;
    }

    /** Returns how the compaction stands. */
    public State state() {
        return state;
    }

    /**
     * Takes one step, whatever the budget says. After a failure an online copy has been abandoned, and a tight one goes
     * on at the next step.
     */
    public State step() throws IOException {
        lock.lock();
        try {
            if (state == State.RUNNING) {
                if (rewrite.isObsolete()) {
                    abandon();
                } else if (stopped) {
                    throw new InterruptedIOException(
                            "the compaction has been stopped, and goes on when the store is opened again");
                } else if (rewrite.phase() == Rewrite.Phase.CATCH_UP) {
                    catchUp();
                } else {
                    copy();
                }
            }
            return state;
        } catch (IOException | RuntimeException e) {
            if (state == State.RUNNING && !rewrite.isTight() && !stopped) {
                Closer.closeAfter(e, this::abandon);
            }
            throw e;
        } finally {
            lock.unlock();
        }
    }

    /**
     * Waits for the step that is under way, and makes later ones throw {@link InterruptedIOException}. A host calls it
     * before it closes what the rewrite uses, since any writer may be taking a step. The copy is kept.
     */
    public void stop() {
        lock.lock();
        try {
            stopped = true;
        } finally {
            lock.unlock();
        }
    }

    private void copy() throws IOException {
        if (unsavedBytes == 0) {
            sliceBytes = rewrite.isTight()
                    ? Math.max(MIN_SLICE_BYTES, Math.min(MAX_SLICE_BYTES, rewrite.roomBytes() / 4))
                    : MAX_SLICE_BYTES;
        }
        Rewrite.Phase phase = rewrite.phase();
        unsavedBytes += Math.max(1, advance(Math.min(STEP_BYTES, sliceBytes - unsavedBytes)));
        boolean sliceIsFull = unsavedBytes >= sliceBytes;
        // A half-built index starts again after a crash, so it is not worth saving. A whole one must be saved before
        // any log record names the new file, or vacuum could meet a heap whose index is yet to be built.
        if (rewrite.phase() != phase || (sliceIsFull && phase != Rewrite.Phase.INDEX)) {
            rewrite.save();
            unsavedBytes = 0;
        } else if (sliceIsFull) {
            unsavedBytes = 0;
        }
    }

    private void catchUp() throws IOException {
        long behind = rewrite.behindBytes();
        if (behind > CATCH_UP_STEP_BYTES && !rewrite.isTight() && (passLeftBytes > 0 || startPass(behind))) {
            passLeftBytes -= Math.max(1, advance(CATCH_UP_STEP_BYTES));
            return;
        }
        if (!savedForSwap && !rewrite.isTight()) {
            // What is written now need not be written while the writers pause.
            rewrite.save();
            savedForSwap = true;
            passBytes = Long.MAX_VALUE;
            passLeftBytes = 0;
        } else if (rewrite.swap()) {
            state = State.SWAPPED;
        } else {
            abandon();
        }
    }

    /** Starts a pass over what is behind, unless passes no longer help. Then only the swap's own catching up ends it. */
    private boolean startPass(long behind) {
        boolean gains = behind <= passBytes - passBytes / 4;
        // With the file's writers slowed, it is the log of other files that grows faster than it is read.
        outrun |= ++passes > 4 * MAX_UNSLOWED_PASSES || (slowed && !gains);
        if (!gains || passes > MAX_UNSLOWED_PASSES) {
            slowed = true;
            rewrite.slowWriters();
        }
        passBytes = behind;
        passLeftBytes = outrun ? 0 : behind;
        return !outrun;
    }

    private long advance(long maxBytes) throws IOException {
        long roomBytes = rewrite.isTight() ? Long.MAX_VALUE : rewrite.roomBytes();
        if (roomBytes < MIN_ROOM_BYTES) {
            throw new NoSpaceException("the disk ran out of space during a compaction, which has been given up");
        }
        long bytes = rewrite.advance(Math.min(maxBytes, roomBytes / 2));
        budget.charge(bytes);
        return bytes;
    }

    private void abandon() throws IOException {
        state = State.ABANDONED;
        rewrite.abandon();
    }
}
