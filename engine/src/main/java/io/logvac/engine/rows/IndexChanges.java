package io.logvac.engine.rows;

import io.logvac.Change;
import io.logvac.Outcomes;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.table.KeyFilter;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Table;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Works out what a write changes in its table's secondary indexes, and changes nothing. Under the row's key lock. */
final class IndexChanges implements BTree.Visitor {
    /** A change, and the index that it is to. */
    record Planned(SecondaryIndex index, Change change) {}

    private final Outcomes now;
    private long liveInserter;

    private IndexChanges(Outcomes now) {
        this.now = now;
    }

    /**
     * Returns the changes for a write that does not conflict.
     *
     * @param now the outcomes, taken after that was found
     * @param value null for a delete
     */
    static List<Planned> of(
            Table table, long own, Outcomes now, byte[] key, Change.@Nullable Ended ended, byte @Nullable [] value)
            throws IOException {
        if (own > SecondaryIndex.MAX_DELETER) {
            throw new IllegalStateException("a table with an index takes ids up to " + SecondaryIndex.MAX_DELETER
                    + ", and this transaction has " + own);
        }
        byte[] old = ended == null
                ? null
                : table.storage.<byte[]>read(
                        ended.locator(), key, 0, key.length, ended.inserter(), Access.READ, Heap::value);
        IndexChanges search = new IndexChanges(now);
        List<Planned> changes = new ArrayList<>();
        for (SecondaryIndex index : table.indexes) {
            // While an index is built, each version gets an entry: the one before it may have none yet.
            KeyFilter written = index.written;
            if (written != null) {
                written.add(key);
            } else if (old != null && value != null && index.key.agree(old, value)) {
                continue;
            }
            if (old != null) {
                byte[] entry = index.key.entryOf(key, old);
                long inserter = search.liveInserter(index, entry);
                if (inserter != 0) {
                    changes.add(new Planned(index, index.ending(entry, inserter)));
                } else if (written == null) {
                    throw index.index.file().damaged("it has no entry for a row of table " + table.name);
                }
            }
            if (value != null) {
                changes.add(new Planned(index, index.beginning(index.key.entryOf(key, value))));
            }
        }
        return changes;
    }

    @Override
    public boolean visit(byte[] leaf, int offset, int length, long inserter, long deleter) {
        boolean live = !now.hasAborted(inserter) && (deleter == 0 || now.hasAborted(deleter));
        liveInserter = live ? inserter : 0;
        return !live;
    }

    /** Returns the inserter of the entry whose run has not ended, or 0. That one is never parked, and is mostly the first. */
    private long liveInserter(SecondaryIndex index, byte[] entry) throws IOException {
        Position at = new Position().set(entry, Position.NEWEST);
        Position limit = new Position().set(entry, Position.PAST_OLDEST);
        Position fence = new Position();
        liveInserter = 0;
        while (liveInserter == 0 && at.isBefore(limit)) {
            index.index.visitLeaf(at, limit, fence, Access.READ, this);
        }
        return liveInserter;
    }
}
