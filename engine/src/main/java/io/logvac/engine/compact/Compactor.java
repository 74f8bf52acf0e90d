package io.logvac.engine.compact;

import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.engine.secondary.IndexDefinitions;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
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
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Compacts a store's tables one at a time: when asked, and in the background, where it resumes what a restart
 * interrupted, applies the waste policy, and copies what neither packing nor holes can shrink.
 */
public final class Compactor implements Closeable {
    private static final System.Logger LOGGER = System.getLogger(Compactor.class.getName());
    private static final Duration REST = Duration.ofMillis(200);
    private static final long RETRY_NANOS = Duration.ofMinutes(1).toNanos();

    /** How often the library is asked whether a table is to be copied, and the waste that reading it must then confirm. */
    private static final long ASK_NANOS = Duration.ofSeconds(2).toNanos();

    private static final double STUCK_WASTE = 0.125;

    /** Tables share their checkpoints until their copies come to this many pages for each table of the store. */
    private static final int BATCH_PAGES_A_TABLE = 2;

    /** A compaction that a caller has asked for, with the disk space that its table took before. */
    private record Run(Table table, TableRewrite rewrite, long beforeBytes) {}

    /** What compacting a table or an index has brought. */
    public record Done(
            String name, long beforeBytes, long afterBytes, boolean tight, long copiedBytes, long longestPauseNanos) {}

    /** Hears how far a table's compaction is. */
    @FunctionalInterface
    public interface Progress {
        void update(String table, long doneBytes, long totalBytes);
    }

    private final Vacuum vacuum;
    private final TableFiles files;
    private final Catalog catalog;
    private final Rewrites rewrites;
    private final IndexCompactor indexes;
    private final Scheduler scheduler;
    private final double threshold;
    /** Held by whoever starts compactions. */
    private final ReentrantLock turn = new ReentrantLock(true);

    /** Held with the turn, except while waiting for vacuum, which closing must not wait for. */
    private final ReentrantLock working = new ReentrantLock();

    /** Guarded by the turn. The first damage that the running call has met, and throws once the other tables are done. */
    private @Nullable IOException damage;

    private final Scheduler.@Nullable Task task;
    private long notBeforeNanos;
    private long askedAtNanos;
    private volatile boolean closed;

    /** Creates one that compacts a table by itself once the share {@code wasteThreshold} of it is waste; 0 for never. */
    public Compactor(
            Vacuum vacuum,
            TableFiles files,
            Catalog catalog,
            Rewrites rewrites,
            IndexDefinitions indexDefinitions,
            Scheduler scheduler,
            double wasteThreshold,
            boolean inBackground) {
        this.vacuum = vacuum;
        this.files = files;
        this.catalog = catalog;
        this.rewrites = rewrites;
        this.indexes = new IndexCompactor(vacuum, files, catalog, indexDefinitions);
        this.scheduler = scheduler;
        this.threshold = wasteThreshold;
        this.notBeforeNanos = scheduler.nanoTime();
        this.askedAtNanos = notBeforeNanos;
        this.task = inBackground ? vacuum.startTask("logvac-compactor", REST, this::doWork) : null;
    }

    /** Returns the estimate for each table and index, by its name. */
    public Map<String, Estimate> estimate() throws IOException {
        Map<String, Estimate> estimates = new TreeMap<>();
        for (Table table : catalog.current()) {
            Estimate found = estimate(table);
            if (found != null) {
                estimates.put(table.name, found);
            }
        }
        indexes.current().forEach((name, index) -> estimates.put(name, indexes.estimate(index)));
        return estimates;
    }

    /** Finishes the compactions that are under way and, with {@code startNew}, compacts every other table. */
    public void compact(boolean startNew, boolean allowTight, Progress progress, Consumer<Done> swapped)
            throws IOException {
        turn.lock();
        working.lock();
        try {
            damage = null;
            requireOpen();
            catalog.retire();
            indexes.close();
            vacuum.releaseSpace();

            List<Run> batch = new ArrayList<>();
            List<Table> tables = inOrderOfCompaction();
            long mostBytes = (long) tables.size() * BATCH_PAGES_A_TABLE * files.pageBytes();
            long batchBytes = 0;
            long batchRoom = 0;
            for (Table table : tables) {
                requireOpen();
                TableRewrite resumed = Rewrites.of(table);
                Estimate estimate = resumed == null && startNew ? quickEstimate(table) : null;
                if (resumed == null && (estimate == null || estimate.wasteRatio() <= 0)) {
                    continue;
                }
                long bytes = estimate == null
                        ? table.storage.heap.storedBytes() + files.pageBytes()
                        : estimate.compactedBytes();
                long needed = estimate == null ? bytes : estimate.roomBytes();
                long room = vacuum.roomBytes();
                // Where free space is not known, only one copy at a time can keep its headroom.
                if (batchBytes + bytes > mostBytes || batchRoom + needed > room || room == Long.MAX_VALUE) {
                    finish(batch, progress, swapped);
                    batchBytes = 0;
                    batchRoom = 0;
                }
                batchBytes += bytes;
                batchRoom += needed;
                // In tight mode the table's rows are partly in each.
                long before = Footprint.bytes(files, table.storage)
                        + (resumed == null || !resumed.isTight() ? 0 : Footprint.bytes(files, resumed.other()));
                TableRewrite rewrite = estimate == null ? resumed : start(table, estimate, allowTight);
                if (rewrite != null) {
                    batch.add(new Run(table, rewrite, before));
                }
                if (rewrite != null && rewrite.isTight()) {
                    finish(batch, progress, swapped);
                }
            }
            finish(batch, progress, swapped);
            if (startNew) {
                compactIndexes(allowTight, progress, swapped);
            }
            if (damage != null) {
                throw damage;
            }
        } finally {
            working.unlock();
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
        working.lock();
        try (Closer closer = new Closer()) {
            closer.add(indexes);
            for (TableRewrite rewrite : rewrites.running().toList()) {
                rewrite.compaction().stop();
                closer.add(rewrite::suspend);
            }
        } finally {
            working.unlock();
        }
    }

    /** Each table that is done makes room for the next, so the small ones go first. Their sizes change meanwhile. */
    private List<Table> inOrderOfCompaction() {
        return catalog.current().stream()
                .map(table -> Map.entry(table, table.copying != null ? -1 : table.storage.heap.storedBytes()))
                .sorted(Map.Entry.<Table, Long>comparingByValue().thenComparing(entry -> entry.getKey().name))
                .map(Map.Entry::getKey)
                .toList();
    }

    /** Takes each of a batch as far as it gets without a checkpoint, in turn, until all have ended. Empties the batch. */
    private void finish(List<Run> batch, Progress progress, Consumer<Done> swapped) throws IOException {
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
        catalog.retire();
        batch.forEach(run -> progress.update(run.table.name, run.rewrite.totalWork(), run.rewrite.totalWork()));
        drain();
        batch.stream()
                .filter(run -> run.rewrite.compaction().state() == Compaction.State.SWAPPED)
                .map(run -> new Done(
                        run.table.name,
                        run.beforeBytes,
                        Footprint.bytes(files, run.rewrite.copy()),
                        run.rewrite.isTight(),
                        run.rewrite.copiedBytes(),
                        run.rewrite.longestPauseNanos()))
                .forEach(swapped);
        batch.clear();
    }

    private void compactIndexes(boolean allowTight, Progress progress, Consumer<Done> swapped) throws IOException {
        if (indexes.current().isEmpty()) {
            return;
        }
        // Their books count the dead entries until vacuum has been by.
        drain();
        for (Map.Entry<String, SecondaryIndex> index : indexes.current().entrySet()) {
            // A guess: its table is read, a step at a time, and then it is written.
            long total = Math.max(1, 4 * index.getValue().storedBytes());
            long[] steps = {0};
            try {
                Done done = indexes.compact(index.getKey(), index.getValue(), allowTight, () -> {
                    do {
                        requireOpen();
                    } while (!hasBudget());
                    progress.update(index.getKey(), Math.min(total - 1, steps[0]++ << 20), total);
                });
                if (done != null) {
                    progress.update(index.getKey(), total, total);
                    drain();
                    swapped.accept(done);
                }
            } catch (DamagedFileException e) {
                putOff(e);
            } catch (NoSpaceException e) {
                Closer.closeAfter(e, this::drain);
                throw e;
            }
        }
    }

    /** Tells whether the limit on I/O allows a step. If not, it has waited a little. */
    private boolean hasBudget() throws IOException {
        boolean open = vacuum.ioBudget().isOpen();
        if (!open) {
            scheduler.pause();
        }
        return open;
    }

    private void drain() throws IOException {
        working.unlock();
        try {
            vacuum.drain();
        } catch (IOException | IllegalStateException e) {
            requireOpen();
            Status status = vacuum.status();
            if (!(e instanceof IOException failure)
                    || e instanceof InterruptedIOException
                    || status.failure() != null
                    || status.setAside().isEmpty()) {
                throw e;
            }
            putOff(failure);
        } finally {
            working.lock();
        }
        // Closing may have passed meanwhile, and its last checkpoint would know nothing of a copy that starts now.
        requireOpen();
    }

    private @Nullable Estimate quickEstimate(Table table) throws IOException {
        long room = vacuum.roomBytes();
        Estimate sure = room == Long.MAX_VALUE ? null : Estimator.withoutReading(files, table.storage, room);
        return sure != null ? sure : estimateUnlessDamaged(table);
    }

    private @Nullable Estimate estimateUnlessDamaged(Table table) throws IOException {
        try {
            return estimate(table);
        } catch (DamagedFileException e) {
            putOff(e);
            return null;
        }
    }

    private void putOff(IOException failure) {
        damage = damage == null ? failure : damage;
    }

    private static boolean isRunning(Run run) {
        return run.rewrite.compaction().state() == Compaction.State.RUNNING;
    }

    private void step(Run run, Progress progress) throws IOException {
        requireOpen();
        if (!hasBudget()) {
            return;
        }
        try {
            run.rewrite.compaction().step();
            if (task != null) {
                task.wake();
            }
        } catch (DamagedFileException e) {
            if (isRunning(run)) {
                throw e;
            }
            putOff(e);
        } catch (NoSpaceException e) {
            if (!isRunning(run)) {
                // The caller may be about to exit, and must not leave the disk full of a useless copy.

                Closer.closeAfter(e, this::drain);
            }
            throw e;
        }
        progress.update(run.table.name, run.rewrite.doneWork(), run.rewrite.totalWork());
    }

    private @Nullable TableRewrite start(Table table, Estimate estimate, boolean allowTight) throws IOException {
        Compaction.Method method =
                Compaction.admit("table " + table.name, estimate, vacuum.roomBytes(), allowTight, canBePunched(table));
        return rewrites.start(table, method == Compaction.Method.TIGHT);
    }

    private boolean canBePunched(Table table) throws IOException {
        Storage storage = table.enter();
        if (storage == null) {
            return false;
        }
        try {
            return Footprint.canBePunched(vacuum.space(), storage);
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
            return Estimator.estimate(vacuum, files, storage);
        } finally {
            storage.leave();
        }
    }

    private int doWork() {
        if (turn.isLocked()) {
            // A caller takes the steps, and wakes this after each.
            rewrites.running().forEach(TableRewrite::writeBehind);
            return 0;
        }
        if (scheduler.nanoTime() - notBeforeNanos < 0 || !turn.tryLock()) {
            return 0;
        }
        try {
            return vacuum.ioBudget().isOpen() ? stepOrStart() : 0;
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
        TableRewrite next = rewrites.running()
                .filter(rewrite -> !rewrite.awaitsCheckpoint())
                .findFirst()
                .or(() -> rewrites.running().findFirst())
                .orElse(null);
        if (next == null || next.phase() != Rewrite.Phase.CATCH_UP) {
            catalog.retire();
        }
        if (next != null) {
            next.compaction().step();
            return 1;
        }

        if (indexes.step()) {
            return 1;
        }
        long now = scheduler.nanoTime();
        boolean asksLibrary = now - askedAtNanos >= ASK_NANOS;
        askedAtNanos = asksLibrary ? now : askedAtNanos;
        if (threshold == 0 && !asksLibrary) {
            return 0;
        }
        for (Table table : catalog.current()) {
            if (threshold > 0
                    && Footprint.looksWasteful(files, table.storage, threshold)
                    && startAbove(threshold, table, false)) {
                return 1;
            }
            if (asksLibrary
                    && Footprint.isStuck(vacuum.packing(), table.storage)
                    && mayBeCopied(table)
                    && startAbove(STUCK_WASTE, table, true)) {
                askedAtNanos = now - ASK_NANOS;
                return 1;
            }
        }
        return indexes.start(index -> (threshold > 0 && Footprint.looksWasteful(files, index, threshold))
                        || (asksLibrary && Footprint.isStuck(vacuum.packing(), index)))
                ? 1
                : 0;
    }

    /** Tells, without reading a table, whether a copy could fit and would free anything. */
    private boolean mayBeCopied(Table table) throws IOException {
        Storage storage = table.enter();
        if (storage == null) {
            return false;
        }
        try {
            return vacuum.roomBytes() > Math.max(storage.lackedRoomBytes, storage.heap.storedBytes() * 5 / 4)
                    && !Footprint.isLinked(storage);
        } finally {
            storage.leave();
        }
    }

    /** Reads a table, and starts its copy if more than a share of it is waste. */
    private boolean startAbove(double wasteRatio, Table table, boolean onlyWithRoom) throws IOException {
        damage = null;
        Estimate estimate = estimateUnlessDamaged(table);
        if (estimate != null && estimate.wasteRatio() > wasteRatio) {
            if (onlyWithRoom && estimate.roomBytes() > vacuum.roomBytes()) {
                table.storage.lackedRoomBytes = estimate.roomBytes();
                return false;
            }
            if (start(table, estimate, false) != null) {
                return true;
            }
        }
        // The counters misled, or it is damaged, so the table is not read again until it has changed in size.
        table.storage.misjudgedAtBytes = table.storage.heap.storedBytes();
        IOException found = damage;
        if (found != null) {
            LOGGER.log(
                    System.Logger.Level.WARNING,
                    () -> "cannot compact table " + table.name + ": " + found.getMessage(),
                    found);
        }
        return false;
    }

    private void requireOpen() throws InterruptedIOException {
        if (closed) {
            throw new InterruptedIOException("the store was closed; the compaction goes on when it is opened again");
        }
    }
}
