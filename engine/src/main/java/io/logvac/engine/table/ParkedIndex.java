package io.logvac.engine.table;

import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.ParkedTree.Bounds;
import io.logvac.engine.table.ParkedTree.Ids;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Further trees in an index file, for the entries of versions that only older readers see. Thread-safe.
 *
 * <p>An entry is put here under the latch of the leaf that it then leaves. So whoever looks in the main tree first and
 * here afterwards finds it, perhaps twice. That is not logged: a checkpoint has it in one tree or another.
 *
 * <p>While readers come and go, vacuum fills one small tree after another. Versions that are parked together mostly
 * go together, so only two trees change at a time, and an old reader can pass over the later ones. A tree that has become
 * empty is used again, except for the first, which takes those of full leaves.
 *
 * <p>Saved as the number of trees, and for each its root's page, its lowest and highest inserter, and its lowest and
 * highest deleter. A {@link Root} before version 4 has the root's page of the only tree, or 0, and its highest inserter.
 */
public final class ParkedIndex {
    /** A tree as a checkpoint has it. */
    public record Saved(int root, Bounds bounds) {}

    private static final int MAX_TREES = 16;

    /** A tree is left once it has this part of the parked entries, so that the trees last while those come and go. If none empties, the last takes the rest. */
    private static final int SHARE_DIVISOR = 8;

    /** But not before it has so many, or one for each frame of a smaller pool. They fit in the processor's cache. */
    private static final int LEAST_ENTRIES = 1 << 15;

    private final PagedFile file;
    private final TableFiles files;
    private volatile List<ParkedTree> trees;

    /** The tree that vacuum fills, and {@link Bounds#seenBefore} of the first entries that it got. */
    private @Nullable ParkedTree filling;

    private long begunFor;

    ParkedIndex(PagedFile file, TableFiles files, List<Saved> saved) {
        this.file = file;
        this.files = files;
        this.trees = saved.stream().map(tree -> open(tree.root, tree.bounds)).toList();
    }

    /** Reads what {@link #write} has saved, or an older version of it. */
    public static List<Saved> read(Decoder in, Root root) throws IOException {
        if (!root.hasParkedTrees()) {
            int page = root.hasPatches() ? in.natural() : 0;
            Ids inserters = new Ids(0, root.hasPatches() ? in.number() : 0);
            return page == 0 ? List.of() : List.of(new Saved(page, new Bounds(1, inserters, Ids.ALL)));
        }
        int count = in.count();
        if (count > MAX_TREES) {
            throw in.damaged("it has " + count + " trees of parked entries in one file");
        }
        List<Saved> saved = new ArrayList<>();
        while (saved.size() < count) {
            saved.add(new Saved(in.natural(), new Bounds(1, Ids.read(in), Ids.read(in))));
        }
        return saved;
    }

    /** Returns the trees. None is ever taken away. */
    public List<ParkedTree> trees() {
        return trees;
    }

    /** Tells whether {@link ParkedTree#mayShow} holds for any. */
    public boolean mayShow(long order, long nextId) {
        List<ParkedTree> known = trees;
        for (int i = 0; i < known.size(); i++) {
            if (known.get(i).mayShow(order, nextId)) {
                return true;
            }
        }
        return false;
    }

    /** Tells whether a tree has the entry of a version that some id has ended. */
    public boolean has(Position at, long deleter) throws IOException {
        for (ParkedTree parked : trees) {
            if (parked.bounds.deleters().has(deleter)
                    && parked.bounds.inserters().has(at.inserter())
                    && parked.tree.find(at, Access.COLD_READ) != BTree.ABSENT) {
                return true;
            }
        }
        return false;
    }

    /** Returns the tree for {@link OldEntries}, whose deleters are not known. Inside the gate. */
    synchronized BTree forAnyDeleter(long seenBefore, long highestInserter) throws IOException {
        ParkedTree first = first();
        first.bounds = first.bounds.and(new Bounds(Math.max(1, seenBefore), new Ids(0, highestInserter), Ids.ALL));
        return first.tree;
    }

    /** Returns the tree for some entries of a worker's. Inside the gate. {@link #endFilling} must follow. */
    public synchronized ParkedTree beginFilling(Bounds bounds, int entries) throws IOException {
        ParkedTree last = filling;
        long least = Math.min(LEAST_ENTRIES, files.pool.capacityBytes() / files.pageBytes());
        // Behind one reader all versions go at once, and more trees would only slow its reads.
        ParkedTree chosen =
                last == null ? first() : last.offered >= least && bounds.seenBefore() > begunFor ? after(last) : last;
        chosen.bounds = chosen.bounds.and(bounds);
        begunFor = chosen.offered == 0 ? bounds.seenBefore() : begunFor;
        chosen.offered += entries;
        chosen.fillers++;
        filling = chosen;
        return chosen;
    }

    public synchronized void endFilling(ParkedTree tree) {
        tree.fillers--;
    }

    void write(Encoder out) {
        List<ParkedTree> known = trees;
        out.number(known.size());
        for (ParkedTree tree : known) {
            out.number(tree.tree.root());
            tree.bounds.inserters().write(out);
            tree.bounds.deleters().write(out);
        }
    }

    /** Returns an empty tree if the last has had its share and there is one, and else the last. */
    private ParkedTree after(ParkedTree last) throws IOException {
        ParkedTree empty = null;
        long offered = 0;
        for (int i = trees.size() - 1; i >= 0; i--) {
            ParkedTree tree = trees.get(i);
            if (tree.fillers == 0 && tree.tree.isEmpty()) {
                tree.offered = 0;
                if (i > 0) {
                    tree.bounds = Bounds.NONE;
                    empty = tree;
                }
            }
            offered += tree.offered;
        }
        if (last.offered == 0 || last.offered < offered / SHARE_DIVISOR) {
            return last;
        }
        return empty != null ? empty : trees.size() < MAX_TREES ? add() : last;
    }

    private ParkedTree first() throws IOException {
        return trees.isEmpty() ? add() : trees.get(0);
    }

    private ParkedTree add() throws IOException {
        ParkedTree made = open(BTree.createRoot(file), Bounds.NONE);
        trees = Stream.concat(trees.stream(), Stream.of(made)).toList();
        return made;
    }

    private ParkedTree open(int root, Bounds bounds) {
        return new ParkedTree(new BTree(file, root, new Gaps(files.gapBudget)), bounds);
    }
}
