package io.logvac.examples.rocks;

import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The rows that are being written. A writer never waits for one, and a reader only for a commit that it must see. They are
 * kept in memory, so a crash leaves none behind; a prepared transaction takes its own again. Thread-safe.
 */
final class Locks {
    /** A transaction, as others see it. */
    static final class Owner {
        /** 0 until the oracle sets it, which it does before it gives any reader a later one. */
        volatile long commitTimestamp;

        private final List<RocksStore.Row> rows = new ArrayList<>();
    }

    private final Map<RocksStore.Row, Owner> owners = new HashMap<>();
    private boolean closed;

    synchronized void take(Owner owner, RocksStore.Row row) throws ConflictException {
        Owner other = owners.putIfAbsent(row, owner);
        if (other == null) {
            owner.rows.add(row);
        } else if (!other.equals(owner)) {
            throw new ConflictException(row, "is locked by another transaction");
        }
    }

    synchronized void release(Owner owner) {
        owner.rows.forEach(owners::remove);
        owner.rows.clear();
        notifyAll();
    }

    /** Waits while a commit at or below a timestamp has a row. */
    synchronized void awaitCommit(RocksStore.Row row, long timestamp) throws InterruptedIOException {
        for (Owner owner = owners.get(row); owner != null; owner = owners.get(row)) {
            long commit = owner.commitTimestamp;
            if (commit == 0 || commit > timestamp) {
                return;
            }
            if (closed) {
                throw new IllegalStateException(RocksStore.CLOSED);
            }
            try {
                wait();
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new InterruptedIOException("interrupted while waiting for the commit at " + commit);
            }
        }
    }

    /** Fails the readers that wait, since no commit will follow. */
    synchronized void close() {
        closed = true;
        notifyAll();
    }
}
