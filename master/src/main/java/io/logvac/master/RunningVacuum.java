package io.logvac.master;

import io.logvac.Change;
import io.logvac.Hold;
import io.logvac.Host;
import io.logvac.LogCursor;
import io.logvac.Outcomes;
import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.Status;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.LifeCycle;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.Space;
import io.logvac.wal.Log;
import io.logvac.wal.RecordType;
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The {@link Vacuum}: it wires the parts together, starts and stops them, and passes each call to one of them. */
public final class RunningVacuum implements Vacuum {

    private static final Duration BUDGET_REST = Duration.ofMillis(5);
    private static final Duration MASTER_REST = Duration.ofMillis(50);
    private static final Duration HOUSEKEEPING_REST = Duration.ofMillis(100);
    private static final Duration STATUS_REST = Duration.ofMillis(500);

    private final Parts parts;
    private final Log log;
    private final Calls calls;
    private final Closer files;
    private final HighWater highWater;
    private final TransactionTable transactions;
    private final Readers readers;
    private final Holds holds;
    private final WorkerPool pool;
    private final Master master;
    private final Checkpointer checkpointer;
    private final FileReaper reaper;
    private final Drainer drainer;
    private final DiskGuard disk;
    private final StatusReporter reporter;
    private final Background background;
    private final LongAdder writerDelayNanos = new LongAdder();

    private volatile Scheduler.@Nullable Task masterTask;
    private volatile Scheduler.@Nullable Task checkpointerTask;

    private RunningVacuum(Recovery.Result recovered, Closer files) {
        this.parts = recovered.parts();
        this.log = parts.log();
        this.calls = parts.calls();
        this.files = files;
        highWater = files.add(new HighWater(parts.fs(), parts.directory(), recovered.checkpoint()));
        transactions = new TransactionTable(parts, recovered.now());
        readers = new Readers(parts, transactions, this::wakeMaster);
        holds = new Holds(parts, transactions, readers, this::saveHolds);
        pool = new WorkerPool(new WorkerPool.Surroundings(
                log.segments(),
                parts.pinned(),
                parts.dropped(),
                new HostCleaner(parts.host(), parts.listener()),
                parts.budget(),
                parts.scheduler(),
                this::wakeMaster));
        master = new Master(parts, transactions, readers, holds, pool);
        checkpointer = new Checkpointer(parts, transactions, holds, master, highWater);
        reaper = new FileReaper(parts, readers, master, checkpointer);
        drainer = new Drainer(parts, transactions, holds, master, checkpointer, reaper, this::wakeMaster);
        disk = new DiskGuard(parts, checkpointer, drainer);
        reporter = new StatusReporter(parts, readers, master, checkpointer, this::holders, this::totals);
        background = new Background(parts.scheduler(), log);
    }

    /** Opens a store, as {@link Vacuum.Builder#open} describes. */
    public static Vacuum open(Opening opening, Host host) throws IOException {
        Closer files = new Closer();
        try {
            AtomicReference<LongSupplier> watermark = new AtomicReference<>(() -> 0);
            Recovery.Result recovered = Recovery.open(
                    opening, host, () -> Objects.requireNonNull(watermark.get()).getAsLong(), files);
            RunningVacuum vacuum = new RunningVacuum(recovered, files);
            watermark.set(vacuum.master::watermark);
            vacuum.recoverHost(recovered);
            vacuum.start(recovered.collected());
            return vacuum;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, files);
            throw e;
        }
    }

    private void recoverHost(Recovery.Result recovered) throws IOException {
        Checkpoint last = recovered.checkpoint();
        holds.restore(
                new Decoder(
                        parts.directory().resolve(Checkpoint.FILE_NAME),
                        last.collector().holds()),
                last.clean());
        parts.host().restore(this, last.root());
        // Only now has the host checked that its files are what their names say.
        if (!last.clean()) {
            parts.ledger().cutOffLostWrites();
        }
        Recovery.redo(recovered);
        parts.host().recovered(!last.clean());
        disk.spendReserveIfNeeded();
        checkpointer.setOwesCollection(recovered.collected());
        // This also marks the store as open, before anything is written that a crash could leave behind.
        checkpointer.checkpoint(false);
        disk.doWork();
    }

    private void start(boolean collectFirst) throws IOException {
        reporter.doWork();
        try {
            masterTask = background.start("master", MASTER_REST, List.of(master::doWork));
            background.start("log-sync", parts.settings().get(Setting.SYNC_INTERVAL), List.of(this::syncLog));
            checkpointerTask =
                    background.start("checkpointer", HOUSEKEEPING_REST, List.of(disk::doWork, checkpointer::doWork));
            background.start("reclaimer", HOUSEKEEPING_REST, List.of(reaper::doWork, this::reclaim));
            background.startAlways("status", STATUS_REST, () -> {
                background.announce();
                return reporter.doWork();
            });
            if (parts.settings().get(Setting.JMX)) {
                files.add(JmxBean.register(this, parts.directory()));
            }
            if (collectFirst) {
                drainer.awaitJobs();
                log.sync(checkpointer.logCollected());
                checkpointer.setOwesCollection(false);
            }
        } catch (IOException | RuntimeException | Error e) {
            background.close();
            Closer.closeAfter(e, pool);
            throw e;
        }
    }

    @Override
    public Snapshot snapshot(String name) {
        requireOpen();
        return readers.snapshot(name);
    }

    @Override
    public Snapshot snapshotAt(String name, long id) {
        requireOpen();
        return readers.snapshotAt(name, id);
    }

    @Override
    public Transaction begin(String name) throws IOException {
        return begin(name, OptionalLong.empty());
    }

    @Override
    public Transaction begin(String name, long id) throws IOException {
        return begin(name, OptionalLong.of(id));
    }

    @Override
    public Outcomes outcomes() {
        requireOpen();
        return new PointView(transactions.now());
    }

    @Override
    public Hold hold(String name, Hold.Options options) throws IOException {
        return calls.changeTo(() -> holds.take(name, OptionalLong.empty(), options));
    }

    @Override
    public Hold holdAt(String name, long id, Hold.Options options) throws IOException {
        return calls.changeTo(() -> holds.take(name, OptionalLong.of(id), options));
    }

    @Override
    public Optional<Hold> findHold(String name) {
        requireOpen();
        return holds.find(name);
    }

    @Override
    public void log(byte[] record, int offset, int length) throws IOException {
        requireOpen();
        if (length > Change.MAX_REDO_BYTES) {
            throw new IllegalArgumentException(
                    "a record has at most " + Change.MAX_REDO_BYTES + " bytes, not " + length);
        }
        calls.uses.enter();
        try {
            log.append(RecordType.HOST, 0, record, offset, length);
        } finally {
            calls.uses.leave();
        }
    }

    @Override
    public void sync() throws IOException {
        calls.uses.enter();
        try {
            log.sync(log.endLsa());
        } finally {
            calls.uses.leave();
        }
    }

    @Override
    public void stop(IOException cause) {
        log.fail(cause);
    }

    @Override
    public LogCursor follow() throws IOException {
        requireOpen();
        // Under the master's lock, no checkpoint can choose what log to keep between these two steps.
        return master.locked(() -> follow(log.endLsa()));
    }

    @Override
    public LogCursor follow(long position) {
        requireOpen();
        if (position < checkpointer.wholeFromLsa() || position > log.endLsa()) {
            throw new IllegalArgumentException("position " + position + " is not in the log");
        }
        LogCursor cursor = new Follower(parts, master, readers, position);
        master.addCursor(cursor);
        return cursor;
    }

    @Override
    public void admitWrite(long bytes) throws IOException {
        LifeCycle call = calls.enterChange();
        try {
            log.requireHealthy();
            disk.admit(bytes);
            if (master.delaysWriters()) {
                delayWriter();
            }
            HeapMargin.require();
        } finally {
            call.leave();
        }
    }

    @Override
    public void keepRoom() throws IOException {
        calls.uses.enter();
        try {
            while (!parts.budget().isOpen() && !calls.isClosing() && !log.hasFailed()) {
                parts.scheduler().pause(BUDGET_REST);
            }
            disk.keepRoom();
            HeapMargin.require();
        } finally {
            calls.uses.leave();
        }
    }

    @Override
    public long roomBytes() throws IOException {
        return calls.use(disk::roomBytes);
    }

    @Override
    public Space space() {
        requireOpen();
        return parts.ledger();
    }

    @Override
    public long storeId() {
        return parts.storeId();
    }

    @Override
    public RateLimiter ioBudget() {
        return parts.budget();
    }

    @Override
    public void drain() throws IOException {
        calls.change(() -> {
            drainer.awaitJobs();
            giveSpaceBack();
            master.requireNoneSetAside();
        });
    }

    @Override
    public void collect() throws IOException {
        calls.change(() -> {
            drainer.awaitJobs();
            log.sync(checkpointer.logCollected());
            master.requireNoneSetAside();
        });
    }

    @Override
    public void checkpoint() throws IOException {
        calls.change(() -> checkpointer.checkpoint(false));
    }

    @Override
    public void releaseSpace() throws IOException {
        calls.change(this::giveSpaceBack);
    }

    private void giveSpaceBack() throws IOException {
        checkpointer.save(false);
        wake(checkpointerTask); // It deletes the old log while this thread punches.
        parts.drainLedger();
        checkpointer.releaseLog();
        log.requireHealthy();
    }

    @Override
    public void pause() {
        requireOpen();
        master.setPaused(true);
    }

    @Override
    public void resume() {
        requireOpen();
        master.setPaused(false);
        wakeMaster();
    }

    @Override
    public void retrySetAside() {
        requireOpen();
        master.retrySetAside();
        wakeMaster();
    }

    @Override
    public VacuumConfig config() {
        return parts.settings().config();
    }

    @Override
    public <T extends Comparable<T>> void set(Setting<T> setting, T value) {
        requireOpen();
        parts.settings().set(setting, value);
        parts.budget().setRate(parts.settings().get(Setting.IO_BYTES_PER_SECOND));
        wakeMaster();
    }

    @Override
    public Status status() {
        try {
            return calls.use(reporter::status);
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }

    @Override
    public void dump(Consumer<String> line) throws IOException {
        calls.change(() -> new Inspector(parts, master, checkpointer.keptLsa()).dump(line));
    }

    @Override
    public void verify(Consumer<String> problem) throws IOException {
        calls.change(() -> new Inspector(parts, master, checkpointer.keptLsa()).verify(problem));
    }

    @Override
    public void close() throws IOException {
        if (!calls.beginClosing()) {
            return;
        }
        try (files) {
            try {
                try {
                    // First, since the host may call anything from a step that is under way.
                    background.close();
                    pool.close();
                } finally {
                    calls.endChanges();
                }
                // A store that has stopped is left as a crash would leave it, and its failure is thrown. The sync saves
                // the
                // commits even if there is no memory or room for the checkpoint.
                log.sync(log.endLsa());
                disk.spendReserveIfNeeded();
                checkpointer.checkpoint(true);
            } finally {
                calls.endUses();
            }
            log.sync(log.endLsa());
            StatusFile.delete(parts.fs(), parts.directory());
        }
    }

    /** Waits for something that only a step of the master can bring about. */
    private Transaction begin(String name, OptionalLong id) throws IOException {
        LifeCycle call = calls.enterChange();
        try {
            return transactions.begin(name, id, reaper::requireReusable);
        } finally {
            call.leave();
        }
    }

    private void delayWriter() throws IOException {
        long start = parts.scheduler().nanoTime();
        try {
            drainer.await(() -> !master.delaysWriters() || !master.canShrinkBacklog());
        } finally {
            writerDelayNanos.add(parts.scheduler().nanoTime() - start);
        }
    }

    private void saveHolds() throws IOException {
        checkpointer.checkpoint(false);
    }

    private int syncLog() throws IOException {
        if (log.durableLsa() < log.endLsa()) {
            HeapMargin.require();
            log.sync(log.endLsa());
        }
        highWater.passed(log.durableLsa());
        return 0;
    }

    private int reclaim() throws IOException {
        HeapMargin.require();
        return parts.ledger().doWork();
    }

    private void wakeMaster() {
        wake(masterTask);
    }

    private static void wake(Scheduler.@Nullable Task task) {
        if (task != null) {
            task.wake();
        }
    }

    private Stream<Holder> holders() {
        return Stream.of(readers.holders(), transactions.holders(), holds.holders())
                .flatMap(List::stream);
    }

    private Status.Totals totals() {
        return master.totals(
                transactions.versionsMade(), reaper.destroyedFiles(), checkpointer.finished(), writerDelayNanos.sum());
    }

    private void requireOpen() {
        parts.requireOpen();
    }
}
