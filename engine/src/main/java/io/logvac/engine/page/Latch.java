package io.logvac.engine.page;

import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.StampedLock;

/**
 * A page's lock, shared or exclusive, under which nobody starves. It is not reentrant.
 *
 * <p>Alone, a {@link StampedLock} lets new readers overtake a waiting writer for ever. So whoever has to wait first takes
 * a fair turnstile, and once it has waited there for a moment, newcomers queue behind it. Until then a running thread may
 * overtake, or every call would cost a switch of threads. Without contention all this costs one more read.
 */
final class Latch {
    private static final int SPINS = 64;
    private static final long OVERTAKE_NANOS = 300_000;
    private static final long NOBODY = 0;

    private final StampedLock lock = new StampedLock();
    private final ReentrantLock turnstile = new ReentrantLock(true);

    /** Since when the thread that has the turnstile waits. */
    private volatile long waitingSince = NOBODY;

    /** Takes it, and returns the stamp. */
    long lock(boolean exclusive) {
        for (int spin = 0; spin < SPINS && mayOvertake(); spin++) {
            long stamp = exclusive ? lock.tryWriteLock() : lock.tryReadLock();
            if (stamp != 0) {
                return stamp;
            }
            Thread.onSpinWait();
        }
        turnstile.lock();
        try {
            waitingSince = System.nanoTime() | 1;
            return exclusive ? lock.writeLock() : lock.readLock();
        } finally {
            waitingSince = NOBODY;
            turnstile.unlock();
        }
    }

    /** Takes it if that needs no waiting and overtakes nobody. */
    boolean tryLock(boolean exclusive) {
        return waitingSince == NOBODY && (exclusive ? lock.tryWriteLock() : lock.tryReadLock()) != 0;
    }

    /** Turns the exclusive hold with a stamp into a shared one. */
    void share(long stamp) {
        lock.tryConvertToReadLock(stamp);
    }

    /** Releases the caller's hold, of either kind. */
    void unlock() {
        if (!lock.tryUnlockWrite()) {
            lock.tryUnlockRead();
        }
    }

    /** Reads the lines that locking will need, and returns a number without meaning. */
    int touch() {
        return lock.getReadLockCount() + (int) waitingSince;
    }

    /** Starts a read that takes no lock. Returns 0 if somebody is writing. */
    long peek() {
        return lock.tryOptimisticRead();
    }

    /** Tells whether nobody has written since {@link #peek}. */
    boolean isUnchanged(long stamp) {
        return lock.validate(stamp);
    }

    boolean mayOvertake() {
        long since = waitingSince;
        return since == NOBODY || System.nanoTime() - since < OVERTAKE_NANOS;
    }
}
