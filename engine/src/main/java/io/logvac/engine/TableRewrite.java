package io.logvac.engine;

import io.logvac.Change;
import io.logvac.LogCursor;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.NoSpaceException;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Rewrite;
import java.io.IOException;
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
final class TableRewrite implements Rewrite {
    private static final List<Phase> PHASES = List.of(Phase.COPY, Phase.INDEX, Phase.ADOPT, Phase.CATCH_UP);

    private final Core core;
    private final Table table;
    private final Storage source;
    private final Storage copy;
    private final boolean tight;
    private final int sourceEnd;
    private final LogCursor log;
    private final VersionCopier copier;
    private final Compaction compaction;
    private final Headroom headroom;
    private final AtomicLong longestPauseNanos = new AtomicLong();

    // Changed inside the gate.
    private volatile Phase phase = Phase.COPY;
    private volatile long next;

    private volatile @Nullable IndexBuild indexBuild;
    private volatile @Nullable ValueMove valueMove;
    private volatile boolean valuesAreMoved;
    private volatile boolean slowsWriters;

    /** The ticket for the checkpoint that must come before the next step. */
    private volatile long saveTicket;

    private boolean retired;

    private TableRewrite(
            Core core, Table table, Storage source, Storage copy, boolean tight, int sourceEnd, LogCursor log) {
        this.core = core;
        this.table = table;
        this.source = source;
        this.copy = copy;
        this.tight = tight;
        this.sourceEnd = sourceEnd;
        this.log = log;
        log.narrowTo(source.id);
        this.headroom = new Headroom(core, source);
        this.copier = new VersionCopier(source, copy, log);
        this.compaction = new Compaction(this, core.vacuum().ioBudget());
    }

    /** Starts to compact a table, or returns null if it is being dropped. */
    static @Nullable TableRewrite start(Core core, Table table, boolean tight) throws IOException {
        new Headroom(core, table.storage).probe();
        // With no write half made, each is either in the pages or after the cursor.
        table.writes.writeLock().lock();
        try {
            if (table.dropper == 0) {
                core.gate().pass(() -> {
                    Storage source = table.storage;
                    Storage copy = core.catalog().createStorage(core.catalog().reserveFileId());
                    core.gate().whole(() -> {
                        if (tight) {
                            source.moveTo(copy);
                        }
                        int end = source.heap.file().endPage();
                        core.catalog()
                                .startRewrite(
                                        table,
                                        new TableRewrite(
                                                core,
                                                table,
                                                source,
                                                copy,
                                                tight,
                                                end,
                                                core.vacuum().follow()));
                    });
                });
            }
            return table.rewrite;
        } finally {
            table.writes.writeLock().unlock();
        }
    }

    static TableRewrite resume(Core core, Table table, Storage other, Decoder in) throws IOException {
        boolean tight = in.flag();
        Phase phase = PHASES.get(in.number(0, PHASES.size() - 1));
        long next = in.number();
        boolean readsCopy = readsCopy(tight, phase);
        Storage source = readsCopy ? other : table.storage;
        Storage copy = readsCopy ? table.storage : other;
        TableRewrite rewrite = new TableRewrite(core, table, source, copy, tight, in.natural(), follow(core, in));
        rewrite.phase = phase;
        rewrite.next = next;
        rewrite.valuesAreMoved = next != 0;
        if (tight && !readsCopy) {
            source.moveTo(copy);
        }
        return rewrite;
    }

    /** Takes a table's write lock, shared, after doing whatever its compaction asks of a writer. */
    @SuppressWarnings("LockNotBeforeTry") // The caller unlocks.
    static void lockForWrite(Core core, Table table) throws IOException {
        for (boolean helped = false; ; helped = true) {
            table.writes.readLock().lock();
            TableRewrite rewrite = table.rewrite;
            long swap = table.swapTicket;
            // A write that is logged for a copy could not be redone on an earlier state of it.
            boolean durable = core.checkpoint().covers(swap);
            if (durable && (rewrite == null || (!rewrite.tight && (helped || !rewrite.slowsWriters)))) {
                return;
            }
            table.writes.readLock().unlock();
            if (!durable) {
                core.checkpoint().await(swap);
            } else if (rewrite != null) {
                rewrite.help();
            }
        }
    }

    void write(Encoder out) {
        out.number(other().id)
                .flag(tight)
                .number(PHASES.indexOf(phase))
                .number(next)
                .number(sourceEnd);
        out.number(log.position());
    }

    Compaction compaction() {
        return compaction;
    }

    Storage copy() {
        return copy;
    }

    /** Tells whether its next step starts with a checkpoint, which other compactions could share. */
    boolean awaitsCheckpoint() {
        return !core.checkpoint().covers(saveTicket);
    }

    /** Returns the storage that the table does not read. */
    Storage other() {
        return table.storage.equals(copy) ? source : copy;
    }

    long copiedBytes() {
        return copier.copiedBytes();
    }

    long longestPauseNanos() {
        return longestPauseNanos.get();
    }

    /** Returns the work that there is in all: a pass over the source and, counted as half that, one over the copy. */
    long totalWork() {
        return 3L * Math.max(1, sourceEnd) * core.pageBytes() / 2;
    }

    long doneWork() {
        IndexBuild build = indexBuild;
        double indexed = build == null
                ? 0
                : (double) build.page() / Math.max(1, copy.heap.file().endPage());
        return switch (phase) {
            case COPY -> (long) (copiedShare() * sourceEnd * core.pageBytes());
            case INDEX -> (long) (totalWork() * (2 + 0.8 * indexed) / 3);
            case ADOPT, CATCH_UP -> totalWork() * 99 / 100;
        };
    }

    /** Lets go of temporary files. What they held is sorted anew if the compaction goes on. */
    void suspend() throws IOException {
        try (Closer closer = new Closer()) {
            closer.add(headroom::release);
            Stream.of(indexBuild, valueMove).filter(Objects::nonNull).forEach(closer::add);
            indexBuild = null;
            valueMove = null;
        } finally {
            core.files().noteFolderChange();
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
        core.checkpoint().await(saveTicket);
        log.refresh();
        if (!tight) {
            headroom.hold();
        } else if (phase == Phase.COPY && roomBytes() < 2 * maxBytes && !Footprint.canBePunched(core, source)) {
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
        // Written now, a full disk fails this step, and not a checkpoint.
        core.gate().pass(() -> {
            copy.heap.file().writeBack(true);
            copy.index.file().writeBack(true);
        });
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
        headroom.release();
        if (tight) {
            core.vacuum().releaseSpace();
        } else {
            saveTicket = core.checkpoint().ticket();
        }
    }

    /** The checkpoint that makes the swap durable is left to the first who needs it: a writer, or {@link #retire}. */
    @Override
    public boolean swap() throws IOException {
        headroom.release();
        core.checkpoint().await(saveTicket);
        log.refresh();
        long start = core.options().scheduler.nanoTime();
        table.writes.writeLock().lock();
        try {
            if (isObsolete()) {
                return false;
            }
            if (!tight) {
                catchUp(Long.MAX_VALUE);
            }
            core.gate().pass(() -> {
                table.storage = copy;
                core.catalog().endRewrite(table, this);
                long ticket = core.checkpoint().ticket();
                table.swapTicket = ticket;
                core.catalog().retireLater(() -> retire(ticket, start));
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
            core.gate().pass(() -> {
                core.catalog().endRewrite(table, this);
                // Logged before the drop, or recovery would go on copying into a file that is to be destroyed.
                new EngineRecord.CopyAbandoned(copy.id).logTo(core.vacuum());
            });
        } finally {
            try {
                suspend();
            } finally {
                dropCopy();
            }
        }
    }

    /** Redoes {@link #abandon}. Recovery then drops the copy, like every storage that no table has. */
    void redoAbandon() throws IOException {
        core.catalog().endRewrite(table, this);
        log.close();
    }

    @Override
    public long roomBytes() throws IOException {
        return core.vacuum().roomBytes();
    }

    private static LogCursor follow(Core core, Decoder in) throws IOException {
        try {
            return core.vacuum().follow(in.number());
        } catch (IllegalArgumentException e) {
            throw in.damaged("a compaction's " + e.getMessage());
        }
    }

    private static boolean readsCopy(boolean tight, Phase phase) {
        return tight && (phase == Phase.ADOPT || phase == Phase.CATCH_UP);
    }

    private void retire(long ticket, long swapNanos) throws IOException {
        core.checkpoint().await(ticket);
        if (!retired) {
            notePause(swapNanos);
            retired = true;
        }
        core.catalog().dropUnattached(source);
    }

    private void dropCopy() throws IOException {
        try {
            core.catalog().dropUnattached(copy);
        } catch (IllegalStateException atALimit) {
            core.catalog().retireLater(() -> core.catalog().dropUnattached(copy));
        }
    }

    private void help() throws IOException {
        Scheduler scheduler = core.options().scheduler;
        long start = scheduler.nanoTime();
        if (tight && !core.vacuum().ioBudget().isOpen()) {
            scheduler.pause();
        } else {
            compaction.step();
        }
        notePause(start);
    }

    private void notePause(long startNanos) {
        longestPauseNanos.accumulateAndGet(core.options().scheduler.nanoTime() - startNanos, Math::max);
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
        ValueMove move = valueMove != null ? valueMove : new ValueMove(core, source, copier);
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
        long before = copier.copiedBytes();
        long pagesBytes = 0;
        while (phase == Phase.COPY && Math.max(pagesBytes, copier.copiedBytes() - before) < maxBytes) {
            long budget = maxBytes - (copier.copiedBytes() - before);
            core.gate().pass(() -> {
                int page = source.heap.file().nextPage(HeapPage.pageOf(next));
                if (page < 0 || page >= sourceEnd) {
                    enter(Phase.INDEX);
                    return;
                }
                int slot =
                        copier.copyPage(page, page == HeapPage.pageOf(next) ? HeapPage.slotOf(next) : 0, budget, tight);
                next = slot < 0 ? HeapPage.locator(page + 1, 0) : HeapPage.locator(page, slot);
            });
            pagesBytes += core.pageBytes();
        }
        return Math.max(pagesBytes, copier.copiedBytes() - before);
    }

    private long buildIndex(long maxBytes) throws IOException {
        long[] bytes = {0};
        try {
            core.gate().pass(() -> {
                IndexBuild build = indexBuild != null ? indexBuild : new IndexBuild(core, copy, log);
                indexBuild = build;
                bytes[0] = build.step(maxBytes);
                if (build.isDone()) {
                    suspend();
                    enter(build.needsAdoption() ? Phase.ADOPT : Phase.CATCH_UP);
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
        for (; phase == Phase.ADOPT && bytes < maxBytes; bytes += core.pageBytes()) {
            core.gate().pass(() -> {
                int page = copy.heap.file().nextPage(HeapPage.pageOf(next));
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
            Lock keyLock = core.keyLocks().of(table, change.key());
            keyLock.lock();
            copy.copyLock.writeLock().lock();
            try {
                core.gate().pass(() -> {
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
