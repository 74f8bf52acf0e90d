package io.logvac.master.runtime;

import io.logvac.workers.Slots;
import java.io.Closeable;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Shares some workers among stores. Thread-safe.
 *
 * <p>A free worker goes to the waiting store that has fewest, and of those to the one that has waited longest. The last
 * quarter goes only to stores that have none, so a few whose jobs hang or crawl cannot take them all.
 */
final class WorkerTurns {
    private final int workers;
    private final int keptBack;
    private final long sortBytes;
    private final List<Share> shares = new ArrayList<>();
    private int free;
    private long tickets;

    WorkerTurns(int workers, long sortBytes) {
        this.workers = workers;
        this.keptBack = Math.max(1, workers / 4);
        this.sortBytes = sortBytes;
        this.free = workers;
    }

    /** Adds a store. {@code onTurn} must not block. */
    synchronized Share join(Runnable onTurn) {
        Share share = new Share(onTurn);
        shares.add(share);
        return share;
    }

    private void handOut(@Nullable Share asking) {
        while (free > 0) {
            Share next = null;
            for (int i = 0; i < shares.size(); i++) {
                Share share = shares.get(i);
                next = share.ticket != 0 && (next == null || share.isBefore(next)) ? share : next;
            }
            if (next == null || (free <= keptBack && next.held > 0)) {
                return;
            }
            free--;
            next.held++;
            next.ticket = 0;
            next.hasTurn = true;
            if (!next.equals(asking)) {
                next.onTurn.run();
            }
        }
    }

    /** One store's part. Closing it gives back all that it has. */
    final class Share implements Slots, Closeable {
        private final Runnable onTurn;

        /** Its jobs, and the turn that it has not used yet. */
        private int held;

        private boolean hasTurn;

        /** Its place in the queue, or 0. */
        private long ticket;

        private Share(Runnable onTurn) {
            this.onTurn = onTurn;
        }

        @Override
        public boolean tryTake() {
            synchronized (WorkerTurns.this) {
                if (!hasTurn && ticket == 0) {
                    ticket = ++tickets;
                    handOut(this);
                }
                boolean taken = hasTurn;
                hasTurn = false;
                return taken;
            }
        }

        @Override
        public void giveBack() {
            release(1);
        }

        @Override
        public void withdraw() {
            synchronized (WorkerTurns.this) {
                ticket = 0;
                if (hasTurn) {
                    hasTurn = false;
                    release(1);
                }
            }
        }

        @Override
        public int most() {
            return Math.max(1, workers - keptBack);
        }

        @Override
        public long sortBytes() {
            return sortBytes / workers;
        }

        @Override
        public void close() {
            synchronized (WorkerTurns.this) {
                shares.remove(this);
                hasTurn = false;
                release(held);
            }
        }

        private void release(int count) {
            synchronized (WorkerTurns.this) {
                held -= count;
                free += count;
                handOut(null);
            }
        }

        private boolean isBefore(Share other) {
            return held != other.held ? held < other.held : ticket < other.ticket;
        }
    }
}
