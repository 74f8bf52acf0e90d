package io.logvac.workers;

import io.logvac.io.Closer;
import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Point;
import io.logvac.wal.LogReader;
import io.logvac.wal.MvccOp;
import java.io.IOException;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.agrona.collections.Long2LongHashMap;
import org.agrona.concurrent.Agent;
import org.jspecify.annotations.Nullable;

/**
 * Runs one job at a time, in steps: first a block or pinned page a step, whose records it judges, then a file's batch
 * a step, which the host cleans. Its buffers last from job to job, unless stores share the workers.
 */
public final class Worker implements Agent {
    /** What a worker is doing. */
    public enum State {
        INACTIVE,
        PROCESS_LOG,
        EXECUTE
    }

    /** The host, as a worker sees it. */
    @FunctionalInterface
    public interface Cleaner {
        /** Acts on the current batch, which is in the order of the log. */
        void clean(Targets batch) throws IOException;

        /** Hears of a batch that is kept, for snapshots whose order is below {@code seenBefore} and for holds. */
        default void park(Targets batch, long seenBefore) throws IOException {}
    }

    private enum Outcome {
        OPEN,
        ABORTED,
        COMMITTED
    }

    private static final long NOT_ASKED = -1;
    /** Few enough targets to stay in cache, and enough to spread what a host sets up for each batch. */
    private static final long CACHED_BYTES = 4 << 20;

    private final int number;
    private final WorkerPool pool;
    private final WorkerPool.Surroundings around;
    private @Nullable LogReader log;
    private final Stopwatch watch;
    private Targets targets;
    private final LogReader.MvccVisitor judge = this::judge;

    /** What this job has asked the table of dropped files, whose look-up allocates. It is asked again before a batch. */
    private final Long2LongHashMap droppedBelowByFile = new Long2LongHashMap(NOT_ASKED);

    private final Wait wait = new Wait();
    private final MvccOp aside = new MvccOp();
    private final Map<Integer, Throwable> setAside = new TreeMap<>();

    private volatile State state = State.INACTIVE;
    private volatile boolean givenUp;
    /** The thread that is in a step. */
    private volatile @Nullable Thread thread;

    private boolean readsPinned;

    /** Whether the host is to hear of the records that a keeper holds back. It has, if they waited for one before. */
    private boolean parks;

    private long seenBefore;
    private long pinnedBytes;

    private @Nullable Job job;
    private @Nullable Throwable failure;
    private @Nullable Throwable parkingFailure;
    private int partsLeft;
    private long sortBytes;
    private long startNanos;
    private long removed;
    private long undeleted;
    private long skipped;
    private boolean pinnedAll;
    private boolean mayBeInOrder;
    private int lastFileId;
    private long lastDroppedBelow;
    private long lastId;
    private Outcome lastOutcome = Outcome.OPEN;
    private @Nullable Keeper lastKeeper;
    private @Nullable Point lastUntil;

    Worker(int number, WorkerPool pool, WorkerPool.Surroundings around) {
        this.number = number;
        this.pool = pool;
        this.around = around;
        this.watch = new Stopwatch(around.scheduler());
        this.targets = new Targets(watch);
    }

    /** Returns what the worker is doing. Any thread may ask. */
    public State state() {
        return state;
    }

    /** Tells whether it has a job that it may have stopped stepping. Any thread may ask. */
    boolean isStalled() {
        return state != State.INACTIVE || givenUp;
    }

    /** Returns the stopwatch if the caller is in one of this worker's steps. */
    @Nullable
    Stopwatch watchOfCaller() {
        return Thread.currentThread().equals(thread) ? watch : null;
    }

    @Override
    public int doWork() {
        job = job != null ? job : pool.nextJob();
        Job current = job;
        if (current == null) {
            return 0;
        }
        try {
            if (state == State.INACTIVE && !givenUp) {
                start(current);
            }
            if (!givenUp && !around.budget().isOpen()) {
                return 0;
            }
            thread = Thread.currentThread();
            watch.enter(Stopwatch.Phase.READING);
            if (givenUp || !step(current)) {
                finish(current);
            }
        } catch (IOException | RuntimeException | Error e) {
            // The report takes memory, which may be what has run out. If it fails, the next step tries again.
            givenUp = true;
            noteFailure(e);
            Closer.closeAfter(e, this::close);
            finish(current);
        } finally {
            thread = null;
            watch.enter(Stopwatch.Phase.WAITING);
        }
        return 1;
    }

    @Override
    public String roleName() {
        return "worker-" + number;
    }

    /** Lets go of the log. The worker's task has stopped; its blocks are still in progress, as after a crash. */
    void close() throws IOException {
        if (log != null) {
            log.close();
        }
    }

    private void start(Job next) {
        partsLeft = next.parts().size();
        sortBytes = pool.sortBytes();
        startNanos = around.scheduler().nanoTime();
        mayBeInOrder = true;
        seenBefore = 1;
        lastFileId = -1;
        lastId = -1;
        wait.dropVersion = around.dropped().version();
        droppedBelowByFile.clear();
        state = State.PROCESS_LOG;
    }

    /** Returns false if the job has no step left. */
    private boolean step(Job current) throws IOException {
        if (partsLeft > 0) {
            read(current.parts().get(--partsLeft));
            executeIfInOrder();
        } else if (state == State.PROCESS_LOG) {
            pinnedAll = true;
            close();
            targets.groupByFile();
            state = State.EXECUTE;
        } else {
            return executeBatch();
        }
        return true;
    }

    private void read(Work part) throws IOException {
        readsPinned = part instanceof PinnedPage;
        parks = !Objects.requireNonNull(job).alreadyPinned()
                && !(part instanceof PinnedPage page && page.key > 0 && !Wait.isAside(page.key));
        pinnedBytes = 0;
        if (part instanceof Work.Block block) {
            LogReader reader = log != null ? log : new LogReader(around.segments());
            log = reader;
            long before = reader.bytesRead();
            reader.walkBack(block.startLsa(), judge);
            around.budget().charge(reader.bytesRead() - before);
        } else if (part instanceof PinnedPage page) {
            around.budget().charge(around.pinned().read(page, judge));
        }
        around.budget().charge(pinnedBytes);
    }

    private void judge(MvccOp op) throws IOException {
        if (op.has(MvccOp.CARRIED)) {
            return;
        }
        Picture picture = Objects.requireNonNull(job).picture();
        long id = op.transactionId;
        if (op.fileId != lastFileId) {
            lookUpFile(op.fileId);
        }
        if (id != lastId) {
            lookUpOutcome(picture.now(), id);
        }
        if (id < lastDroppedBelow) {
            skipped++;
        } else if (lastOutcome == Outcome.ABORTED || op.has(MvccOp.UNDONE)) {
            if (op.has(MvccOp.CREATES)) {
                targets.add(Targets.Kind.ABORTED_INSERT, op, op.created, id, 0);
            }
            if (op.has(MvccOp.ENDS) && (op.endedInserter != id || op.has(MvccOp.UNDONE))) {
                targets.add(Targets.Kind.ABORTED_DELETE, op, op.ended, op.endedInserter, id);
            }
        } else if (lastOutcome == Outcome.OPEN) {
            long nextId = picture.now().nextId();
            pin(id < nextId ? wait.forWriter(id) : wait.forFloor(id, nextId), op);
        } else if (op.has(MvccOp.ENDS)) {
            Keeper keeper = picture.keeperOf(op.endedInserter, id);
            if (keeper == null) {
                Targets.Kind kind = op.has(MvccOp.SUPERSEDES) ? Targets.Kind.SUPERSEDED : Targets.Kind.DELETED;
                targets.add(kind, op, op.ended, op.endedInserter, id);
            } else {
                op.flags &= ~MvccOp.CREATES; // The insert has committed, so only the old version is of interest.
                pin(wait.forKeeper(keeper, keptUntil(picture, keeper, id), id, readsPinned), op);
                if (parks) {
                    targets.addKept(op);
                }
            }
        }
        if (targets.usedBytes() >= sortBytes) {
            executeEarly();
        }
    }

    private void lookUpFile(int fileId) throws IOException {
        lastFileId = fileId;
        lastDroppedBelow = droppedBelowByFile.get(fileId);
        if (lastDroppedBelow == NOT_ASKED) {
            lastDroppedBelow = around.dropped().droppedBelow(fileId);
            droppedBelowByFile.put(fileId, lastDroppedBelow);
        }
    }

    private void lookUpOutcome(Point now, long id) {
        lastId = id;
        lastKeeper = null;
        lastOutcome =
                !now.hasEnded(id) ? Outcome.OPEN : now.aborted().contains(id) ? Outcome.ABORTED : Outcome.COMMITTED;
    }

    private Point keptUntil(Picture picture, Keeper keeper, long deleter) {
        if (lastUntil == null || lastKeeper == null || lastKeeper.key() != keeper.key()) {
            lastKeeper = keeper;
            lastUntil = picture.like(keeper).lastBefore(keeper, deleter);
            seenBefore = Math.max(seenBefore, picture.seenFrom(deleter));
        }
        return lastUntil;
    }

    private void pin(Wait what, MvccOp op) throws IOException {
        // What is dead stays dead, so whatever must wait now had to wait in the earlier attempt too.
        if (!Objects.requireNonNull(job).alreadyPinned()) {
            pinnedBytes += around.pinned().add(what, op);
        }
    }

    /**
     * A long batch pays by bringing together the targets of a page. Those that come in order are together already, and
     * are better cleaned while they are in the processor's cache.
     */
    private void executeIfInOrder() throws IOException {
        if (mayBeInOrder && partsLeft > 0 && targets.usedBytes() >= CACHED_BYTES) {
            mayBeInOrder = targets.areInOrder();
            if (mayBeInOrder) {
                executeEarly();
            }
        }
    }

    /** Cleans the targets so far, before all of the job is read. */
    private void executeEarly() throws IOException {
        state = State.EXECUTE;
        targets.groupByFile();
        boolean more = true;
        while (more) {
            more = executeBatch();
        }
        targets.clear();
        state = State.PROCESS_LOG;
    }

    /** Has the host clean the next file. A failure there fails the job, but only after the other files are done. */
    private boolean executeBatch() throws IOException {
        if (!targets.nextBatch()) {
            return false;
        }
        around.dropped().handshake().enter(number, targets.fileId());
        Stopwatch.Phase before = watch.enter(Stopwatch.Phase.HOST);
        try {
            long droppedBelow = around.dropped().droppedBelow(targets.fileId());
            int gone = droppedBelow == 0 ? 0 : targets.removeLoggedBelow(droppedBelow);
            skipped += targets.isKept() ? 0 : gone;
            if (targets.size() > 0 && targets.isKept()) {
                around.cleaner().park(targets, seenBefore);
            } else if (targets.size() > 0) {
                around.cleaner().clean(targets);
                count();
            }
        } catch (IOException | RuntimeException | Error e) {
            if (targets.isKept()) {
                parkingFailure = e;
            } else if (Objects.requireNonNull(job).isLastAttempt() && !(e instanceof OutOfMemoryError)) {
                setBatchAside(e);
            } else {
                noteFailure(e);
            }
        } finally {
            around.dropped().handshake().leave(number);
            watch.enter(before);
        }
        return true;
    }

    /** Moves the batch to the pinned list, as the records that it came from, so that their log can go. */
    private void setBatchAside(Throwable cause) throws IOException {
        aside.fileId = targets.fileId();
        aside.key = targets.keys();
        for (int i = 0; i < targets.size(); i++) {
            Targets.Kind kind = targets.kind(i);
            boolean inserted = kind == Targets.Kind.ABORTED_INSERT;
            aside.flags =
                    inserted ? MvccOp.CREATES : MvccOp.ENDS | (kind == Targets.Kind.SUPERSEDED ? MvccOp.SUPERSEDES : 0);
            aside.transactionId = inserted ? targets.inserter(i) : targets.deleter(i);
            boolean undone = inserted || kind == Targets.Kind.ABORTED_DELETE;
            aside.flags |= undone ? MvccOp.UNDONE : 0;
            aside.created = targets.locator(i);
            aside.ended = targets.locator(i);
            aside.endedInserter = targets.inserter(i);
            aside.endedSizeBytes = targets.sizeBytes(i);
            aside.keyOffset = targets.keyOffset(i);
            aside.keyLength = targets.keyLength(i);
            around.pinned().add(wait.forRetry(aside.fileId, undone), aside);
        }
        setAside.put(aside.fileId, cause);
    }

    private void count() {
        int marks = 0;
        for (int i = 0; i < targets.size(); i++) {
            marks += targets.kind(i) == Targets.Kind.ABORTED_DELETE ? 1 : 0;
        }
        undeleted += marks;
        removed += targets.size() - marks;
    }

    private void noteFailure(Throwable cause) {
        // The job is run again, so a later failure that is still there then gets its turn to be reported.
        if (failure == null) {
            failure = cause;
        }
    }

    private void finish(Job done) {
        Job.Spent spent = watch.stop();
        Job.Report report = new Job.Report(
                done,
                failure == null && parkingFailure != null ? new Job.ParkingFailure(parkingFailure) : failure,
                around.scheduler().nanoTime() - startNanos,
                removed,
                undeleted,
                skipped,
                pinnedAll,
                Map.copyOf(setAside),
                spent);
        if (around.slots() != null) {
            targets = new Targets(watch);
            log = null;
            aside.key = targets.keys();
        }
        watch.reset();
        targets.clear();
        setAside.clear();
        removed = 0;
        undeleted = 0;
        skipped = 0;
        pinnedAll = false;
        givenUp = false;
        job = null;
        failure = null;
        parkingFailure = null;
        state = State.INACTIVE;
        pool.report(report);
    }
}
