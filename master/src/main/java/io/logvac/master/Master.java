package io.logvac.master;

import io.logvac.LogCursor;
import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.Holds;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Readers;
import io.logvac.mvcc.TransactionTable;
import io.logvac.vacuumdata.BlockConsumer;
import io.logvac.vacuumdata.Entry;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.Step;
import io.logvac.workers.PinnedList;
import io.logvac.workers.Worker;
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.agrona.concurrent.Agent;
import org.jspecify.annotations.Nullable;

/**
 * The vacuum master. Each step takes in finished blocks and jobs, seals a block that has been open too long, and sends
 * out what is ready. Its lock guards vacuum data and the classes that it drives.
 */
public final class Master implements Agent {
    /** What a checkpoint keeps of the master's state. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    public record Frozen(long keepLsa, NeededLog needed, byte[] vacuumData, byte[] pinned) {}

    private static final int MAX_SET_ASIDE_LISTED = 100;
    private static final int HURRIED_SEALS = 10;
    private static final Duration LONGEST_WAIT = Duration.ofMillis(10);

    private final PinnedList pinned;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final RateLimiter budget;
    private final Log log;
    private final VacuumData data;
    private final TransactionTable transactions;
    private final Readers readers;
    private final Holds holds;
    private final WorkerPool pool;
    private final BlockConsumer consumer;
    private final Retries retries;
    private final JobMeter meter;
    private final Dispatcher dispatcher;
    private final AbortedIds abortedIds;
    private final SnapshotLimits limits;
    private final Set<LogCursor> cursors = new LinkedHashSet<>();

    /** Fair, since under load the master asks for it again the moment that it has let go. */
    private final ReentrantLock lock = new ReentrantLock(true);

    private final AtomicInteger drains = new AtomicInteger();
    private final AtomicLong changes = new AtomicLong();

    private final AtomicLong relogs = new AtomicLong();
    private long unsealedBlock = -1;
    private long unsealedSinceNanos;
    private long hurriedAtNanos;
    private final AtomicBoolean askedToSeal = new AtomicBoolean();
    private final AtomicLong steps = new AtomicLong();
    private final Set<Thread> waiters = ConcurrentHashMap.newKeySet();
    private volatile boolean paused;
    private volatile boolean hasJobsOut;
    private volatile long watermark;
    private volatile long blocksNotInBacklog;
    private volatile boolean canShrinkBacklog = true;

    public Master(
            Log log,
            VacuumData data,
            PinnedList pinned,
            DroppedFiles dropped,
            Scheduler scheduler,
            LiveSettings settings,
            RateLimiter budget,
            TransactionTable transactions,
            Readers readers,
            Holds holds,
            WorkerPool pool) {
        this.pinned = pinned;
        this.scheduler = scheduler;
        this.settings = settings;
        this.budget = budget;
        this.log = log;
        this.data = data;
        this.transactions = transactions;
        this.readers = readers;
        this.holds = holds;
        this.pool = pool;
        this.consumer = new BlockConsumer(log, data);
        this.retries = new Retries(settings, scheduler, pinned);
        this.meter = new JobMeter(scheduler);
        this.dispatcher = new Dispatcher(log, data, pinned, settings, budget, readers, pool, retries, meter);
        this.abortedIds = new AbortedIds(log, dropped, pinned, scheduler, transactions, readers);
        this.limits = new SnapshotLimits(log, pinned, scheduler, settings, readers);
        this.hurriedAtNanos = scheduler.nanoTime() - settings.nanos(Setting.SEAL_AFTER);
        this.blocksNotInBacklog = data.nextBlock() - data.unvacuumedBlocks();
    }

    @Override
    public int doWork() throws IOException {
        return locked(this::step);
    }

    @Override
    public String roleName() {
        return "master";
    }

    private int step() throws IOException {
        boolean urgent = drains.get() > 0 || delaysWriters();
        int work = data.nextBlock() < log.openBlock() || pool.hasReport() ? log.whole(() -> takeIn(urgent)) : 0;
        work += transactions.endCutShort();
        if (cursors.isEmpty() && abortedIds.forgetCleaned(this, changes.get())) {
            noteChange();
            work++;
        }
        work += holds.update() ? 1 : 0;
        Picture view = review();
        watermark = view.watermark();
        work += limits.enforce(watermark, dispatcher.blocksKeptBy(watermark));
        long waitingBefore = dispatcher.waitingBlocks();
        if (isCollecting()) {
            work += sealIfAsked() + sealIfOld() + dispatcher.dispatch(view, urgent);
            work += urgent && dispatcher.waitingBlocks() > waitingBefore ? 1 : 0;
        }
        boolean queues = dispatcher.keepsPlaceInQueue();
        pool.wakeThrottled();
        hasJobsOut = pool.outstanding() > 0;
        blocksNotInBacklog = data.nextBlock() - data.unvacuumedBlocks();
        canShrinkBacklog = isCollecting()
                && (work > 0
                        || queues
                        || !urgent
                        || pool.outstanding() > 0
                        || retries.hasPending()
                        || !budget.isOpen()
                        || data.nextBlock() < log.openBlock());
        steps.incrementAndGet();
        waiters.forEach(LockSupport::unpark);
        return work;
    }

    /** Runs something under the master's lock. */
    public <T> T locked(Step<T> body) throws IOException {
        lock.lock();
        try {
            return body.run();
        } finally {
            lock.unlock();
        }
    }

    /** Returns the watermark as of the last step. */
    public long watermark() {
        return watermark;
    }

    /** Returns a number that grows with each step, for those who wait. */
    public long steps() {
        return steps.get();
    }

    /** Waits for the next step, unless there has been one. It may return early, and does if the master has stopped. */
    public void awaitStepAfter(long seen) throws InterruptedIOException {
        waiters.add(Thread.currentThread());
        try {
            if (steps.get() == seen) {
                scheduler.pause(LONGEST_WAIT);
            }
        } finally {
            waiters.remove(Thread.currentThread());
        }
    }

    /** Returns a number that grows whenever there is something new for a checkpoint to save. */
    public long changes() {
        return changes.get();
    }

    public void noteRelog() {
        relogs.incrementAndGet();
    }

    /** Returns how many changes have been logged again for a copy. */
    public long relogs() {
        return relogs.get();
    }

    /** Returns how many versions have been handed to the host to remove. */
    public long removedVersions() {
        return meter.removedVersions();
    }

    /** Tells whether a worker had a job at the last step. */
    public boolean hasJobsOut() {
        return hasJobsOut;
    }

    /** Hears how much live data the host has, which paces the work behind a long reader. */
    public void noteLiveBytes(long bytes) {
        dispatcher.noteLiveBytes(bytes);
    }

    public void noteChange() {
        changes.incrementAndGet();
    }

    /** Returns the full blocks that are not vacuumed, those that the consumer has not seen included. */
    public long backlogBlocks() {
        return log.openBlock() - blocksNotInBacklog;
    }

    public boolean delaysWriters() {
        int limit = settings.get(Setting.WRITER_DELAY_BLOCKS);
        return limit > 0 && backlogBlocks() >= limit;
    }

    /** Tells whether waiting can help: it cannot while vacuum is paused, held back by the watermark or set aside. */
    public boolean canShrinkBacklog() {
        return canShrinkBacklog;
    }

    public boolean isCollecting() {
        return drains.get() > 0 || (!paused && settings.get(Setting.MODE) != Mode.OFF);
    }

    public boolean isPaused() {
        return paused;
    }

    public void setPaused(boolean value) {
        lock.lock();
        try {
            paused = value;
            canShrinkBacklog = !value;
        } finally {
            lock.unlock();
        }
    }

    public boolean isHurried() {
        return drains.get() > 0;
    }

    /** Makes vacuum run at full strength, whatever the mode, until {@link #relax}. */
    public void hurry() {
        drains.incrementAndGet();
    }

    public void relax() {
        drains.decrementAndGet();
    }

    /** Has the open block sealed and sent out soon. Returns false if that has been asked for already. */
    public boolean askToSeal() {
        return !askedToSeal.get() && !askedToSeal.getAndSet(true);
    }

    public boolean isDone(long block, long id) throws IOException {
        lock.lock();
        try {
            holds.update();
            return data.nextBlock() >= block && dispatcher.isDone(block, id, review());
        } finally {
            lock.unlock();
        }
    }

    /** Tells whether a job has finished with every MVCC record before an LSA. */
    public boolean isVacuumedThrough(long lsa) throws IOException {
        lock.lock();
        try {
            long first = data.firstUnvacuumed();
            return log.geometry().blockStart(first) >= lsa || (!log.openBlockHasMvcc() && first == log.openBlock());
        } finally {
            lock.unlock();
        }
    }

    public void retrySetAside() {
        lock.lock();
        try {
            retries.retryAll();
        } finally {
            lock.unlock();
        }
    }

    public void requireNoneSetAside() throws IOException {
        lock.lock();
        try {
            retries.requireNoneSetAside();
        } finally {
            lock.unlock();
        }
    }

    public void addCursor(LogCursor cursor) {
        lock.lock();
        try {
            cursors.add(cursor);
            abortedIds.reset();
        } finally {
            lock.unlock();
        }
    }

    public void removeCursor(LogCursor cursor) {
        lock.lock();
        try {
            cursors.remove(cursor);
            noteChange();
        } finally {
            lock.unlock();
        }
    }

    /** Brings vacuum data up to the durable log, and saves it with the pinned list. */
    public Frozen freeze() throws IOException {
        lock.lock();
        try {
            dispatcher.collectReports();
            long open = log.openBlock();
            while (data.nextBlock() < open) {
                if (consume() == 0) {
                    log.sync(log.endLsa());
                }
            }
            Set<Long> aside = new HashSet<>();
            Entry first = data.firstFrom(0);
            for (;
                    first != null && retries.isSetAside(Dispatcher.workOf(first));
                    first = data.firstFrom(first.block() + 1)) {
                log.segments().holding(first.block()).forEach(aside::add);
            }
            NeededLog needed =
                    new NeededLog(log.geometry().blockStart(first == null ? data.nextBlock() : first.block()), aside);
            for (LogCursor cursor : cursors) {
                needed = needed.andFrom(cursor.position());
            }
            long keepLsa = Math.min(needed.fromLsa(), log.geometry().blockStart(data.firstUnvacuumed()));
            return new Frozen(keepLsa, needed, data.freeze(), pinned.freeze());
        } finally {
            lock.unlock();
        }
    }

    public List<Status.SetAside> setAside() {
        lock.lock();
        try {
            return retries.setAside(MAX_SET_ASIDE_LISTED);
        } finally {
            lock.unlock();
        }
    }

    public List<Worker.State> workerStates() {
        lock.lock();
        try {
            return pool.states();
        } finally {
            lock.unlock();
        }
    }

    public Status.Totals totals(long made, long filesDestroyed, long checkpoints, long writerDelayNanos) {
        lock.lock();
        try {
            return meter.totals(made, consumer.rebuiltBlocks(), filesDestroyed, checkpoints, writerDelayNanos);
        } finally {
            lock.unlock();
        }
    }

    public Status.Spent spent() throws IOException {
        return locked(meter::spent);
    }

    public Status.Backlog backlog() throws IOException {
        lock.lock();
        try {
            long blocks = data.unvacuumedBlocks() + log.openBlock() - data.nextBlock();
            long lagNanos = data.unvacuumedBlocks() == 0 ? 0 : meter.waitedNanos(data.firstUnvacuumed());
            return new Status.Backlog(blocks, blocks * log.geometry().blockBytes(), lagNanos / 1_000_000);
        } finally {
            lock.unlock();
        }
    }

    /** Visits the entries of the backlog. */
    public void forEachWaiting(Consumer<Entry> visitor) throws IOException {
        lock.lock();
        try {
            for (Entry entry = data.firstFrom(0); entry != null; entry = data.firstFrom(entry.block() + 1)) {
                visitor.accept(entry);
            }
        } finally {
            lock.unlock();
        }
    }

    /** Returns a block's entry, unless the block is vacuumed. */
    public @Nullable Entry entryOf(long block) throws IOException {
        lock.lock();
        try {
            Entry entry = data.firstFrom(block);
            return entry != null && entry.block() == block ? entry : null;
        } finally {
            lock.unlock();
        }
    }

    public void dump(Consumer<String> line) throws IOException {
        lock.lock();
        try {
            data.dump(line);
        } finally {
            lock.unlock();
        }
    }

    /** Tells what keeps the most of the log since {@code keptLsa}, or if that is even, its oldest segment. */
    public Status.LogReason logReason(long keptLsa, long currentWatermark) throws IOException {
        lock.lock();
        try {
            LogGeometry geometry = log.geometry();
            Entry oldest = data.firstFrom(0);
            long open = geometry.segmentOf(geometry.blockStart(log.openBlock()));
            long backlog = oldest == null ? open : geometry.segmentOf(geometry.blockStart(oldest.block()));
            long copy = geometry.segmentOf(
                    cursors.stream().mapToLong(LogCursor::position).reduce(Long.MAX_VALUE, Math::min));
            long needed = Math.min(backlog, copy);
            if (needed - geometry.segmentOf(keptLsa) > open - needed) {
                return Status.LogReason.CHECKPOINT;
            }
            if (copy < backlog) {
                return Status.LogReason.COPY;
            }
            if (oldest == null) {
                return Status.LogReason.OPEN_BLOCK;
            }
            if (retries.isSetAside(Dispatcher.workOf(oldest))) {
                return Status.LogReason.SET_ASIDE;
            }
            if (!isCollecting()) {
                return Status.LogReason.PAUSED;
            }
            return oldest.state() == Entry.State.AVAILABLE && !oldest.isReady(currentWatermark)
                    ? Status.LogReason.HOLDER
                    : Status.LogReason.BACKLOG;
        } finally {
            lock.unlock();
        }
    }

    private int takeIn(boolean urgent) throws IOException {
        if (urgent && data.nextBlock() < log.openBlock()) {
            log.sync(log.endLsa());
        }
        int work = consume() + dispatcher.collectReports();
        changes.addAndGet(work);
        return work;
    }

    /** Takes a picture, and makes due what waited for somebody who is not in it. */
    private Picture review() throws IOException {
        Picture view = readers.picture();
        pinned.review(view);
        return view;
    }

    private int consume() throws IOException {
        long first = data.nextBlock();
        int added = consumer.doWork();
        if (added > 0) {
            meter.arrived(first, data.firstUnvacuumed());
        }
        return added;
    }

    private int sealIfAsked() throws IOException {
        long now = scheduler.nanoTime();
        if (!askedToSeal.get() || now - hurriedAtNanos < settings.nanos(Setting.SEAL_AFTER) / HURRIED_SEALS) {
            return 0;
        }
        HeapMargin.require();
        askedToSeal.set(false);
        hurriedAtNanos = now;
        log.seal();
        log.sync(log.endLsa());
        dispatcher.sendEagerlyBefore(log.openBlock());
        return 1;
    }

    private int sealIfOld() throws IOException {
        if (!log.openBlockHasMvcc()) {
            return 0;
        }
        long now = scheduler.nanoTime();
        if (unsealedBlock != log.openBlock()) {
            unsealedBlock = log.openBlock();
            unsealedSinceNanos = now;
        }
        if (now - unsealedSinceNanos < settings.nanos(Setting.SEAL_AFTER)) {
            return 0;
        }
        HeapMargin.require();
        log.seal();
        return 1;
    }
}
