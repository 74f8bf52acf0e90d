package io.logvac.master.space;

import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Scheduler;
import io.logvac.master.Master;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.mvcc.Holds;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;

/** Lets a caller wait for the master. No wait outlives it: each ends with an error if the store stops or closes. */
public final class Drainer {
    private static final int MAX_PASSES = 16;
    private static final long PATIENCE_NANOS = Duration.ofSeconds(5).toNanos();

    /** Something that only a step of the master can bring about. */
    @FunctionalInterface
    public interface Goal {
        boolean isReached() throws IOException;
    }

    private final DroppedFiles dropped;
    private final PinnedList pinned;
    private final Scheduler scheduler;
    private final BooleanSupplier closing;
    private final Log log;
    private final TransactionTable transactions;
    private final Holds holds;
    private final Master master;
    private final Checkpointer checkpointer;
    private final FileReaper reaper;
    private final Runnable wakeMaster;
    private final AtomicInteger waiting = new AtomicInteger();

    public Drainer(
            Log log,
            DroppedFiles dropped,
            PinnedList pinned,
            Scheduler scheduler,
            BooleanSupplier closing,
            TransactionTable transactions,
            Holds holds,
            Master master,
            Checkpointer checkpointer,
            FileReaper reaper,
            Runnable wakeMaster) {
        this.dropped = dropped;
        this.pinned = pinned;
        this.scheduler = scheduler;
        this.closing = closing;
        this.log = log;
        this.transactions = transactions;
        this.holds = holds;
        this.master = master;
        this.checkpointer = checkpointer;
        this.reaper = reaper;
        this.wakeMaster = wakeMaster;
    }

    /** Waits until the jobs for all that has been logged are done, and the files that nobody sees are destroyed. */
    public void awaitJobs() throws IOException {
        awaitJobs(() -> false);
    }

    private void awaitJobs(Goal givesUp) throws IOException {
        HeapMargin.require();
        if (holds.needsCheckpoint()) {
            checkpointer.checkpoint(false);
        }
        master.hurry();
        try {
            // A compaction that swaps meanwhile has the old file's records skipped, and their garbage is in later
            // blocks.
            for (int pass = 0; pass < MAX_PASSES; pass++) {
                long relogs = master.relogs();
                long drops = dropped.version();
                log.seal();
                long block = log.openBlock();
                long id = transactions.now().nextId();
                long lsa = log.endLsa();
                log.sync(lsa);
                await(() -> givesUp.isReached() || (master.isDone(block, id) && reaper.destroyAll(lsa)));
                // Taking in a dropped file can make pinned pages due. This wait takes in no more, or it might never
                // end.
                await(() -> givesUp.isReached() || master.isDone(block, id));
                if (master.relogs() == relogs || dropped.version() == drops) {
                    break;
                }
            }
        } finally {
            master.relax();
        }
    }

    /** Tells whether waiting for the jobs could remove anything. */
    boolean hasWork() {
        return master.isCollecting()
                && (master.backlogBlocks() > 0
                        || log.openBlockHasMvcc()
                        || pinned.hasUnfinished(page -> true)
                        || holds.needsCheckpoint());
    }

    /** Waits for the jobs while vacuum is collecting and gets on. It may not: the caller can be inside a job. */
    void awaitJobsWhileTheyEnd() throws IOException {
        if (master.isCollecting()) {
            awaitJobs(new Standstill());
        }
    }

    /** Tells whether anybody waits for the master, which must then go on stepping. */
    public boolean isAwaited() {
        return waiting.get() > 0;
    }

    public void await(Goal goal) throws IOException {
        waiting.incrementAndGet();
        try {
            stepUntil(goal);
        } finally {
            waiting.decrementAndGet();
        }
    }

    private void stepUntil(Goal goal) throws IOException {
        long seen = master.steps();
        wakeMaster.run();
        while (!goal.isReached()) {
            do {
                master.awaitStepAfter(seen);
                log.requireHealthy();
                if (closing.getAsBoolean()) {
                    throw new InterruptedIOException("the store was closed while waiting for vacuum");
                }
                // A busy master never lets this thread pause, which would notice.
                if (Thread.currentThread().isInterrupted()) {
                    throw new InterruptedIOException("interrupted while waiting for vacuum");
                }
            } while (master.steps() == seen);
            seen = master.steps();
        }
    }

    private final class Standstill implements Goal {
        private long seenChanges = -1;
        private long seenAtNanos;

        @Override
        public boolean isReached() {
            long now = scheduler.nanoTime();
            if (master.changes() != seenChanges) {
                seenChanges = master.changes();
                seenAtNanos = now;
            }
            return now - seenAtNanos > PATIENCE_NANOS;
        }
    }
}
