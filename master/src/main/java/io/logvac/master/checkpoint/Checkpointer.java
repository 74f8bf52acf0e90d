package io.logvac.master.checkpoint;

import io.logvac.Host;
import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.io.Scheduler;
import io.logvac.io.format.ShadowFile;
import io.logvac.master.Master;
import io.logvac.master.NeededLog;
import io.logvac.master.host.LiveSettings;
import io.logvac.master.pack.Bookshelf;
import io.logvac.master.timeline.HostLog;
import io.logvac.mvcc.Holds;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.wal.RecordType;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;
import org.agrona.concurrent.Agent;
import org.jspecify.annotations.Nullable;

/**
 * Takes checkpoints, one at a time. Thread-safe.
 *
 * <p>The collector's state is frozen <em>before</em> the host's, and both commit with one rename. So a block that is
 * saved as VACUUMED has its effects in the same checkpoint, and only then does its log go or its space get used again.
 * A job that ends between the two is saved as interrupted, and runs again after a crash.
 */
public final class Checkpointer implements Agent {
    private record Frozen(Master.Frozen blocks, TransactionTable.Frozen outcomes) {}

    /** A checkpoint that frees more than it writes is taken after this part of {@link Setting#CHECKPOINT_LOG_BYTES}. */
    private static final int EARLY_DIVISOR = 4;

    /** One for the sake of the folder's growth takes this part of it. */
    private static final int LEAST_LOG_DIVISOR = 8;

    /**
     * It is due when the log and the host's files have grown by this part of it, beside their allowance. The rest is for
     * garbage that waits, and for what comes while the checkpoint is written.
     */
    private static final int DUE_GROWTH_DIVISOR = 2;

    /** With the eighth that packing leaves as waste, the host's files then stay within a quarter over their content. */
    private static final int GROWTH_DIVISOR = 12;

    private final StoreFolder folder;
    private final CollectorFiles files;
    private final Host host;
    private final @Nullable RemovalListener listener;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final Log log;
    private final TransactionTable transactions;
    private final Holds holds;
    private final Master master;
    private final HighWater highWater;
    private final @Nullable HostLog timeline;
    private final ReentrantLock lock = new ReentrantLock(true);

    private final AtomicLong started = new AtomicLong();
    private volatile long finished;
    private volatile long keptLsa;
    private volatile NeededLog needed = new NeededLog(0, Set.of());
    private volatile boolean owesCollection;
    private volatile long awaited;
    private volatile long handedOutAtCut;

    // Written under the lock.
    private volatile long savedLsa;
    private volatile long savedChanges;
    private long savedAtNanos;
    private long tookNanos;
    private long allowanceBytes;
    private NeededLog frozenNeeds = needed;
    private boolean closed;
    private long seenActivity;
    private long seenAtNanos;

    public Checkpointer(
            StoreFolder folder,
            CollectorFiles files,
            Host host,
            @Nullable RemovalListener listener,
            Scheduler scheduler,
            LiveSettings settings,
            TransactionTable transactions,
            Holds holds,
            Master master,
            HighWater highWater,
            @Nullable HostLog timeline) {
        this.timeline = timeline;
        this.highWater = highWater;
        this.folder = folder;
        this.files = files;
        this.host = host;
        this.listener = listener;
        this.scheduler = scheduler;
        this.settings = settings;
        this.log = files.log();
        this.transactions = transactions;
        this.holds = holds;
        this.master = master;
        weighFiles();
    }

    @Override
    public int doWork() throws IOException {
        boolean saved = saveIfDue();
        releaseLog();
        return saved ? 1 : 0;
    }

    @Override
    public String roleName() {
        return "checkpointer";
    }

    private boolean saveIfDue() throws IOException {
        if (lock.hasQueuedThreads() || !lock.tryLock()) {
            return false;
        }
        try {
            boolean due = isDue();
            if (due) {
                save(false);
            }
            return due;
        } finally {
            lock.unlock();
        }
    }

    /** Tells whether a checkpoint will be due, if nothing more happens. */
    public boolean hasWork() {
        return hasUnsaved()
                || holds.needsCheckpoint()
                || holds.hasUnsavedWindows()
                || awaited > finished
                || host.needsCheckpoint();
    }

    /** Tells whether anything has been logged, vacuumed or freed since the last checkpoint. */
    public boolean hasUnsaved() {
        return log.endLsa() + master.changes() != savedLsa + savedChanges
                || files.ledger().needsCheckpoint();
    }

    /** Returns about what the host's files have grown by since the last cut, or will have by the next. */
    public long growthBytes() {
        return files.ledger().handedOutBytes() - handedOutAtCut + host.unwrittenBytes();
    }

    public long finished() {
        return finished;
    }

    /** Has a checkpoint taken soon, however busy or quiet the store is, and returns the number of the first that is new. */
    public long request() {
        long number = started.get() + 1;
        awaited = number;
        return number;
    }

    /** Returns the oldest log that the last checkpoint needs. */
    public long keptLsa() {
        return keptLsa;
    }

    /** Returns the LSA from which all log is kept. */
    public long wholeFromLsa() {
        return needed.fromLsa();
    }

    /** Logs that the garbage so far is gone, and returns the end of that record. */
    public long logCollected() throws IOException {
        return log.append(RecordType.COLLECTED, 0, new byte[0], 0, 0);
    }

    /** While a crash has brought back garbage that was reported gone, each checkpoint carries the record forward. */
    public void setOwesCollection(boolean owes) {
        owesCollection = owes;
    }

    /** Takes a checkpoint; a {@code last} one marks the store as closed. Any failure stops the store. */
    public void checkpoint(boolean last) throws IOException {
        save(last);
        releaseLog();
    }

    /** Deletes the log that the last checkpoint does not need, together with any other thread that is at it. */
    public void releaseLog() throws IOException {
        try {
            NeededLog now = needed;
            log.segments().releaseBefore(now.fromLsa(), now.asideSegments());
        } catch (IOException e) {
            throw log.fail(e);
        }
    }

    /** Takes a checkpoint, and leaves the old log to {@link #releaseLog} or to the next step. */
    public void save(boolean last) throws IOException {
        long before = started.get();
        HeapMargin.require();
        lock.lock();
        try {
            // Those who waited together share the first checkpoint that began after they asked.
            if (last || finished <= before) {
                write(last);
            }
        } finally {
            lock.unlock();
        }
    }

    private void write(boolean last) throws IOException {
        if (closed) {
            throw new InterruptedIOException("the store was closed while waiting for a checkpoint");
        }
        log.requireHealthy();
        long startNanos = scheduler.nanoTime();
        try {
            closed = last;
            long number = started.incrementAndGet();
            Checkpoint record = prepare(last);
            record.write(folder);
            highWater.passed(record);
            finished = number;
            keptLsa = record.collector().keepLsa();
            needed = frozenNeeds;
            for (ShadowFile file : files.shadowed()) {
                file.commit();
            }
            files.ledger().commit();
            holds.commit();
            if (timeline != null) {
                timeline.saved();
            }
            weighFiles();
            savedAtNanos = scheduler.nanoTime();
            tookNanos = savedAtNanos - startNanos;
        } catch (IOException | RuntimeException | Error e) {
            log.fail(e);
            throw e;
        }
    }

    private Checkpoint prepare(boolean last) throws IOException {
        savedChanges = master.changes();
        // First, so that the log and the dropped files have all that came of the events before its position.
        HostLog.Frozen events = timeline == null ? HostLog.Frozen.NONE : timeline.freeze();

        // No job is taken in between the two, so a COLLECTED record is either covered or after the start.
        Frozen frozen = master.locked(() -> {
            Frozen both = new Frozen(master.freeze(), transactions.freeze());
            if (owesCollection) {
                logCollected();
            }
            return both;
        });
        Master.Frozen blocks = frozen.blocks;
        TransactionTable.Frozen outcomes = frozen.outcomes;
        savedLsa = outcomes.start().lsa();
        frozenNeeds = blocks.needed().andFrom(savedLsa);
        Holds.Frozen held = holds.freeze();
        Checkpoint.Collector collector = new Checkpoint.Collector(
                Math.min(blocks.keepLsa(), savedLsa),
                outcomes.start(),
                outcomes.transactions(),
                outcomes.droppedFiles(),
                held.holds(),
                blocks.vacuumData(),
                blocks.pinned());
        Cut cut = new Cut();
        byte[] root = host.checkpoint(cut);
        byte[] ledger = cut.ledger != null ? cut.ledger : files.ledger().cut();
        byte[] books = cut.books != null ? cut.books : files.shelf().cut();
        if (listener != null) {
            listener.flush();
        }
        log.sync(log.endLsa());
        for (ShadowFile file : files.shadowed()) {
            file.sync();
        }
        files.ledger().sync();
        // The host's pages cannot be trusted if one of its writes failed halfway meanwhile.
        log.requireHealthy();
        return new Checkpoint(
                folder.storeId(),
                log.geometry(),
                last,
                collector,
                cut.lsa,
                log.durableLsa(),
                ledger,
                root,
                highWater.nextCheckpoint(),
                books,
                held.windows(),
                events);
    }

    /**
     * Tells the master the size of the live data, and sets what the log and the host's files may grow by between two
     * checkpoints, beyond {@link #DUE_GROWTH_DIVISOR}.
     *
     * <p>While readers overlap, versions are parked and removed all over the files, and each checkpoint writes those pages
     * again. So what the readers keep, beyond the one that keeps most, is allowed on top. That is at most the usual
     * allowance again, less what the pinned list takes of it. With a full eighth of waste as well, the files may
     * then be nearly a third over their content.
     */
    private void weighFiles() {
        Bookshelf.Totals totals = files.shelf().totals(id -> false);
        master.noteLiveBytes(totals.usedBytes - totals.endedBytes);
        long usualBytes = totals.sizeBytes / GROWTH_DIVISOR;
        long spareBytes = Math.max(0, usualBytes - files.pinned().file().takenBytes());
        allowanceBytes = usualBytes + Math.min(spareBytes, files.pinned().bytesBesideLargestGroup());
    }

    private boolean isDue() {
        long now = scheduler.nanoTime();
        long activity = log.endLsa() + master.changes();
        if (activity != seenActivity) {
            seenActivity = activity;
            seenAtNanos = now;
        }
        long limit = settings.get(Setting.CHECKPOINT_LOG_BYTES);
        long loggedBytes = log.endLsa() - savedLsa;
        long unwrittenBytes = host.unwrittenBytes();
        // What a host that does not tell would write is not known, so it gets no checkpoint early.
        boolean isWorthIt = unwrittenBytes == 0
                ? files.ledger().waitingBytes() >= limit
                : Math.max(loggedBytes, files.ledger().waitingBytes())
                        >= Math.max(limit / EARLY_DIVISOR, unwrittenBytes);
        boolean hasGrown = unwrittenBytes > 0
                && loggedBytes >= limit / LEAST_LOG_DIVISOR
                && loggedBytes + growthBytes() - limit / DUE_GROWTH_DIVISOR >= allowanceBytes;
        // In the middle of a drain, one for the sake of space would take a core to write pages which are about to
        // change again.
        if (loggedBytes >= limit || ((isWorthIt || hasGrown) && !master.isHurried()) || host.needsCheckpoint()) {
            return true;
        }
        // A moved hold or a dropped file frees nothing until a checkpoint. Such checkpoints get half the time at most.
        if (now - savedAtNanos >= Math.max(settings.nanos(Setting.CHECKPOINT_IDLE), tookNanos)
                && (holds.needsCheckpoint()
                        || awaited > finished
                        || files.ledger().hasWaitingDeletions())) {
            return true;
        }
        boolean changed = hasUnsaved() || holds.needsCheckpoint() || holds.hasUnsavedWindows();
        long quietNanos = Math.min(now - seenAtNanos, now - savedAtNanos);
        return changed
                && (quietNanos >= settings.nanos(Setting.CHECKPOINT_IDLE)
                        || now - savedAtNanos >= settings.nanos(Setting.CHECKPOINT_INTERVAL));
    }

    private final class Cut implements Host.Cut {
        private long lsa = savedLsa;
        private byte @Nullable [] ledger;
        private byte @Nullable [] books;

        @Override
        public void mark() throws IOException {
            if (ledger != null) {
                throw new IllegalStateException("a checkpoint has one cut, but mark() was called twice");
            }
            lsa = log.endLsa();
            handedOutAtCut = files.ledger().handedOutBytes();
            books = files.shelf().cut();
            ledger = files.ledger().cut();
        }
    }
}
