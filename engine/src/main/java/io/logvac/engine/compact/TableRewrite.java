package io.logvac.engine.compact;

import io.logvac.Change;
import io.logvac.LogCursor;
import io.logvac.Vacuum;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.Copying;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.Closer;
import io.logvac.io.Encoder;
import io.logvac.io.NoSpaceException;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Rewrite;
import java.io.IOException;
import java.time.Duration;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.Lock;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The compaction of one table.
 *
 * <p>The copy's changes are not logged. Its progress is saved in the same checkpoint as its pages, so after a crash the two
 * agree. Saved as the id of the storage that the table does not read, whether it is tight, the phase, the next locator,
 * the source's end and the place in the log.
 *
 * <p>In tight mode the source's index stays whole, and a read that finds its version gone looks for it in the copy. Reads
 * go over to the copy as soon as it has an index, since vacuum then starts to free its pages. Large values go first,
 * in a {@link ValueMove}.
 */
public final class TableRewrite implements Rewrite, Copying {
    /**
     * What is copied where.
     *
     * @param sourceEnd the page at which the source's heap ended when the copy began
     */
    record Plan(Table table, Storage source, Storage copy, boolean tight, int sourceEnd) {}

    static final List<Phase> PHASES = List.of(Phase.COPY, Phase.INDEX, Phase.ADOPT, Phase.CATCH_UP);

    private static final long REFRESH_NANOS = Duration.ofSeconds(1).toNanos();

    private final Vacuum vacuum;
    private final Gate gate;
    private final TableFiles files;
    private final Catalog catalog;
    private final KeyLocks keyLocks;
    private final SharedCheckpoint checkpoint;
    private final Scheduler scheduler;
    private final Table table;
    private final Storage source;
    private final Storage copy;
    private final boolean tight;
    private final int sourceEnd;
    private final LogCursor log;
    private final VersionCopier copier;
    private final Compaction compaction;
    private final Headroom headroom;
    private final CopyWriter writer;
    private final AtomicLong longestPauseNanos = new AtomicLong();

    // Changed inside the gate.
    private volatile Phase phase;
    private volatile long next;

    private volatile @Nullable IndexBuild indexBuild;
    private volatile @Nullable ValueMove valueMove;
    private volatile boolean valuesAreMoved;
    private volatile boolean slowsWriters;

    /** The ticket for the checkpoint that must come before the next step. */
    private volatile long saveTicket;

    private boolean retired;
    private @Nullable Phase refreshedIn;
    private long refreshedAtNanos;

    /** The pages of the copy that have something to adopt. After a restart they are not known, and all are read. */
    private @Nullable BitSet toAdopt;

    TableRewrite(
            Vacuum vacuum,
            Gate gate,
            TableFiles files,
            Catalog catalog,
            KeyLocks keyLocks,
            SharedCheckpoint checkpoint,
            Scheduler scheduler,
            Plan plan,
            Phase phase,
            long next,
            LogCursor log) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.files = files;
        this.catalog = catalog;
        this.keyLocks = keyLocks;
        this.checkpoint = checkpoint;
        this.scheduler = scheduler;
        this.table = plan.table;
        this.source = plan.source;
        this.copy = plan.copy;
        this.tight = plan.tight;
        this.sourceEnd = plan.sourceEnd;
        this.phase = phase;
        this.next = next;
        this.valuesAreMoved = next != 0;
        if (tight && !readsCopy(tight, phase)) {
            source.moveTo(copy);
        }
        this.log = log;
        log.narrowTo(source.id);
        this.headroom = new Headroom(vacuum, files, source);
        this.writer = new CopyWriter(vacuum, gate, files.pool, copy);
        this.copier = new VersionCopier(source, copy, log);
        this.compaction = new Compaction(this, vacuum.ioBudget());
    }

    @Override
    public void write(Encoder out) {
        out.number(other().id)
                .flag(tight)
                .number(PHASES.indexOf(phase))
                .number(next)
                .number(sourceEnd);
        out.number(log.position());
    }

    public Compaction compaction() {
        return compaction;
    }

    @Override
    public Storage copy() {
        return copy;
    }

    /** Tells whether its next step starts with a checkpoint, which other compactions could share. */
    boolean awaitsCheckpoint() {
        return !checkpoint.covers(saveTicket);
    }

    @Override
    public Storage other() {
        return table.storage.equals(copy) ? source : copy;
    }

    @Override
    public boolean hasIndex() {
        return phase == Phase.ADOPT || phase == Phase.CATCH_UP;
    }

    public long copiedBytes() {
        return copier.copiedBytes();
    }

    public long longestPauseNanos() {
        return longestPauseNanos.get();
    }

    /** Returns the work that there is in all: a pass over the source and, counted as half that, one over the copy. */
    long totalWork() {
        return 3L * Math.max(1, sourceEnd) * files.pageBytes() / 2;
    }

    public long doneWork() {
        IndexBuild build = indexBuild;
        double indexed = build == null
                ? 0
                : (double) build.page() / Math.max(1, copy.heap.file().endPage());
        return switch (phase) {
            case COPY -> (long) (copiedShare() * sourceEnd * files.pageBytes());
            case INDEX -> (long) (totalWork() * (2 + 0.8 * indexed) / 3);
            case ADOPT, CATCH_UP -> totalWork() * 99 / 100;
        };
    }

    /** Writes what the steps so far have filled, for a thread that takes none. */
    void writeBehind() {
        if (!tight && phase != Phase.CATCH_UP) {
            writer.writeBehind();
        }
    }

    /** Lets go of temporary files. What they held is sorted anew if the compaction goes on. */
    void suspend() throws IOException {
        try (Closer closer = new Closer()) {
            closer.add(headroom::release);
            Stream.of(indexBuild, valueMove).filter(Objects::nonNull).forEach(closer::add);
            indexBuild = null;
            valueMove = null;
        } finally {
            files.noteFolderChange();
        }
    }

    @Override
    public Phase phase() {
        return phase;
    }

    @Override
    public boolean isTight() {
        return tight;
    }

    @Override
    public boolean isObsolete() {
        return table.dropper != 0;
    }

    @Override
    public long advance(long maxBytes) throws IOException {
        checkpoint.await(saveTicket);
        refresh();
        if (!tight) {
            headroom.hold();
        } else if (phase == Phase.COPY
                && roomBytes() < 2 * maxBytes
                && !Footprint.canBePunched(vacuum.space(), source)) {
            throw new NoSpaceException("not enough space to go on compacting table " + table.name
                    + ", whose files can no longer be punched; free some, or remove their second hard links");
        }
        if (phase == Phase.CATCH_UP) {
            long behind = log.remainingBytes();
            catchUp(maxBytes);
            return Math.min(behind, maxBytes);
        }
        if (!tight) {
            log.carryForward();
        }
        long bytes = phase == Phase.COPY
                ? (movesValues() && !valuesAreMoved ? moveValues(maxBytes) : copyHeap(maxBytes))
                : phase == Phase.INDEX ? buildIndex(maxBytes) : adopt(maxBytes);
        if (tight) {
            log.skipToEnd();
        }
        if (tight) {
            writer.writeAbove(0);
        } else {
            writer.writeIfDue();
        }
        IndexBuild build = indexBuild;
        if (build != null && phase == Phase.COPY) {
            build.letGoOfReadPages();
        }
        return bytes;
    }

    @Override
    public long behindBytes() {
        return log.remainingBytes();
    }

    @Override
    public void slowWriters() {
        slowsWriters = true;
    }

    @Override
    public void save() throws IOException {
        // A failure here gives the copy up. One that lasts still stops the store, if a checkpoint comes before the copy
        // is destroyed.
        writer.writeAbove(0);
        headroom.release();
        if (tight) {
            vacuum.releaseSpace();
        } else if (phase == Phase.COPY && roomBytes() != Long.MAX_VALUE) {
            checkpoint.setWanted(true); // It only keeps the progress, so the copy goes on beside its syncs.
        } else {
            saveTicket = checkpoint.ticket();
        }
    }

    /** The checkpoint that makes the swap durable is left to the first who needs it: a writer, or {@link #retire}. */
    @Override
    public boolean swap() throws IOException {
        headroom.release();
        checkpoint.await(saveTicket);
        log.refresh();
        long start = scheduler.nanoTime();
        table.writes.writeLock().lock();
        try {
            if (isObsolete()) {
                return false;
            }
            if (!tight) {
                catchUp(Long.MAX_VALUE);
            }
            gate.pass(() -> {
                table.storage = copy;
                catalog.endCopying(table, this);
                long ticket = checkpoint.ticket();
                table.swapTicket = ticket;
                catalog.retireLater(() -> retire(ticket, start));
                log.close();
            });
            return true;
        } finally {
            table.writes.writeLock().unlock();
        }
    }

    @Override
    public void abandon() throws IOException {
        try (log) {
            gate.pass(() -> {
                catalog.endCopying(table, this);
                // Logged before the drop, or recovery would go on copying into a file that is to be destroyed.
                new EngineRecord.CopyAbandoned(copy.id).logTo(vacuum);
            });
        } finally {
            try {
                suspend();
            } finally {
                catalog.dropNowOrLater(copy);
            }
        }
    }

    /** Redoes {@link #abandon}. Recovery then drops the copy, like every storage that no table has. */
    public void redoAbandon() throws IOException {
        catalog.endCopying(table, this);
        log.close();
    }

    @Override
    public long roomBytes() throws IOException {
        return vacuum.roomBytes();
    }

    static boolean readsCopy(boolean tight, Phase phase) {
        return tight && (phase == Phase.ADOPT || phase == Phase.CATCH_UP);
    }

    private void retire(long ticket, long swapNanos) throws IOException {
        checkpoint.await(ticket);
        if (!retired) {
            notePause(swapNanos);
            retired = true;
        }
        catalog.dropUnattached(source);
    }

    @Override
    public boolean needsHelp(boolean helped) {
        return tight || (slowsWriters && !helped);
    }

    @Override
    public void help() throws IOException {
        long start = scheduler.nanoTime();
        if (tight && !vacuum.ioBudget().isOpen()) {
            scheduler.pause();
        } else {
            compaction.step();
        }
        notePause(start);
    }

    private void notePause(long startNanos) {
        longestPauseNanos.accumulateAndGet(scheduler.nanoTime() - startNanos, Math::max);
    }

    /** A new picture may cost a sync of the log. With an old one, an online copy only takes some dead versions along. */
    private void refresh() throws IOException {
        long now = scheduler.nanoTime();
        if (tight || phase == Phase.CATCH_UP || phase != refreshedIn || now - refreshedAtNanos >= REFRESH_NANOS) {
            log.refresh();
            refreshedIn = phase;
            refreshedAtNanos = now;
        }
    }

    private boolean movesValues() {
        return tight && source.heap.extents().file() != null;
    }

    private double copiedShare() {
        double heapShare = (double) HeapPage.pageOf(next) / Math.max(1, sourceEnd);
        ValueMove move = valueMove;
        double valuesShare = valuesAreMoved ? 1 : move == null ? 0 : move.share();
        return movesValues() ? (heapShare + valuesShare) / 2 : heapShare;
    }

    private long moveValues(long maxBytes) throws IOException {
        ValueMove move = valueMove != null ? valueMove : new ValueMove(gate, files, source, copier);
        valueMove = move;
        try {
            long bytes = move.step(maxBytes);
            if (move.isDone()) {
                valuesAreMoved = true;
                suspend();
            }
            return bytes;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, this::suspend);
            throw e;
        }
    }

    private long copyHeap(long maxBytes) throws IOException {
        // A large copy is sorted as it grows, and so is not read again. Tight mode has no room for that yet.
        if (next == 0 && !tight && indexBuild == null && source.heap.storedBytes() > Compaction.MAX_SLICE_BYTES) {
            gate.pass(() -> indexBuild = new IndexBuild(files, copy, log));
        }
        long before = copier.copiedBytes();
        long pagesBytes = 0;
        while (phase == Phase.COPY && Math.max(pagesBytes, copier.copiedBytes() - before) < maxBytes) {
            long budget = maxBytes - (copier.copiedBytes() - before);
            gate.pass(() -> {
                int page = source.heap.file().nextPage(HeapPage.pageOf(next));
                if (page < 0 || page >= sourceEnd) {
                    enter(Phase.INDEX);
                    return;
                }
                int slot =
                        copier.copyPage(page, page == HeapPage.pageOf(next) ? HeapPage.slotOf(next) : 0, budget, tight);
                next = slot < 0 ? HeapPage.locator(page + 1, 0) : HeapPage.locator(page, slot);
                if (slot < 0) {
                    source.heap.file().letGo(page);
                }
            });
            pagesBytes += files.pageBytes();
        }
        IndexBuild build = indexBuild;
        if (build != null) {
            build.keepUp();
        }
        return Math.max(pagesBytes, copier.copiedBytes() - before);
    }

    private long buildIndex(long maxBytes) throws IOException {
        long[] bytes = {0};
        try {
            gate.pass(() -> {
                IndexBuild build = indexBuild != null ? indexBuild : new IndexBuild(files, copy, log);
                indexBuild = build;
                bytes[0] = build.step(maxBytes);
                if (build.isDone()) {
                    suspend();
                    toAdopt = build.pagesToAdopt();
                    enter(toAdopt.isEmpty() ? Phase.CATCH_UP : Phase.ADOPT);
                    table.storage = readsCopy(tight, phase) ? copy : source;
                }
            });
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, this::suspend);
            throw e;
        }
        if (table.storage.equals(copy)) {
            source.awaitVisitors();
        }
        return bytes[0];
    }

    private long adopt(long maxBytes) throws IOException {
        long bytes = 0;
        for (; phase == Phase.ADOPT && bytes < maxBytes; bytes += files.pageBytes()) {
            gate.pass(() -> {
                int from = HeapPage.pageOf(next);
                int page = toAdopt != null
                        ? toAdopt.nextSetBit(from)
                        : copy.heap.file().nextPage(from);
                if (page < 0) {
                    enter(Phase.CATCH_UP);
                    return;
                }
                try (Frame frame = copy.heap.file().find(page, Access.COLD_READ)) {
                    for (int slot = 0; frame != null && slot < HeapPage.slots(frame.bytes); slot++) {
                        int version = HeapPage.offset(frame.bytes, slot);
                        if (version != 0) {
                            copier.adopt(frame.bytes, version, HeapPage.locator(page, slot));
                        }
                    }
                }
                next = HeapPage.locator(page + 1, 0);
            });
        }
        return bytes;
    }

    /** Copies anew each version that a logged change names, as it is now. Doing that twice, or late, does no harm. */
    private void catchUp(long maxBytes) throws IOException {
        log.read(source.id, maxBytes, (id, change) -> {
            // The writer holds the key's lock from before it logs a change until the change is in the pages.
            Lock keyLock = keyLocks.of(table, change.key());
            keyLock.lock();
            copy.copyLock.writeLock().lock();
            try {
                gate.pass(() -> {
                    Change.Ended ended = change.ended();
                    if (ended != null && ended.inserter() != id) {
                        copier.bringUpToDate(change.key(), ended.inserter());
                    } else if (ended != null) {
                        copier.leaveOutReplaced(change.key(), id, ended.superseded());
                    }
                    if (ended == null || ended.inserter() == id || change.created() != Change.NOWHERE) {
                        copier.bringUpToDate(change.key(), id);
                    }
                });
            } finally {
                copy.copyLock.writeLock().unlock();
                keyLock.unlock();
            }
        });
    }

    private void enter(Phase following) {
        next = 0;
        phase = following;
    }
}
