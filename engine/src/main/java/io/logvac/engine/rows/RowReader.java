package io.logvac.engine.rows;

import io.logvac.Change;
import io.logvac.Outcomes;
import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.index.Position;
import io.logvac.engine.table.ParkedTree;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TreeFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Finds what one session sees, and what stands in the way of its writes. For the session's thread. */
public final class RowReader {
    /** A row of a scan, and the version that it is. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    public record Row(byte[] key, byte[] value, long inserter, long locator) {}

    private static final byte[] NO_VALUE = {};
    private static final int MAX_BATCH_BYTES = 1 << 20;

    /** Enough entries to get past those that are too few for a gap. */
    private static final int FEW_ENTRIES = 2 * Gaps.SHORTEST_RUN;

    private static final int MAX_ENTRIES = 1024;
    private static final int LONG_SCAN_ROWS = 1024;

    /** A step of a scan ends after this many leaves, so that others get their turn in the pool. */
    private static final int MAX_LEAVES = 64;

    /** Beside parked trees, a step reads one leaf of the main tree for so many rows that it may return. */
    private static final int ROWS_FOR_A_LEAF = 512;

    private final Snapshot snapshot;
    private final Walk walk;
    private final LongPredicate outlives = this::outlives;
    private final Position at = new Position();
    private final Position limit = new Position();
    private Change.@Nullable Ended current;
    private long foundInserter;

    public RowReader(Vacuum vacuum, Snapshot snapshot) {
        this.snapshot = snapshot;
        this.walk = new Walk(vacuum, snapshot);
    }

    /** Returns the session's id, or 0 before its first write. */
    public long own() {
        return walk.own;
    }

    public void setOwn(long id) {
        walk.own = id;
    }

    /** Returns how many index entries the session has looked at. */
    public long visitedEntries() {
        return walk.visited;
    }

    /** Returns the value that the session sees, or with {@code withValue} false an empty stand-in for it. */
    public byte @Nullable [] get(Storage storage, byte[] key, boolean withValue) throws IOException {
        byte[] value = get(storage, storage.index, key, withValue);
        return value != null && walk.order() > 0 ? value : getParked(storage, key, withValue, value);
    }

    /**
     * Reads some visible rows, or entries of a secondary index, from a position that it then moves on.
     *
     * @return false if the scan has reached its end
     */
    public boolean scan(TreeFile storage, Position from, Position to, int mostRows, List<Row> rows) throws IOException {
        Position start = limit.copyOf(from);
        // What a parked tree does not catch up with is read again, so that is kept to a leaf or two.
        int leaves = storage.parked.mayShow(walk.order(), snapshot.nextId())
                ? Math.max(1, mostRows / ROWS_FOR_A_LEAF)
                : MAX_LEAVES;
        scan(storage, storage.index, from, to, leaves, mostRows, rows);
        boolean inOrder = true;
        for (ParkedTree parked : storage.parked.trees()) {
            if (parked.mayShow(walk.order(), snapshot.nextId())) {
                // As far as the trees before it were read. An entry that has left the main one since is parked by now.
                List<Row> older = new ArrayList<>();
                scan(storage, parked.tree, at.copyOf(start), from, MAX_LEAVES, mostRows, older);
                if (at.isBefore(from)) {
                    from.copyOf(at);
                    rows.removeIf(row -> !at.set(row.key, row.inserter).isBefore(from));
                }
                inOrder &= rows.isEmpty() || older.isEmpty();
                rows.addAll(older);
            }
        }
        if (!inOrder) {
            merge(rows);
        }
        readLargeValues(rows);
        // The visitor may write the last key again, and must not meet it twice; or the next, and must not miss it.
        if (!rows.isEmpty() && !from.isEnd()) {
            byte[] last = rows.get(rows.size() - 1).key;
            if (from.compareKey(last) <= 0) {
                from.copy(last, 0, last.length, Position.PAST_OLDEST);
            } else {
                from.toNewest();
            }
        }
        return from.isBefore(to);
    }

    /**
     * Tells whether a key, whose lock the caller holds, can be written without a conflict.
     *
     * @param now the outcomes, taken under that lock
     */
    boolean checkWrite(Storage storage, byte[] key, Outcomes now, boolean supersedes) throws IOException {
        current = null;
        // With no live version, one that the session sees has been deleted behind its back.
        boolean free = checkIndex(storage, key, now, supersedes)
                && (current != null || getParked(storage, key, false, null) == null);
        if (free) {
            snapshot.requireValid();
        }
        return free;
    }

    /** Returns the version that the write which was checked last would end. */
    Change.@Nullable Ended ended() {
        return current;
    }

    Position scratch() {
        return at;
    }

    private boolean checkIndex(Storage storage, byte[] key, Outcomes now, boolean supersedes) throws IOException {
        startAt(storage, storage.index, key, false);
        for (int most = 1; walk.next(at, limit, most); most = more(most)) {
            for (int i = 0; i < walk.batch.size(); i++) {
                long inserter = walk.batch.inserter(i);
                boolean aborted = now.hasAborted(inserter);
                if (!aborted && inserter != walk.own && !now.hasCommitted(inserter)) {
                    return false;
                }
                if (aborted || !walk.look(i) || !outlives(walk.version.deleter)) {
                    walk.noteDead();
                    continue;
                }
                long deleter = walk.version.deleter;
                if (deleter == 0 || now.hasAborted(deleter)) {
                    current = new Change.Ended(walk.batch.locator(i), inserter, walk.version.rowBytes, supersedes);
                    walk.finish(at);
                    return walk.sees(inserter);
                }
                // A version that came and went unseen is no obstacle.
                if (!now.hasCommitted(deleter) || walk.sees(inserter)) {
                    return false;
                }
            }
        }
        return true;
    }

    /** Looks in the parked trees, given what the main one had. A snapshot of an id may see two versions of a key, and reads the higher inserter's wherever that is. */
    private byte @Nullable [] getParked(Storage storage, byte[] key, boolean withValue, byte @Nullable [] found)
            throws IOException {
        byte[] value = found;
        long inserter = value == null ? 0 : foundInserter;
        List<ParkedTree> trees = storage.parked.trees();
        for (int i = 0; i < trees.size() && (value == null || walk.order() == 0); i++) {
            ParkedTree parked = trees.get(i);
            byte[] other =
                    parked.mayShow(walk.order(), snapshot.nextId()) ? get(storage, parked.tree, key, withValue) : null;
            if (other != null && foundInserter > inserter) {
                value = other;
                inserter = foundInserter;
            }
        }
        return value;
    }

    private byte @Nullable [] get(Storage storage, BTree tree, byte[] key, boolean withValue) throws IOException {
        startAt(storage, tree, key, true);
        // The first version that it may see is nearly always the one.
        for (int most = 1; walk.next(at, limit, most); most = more(most)) {
            for (int i = 0; i < walk.batch.size(); i++) {
                if (isVisible(i, withValue)) {
                    byte[] value = withValue ? walk.version.value : NO_VALUE;
                    foundInserter = walk.batch.inserter(i);
                    walk.finish(at);
                    return value;
                }
            }
        }
        return null;
    }

    /** Reads the visible rows of one tree, within limits on their number, their size and the leaves. */
    private void scan(
            TreeFile storage, BTree tree, Position from, Position to, int leaves, int mostRows, List<Row> rows)
            throws IOException {
        walk.start(storage, tree, from, true);
        walk.version.skipsLarge = true;
        if (mostRows >= LONG_SCAN_ROWS) {
            walk.expectMany();
        }
        byte[] last = null;
        int bytes = 0;
        int most = Math.max(FEW_ENTRIES, mostRows);
        for (int left = leaves;
                left > 0 && rows.size() < mostRows && bytes < MAX_BATCH_BYTES && walk.next(from, to, most);
                left--) {
            for (int i = 0; i < walk.batch.size(); i++) {
                if ((last == null || !walk.batch.hasKey(i, last)) && isVisible(i, true)) {
                    last = walk.batch.key(i);
                    rows.add(new Row(
                            last,
                            Objects.requireNonNullElse(walk.version.value, NO_VALUE),
                            walk.batch.inserter(i),
                            walk.batch.locator(i)));
                    bytes += walk.version.rowBytes;
                    if (rows.size() == mostRows || bytes >= MAX_BATCH_BYTES) {
                        walk.moveAfter(from, i);
                        break;
                    }
                }
            }
            most = MAX_ENTRIES;
        }
        walk.finish(from);
    }

    /** Large values are read last, since a step may have found more rows than it returns. */
    @SuppressWarnings("ReferenceEquality") // An empty value that has been read is another array.
    private void readLargeValues(List<Row> rows) throws IOException {
        for (int i = 0; i < rows.size(); i++) {
            Row row = rows.get(i);
            if (row.value == NO_VALUE) {
                // A version that the session sees is gone only if its snapshot has expired, which the caller checks
                // next.
                byte[] value =
                        Objects.requireNonNullElse(walk.largeValue(row.key, row.inserter, row.locator), NO_VALUE);
                rows.set(i, new Row(row.key, value, row.inserter, row.locator));
            }
        }
    }

    /** Merges the rows of several trees, which the sort finds as runs. Of those with one key, the highest inserter's stays. */
    private static void merge(List<Row> rows) {
        rows.sort((a, b) -> {
            int order = compareKeys(a, b);
            return order != 0 ? order : Long.compare(b.inserter, a.inserter);
        });
        int kept = 1;
        for (int i = 1; i < rows.size(); i++) {
            if (compareKeys(rows.get(kept - 1), rows.get(i)) != 0) {
                rows.set(kept++, rows.get(i));
            }
        }
        rows.subList(kept, rows.size()).clear();
    }

    private static int compareKeys(Row a, Row b) {
        return Position.compareKeys(a.key, 0, a.key.length, b.key, 0, b.key.length);
    }

    private void startAt(Storage storage, BTree tree, byte[] key, boolean seenOnly) {
        limit.set(key, Position.PAST_OLDEST);
        walk.start(storage, tree, at.set(key, Position.NEWEST), seenOnly);
    }

    private static int more(int entries) {
        return Math.min(MAX_ENTRIES, FEW_ENTRIES * entries);
    }

    /** Tells whether the session sees the version of an entry whose insert it sees. */
    private boolean isVisible(int entry, boolean withValue) throws IOException {
        boolean visible = (withValue ? walk.look(entry, outlives) : walk.look(entry)) && outlives(walk.version.deleter);
        if (visible) {
            walk.noteLive(entry);
        } else {
            walk.noteDead();
        }
        return visible;
    }

    /** Tells whether a version with a deleter, or with 0, has not ended for the session. */
    private boolean outlives(long deleter) {
        return deleter == 0 || !walk.sees(deleter);
    }
}
