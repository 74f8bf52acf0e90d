package io.logvac.master.facade;

import io.logvac.Change;
import io.logvac.Hold;
import io.logvac.Horizon;
import io.logvac.Host;
import io.logvac.LogCursor;
import io.logvac.Mode;
import io.logvac.Outcomes;
import io.logvac.Packing;
import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Status;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.VacuumProvider;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.LifeCycle;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.master.Master;
import io.logvac.master.checkpoint.Checkpoint;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.checkpoint.CollectorFiles;
import io.logvac.master.checkpoint.HighWater;
import io.logvac.master.checkpoint.Recovery;
import io.logvac.master.checkpoint.StoreFolder;
import io.logvac.master.host.HostCleaner;
import io.logvac.master.host.LiveSettings;
import io.logvac.master.host.MoveLock;
import io.logvac.master.observe.Inspector;
import io.logvac.master.observe.JmxBean;
import io.logvac.master.observe.StatusFile;
import io.logvac.master.observe.StatusReporter;
import io.logvac.master.pack.PackDriver;
import io.logvac.master.runtime.Supplies;
import io.logvac.master.space.DiskGuard;
import io.logvac.master.space.Drainer;
import io.logvac.master.space.FileReaper;
import io.logvac.master.space.GrowthLimit;
import io.logvac.master.timeline.HostLog;
import io.logvac.master.timeline.Staging;
import io.logvac.mvcc.Holder;
import io.logvac.mvcc.Holds;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Readers;
import io.logvac.mvcc.Refusals;
import io.logvac.mvcc.TransactionTable;
import io.logvac.reclaim.Space;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.wal.RecordType;
import io.logvac.workers.PinnedList;
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The {@link Vacuum}: it wires the parts together, starts and stops them, and passes each call to one of them. The class
 * is public so that a scripting language can call its methods by reflection.
 */
public final class RunningVacuum implements Vacuum {

    private static final Duration BUDGET_REST = Duration.ofMillis(5);
    private static final Duration MASTER_REST = Duration.ofMillis(50);
    private static final Duration HOUSEKEEPING_REST = Duration.ofMillis(100);
    private static final Duration PACKER_REST = Duration.ofMillis(250);

    private final StoreFolder folder;
    private final CollectorFiles files;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final RateLimiter budget;
    private final @Nullable RemovalListener listener;
    private final Log log;
    private final Calls calls;
    private final Closer opened;
    private final HighWater highWater;
    private final TransactionTable transactions;
    private final Readers readers;
    private final Holds holds;
    private final WorkerPool pool;
    private final Master master;
    private final Checkpointer checkpointer;
    private final FileReaper reaper;
    private final Drainer drainer;
    private final PackDriver packer;
    private final DiskGuard disk;
    private final GrowthLimit growth;
    private final StatusReporter reporter;
    private final Background background;
    private final Watch watch;
    private final Supplier<Stream<Holder>> allHolders = this::holders;
    private final @Nullable HostLog hostLog;
    private final @Nullable Timeline timeline;
    private final LongAdder writerDelayNanos = new LongAdder();
    private long seenLsa;

    private volatile Scheduler.@Nullable Task masterTask;
    private volatile Scheduler.@Nullable Task checkpointerTask;

    private RunningVacuum(
            VacuumProvider.Request request, Host host, Supplies supplies, Recovery.Result recovered, Closer opened) {
        this.budget = supplies.budget();
        this.opened = opened;
        folder = new StoreFolder(
                request.fs(), request.directory(), recovered.checkpoint().storeId());
        files = recovered.files();
        log = files.log();
        scheduler = supplies.scheduler();
        settings = new LiveSettings(request.config(), request.directory());
        listener = request.listener();
        background = new Background(scheduler, supplies.hostTasks(), log, request.directory());
        calls = new Calls(request.directory(), background.idleness);
        highWater = opened.add(new HighWater(folder, recovered.checkpoint()));
        DroppedFiles dropped = files.dropped();
        PinnedList pinned = files.pinned();

        Refusals refusals =
                new Refusals(() -> settings.get(Setting.MAX_OPEN), SnapshotTooOldException::new, this::holdUp);
        transactions = new TransactionTable(log, dropped, scheduler, refusals, recovered.now());
        readers = new Readers(scheduler, refusals, transactions, this::wakeMaster);
        holds = new Holds(log, scheduler, refusals, transactions, readers, this::saveHolds);
        MoveLock moveLock = new MoveLock();
        pool = new WorkerPool(new WorkerPool.Surroundings(
                log.segments(),
                pinned,
                dropped,
                new HostCleaner(host, listener, moveLock),
                budget,
                supplies.workers(),
                this::wakeMaster,
                supplies.slots()));
        master = new Master(
                log, files.data(), pinned, dropped, scheduler, settings, budget, transactions, readers, holds, pool);
        Staging staging = files.staging();
        hostLog = staging == null
                ? null
                : new HostLog(log, staging, dropped, transactions, scheduler, settings, master::noteChange);
        checkpointer = new Checkpointer(
                folder, files, host, listener, scheduler, settings, transactions, holds, master, highWater, hostLog);
        timeline = hostLog != null && host instanceof TimelineHost
                ? new TimelineHandle(hostLog, calls, this, checkpointer)
                : null;
        reaper = new FileReaper(
                log,
                dropped,
                pinned,
                host,
                listener,
                scheduler,
                settings,
                readers,
                master,
                checkpointer,
                files.shelf());
        drainer = new Drainer(
                log,
                dropped,
                pinned,
                scheduler,
                calls::isClosing,
                transactions,
                holds,
                master,
                checkpointer,
                reaper,
                this::wakeMaster);
        disk = new DiskGuard(
                folder, log, files.ledger(), host, scheduler, supplies.reserveBytes(), checkpointer, drainer);
        growth = new GrowthLimit(checkpointer, transactions, scheduler, settings);
        packer = new PackDriver(
                files.shelf(),
                log,
                dropped,
                scheduler,
                settings,
                budget,
                transactions,
                readers,
                master,
                moveLock,
                this::pace,
                calls::isClosing);
        reporter = new StatusReporter(
                folder,
                files,
                scheduler,
                settings,
                readers,
                master,
                checkpointer,
                this::holders,
                this::totals,
                packer::packed);
        watch = new Watch(
                background, files, supplies, settings, readers, holds, master, checkpointer, reporter, drainer);
        seenLsa = log.endLsa();
        files.ledger().setOnChange(calls::stir);
        files.shelf().setOnChange(calls::stir);
    }

    /** Opens a store, as {@link Vacuum.Builder#open} describes. */
    static Vacuum open(VacuumProvider.Request request, Host host) throws IOException {
        Closer opened = new Closer();
        opened.add(RecordLinkage::forget);
        try {
            AtomicReference<Runnable> onTurn = new AtomicReference<>(() -> {});
            Supplies supplies = Supplies.of(
                    request, () -> Objects.requireNonNull(onTurn.get()).run(), opened);
            Checkpoint last = StoreFolder.lockAndRead(request, opened);
            StatusFile.delete(request.fs(), request.directory());

            AtomicReference<LongSupplier> watermark = new AtomicReference<>(() -> 0);
            Recovery.Result recovered = Recovery.open(
                    request,
                    last,
                    host,
                    supplies,
                    () -> Objects.requireNonNull(watermark.get()).getAsLong(),
                    opened);
            RunningVacuum vacuum = new RunningVacuum(request, host, supplies, recovered, opened);
            opened.add(vacuum.background);
            onTurn.set(vacuum::wakeMaster);
            watermark.set(vacuum.master::watermark);
            vacuum.recoverHost(recovered, host);
            vacuum.start(recovered.collected());
            return vacuum;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, opened);
            throw e;
        }
    }

    private void recoverHost(Recovery.Result recovered, Host host) throws IOException {
        Checkpoint last = recovered.checkpoint();
        holds.restore(
                new Decoder(
                        folder.directory().resolve(Checkpoint.FILE_NAME),
                        last.collector().holds()),
                last.clean());
        Path source = folder.directory().resolve(Checkpoint.FILE_NAME);
        holds.restoreWindows(new Decoder(source, last.windows()));
        if (hostLog != null) {
            hostLog.restore(new Decoder(source, last.timeline().state()));
        }
        host.restore(this, last.root());
        // Only now has the host checked that its files are what their names say.
        if (!last.clean()) {
            files.ledger().cutOffLostWrites();
        }
        Recovery.redo(recovered, host);
        if (hostLog != null && host instanceof TimelineHost own) {
            hostLog.replay(own, timeline());
        }
        host.recovered(!last.clean());
        files.shelf().discardUnopened();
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
            background.start("log-sync", settings.get(Setting.SYNC_INTERVAL), List.of(this::syncLog));
            checkpointerTask =
                    background.start("checkpointer", HOUSEKEEPING_REST, List.of(disk::doWork, checkpointer::doWork));
            background.start("reclaimer", HOUSEKEEPING_REST, List.of(reaper::doWork, this::reclaim));
            background.startBesideHost("packer", PACKER_REST, packer::doWork);
            background.startAlways("logvac-status", Watch.REST, watch::rest, watch::doWork);
            if (settings.get(Setting.JMX)) {
                opened.add(JmxBean.register(this, folder.directory()));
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
        return SnapshotHandle.of(readers.snapshot(name), calls);
    }

    @Override
    public Snapshot snapshotAt(String name, long id) {
        requireOpen();
        return SnapshotHandle.of(readers.snapshotAt(name, id), calls);
    }

    @Override
    public Transaction begin(String name) throws IOException {
        requireNoTimeline("begin");
        return new TransactionHandle(calls, reaper, allHolders, transactions, name, OptionalLong.empty());
    }

    @Override
    public Transaction begin(String name, long id) throws IOException {
        requireNoTimeline("begin");
        return new TransactionHandle(calls, reaper, allHolders, transactions, name, OptionalLong.of(id));
    }

    @Override
    public Outcomes outcomes() {
        requireOpen();
        return new PointView(transactions.now());
    }

    @Override
    public Horizon horizon() {
        requireOpen();
        Mode mode = master.isPaused() ? Mode.OFF : settings.get(Setting.MODE);
        ToLongFunction<Picture> limit =
                picture -> mode == Mode.EAGER ? Long.MAX_VALUE : mode == Mode.WATERMARK ? picture.watermark() : 0;
        Picture picture = readers.pictureForHost(limit);
        return new PictureView(picture, limit.applyAsLong(picture));
    }

    @Override
    public void hurry() {
        requireOpen();
        calls.stir();
        if (master.askToSeal()) {
            wakeMaster();
        }
    }

    @Override
    public Hold hold(String name, Hold.Options options) throws IOException {
        return hold(name, OptionalLong.empty(), options);
    }

    @Override
    public Hold holdAt(String name, long id, Hold.Options options) throws IOException {
        return hold(name, OptionalLong.of(id), options);
    }

    @Override
    public Hold retain(String name, Duration window) throws IOException {
        return new HoldHandle(calls.changeTo(() -> holds.retain(name, window)), calls);
    }

    @Override
    public Timeline timeline() {
        requireOpen();
        if (timeline == null) {
            throw new IllegalStateException(
                    "the host of " + folder.directory() + " must implement TimelineHost to have a timeline");
        }
        return timeline;
    }

    @Override
    public Optional<Hold> findHold(String name) {
        requireOpen();
        return holds.find(name).map(hold -> new HoldHandle(hold, calls));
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
            calls.stir();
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
        calls.stir();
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
        requireNoTimeline("follow");
        if (position < checkpointer.wholeFromLsa() || position > log.endLsa()) {
            throw new IllegalArgumentException("position " + position + " is not in the log, which is kept from "
                    + checkpointer.wholeFromLsa() + " to " + log.endLsa());
        }
        LogCursor cursor = new Follower(log, listener, settings, calls, master, readers, position);
        master.addCursor(cursor);
        calls.stir();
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
        pace(true);
    }

    /** Packing is not held to the limit on growth: its moves visit an index in no order, and each would cost a page written. */
    private void pace() throws IOException {
        pace(false);
    }

    private void pace(boolean limitsGrowth) throws IOException {
        calls.uses.enter();
        try {
            if (!budget.isOpen()) {
                pool.waiting(this::awaitBudget);
            }
            disk.keepRoom();
            if (limitsGrowth && !calls.isClosing() && growth.isReached()) {
                pool.waiting(() -> {
                    checkpointer.checkpoint(false);
                    return true;
                });
            }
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
        return files.ledger();
    }

    @Override
    public Packing packing() {
        requireOpen();
        return packer;
    }

    @Override
    public long storeId() {
        return folder.storeId();
    }

    @Override
    public RateLimiter ioBudget() {
        return budget;
    }

    @Override
    public void drain() throws IOException {
        calls.change(() -> {
            drainer.awaitJobs();
            try {
                // What it logs for the versions that readers keep must be read, or that log would stay.
                if (packer.packAll()) {
                    drainer.awaitJobs();
                }
            } catch (DamagedFileException e) {
                Closer.closeAfter(e, this::giveSpaceBack);
                throw e;
            }
            giveSpaceBack();
            master.requireNoneSetAside();
        });
    }

    @Override
    public void collect() throws IOException {
        calls.change(() -> {
            growth.lift();
            try {
                drainer.awaitJobs();
            } finally {
                growth.restore();
            }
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
        disk.releaseSpace(() -> wake(checkpointerTask));
    }

    @Override
    public void pause() {
        requireOpen();
        master.setPaused(true);
        calls.stir();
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
        return settings.config();
    }

    @Override
    public <T extends Comparable<T>> void set(Setting<T> setting, T value) {
        requireOpen();
        settings.set(setting, value);
        budget.setRate(settings.get(Setting.IO_BYTES_PER_SECOND));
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
        calls.change(() -> {
            new Inspector(files, master, checkpointer.keptLsa()).dump(line);
            if (hostLog != null) {
                hostLog.dump(line);
            }
        });
    }

    @Override
    public void verify(Consumer<String> problem) throws IOException {
        calls.change(() -> new Inspector(files, master, checkpointer.keptLsa()).verify(problem));
    }

    @Override
    public Scheduler.Task startTask(String name, Duration rest, Scheduler.Step step) {
        requireOpen();
        return background.startForHost(name, rest, step);
    }

    @Override
    public void close() throws IOException {
        if (!calls.beginClosing()) {
            return;
        }
        try (opened) {
            try {
                try {
                    // First, since the host may call anything from a step that is under way.
                    background.close();
                    pool.close();
                } finally {
                    calls.endChanges();
                }
                // A store that has stopped is left as a crash would leave it, and its failure is thrown.
                // The sync saves the commits even if there is no memory or room for the checkpoint.
                log.sync(log.endLsa());
                disk.spendReserveIfNeeded();
                checkpointer.checkpoint(true);
            } finally {
                calls.endUses();
            }
            log.sync(log.endLsa());
            StatusFile.delete(folder.fs(), folder.directory());
        }
    }

    private Hold hold(String name, OptionalLong id, Hold.Options options) throws IOException {
        Holds.Term term = new Holds.Term(options.durable(), options.timeToLive());
        return new HoldHandle(calls.changeTo(() -> holds.take(name, id, term)), calls);
    }

    private boolean awaitBudget() throws IOException {
        while (!budget.isOpen() && !calls.isClosing() && !log.hasFailed()) {
            scheduler.pause(BUDGET_REST);
        }
        return true;
    }

    private void delayWriter() throws IOException {
        long start = scheduler.nanoTime();
        try {
            drainer.await(() -> !master.delaysWriters() || !master.canShrinkBacklog());
        } finally {
            writerDelayNanos.add(scheduler.nanoTime() - start);
        }
    }

    private void saveHolds() throws IOException {
        checkpointer.checkpoint(false);
    }

    /** Also gives the log its whole buffer while it is written fast, and takes that back when the store sleeps. */
    private int syncLog() throws IOException {
        if (log.durableLsa() < log.endLsa()) {
            HeapMargin.require();
            log.sync(log.endLsa());
        }
        highWater.passed(log.durableLsa());
        long end = log.endLsa();
        if (end - seenLsa >= log.geometry().pageBytes()) {
            log.setBufferPages(settings.get(Setting.LOG_BUFFER_PAGES));
        } else if (background.idleness.isAsleep()) {
            log.setBufferPages(Log.FEW_BUFFER_PAGES);
        }
        seenLsa = end;
        return 0;
    }

    private int reclaim() throws IOException {
        HeapMargin.require();
        growth.noteWrites();
        return files.ledger().doWork(checkpointer.hasUnsaved());
    }

    private void wakeMaster() {
        calls.stir();
        wake(masterTask);
    }

    private static void wake(Scheduler.@Nullable Task task) {
        if (task != null) {
            task.wake();
        }
    }

    private Stream<Holder> holders() {
        return Stream.of(
                        readers.holders(),
                        transactions.holders(),
                        holds.holders(),
                        hostLog == null ? List.<Holder>of() : hostLog.holders())
                .flatMap(List::stream);
    }

    private String holdUp() {
        if (!master.isCollecting()) {
            return master.isPaused() ? "vacuum is paused" : "the mode is off";
        }
        return holders()
                        .min(Comparator.comparingLong(Holder::oldestId))
                        .map(oldest -> "the oldest holder is " + oldest.describe())
                        .orElse("nobody holds it back")
                + ", and " + master.backlogBlocks() + " blocks wait; status() lists the jobs that are set aside";
    }

    private Status.Totals totals() {
        return master.totals(
                transactions.versionsMade(), reaper.destroyedFiles(), checkpointer.finished(), writerDelayNanos.sum());
    }

    private void requireNoTimeline(String call) {
        if (hostLog != null) {
            throw new IllegalStateException("the ids of " + folder.directory() + " are its host's timestamps, so "
                    + call + " is refused: tell of writers through timeline()");
        }
    }

    private void requireOpen() {
        calls.uses.requireOpen();
    }
}
