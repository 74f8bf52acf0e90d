package io.logvac.bench.systems.engine;

import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.RowCheck;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A store of the reference engine, from its load to its audit. */
final class EngineTrial implements Trial {
    private static final String TABLE = "t";
    private static final int LOAD_TRANSACTION_ROWS = 10_000;
    private static final int PAGE_BYTES = 8192;

    private final Engine engine;
    private final Workload workload;
    private final Path folder;
    private final FileSystem fs = new LocalFileSystem();
    private final RowContent rows = new RowContent();
    private final VacuumThreads threads = new VacuumThreads();
    private final Store store;
    private final Vacuum vacuum;

    private @Nullable Session snapshot;
    private Status.Totals atSnapshot;
    private long movedAtSnapshot;
    private long removedWhenCollected;
    private long movedWhenCollected;
    private Status.Spent spentAtRelease;
    private Status.@Nullable Spent spentWhenCollected;
    private long callerCpuNanos;
    private long loadedHeapBytes;
    private long loadedIndexBytes;
    private Floor.@Nullable Work leastWork;

    EngineTrial(Engine engine, Workload workload, Path folder) throws IOException {
        this.engine = engine;
        this.workload = workload;
        this.folder = folder;
        // Only the set-up commits, and it is flushed before the clock starts.
        this.store = Store.open(folder, engine.options().withPageBytes(PAGE_BYTES));
        this.vacuum = store.vacuum();
        this.atSnapshot = vacuum.status().totals();
        this.spentAtRelease = vacuum.status().spent();
    }

    VacuumThreads threads() {
        return threads;
    }

    @Override
    public void load() throws IOException {
        try (Session session = store.begin("create")) {
            session.createTable(TABLE);
            session.commit();
        }
        for (long from = 0; from < workload.rows(); from += LOAD_TRANSACTION_ROWS) {
            engine.scratch().requireRunning();
            change(from, Math.min(workload.rows(), from + LOAD_TRANSACTION_ROWS), 0);
        }
        for (int index = 0; index < workload.indexes(); index++) {
            store.createIndex(TABLE, "f" + index, index * Workload.FIELD_BYTES, Workload.FIELD_BYTES);
        }
        vacuum.drain();
        loadedHeapBytes = tableBytes(".heap");
        loadedIndexBytes = tableBytes(".index");
    }

    @Override
    public void openSnapshot() {
        snapshot = store.begin("long reader");
        atSnapshot = vacuum.status().totals();
        movedAtSnapshot = vacuum.status().packed().versions();
        removedWhenCollected = 0;
    }

    @Override
    public void change(long from, long to, int pass) throws IOException {
        try (Session session = store.begin(pass == 0 ? "load" : "change")) {
            for (long row : workload.rowsOf(from, to, pass)) {
                byte[] key = RowContent.key(workload.keyOf(row));
                if (pass > 0 && workload.deletes()) {
                    session.delete(TABLE, key);
                } else {
                    session.put(TABLE, key, rows.value(row, pass));
                }
            }
            session.commit();
        }
    }

    @Override
    public void flush() throws IOException {
        vacuum.releaseSpace();
        leastWork = leastWork();
        spentAtRelease = vacuum.status().spent();
    }

    @Override
    public void shrink() throws IOException {
        asVacuum(vacuum::drain);
    }

    @Override
    public boolean snapshotIsRight() throws IOException {
        return sees(Objects.requireNonNull(snapshot), RowCheck.asLoaded(workload, rows));
    }

    @Override
    public void releaseAndCollect() throws IOException {
        Objects.requireNonNull(snapshot).close();
        snapshot = null;
        asVacuum(vacuum::collect);
    }

    @Override
    public void settle() throws IOException {
        Status status = vacuum.status();
        Status.Spent spent = status.spent();
        removedWhenCollected = status.totals().versionsRemoved() - atSnapshot.versionsRemoved();
        movedWhenCollected = status.packed().versions() - movedAtSnapshot;
        spentWhenCollected = new Status.Spent(
                spent.readNanos() - spentAtRelease.readNanos(),
                spent.sortNanos() - spentAtRelease.sortNanos(),
                spent.hostNanos() - spentAtRelease.hostNanos(),
                spent.waitNanos() - spentAtRelease.waitNanos());
        asVacuum(vacuum::drain);
    }

    /** Goes by the count at the first finish line. {@link #finish} then looks at the pages themselves. */
    @Override
    public boolean hasGarbage() throws IOException {
        Status status = vacuum.status();
        boolean early = status.totals().jobTime().count() > atSnapshot.jobTime().count()
                || status.pinned().versions() > 0
                || status.workers().stream().anyMatch(state -> state != Status.WorkerState.INACTIVE);
        if (snapshot != null && engine.isWatermark() && early) {
            throw new IOException("vacuum has run a job before the clock started");
        }
        // A kept version counts once more for each time that packing has moved it under the snapshot.
        long surplus = removedWhenCollected - workload.deadVersions() * (1 + workload.indexes());
        return surplus < 0
                || surplus > movedWhenCollected
                || status.backlog().blocks() > 0
                || status.pinned().versions() > 0;
    }

    @Override
    public boolean rowsAreRight() throws IOException {
        try (Session session = store.begin("check")) {
            return sees(session, RowCheck.atTheEnd(workload, rows));
        }
    }

    @Override
    public long dataBytes() throws IOException {
        return Sizes.dataBytes(fs, folder);
    }

    @Override
    public long logBytes() throws IOException {
        return Sizes.of(store, fs, folder).logBytes();
    }

    @Override
    public void finish(Map<Figure, Double> figures) throws IOException {
        figures.put(Figure.VACUUM_CPU, (threads.cpuNanos() + callerCpuNanos) / 1e9);
        Status.Spent spent = Objects.requireNonNull(spentWhenCollected);
        figures.put(Figure.READING, spent.readNanos() / 1e9);
        figures.put(Figure.SORTING, spent.sortNanos() / 1e9);
        figures.put(Figure.HOST_WORK, spent.hostNanos() / 1e9);
        figures.put(Figure.WAITING, spent.waitNanos() / 1e9);
        figures.put(Figure.CACHE, (double) engine.cacheBytes());
        if (leastWork != null) {
            figures.put(Figure.COLLECTED_FLOOR, engine.floor().collectedSeconds(leastWork));
            figures.put(Figure.SETTLED_FLOOR, engine.floor().settledSeconds(leastWork));
        }
        store.close();
        engine.scratch().requireRunning();
        List<String> problems = Inspection.verify(fs, folder);
        if (!problems.isEmpty()) {
            throw new IOException("the store fails its audit: " + problems.get(0));
        }
    }

    @Override
    public void close() throws IOException {
        store.close();
    }

    /** Derives the least I/O from the shape of the garbage, so that nothing which vacuum wastes can raise it. */
    private Floor.Work leastWork() throws IOException {
        double share = (double) workload.span() / workload.rows();
        long pageEach = workload.deadVersions() * PAGE_BYTES;
        long indexBytes = tableBytes(".index");
        long pages = Math.min(pageEach, (long) (share * loadedHeapBytes))
                + Math.min(pageEach * (1 + workload.indexes()), (long) (share * indexBytes));
        long written = workload.step() > 1 ? pages : workload.deletes() ? 0 : Math.min(indexBytes, loadedIndexBytes);
        long pooled = (long) (pages * Math.min(1, (double) engine.cacheBytes() / dataBytes()));
        // With eager, the pinned list has taken the place of some of the log.
        long log = vacuum.status().backlog().bytes();
        int cores = Math.min(
                engine.config().get(Setting.WORKERS), Runtime.getRuntime().availableProcessors());
        return new Floor.Work(log + pages - pooled, pooled, written, log + pages - written, cores);
    }

    private long tableBytes(String suffix) throws IOException {
        return Sizes.allocatedBytes(fs, folder.resolve("tables"), name -> name.endsWith(suffix));
    }

    private void asVacuum(Scratch.Work work) throws IOException {
        long before = threads.callerCpuNanos();
        work.run();
        callerCpuNanos += threads.callerCpuNanos() - before;
    }

    private static boolean sees(Session session, RowCheck check) throws IOException {
        session.scan(TABLE, new byte[0], null, check::accept);
        return check.passed();
    }
}
