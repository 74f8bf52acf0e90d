package io.logvac.master;

import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Scheduler;
import io.logvac.mvcc.IdSet;
import io.logvac.mvcc.Readers;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.util.function.LongPredicate;

/**
 * Forgets aborted ids, so that their set stays small. An id that is forgotten counts as committed, so it must be in no
 * file by then. Guarded by the master.
 */
final class AbortedIds {
    /** Looking through more ids than this is followed by a rest in proportion, since they may all have to stay. */
    private static final int FEW_IDS = 10_000;

    private static final long REST_NANOS_AN_ID = 10_000;

    private final Log log;
    private final DroppedFiles dropped;
    private final PinnedList pinned;
    private final Scheduler scheduler;
    private final TransactionTable transactions;
    private final Readers readers;
    /** Ids whose records all lie before {@link #beforeLsa}. */
    private IdSet candidates = IdSet.EMPTY;

    private long beforeLsa;
    private long triedAt = -1;
    private long triedAtNanos;

    AbortedIds(
            Log log,
            DroppedFiles dropped,
            PinnedList pinned,
            Scheduler scheduler,
            TransactionTable transactions,
            Readers readers) {
        this.log = log;
        this.dropped = dropped;
        this.pinned = pinned;
        this.scheduler = scheduler;
        this.transactions = transactions;
        this.readers = readers;
        this.triedAtNanos = scheduler.nanoTime();
    }

    /** Starts over, because a copy may log records of these ids again. */
    void reset() {
        candidates = IdSet.EMPTY;
        triedAt = -1;
    }

    /**
     * Forgets what it can, and returns true if there was something.
     *
     * @param progress a number that changes whenever a job ends or a file is destroyed
     */
    boolean forgetCleaned(Master master, long progress) throws IOException {
        if (candidates.isEmpty()) {
            candidates = transactions.now().aborted();
            beforeLsa = log.endLsa();
        }
        long state = progress + beforeLsa + readers.endedPlacedSnapshots();
        if (candidates.isEmpty() || state == triedAt || !master.isVacuumedThrough(beforeLsa)) {
            return false;
        }
        long now = scheduler.nanoTime();
        if (candidates.size() > FEW_IDS && now - triedAtNanos < candidates.size() * REST_NANOS_AN_ID) {
            return false;
        }
        // Vacuum skips the records of a dropped file, so an older id may be in that file until it is destroyed.
        long inDroppedFilesBelow = dropped.standingBelow();
        LongPredicate asked = readers.abortsStillAsked();
        IdSet cleaned = candidates.without(id -> id < inDroppedFilesBelow || pinned.needsAborted(id) || asked.test(id));
        transactions.forget(cleaned);
        candidates = IdSet.EMPTY;
        triedAt = state;
        triedAtNanos = now;
        return !cleaned.isEmpty();
    }
}
