package io.logvac.master.pack;

import io.logvac.Books;
import io.logvac.Mover;
import io.logvac.Packer;
import io.logvac.Packing;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.NoSpaceException;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.master.Master;
import io.logvac.master.Retries;
import io.logvac.master.host.LiveSettings;
import io.logvac.master.host.MoveLock;
import io.logvac.mvcc.Readers;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.Log;
import io.logvac.wal.Step;
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;

/** Has the host count and pack its parts: a region a step in the background, or all at once for a drain. Thread-safe. */
public final class PackDriver implements Packing {
    private static final System.Logger LOGGER = System.getLogger(PackDriver.class.getName());
    private static final long REST_NANOS = Duration.ofSeconds(1).toNanos();

    /** A plan is made anew after this many regions, or a quarter of a long one, so that it is never far out of date. */
    private static final int PLANNED_REGIONS = 64;

    /** In a busy store it takes this part of one thread's time at most, and saves up no more than the second. */
    private static final int BUSY_SHARE_DIVISOR = 8;

    private static final long MAX_CREDIT_NANOS = Duration.ofMillis(50).toNanos();

    /** Counting a part makes way for the others after this much. */
    private static final long COUNT_SLICE_BYTES = 4 << 20;

    /** No copy is worth less than this, and none in a busy store less than the second. */
    private static final long IDLE_COPY_BYTES = 1 << 20;

    private static final long BUSY_COPY_BYTES = 256 << 20;

    private final Bookshelf shelf;
    private final Log log;
    private final DroppedFiles dropped;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final RateLimiter budget;
    private final TransactionTable transactions;
    private final Readers readers;
    private final Master master;
    private final MoveLock moveLock;
    private final Mover.Step keepRoom;
    private final BooleanSupplier isClosing;
    private final Planner planner;
    private final AtomicLong regions = new AtomicLong();
    private final AtomicLong versions = new AtomicLong();
    private final ReentrantLock lock = new ReentrantLock(true);

    // Written under the lock.
    private final ArrayDeque<Candidate> plan = new ArrayDeque<>();
    private volatile long seenActivity = -1;
    private long relogged;
    private long creditNanos;
    private long creditedAtNanos;
    private volatile long activeAtNanos;
    private volatile boolean hasNothingDue;

    public PackDriver(
            Bookshelf shelf,
            Log log,
            DroppedFiles dropped,
            Scheduler scheduler,
            LiveSettings settings,
            RateLimiter budget,
            TransactionTable transactions,
            Readers readers,
            Master master,
            MoveLock moveLock,
            Mover.Step keepRoom,
            BooleanSupplier isClosing) {
        this.shelf = shelf;
        this.log = log;
        this.dropped = dropped;
        this.scheduler = scheduler;
        this.settings = settings;
        this.budget = budget;
        this.transactions = transactions;
        this.readers = readers;
        this.master = master;
        this.moveLock = moveLock;
        this.keepRoom = keepRoom;
        this.isClosing = isClosing;
        this.planner = new Planner(shelf);
        this.activeAtNanos = scheduler.nanoTime();
        this.creditedAtNanos = activeAtNanos;
    }

    @Override
    public Books open(int fileId, int part, Packer packer) {
        return shelf.open(fileId, part, packer);
    }

    @Override
    public boolean prefersCopy(long heldBytes, long sizeBytes, long usedBytes) {
        if (!settings.get(Setting.PACK) || !master.isCollecting() || !hasNothingDue) {
            return false;
        }
        long stuckBytes = heldBytes - sizeBytes;
        // Twice the delay, so that the last checkpoint and the holes after it have had their time.
        boolean isIdle = activity() == seenActivity
                && scheduler.nanoTime() - activeAtNanos >= 2 * settings.nanos(Setting.PACK_DELAY);
        return isIdle
                ? stuckBytes >= Math.max(IDLE_COPY_BYTES, heldBytes / 8) && heldBytes - usedBytes >= heldBytes / 5
                : stuckBytes >= Math.max(BUSY_COPY_BYTES, 2 * sizeBytes);
    }

    public Status.Packed packed() {
        return new Status.Packed(regions.get(), versions.get());
    }

    /** Takes one step. What the host throws is logged, and stops nothing. */
    public int doWork() throws IOException {
        if (!master.isCollecting() || master.isHurried() || !budget.isOpen() || lock.isLocked() || !lock.tryLock()) {
            return 0;
        }
        try {
            long now = scheduler.nanoTime();
            if (activity() != seenActivity || master.hasJobsOut()) {
                // A plan for an idle store is none for a busy one.
                if (now - activeAtNanos >= settings.nanos(Setting.PACK_DELAY)) {
                    plan.clear();
                }
                activeAtNanos = now;
                seenActivity = activity();
            }
            creditNanos = Math.min(MAX_CREDIT_NANOS, creditNanos + (now - creditedAtNanos) / BUSY_SHARE_DIVISOR);
            creditedAtNanos = now;
            if (creditNanos < 0 && now - activeAtNanos < settings.nanos(Setting.PACK_DELAY)) {
                return 0;
            }
            int work = step(now);
            creditNanos = Math.max(-MAX_CREDIT_NANOS * BUSY_SHARE_DIVISOR, creditNanos - (scheduler.nanoTime() - now));
            return work;
        } finally {
            lock.unlock();
        }
    }

    private int step(long now) throws IOException {
        int work = 0;
        if (plan.isEmpty()) {
            work += countSome(now);
            makePlan(now);
        }
        Candidate next = plan.poll();
        return work
                + (next != null && isAwake(next.books(), now) && attempt(next.books(), () -> pack(next, false)) ? 1 : 0)
                + plan.size();
    }

    /**
     * Counts what is not counted, and packs what is thin now. A full disk ends that, and is no failure.
     *
     * @return whether it has logged anything for vacuum
     */
    public boolean packAll() throws IOException {
        lock.lock();
        try {
            long before = relogged;
            plan.clear();
            for (PartBooks books : shelf.wanting) {
                boolean more = true;
                while (more && !books.isComplete()) {
                    more = count(books, true);
                }
            }
            try {
                for (Candidate candidate : thin(scheduler.nanoTime())) {
                    pack(candidate, true);
                }
            } catch (NoSpaceException e) {
                log.requireHealthy();
                LOGGER.log(
                        System.Logger.Level.WARNING,
                        () -> settings.store() + ": cannot pack yet: " + e.getMessage(),
                        e);
            }
            return relogged > before;
        } finally {
            lock.unlock();
        }
    }

    /** Returns a number that changes with every transaction, and with every job for one. */
    private long activity() {
        return transactions.now().nextId() + transactions.versionsMade() + master.removedVersions();
    }

    private List<Candidate> thin(long now) {
        return settings.get(Setting.PACK) ? planner.thin(now, transactions.now()::hasCommitted) : List.of();
    }

    private void makePlan(long now) {
        long delayNanos = settings.nanos(Setting.PACK_DELAY);
        List<Candidate> thin = thin(now).stream()
                .filter(candidate -> isAwake(candidate.books(), now))
                .toList();
        List<Candidate> due = now - activeAtNanos >= delayNanos ? thin : planner.whileBusy(thin, delayNanos);
        plan.addAll(due.subList(0, Math.min(due.size(), Math.max(PLANNED_REGIONS, due.size() / 4))));
        hasNothingDue = due.isEmpty();
    }

    private int countSome(long now) throws IOException {
        int work = 0;
        for (PartBooks books : shelf.wanting) {
            if (!books.isComplete() && isAwake(books, now) && !lock.hasQueuedThreads()) {
                work += attempt(books, () -> count(books, false)) ? 1 : 0;
            }
        }
        return work;
    }

    private boolean isAwake(PartBooks books, long now) {
        return !books.rests || now - books.restsUntilNanos >= 0;
    }

    /** Returns false, and gives the part a rest, if a step fails or can do nothing. The rest doubles with each failure. */
    private boolean attempt(PartBooks books, Step<Boolean> step) throws IOException {
        boolean done = false;
        try {
            done = step.run();
            books.failures = 0;
        } catch (IOException | RuntimeException e) {
            log.requireHealthy();
            books.failures = Math.min(books.failures + 1, 12);
            if (!isClosing.getAsBoolean()) {
                LOGGER.log(
                        System.Logger.Level.WARNING,
                        () -> settings.store() + ": cannot pack file " + books.fileId + " yet: " + Retries.describe(e),
                        e);
            }
        }
        books.rests = !done;
        books.restsUntilNanos = scheduler.nanoTime() + (REST_NANOS << books.failures);
        return done;
    }

    /** Has the host count a slice, and returns false if it could not. */
    private boolean count(PartBooks books, boolean isAwaited) throws IOException {
        long[] doneBytes = {0};
        Moves moves =
                moves(books, bytes -> proceed(books, bytes, isAwaited) && (doneBytes[0] += bytes) < COUNT_SLICE_BYTES);
        boolean called = call(books, packer -> {
            packer.count(moves);
            return true;
        });
        if (called && !moves.stopped) {
            books.counted();
            master.noteChange();
        }
        return called && (!moves.stopped || doneBytes[0] >= COUNT_SLICE_BYTES);
    }

    /** Has the host pack a region, and returns false if it could not. */
    private boolean pack(Candidate candidate, boolean isAwaited) throws IOException {
        PartBooks books = candidate.books();
        if (!books.isThin(candidate.region())) {
            return true;
        }
        long sizeBytes = books.sizeBytes();
        Moves moves = moves(books, bytes -> proceed(books, bytes, isAwaited) && settings.get(Setting.PACK));
        try {
            if (!moves.proceed(0) || !call(books, packer -> packer.pack(candidate.region(), moves)) || moves.stopped) {
                return false;
            }
            books.packed(candidate, moves);
            regions.incrementAndGet();
            return true;
        } finally {
            versions.addAndGet(moves.moved);
            relogged += moves.relogged;
            if (books.sizeBytes() != sizeBytes) {
                master.noteChange();
            }
        }
    }

    private Moves moves(PartBooks books, Moves.Pace pace) {
        return new Moves(log, moveLock, books.fileId, readers.picture(), pace);
    }

    private boolean proceed(PartBooks books, long doneBytes, boolean isAwaited) throws IOException {
        budget.charge(doneBytes);
        keepRoom.run();
        log.requireHealthy();
        if (isAwaited && (isClosing.getAsBoolean() || Thread.currentThread().isInterrupted())) {
            throw new InterruptedIOException(
                    (isClosing.getAsBoolean() ? "the store was closed" : "interrupted") + " while packing");
        }
        return !isClosing.getAsBoolean() && (isAwaited || master.isCollecting()) && !dropped.isStanding(books.fileId);
    }

    /** Calls the host as a worker would, so that the file is not destroyed meanwhile. */
    private boolean call(PartBooks books, Call call) throws IOException {
        dropped.handshake().enter(WorkerPool.MAX_WORKERS, books.fileId);
        try {
            // In this order: a file's books are discarded before it counts as destroyed.
            Packer packer = dropped.isStanding(books.fileId) ? null : books.packer;
            return packer != null && call.to(packer);
        } finally {
            dropped.handshake().leave(WorkerPool.MAX_WORKERS);
        }
    }

    @FunctionalInterface
    private interface Call {
        boolean to(Packer packer) throws IOException;
    }
}
