package io.logvac.engine.table;

import io.logvac.Outcomes;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;

/** One version of a name in the catalog. Like a row, it has a creator and perhaps a dropper. */
public final class Table {
    public final String name;
    public final long creator;
    /** Held shared during each write, and exclusively by a compaction to start and to swap. */
    public final ReentrantReadWriteLock writes = new ReentrantReadWriteLock();

    /** The id that has dropped it or is about to, or 0. An abort clears it, before the id can be forgotten. */
    public volatile long dropper;

    public volatile Storage storage;
    public volatile @Nullable Copying copying;

    /** The indexes that its writers keep up to date, oldest first. Replaced whole, inside the gate and with no write half made. */
    public volatile List<SecondaryIndex> indexes = List.of();

    /** The ticket for the checkpoint that makes its storage durable, which its writers wait for. */
    public volatile long swapTicket;

    /** The version of its name that was made before it, if that is not destroyed. Written under the catalog's lock. */
    public volatile @Nullable Table older;

    // Guarded by the catalog.
    @Nullable
    Table newer;

    boolean counted;

    /** How many open sessions have written to it. Guarded by this. */
    private int writers;

    public Table(String name, long creator, Storage storage) {
        this.name = name;
        this.creator = creator;
        this.storage = storage;
    }

    /** Tells whether a snapshot sees it, together with the changes of the id {@code own}. */
    boolean isVisible(Outcomes snapshot, long own) {
        long dropped = dropper;
        return isCreated(snapshot, own) && (dropped == 0 || (dropped != own && !snapshot.hasCommitted(dropped)));
    }

    boolean isCreated(Outcomes snapshot, long own) {
        return creator == own || snapshot.hasCommitted(creator);
    }

    /** Returns the index of a name that may be read. While one is rebuilt there are two, of which this is the newer. */
    public @Nullable SecondaryIndex index(String indexName) {
        SecondaryIndex found = null;
        for (SecondaryIndex index : indexes) {
            found = index.ready && index.key.name().equals(indexName) ? index : found;
        }
        return found;
    }

    /** Counts a session as a writer, unless the table has been dropped. */
    public synchronized boolean addWriter() {
        writers += dropper == 0 ? 1 : 0;
        return dropper == 0;
    }

    public synchronized void removeWriter() {
        writers--;
    }

    /** Marks it as dropped by one of its writers, unless there is another. */
    public synchronized boolean markDropped(long id) {
        if (writers == 1) {
            dropper = id;
        }
        return writers == 1;
    }

    /** Takes {@link #writes}, shared, after doing whatever a compaction asks of a writer. */
    @SuppressWarnings("LockNotBeforeTry") // The caller unlocks.
    public void lockForWrite(SharedCheckpoint checkpoint) throws IOException {
        for (boolean helped = false; ; helped = true) {
            writes.readLock().lock();
            Copying running = copying;
            long swap = swapTicket;
            // A write that is logged for a copy could not be redone on an earlier state of it.
            boolean durable = checkpoint.covers(swap);
            if (durable && (running == null || !running.needsHelp(helped))) {
                return;
            }
            writes.readLock().unlock();
            if (!durable) {
                checkpoint.await(swap);
            } else if (running != null) {
                running.help();
            }
        }
    }

    /** Enters the storage that reads go to, or returns null if the table has been destroyed. */
    public @Nullable Storage enter() {
        while (true) {
            Storage current = storage;
            if (current.enter()) {
                if (current.equals(storage)) {
                    return current;
                }
                current.leave();
            } else if (current.equals(storage)) {
                return null;
            }
        }
    }
}
