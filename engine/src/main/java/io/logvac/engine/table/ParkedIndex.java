package io.logvac.engine.table;

import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * A second tree in a storage's index file, for the entries of versions that only older readers see. Thread-safe.
 *
 * <p>An entry is put here under the latch of the leaf that it then leaves. So whoever looks in the main tree first and
 * here afterwards finds it, perhaps twice. That is not logged: a checkpoint has it in one tree or the other.
 *
 * <p>Saved as its root's page, or 0 if there is none yet, and the highest inserter that has been parked.
 */
public final class ParkedIndex {
    private final PagedFile file;
    private final Gaps gaps;
    private volatile @Nullable BTree tree;

    /** Snapshots from this place in commit order on see nothing here. After a restart, only those of holds can. */
    private volatile long seenBefore = 1;

    private volatile long highestInserter;

    ParkedIndex(PagedFile file, Gaps gaps, @Nullable Decoder saved) throws IOException {
        this.file = file;
        this.gaps = gaps;
        int root = saved == null ? 0 : saved.natural();
        highestInserter = saved == null ? 0 : saved.number();
        tree = root == 0 ? null : new BTree(file, root, gaps);
    }

    /** Returns the tree, if anything has ever been parked. */
    public @Nullable BTree tree() {
        return tree;
    }

    /** Returns the tree, if a snapshot with a place in commit order may see something in it. */
    public @Nullable BTree treeFor(long order) {
        return order < seenBefore ? tree : null;
    }

    /** Returns an id above which no inserter has an entry here. */
    public long highestInserter() {
        return highestInserter;
    }

    /** Gets ready for entries that are seen before a place in commit order, and returns the tree. Inside the gate. */
    public synchronized BTree prepare(long order, long inserter) throws IOException {
        BTree made = tree != null ? tree : new BTree(file, BTree.createRoot(file), gaps);
        tree = made;
        seenBefore = Math.max(seenBefore, order);
        highestInserter = Math.max(highestInserter, inserter);
        return made;
    }

    void write(Encoder out) {
        BTree made = tree;
        out.number(made == null ? 0 : made.root()).number(highestInserter);
    }
}
