package io.logvac.engine.table;

import io.logvac.Vacuum;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Lets many compactions wait for one checkpoint. Its size follows the number of tables, so one for each step of each
 * table would make compacting them all quadratic. Thread-safe.
 */
public final class SharedCheckpoint {
    private final Vacuum vacuum;
    private final AtomicLong tickets = new AtomicLong();
    private final AtomicLong covered = new AtomicLong();
    private final AtomicBoolean wanted = new AtomicBoolean();

    public SharedCheckpoint(Vacuum vacuum) {
        this.vacuum = vacuum;
    }

    /** Returns a number that stands for all changes so far. */
    public long ticket() {
        return tickets.incrementAndGet();
    }

    /** Asks for a checkpoint that nobody waits for, or with false notes that one has begun. */
    public void setWanted(boolean value) {
        wanted.set(value);
    }

    public boolean isWanted() {
        return wanted.get();
    }

    /** Tells whether a ticket's changes are known to be durable. That is always so of 0. */
    public boolean covers(long ticket) {
        return covered.get() >= ticket;
    }

    /** Returns when a ticket's changes are durable. The caller is outside the gate. */
    public void await(long ticket) throws IOException {
        if (!covers(ticket)) {
            long last = tickets.get();
            vacuum.checkpoint();
            covered.accumulateAndGet(last, Math::max);
        }
    }
}
