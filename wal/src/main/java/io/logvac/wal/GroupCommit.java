package io.logvac.wal;

import java.io.IOException;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Lets the threads that need the log to be durable share one sync. Thread-safe.
 *
 * <p>One leads, and the rest wait and are woken together. Clients that commit in a loop would still split into two
 * groups that take turns, since the next sync starts just before those of the last come back. So a leader first waits
 * for as many as there were last time, for a quarter of a sync's time at most. A lone thread never waits.
 */
final class GroupCommit {
    private static final long MAX_GATHER_NANOS = 5_000_000;

    /** What is synced. */
    interface Target {
        long durableLsa();

        /** Makes all durable that was appended before the call. */
        void sync() throws IOException;
    }

    private final Target target;

    // Written under this object's lock.
    private volatile @Nullable Thread leader;
    private volatile int arrived;
    private volatile int expected;
    private volatile long gatherNanos;

    GroupCommit(Target target) {
        this.target = target;
    }

    /** Returns once the target is durable through an LSA that has been appended. An interrupt stays pending. */
    void sync(long lsa) throws IOException {
        if (target.durableLsa() >= lsa || !awaitTurn(lsa)) {
            return;
        }
        int group = 0;
        long start = System.nanoTime();
        try {
            while (arrived < expected
                    && System.nanoTime() - start < gatherNanos
                    && !Thread.currentThread().isInterrupted()) {
                LockSupport.parkNanos(gatherNanos - (System.nanoTime() - start));
            }
            group = closeGroup();
            start = System.nanoTime();
            target.sync();
        } finally {
            stepDown(group, System.nanoTime() - start);
        }
    }

    /** Returns true if the caller is to lead, and false if another's sync has covered it. */
    private synchronized boolean awaitTurn(long lsa) {
        int count = arrived + 1;
        arrived = count;
        if (count == expected) {
            LockSupport.unpark(leader);
        }
        boolean interrupted = false;
        while (leader != null && target.durableLsa() < lsa) {
            try {
                wait();
            } catch (InterruptedException e) {
                interrupted = true;
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
        if (target.durableLsa() >= lsa) {
            return false;
        }
        leader = Thread.currentThread();
        return true;
    }

    private synchronized int closeGroup() {
        int group = arrived;
        arrived = 0;
        return group;
    }

    private synchronized void stepDown(int group, long syncNanos) {
        expected = group + arrived;
        gatherNanos = Math.min(MAX_GATHER_NANOS, syncNanos / 4);
        leader = null;
        notifyAll();
    }
}
