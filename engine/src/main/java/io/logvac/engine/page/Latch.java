package io.logvac.engine.page;

import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.StampedLock;

/**
 * A page's lock, shared or exclusive, under which nobody starves. It is not reentrant.
 *
 * <p>Alone, a {@link StampedLock} lets new readers overtake a waiting writer for ever. So whoever has to wait first takes
 * a fair turnstile, and once it has waited there for a moment, newcomers queue behind it. Until then a running thread may
 * overtake, or every call would cost a switch of threads. Without contention all this costs one more read.
 *
 * <p>It extends the lock, and a {@link Frame} extends it, so that reaching a page misses the processor's cache once and
 * not once for each object. Nobody else calls the lock's own methods.
 */
@SuppressWarnings("serial") // Never serialised.
class Latch extends StampedLock {
    /** Some 10 microseconds: about what vacuum holds a leaf for, and less than going to sleep and being woken. */
    private static final int SPINS = Runtime.getRuntime().availableProcessors() > 1 ? 512 : 1;

    private static final long OVERTAKE_NANOS = 300_000;
    private static final long NOBODY = 0;

    private final ReentrantLock turnstile = new ReentrantLock(true);

    /** Since when the thread that has the turnstile waits. */
    private volatile long waitingSince = NOBODY;

    /** Takes it, and returns the stamp. */
    long lock(boolean exclusive) {
        for (int spin = 0; spin < SPINS && mayOvertake(); spin++) {
            long stamp = exclusive ? tryWriteLock() : tryReadLock();
            if (stamp != 0) {
                return stamp;
            }
            Thread.onSpinWait();
        }
        turnstile.lock();
        try {
            waitingSince = System.nanoTime() | 1;
            return exclusive ? writeLock() : readLock();
        } finally {
            waitingSince = NOBODY;
            turnstile.unlock();
        }
    }

    /** Takes it if that needs no waiting and overtakes nobody. */
    boolean tryLock(boolean exclusive) {
        return waitingSince == NOBODY && (exclusive ? tryWriteLock() : tryReadLock()) != 0;
    }

    /** Turns the exclusive hold with a stamp into a shared one. */
    void share(long stamp) {
        tryConvertToReadLock(stamp);
    }

    /** Releases the caller's hold, of either kind. */
    void unlock() {
        if (!tryUnlockWrite()) {
            tryUnlockRead();
        }
    }

    /** Reads the lines that locking will need, and returns a number without meaning. */
    int touchLatch() {
        return getReadLockCount() + (int) waitingSince;
    }

    boolean mayOvertake() {
        long since = waitingSince;
        return since == NOBODY || System.nanoTime() - since < OVERTAKE_NANOS;
    }
}
