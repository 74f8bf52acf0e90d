package io.logvac.engine.rows;

import io.logvac.Change;
import io.logvac.Outcomes;
import io.logvac.Snapshot;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Finds what one session sees, and what stands in the way of its writes. For the session's thread. */
public final class RowReader {
    /** A version's delete mark and size. */
    private record Header(long deleter, int rowBytes) {}

    /** A row of a scan. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    public record Row(byte[] key, byte[] value) {}

    private static final int MAX_BATCH_BYTES = 1 << 20;
    private static final int MAX_CANDIDATES = 1024;

    private final Snapshot snapshot;
    private final Position at = new Position();
    private final Position fence = new Position();
    private final Candidates candidates = new Candidates();
    /** The session's id, or 0 before its first write. */
    public long own;

    // The outcome of the visit that is under way.

    private Change.@Nullable Ended current;
    private boolean conflicts;

    public RowReader(Snapshot snapshot) {
        this.snapshot = snapshot;
    }

    /** Returns the value that the session sees, or with {@code withValue} false an empty stand-in for it. */
    public byte @Nullable [] get(Storage storage, byte[] key, boolean withValue) throws IOException {
        at.set(key, Math.max(own, snapshot.nextId() - 1));
        // The first version that it may see is nearly always the one.
        for (int most = 1; ; most = Math.min(MAX_CANDIDATES, 8 * most)) {
            int wanted = most;
            candidates.clear();
            visitKey(
                    storage,
                    key,
                    (leaf, offset, length, inserter, locator) ->
                            collect(leaf, offset, length, inserter, locator) < wanted);
            for (int i = 0; i < candidates.size(); i++) {
                byte[] value = visibleValue(storage, i, withValue);
                if (value != null) {
                    return value;
                }
            }
            if (candidates.size() < most) {
                return null;
            }
            at.set(key, candidates.inserter(most - 1) - 1);
        }
    }

    /**
     * Reads the visible rows of about one leaf, from a position that it then moves on.
     *
     * @return false if the scan has reached its end
     */
    public boolean scan(Storage storage, Position from, byte @Nullable [] to, int mostRows, List<Row> rows)
            throws IOException {
        candidates.clear();
        boolean leafDone =
                storage.index.visitLeaf(from, fence, Access.READ, (leaf, offset, length, inserter, locator) -> {
                    if (to != null && Position.compareKeys(leaf, offset, length, to, 0, to.length) >= 0) {
                        from.set(to, Position.NEWEST);
                        return false;
                    }
                    return collect(leaf, offset, length, inserter, locator) < mostRows;
                });
        byte[] last = null;
        int visited = 0;
        for (int bytes = 0; visited < candidates.size() && bytes < MAX_BATCH_BYTES; visited++) {
            byte[] value =
                    last != null && candidates.hasKey(visited, last) ? null : visibleValue(storage, visited, true);
            if (value != null) {
                last = candidates.key(visited);
                rows.add(new Row(last, value));
                bytes += value.length;
            }
        }
        if (visited < candidates.size() || (!leafDone && visited == mostRows)) {
            from.set(candidates.key(visited - 1), candidates.inserter(visited - 1) - 1);
        }
        // The visitor may write the last key again, and must not meet it twice; or the next, and must not miss it.
        if (last != null && !from.isEnd()) {
            if (from.compareKey(last) <= 0) {
                from.set(last.clone(), Position.PAST_OLDEST);
            } else {
                from.toNewest();
            }
        }
        return !from.isEnd() && (to == null || from.compareKey(to) < 0);
    }

    /**
     * Tells whether a key, whose lock the caller holds, can be written without a conflict.
     *
     * @param now the outcomes, taken under that lock
     */
    boolean checkWrite(Storage storage, byte[] key, Outcomes now, boolean supersedes) throws IOException {
        current = null;
        conflicts = false;
        at.set(key, Position.NEWEST);
        visitKey(storage, key, (page, offset, length, inserter, locator) -> {
            if (now.hasAborted(inserter)) {
                return true;
            }
            if (inserter != own && !now.hasCommitted(inserter)) {
                conflicts = true;
                return false;
            }
            Header header = storage.read(
                    locator,
                    page,
                    offset,
                    length,
                    inserter,
                    Access.READ,
                    (heap, bytes, version) ->
                            new Header(Version.deleter(bytes, version), Version.rowBytes(bytes, version)));
            if (header == null || header.deleter == own) {
                return true;
            }
            if (header.deleter == 0 || now.hasAborted(header.deleter)) {
                conflicts = !sees(inserter);
                current = new Change.Ended(locator, inserter, header.rowBytes, supersedes);
                return false;
            }
            // A version that came and went unseen is no obstacle.
            conflicts = !now.hasCommitted(header.deleter) || (sees(inserter) && !sees(header.deleter));
            return !conflicts;
        });
        if (!conflicts) {
            snapshot.requireValid();
        }
        return !conflicts;
    }

    /** Returns the version that the write which was checked last would end. */
    Change.@Nullable Ended ended() {
        return current;
    }

    Position scratch() {
        return at;
    }

    private boolean sees(long id) {
        return id == own || snapshot.hasCommitted(id);
    }

    /** Keeps an entry if the session sees its insert, and returns how many are kept. */
    private int collect(byte[] leaf, int offset, int length, long inserter, long locator) {
        if (sees(inserter)) {
            candidates.add(leaf, offset, length, inserter, locator);
        }
        return candidates.size();
    }

    private byte @Nullable [] visibleValue(Storage storage, int candidate, boolean withValue) throws IOException {
        long locator = candidates.locator(candidate);
        long inserter = candidates.inserter(candidate);
        int offset = candidates.keyOffset(candidate);
        int length = candidates.keyEnd(candidate) - offset;
        byte[] version = storage.heap.peek(locator);
        if (version != null && Version.is(version, 0, candidates.keys(), offset, length, inserter)) {
            return valueUnlessDeleted(storage.heap, version, 0, withValue);
        }
        return storage.read(
                locator,
                candidates.keys(),
                offset,
                length,
                inserter,
                Access.READ,
                (heap, page, place) -> valueUnlessDeleted(heap, page, place, withValue));
    }

    private byte @Nullable [] valueUnlessDeleted(Heap heap, byte[] page, int version, boolean withValue)
            throws IOException {
        long deleter = Version.deleter(page, version);
        if (deleter != 0 && sees(deleter)) {
            return null;
        }
        return withValue ? heap.value(page, version) : new byte[0];
    }

    /** Visits the entries of one key, from {@link #at} on. */
    private void visitKey(Storage storage, byte[] key, BTree.Visitor visitor) throws IOException {
        BTree.Visitor sameKey = (page, offset, length, inserter, locator) ->
                Arrays.equals(page, offset, offset + length, key, 0, key.length)
                        && visitor.visit(page, offset, length, inserter, locator);
        boolean more = true;
        while (more) {
            more = storage.index.visitLeaf(at, fence, Access.READ, sameKey) && !at.isEnd() && at.compareKey(key) == 0;
        }
    }
}
