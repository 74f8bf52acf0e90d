package io.logvac.engine.page;

import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.StampedLock;

/**
 * A page's lock, shared or exclusive, under which nobody starves. It is not reentrant.
 *
 * <p>Alone, a {@link StampedLock} lets new readers overtake a waiting writer for ever. So whoever has to wait first takes
 * a fair turnstile, and while that is taken, newcomers queue behind it. Without contention it costs one more read.
 */
final class Latch {
    private static final int SPINS = 64;

    private final StampedLock lock = new StampedLock();
    private final ReentrantLock turnstile = new ReentrantLock(true);

    /** Takes it, and returns the stamp. */
    long lock(boolean exclusive) {
        for (int spin = 0; spin < SPINS && !turnstile.isLocked(); spin++) {
            long stamp = exclusive ? lock.tryWriteLock() : lock.tryReadLock();
            if (stamp != 0) {
                return stamp;
            }
            Thread.onSpinWait();
        }
        turnstile.lock();
        try {
            return exclusive ? lock.writeLock() : lock.readLock();
        } finally {
            turnstile.unlock();
        }
    }

    /** Takes it if that needs no waiting and overtakes nobody. */
    boolean tryLock(boolean exclusive) {
        return !turnstile.isLocked() && (exclusive ? lock.tryWriteLock() : lock.tryReadLock()) != 0;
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
        return lock.getReadLockCount() + (turnstile.isLocked() ? 1 : 0);
    }
}
