package io.logvac.engine.rows;

import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.engine.heap.Glimpse;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.GapFinder;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Prefetch;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TreeFile;
import java.io.IOException;
import java.util.Objects;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * One session's way through a tree, a batch of entries at a time. It jumps the {@link Gaps} that others have found, and
 * notes those that it finds itself. For the session's thread.
 */
final class Walk implements BTree.Visitor {
    /** A session that has stepped over this many dead entries asks vacuum to hurry. */
    private static final int MUCH_GARBAGE = 4096;

    private static final int LINE_BYTES = 64;

    final Candidates batch = new Candidates();
    final Glimpse version = new Glimpse();

    private final Vacuum vacuum;
    private final Snapshot snapshot;
    private final long order;
    private final long nextId;
    private final Position fence = new Position();

    /** Where the search for gaps starts: the walk's start, a live entry, or the end of the last search. */
    private final Position unsearched = new Position();

    /** The session's id, or 0 before its first write. */
    long own;

    /** How many entries it has looked at. */
    long visited;

    /** Null in a secondary index, whose entries say all that there is to know. */
    private @Nullable Storage storage;

    private @Nullable BTree tree;
    private Access access = Access.READ;
    private boolean seenOnly;
    private boolean readsAhead;

    /** What has been read ahead, kept so that the compiler does not drop the reads. */
    @SuppressWarnings("UnusedVariable")
    private int touched;

    /** In a long walk over a table, the heap pages of some entries of the batch, and the entry after those. */
    private @Nullable Prefetch pages;

    /** Made by the first such walk. */
    private @Nullable Returns returns;

    private int fetched;
    private int most;

    /** The last entry of the batch that was live before a gap was met, or -1. */
    private int lastLive;

    private int deadInARow;
    private boolean hasMetAGap;
    private long dead;

    Walk(Vacuum vacuum, Snapshot snapshot) {
        this.vacuum = vacuum;
        this.snapshot = snapshot;
        this.order = snapshot.commitOrder();
        this.nextId = snapshot.nextId();
    }

    long order() {
        return order;
    }

    boolean sees(long id) {
        return id == own || (id < nextId && snapshot.hasCommitted(id));
    }

    /** Starts at a position, for the entries whose inserts the session sees, or for all. */
    void start(TreeFile file, BTree newTree, Position from, boolean onlySeen) {
        storage = file instanceof Storage table ? table : null;
        tree = newTree;
        seenOnly = onlySeen;
        version.skipsLarge = false;
        lastLive = -1;
        access = Access.READ;
        pages = null;
        deadInARow = 0;
        hasMetAGap = false;
        unsearched.copyOf(from);
    }

    /** Notes that the walk is a long one. It reads whole leaves, and only a heap page that it {@link Returns} to counts as used. */
    void expectMany() {
        access = Access.COLD_READ;
        pages = storage == null ? null : new Prefetch(storage.heap.file());
        returns = returns == null && storage != null ? new Returns() : returns;
    }

    /** Fills the batch from one leaf, and moves a position on past it. Returns false if that has reached a limit. */
    boolean next(Position at, Position limit, int mostEntries) throws IOException {
        BTree walked = Objects.requireNonNull(tree);
        endBatch(at);
        if (seenOnly) {
            // Under a hold a key may have any number of newer versions, none of which the session sees but its own.
            at.toInserter(own >= nextId && at.inserter() >= own ? own : Math.min(at.inserter(), nextId - 1));
        }
        Position stop = walked.gaps.skip(at, limit, order, own);
        if (!at.isBefore(limit)) {
            return false;
        }
        batch.clear();
        most = mostEntries;
        readsAhead = access == Access.COLD_READ;
        if (!walked.visitLeaf(at, stop, fence, access, this)) {
            moveAfter(at, batch.size() - 1);
        }
        fetched = 0;
        return true;
    }

    /** Moves a position to just after an entry of the batch. */
    void moveAfter(Position at, int entry) {
        at.copy(batch.keys(), batch.keyOffset(entry), batch.keyLength(entry), batch.inserter(entry) - 1);
    }

    /** Notes the gaps before a position, if there seem to be any. */
    void finish(Position reached) throws IOException {
        if (hasMetAGap) {
            endBatch(reached);
        }
    }

    private void endBatch(Position reached) throws IOException {
        if (lastLive >= 0) {
            moveAfter(unsearched, lastLive);
        }
        lastLive = -1;
        if (hasMetAGap && order > 0) {
            new GapFinder(Objects.requireNonNull(tree), order, own, this::judge).search(unsearched, reached, access);
        }
        hasMetAGap = false;
    }

    /** Fills {@link #version} for an entry of the batch, and returns false if its version is gone. */
    boolean look(int entry, LongPredicate wantsValue) throws IOException {
        Storage from = storage;
        if (from == null) {
            return version.takeEntry(batch.locator(entry), batch.keyLength(entry));
        }
        if (pages == null) {
            return look(from, entry, Access.READ, wantsValue);
        }
        if (entry >= fetched) {
            fetchFrom(entry, pages);
        }
        Returns looks = Objects.requireNonNull(returns);
        int page = HeapPage.pageOf(batch.locator(entry));
        boolean found = look(from, entry, looks.isReturn(page) ? Access.READ : access, wantsValue);
        if (found && version.isShelved) {
            looks.forget(page); // It is in key order, so the scan is soon done with it.
        }
        return found;
    }

    private boolean look(Storage from, int entry, Access use, LongPredicate wantsValue) throws IOException {
        byte[] keys = batch.keys();
        int offset = batch.keyOffset(entry);
        int length = batch.keyLength(entry);
        long inserter = batch.inserter(entry);
        return version.peek(from.heap, batch.locator(entry), keys, offset, length, inserter, use, wantsValue)
                || from.follow(
                                batch.locator(entry),
                                keys,
                                offset,
                                length,
                                inserter,
                                access,
                                (heap, page, at) -> version.take(heap, page, at, wantsValue))
                        != null;
    }

    /** Has the cache misses of the next few versions overlap. They are taken to be as long as the last. */
    private void fetchFrom(int entry, Prefetch ahead) {
        fetched = Math.min(batch.size(), entry + Prefetch.PAGES);
        for (int i = entry; i < fetched; i++) {
            ahead.set(i - entry, HeapPage.pageOf(batch.locator(i)));
        }
        ahead.touchHeaders(fetched - entry);
        for (int i = entry; i < fetched; i++) {
            HeapPage.prefetch(ahead, ahead.content(i - entry), HeapPage.slotOf(batch.locator(i)), version.rowBytes);
        }
    }

    boolean look(int entry) throws IOException {
        return look(entry, deleter -> false);
    }

    /** Returns the value of a version that was passed over as large, or null if it is gone. */
    byte @Nullable [] largeValue(byte[] key, long inserter, long locator) throws IOException {
        return Objects.requireNonNull(storage)
                .<byte[]>follow(locator, key, 0, key.length, inserter, access, Heap::value);
    }

    /** Notes an entry that neither the session nor a later one sees. */
    void noteDead() {
        if (++deadInARow >= Objects.requireNonNull(tree).gaps.shortestRun()) {
            hasMetAGap = true;
            deadInARow = 0;
        }
        if (++dead % MUCH_GARBAGE == 0) {
            vacuum.hurry();
        }
    }

    /** Notes an entry of the batch that the session sees. */
    void noteLive(int entry) {
        deadInARow = 0;
        lastLive = hasMetAGap ? lastLive : entry;
    }

    @Override
    public long unwantedFrom() {
        return seenOnly && own == 0 && access == Access.COLD_READ ? nextId : Long.MAX_VALUE;
    }

    @Override
    public boolean visit(byte[] leaf, int offset, int length, long inserter, long locator) {
        visited++;
        if (readsAhead) {
            // Entries lie in the order of their coming, and the processor fetches a page fastest from its start.
            readsAhead = false;
            for (int at = 0; at < leaf.length; at += LINE_BYTES) {
                touched += leaf[at];
            }
        }
        if (!seenOnly || sees(inserter)) {
            batch.add(leaf, offset, length, inserter, locator);
        } else if (inserter < nextId && snapshot.hasAborted(inserter)) {
            noteDead();
        }
        return batch.size() < most;
    }

    private GapFinder.Verdict judge(byte[] leaf, int offset, int length, long inserter, long locator)
            throws IOException {
        visited++;
        if (!sees(inserter)) {
            return snapshot.hasAborted(inserter) ? GapFinder.Verdict.DEAD : GapFinder.Verdict.NEEDED;
        }
        if (!lookUnderLeaf(leaf, offset, length, inserter, locator)) {
            return GapFinder.Verdict.DEAD;
        }
        if (version.deleter == 0 || !sees(version.deleter)) {
            return GapFinder.Verdict.NEEDED;
        }
        return version.deleter == own ? GapFinder.Verdict.DEAD_TO_OWNER : GapFinder.Verdict.DEAD;
    }

    /** Under its leaf's latch, an entry's version cannot move. */
    private boolean lookUnderLeaf(byte[] key, int offset, int length, long inserter, long locator) throws IOException {
        LongPredicate wantsValue = deleter -> false;
        Storage from = storage;
        if (from == null) {
            return version.takeEntry(locator, length);
        }
        return version.peek(from.heap, locator, key, offset, length, inserter, access, wantsValue)
                || from.read(
                                locator,
                                key,
                                offset,
                                length,
                                inserter,
                                access,
                                (heap, page, at) -> version.take(heap, page, at, wantsValue))
                        != null;
    }
}
