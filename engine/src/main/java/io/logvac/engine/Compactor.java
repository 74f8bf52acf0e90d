package io.logvac.engine;

import io.logvac.io.Closer;
import io.logvac.io.NoSpaceException;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Estimate;
import io.logvac.reclaim.compaction.Rewrite;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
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

    /** Tables share their checkpoints until their copies come to this many pages for each table of the store. */
    private static final int BATCH_PAGES_A_TABLE = 2;

    /** A compaction that the caller waits for. */
    private record Run(Table table, TableRewrite rewrite, long beforeBytes) {}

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
        estimates.sort(Comparator.comparing(CompactionEstimate::table));
        return estimates;
    }

    /** Finishes the compactions that are under way and, with {@code startNew}, compacts every other table. */
    List<CompactionResult> compact(boolean startNew, boolean allowTight, CompactionProgress progress)
            throws IOException {
        turn.lock();
        try {
            requireOpen();
            core.catalog().retire();
            core.vacuum().releaseSpace();
            List<CompactionResult> results = new ArrayList<>();
            List<Run> batch = new ArrayList<>();
            List<Table> tables = inOrderOfCompaction();
            long mostBytes = (long) tables.size() * BATCH_PAGES_A_TABLE * core.pageBytes();
            long batchBytes = 0;
            long batchRoom = 0;
            for (Table table : tables) {
                requireOpen();
                TableRewrite resumed = table.rewrite;
                Estimate estimate = resumed == null && startNew ? estimate(table) : null;
                if (resumed == null && (estimate == null || estimate.wasteRatio() <= 0)) {
                    continue;
                }
                long bytes = estimate == null
                        ? table.storage.heap.storedBytes() + core.pageBytes()
                        : estimate.compactedBytes();
                long needed = estimate == null ? bytes : estimate.roomBytes();
                long room = core.vacuum().roomBytes();
                // Where free space is not known, only one copy at a time can keep its headroom.
                if (batchBytes + bytes > mostBytes || batchRoom + needed > room || room == Long.MAX_VALUE) {
                    finish(batch, progress, results);
                    batchBytes = 0;
                    batchRoom = 0;
                }
                batchBytes += bytes;
                batchRoom += needed;
                // In tight mode the table's rows are partly in each.
                long before = Footprint.bytes(core, table.storage)
                        + (resumed == null || !resumed.isTight() ? 0 : Footprint.bytes(core, resumed.other()));
                TableRewrite rewrite = estimate == null ? resumed : start(table, estimate, allowTight);
                if (rewrite != null) {
                    batch.add(new Run(table, rewrite, before));
                }
                if (rewrite != null && rewrite.isTight()) {
                    finish(batch, progress, results);
                }
            }
            finish(batch, progress, results);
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
            for (TableRewrite rewrite : core.catalog().rewrites()) {
                rewrite.compaction().stop();
                closer.add(rewrite::suspend);
            }
        } finally {
            turn.unlock();
        }
    }

    /** Each table that is done makes room for the next, so the small ones go first. Their sizes change meanwhile. */
    private List<Table> inOrderOfCompaction() {
        return core.catalog().current().stream()
                .map(table -> Map.entry(table, table.rewrite != null ? -1 : table.storage.heap.storedBytes()))
                .sorted(Map.Entry.<Table, Long>comparingByValue().thenComparing(entry -> entry.getKey().name))
                .map(Map.Entry::getKey)
                .toList();
    }

    /** Takes each of a batch as far as it gets without a checkpoint, in turn, until all have ended. Empties the batch. */
    private void finish(List<Run> batch, CompactionProgress progress, List<CompactionResult> results)
            throws IOException {
        if (batch.isEmpty()) {
            return;
        }
        while (batch.stream().anyMatch(Compactor::isRunning)) {
            for (Run run : batch) {
                for (boolean first = true;
                        isRunning(run) && (first || !run.rewrite.awaitsCheckpoint());
                        first = false) {
                    step(run, progress);
                }
            }
        }
        core.catalog().retire();
        batch.forEach(run -> progress.update(run.table.name, run.rewrite.totalWork(), run.rewrite.totalWork()));
        core.vacuum().drain();
        for (Run run : batch) {
            TableRewrite rewrite = run.rewrite;
            if (rewrite.compaction().state() == Compaction.State.SWAPPED) {
                results.add(new CompactionResult(
                        run.table.name,
                        run.beforeBytes,
                        Footprint.bytes(core, rewrite.copy()),
                        rewrite.isTight(),
                        rewrite.copiedBytes(),
                        rewrite.longestPauseNanos()));
            }
        }
        batch.clear();
    }

    private static boolean isRunning(Run run) {
        return run.rewrite.compaction().state() == Compaction.State.RUNNING;
    }

    private void step(Run run, CompactionProgress progress) throws IOException {
        requireOpen();
        if (!core.vacuum().ioBudget().isOpen()) {
            scheduler.pause();
            return;
        }
        try {
            run.rewrite.compaction().step();
        } catch (NoSpaceException e) {
            if (!isRunning(run)) {
                // The caller may be about to exit, and must not leave the disk full of a useless copy.

                Closer.closeAfter(e, core.vacuum()::drain);
            }
            throw e;
        }
        progress.update(run.table.name, run.rewrite.doneWork(), run.rewrite.totalWork());
    }

    private @Nullable TableRewrite start(Table table, Estimate estimate, boolean allowTight) throws IOException {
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
        // Those that wait for a checkpoint go last, and then share it.
        TableRewrite next = core.catalog().rewrites().stream()
                .filter(rewrite -> !rewrite.awaitsCheckpoint())
                .findFirst()
                .or(() -> core.catalog().rewrites().stream().findFirst())
                .orElse(null);
        if (next == null || next.phase() != Rewrite.Phase.CATCH_UP) {
            core.catalog().retire();
        }
        if (next != null) {
            next.compaction().step();
            return 1;
        }
        double threshold = core.options().compactAbove;
        if (threshold == 0) {
            return 0;
        }
        for (Table table : core.catalog().current()) {
            if (Footprint.looksWasteful(core, table.storage, threshold)) {
                Estimate estimate = estimate(table);
                if (estimate != null && estimate.wasteRatio() > threshold && start(table, estimate, false) != null) {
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
