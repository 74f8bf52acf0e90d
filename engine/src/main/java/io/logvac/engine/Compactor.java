package io.logvac.engine;

import io.logvac.io.Closer;
import io.logvac.io.NoSpaceException;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Estimate;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Compacts a store's tables one at a time: when asked, and in the background, where it resumes what a restart
 * interrupted and applies the waste policy.
 */
final class Compactor implements Closeable {
    private static final System.Logger LOGGER = System.getLogger(Compactor.class.getName());
    private static final Duration REST = Duration.ofMillis(200);
    private static final long RETRY_NANOS = Duration.ofMinutes(1).toNanos();

    private final Core core;
    private final Scheduler scheduler;
    /** Held by whoever starts compactions. */
    private final ReentrantLock turn = new ReentrantLock();

    private final Scheduler.@Nullable Task task;
    private long notBeforeNanos;
    private volatile boolean closed;

    Compactor(Core core) {
        this.core = core;
        this.scheduler = core.options().scheduler;
        this.notBeforeNanos = scheduler.nanoTime();
        this.task =
                core.options().compactsInBackground ? scheduler.start("logvac-compactor", REST, this::doWork) : null;
    }

    List<CompactionEstimate> estimate() throws IOException {
        List<CompactionEstimate> estimates = new ArrayList<>();
        for (Table table : core.catalog().current()) {
            Estimate found = estimate(table);
            if (found != null) {
                estimates.add(new CompactionEstimate(
                        table.name, found.currentBytes(), found.compactedBytes(), found.roomBytes()));
            }
        }
        return estimates;
    }

    /** Finishes the compactions that are under way and, with {@code startNew}, compacts every other table. */
    List<CompactionResult> compact(boolean startNew, boolean allowTight, CompactionProgress progress)
            throws IOException {
        turn.lock();
        try {
            requireOpen();
            core.catalog().retryDrops();
            core.vacuum().releaseSpace();
            List<CompactionResult> results = new ArrayList<>();
            List<Table> tables = new ArrayList<>(core.catalog().current());
            // Each table that is done makes room for the next, so the small ones go first.
            tables.sort(Comparator.<Table, Boolean>comparing(table -> table.rewrite == null)
                    .thenComparingLong(table -> table.storage.heap.storedBytes()));
            for (Table table : tables) {
                TableRewrite rewrite = table.rewrite;
                // In tight mode the table's rows are partly in each.
                long before = Footprint.bytes(core, table.storage)
                        + (rewrite == null || !rewrite.isTight() ? 0 : Footprint.bytes(core, rewrite.other()));
                rewrite = rewrite == null && startNew ? start(table, allowTight, 0) : rewrite;
                if (rewrite != null && finish(table, rewrite, progress)) {
                    core.vacuum().drain();
                    results.add(new CompactionResult(
                            table.name,
                            before,
                            Footprint.bytes(core, rewrite.copy()),
                            rewrite.isTight(),
                            rewrite.copiedBytes(),
                            rewrite.longestPauseNanos()));
                }
            }
            return results;
        } finally {
            turn.unlock();
        }
    }

    /** Stops between two steps. The store's last checkpoint keeps the progress. */
    @Override
    public void close() throws IOException {
        closed = true;
        if (task != null) {
            task.close();
        }
        turn.lock();
        try (Closer closer = new Closer()) {
            for (Table table : core.catalog().tables()) {
                TableRewrite rewrite = table.rewrite;
                if (rewrite != null) {
                    rewrite.compaction().stop();
                    closer.add(rewrite::suspend);
                }
            }
        } finally {
            turn.unlock();
        }
    }

    private boolean finish(Table table, TableRewrite rewrite, CompactionProgress progress) throws IOException {
        Compaction compaction = rewrite.compaction();
        while (compaction.state() == Compaction.State.RUNNING) {
            requireOpen();
            if (core.vacuum().ioBudget().isOpen()) {
                step(compaction);
                progress.update(table.name, rewrite.doneWork(), rewrite.totalWork());
            } else {
                scheduler.pause();
            }
        }
        progress.update(table.name, rewrite.totalWork(), rewrite.totalWork());
        return compaction.state() == Compaction.State.SWAPPED;
    }

    private void step(Compaction compaction) throws IOException {
        try {
            compaction.step();
        } catch (NoSpaceException e) {
            if (compaction.state() == Compaction.State.ABANDONED) {
                // The caller may be about to exit, and must not leave the disk full of a useless copy.
                Closer.closeAfter(e, core.vacuum()::drain);
            }
            throw e;
        }
    }

    /** Starts a compaction, unless it would save no more than the given share. */
    private @Nullable TableRewrite start(Table table, boolean allowTight, double leastWaste) throws IOException {
        Estimate estimate = estimate(table);
        if (estimate == null || estimate.wasteRatio() <= leastWaste) {
            return null;
        }
        Compaction.Method method = Compaction.admit(
                "table " + table.name, estimate, core.vacuum().roomBytes(), allowTight, canBePunched(table));
        return TableRewrite.start(core, table, method == Compaction.Method.TIGHT);
    }

    private boolean canBePunched(Table table) throws IOException {
        Storage storage = table.enter();
        if (storage == null) {
            return false;
        }
        try {
            return Footprint.canBePunched(core, storage);
        } finally {
            storage.leave();
        }
    }

    private @Nullable Estimate estimate(Table table) throws IOException {
        Storage storage = table.enter();
        if (storage == null) {
            return null;
        }
        try {
            return Estimator.estimate(core, storage);
        } finally {
            storage.leave();
        }
    }

    private int doWork() {
        if (scheduler.nanoTime() - notBeforeNanos < 0 || turn.isLocked() || !turn.tryLock()) {
            return 0;
        }
        try {
            return core.vacuum().ioBudget().isOpen() ? stepOrStart() : 0;
        } catch (IOException | RuntimeException e) {
            notBeforeNanos = scheduler.nanoTime() + RETRY_NANOS;
            LOGGER.log(System.Logger.Level.WARNING, () -> "cannot compact now: " + e.getMessage(), e);
            return 0;
        } finally {
            turn.unlock();
        }
    }

    private int stepOrStart() throws IOException {
        core.catalog().retryDrops();
        for (Table table : core.catalog().tables()) {
            TableRewrite rewrite = table.rewrite;
            if (rewrite != null) {
                rewrite.compaction().step();
                return 1;
            }
        }
        double threshold = core.options().compactAbove;
        if (threshold == 0) {
            return 0;
        }
        for (Table table : core.catalog().current()) {
            if (Footprint.looksWasteful(core, table.storage, threshold)) {
                if (start(table, false, threshold) != null) {
                    return 1;
                }
                // The counters misled, so the table is not read again until it has changed in size.
                table.storage.misjudgedAtBytes = table.storage.heap.storedBytes();
            }
        }
        return 0;
    }

    private void requireOpen() throws InterruptedIOException {
        if (closed) {
            throw new InterruptedIOException("the store was closed; the compaction goes on when it is opened again");
        }
    }
}
