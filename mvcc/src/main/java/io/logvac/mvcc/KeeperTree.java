package io.logvac.mvcc;

import io.logvac.io.Checksum;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Keepers in the order of their points, as an immutable treap: a search tree that is also a heap by a hash of the key,
 * which keeps it balanced. A change copies one path. The empty tree is null.
 *
 * <p>In one {@link Point.Line}, the keepers of a version are neighbours: they start at the first that has seen the
 * insert, and end before the first that has seen the delete. So they are found by bisection.
 */
record KeeperTree(
        Keeper keeper,
        @Nullable KeeperTree earlier,
        @Nullable KeeperTree later,
        long oldestId) {

    private KeeperTree(Keeper keeper, @Nullable KeeperTree earlier, @Nullable KeeperTree later) {
        this(
                keeper,
                earlier,
                later,
                Math.min(keeper.point().oldestId(), Math.min(oldestIdOf(earlier), oldestIdOf(later))));
    }

    static KeeperTree with(@Nullable KeeperTree tree, Keeper added) {
        if (tree == null) {
            return new KeeperTree(added, null, null);
        }
        if (added.isBefore(tree.keeper)) {
            KeeperTree child = with(tree.earlier, added);
            return child.outranks(tree)
                    ? new KeeperTree(child.keeper, child.earlier, new KeeperTree(tree.keeper, child.later, tree.later))
                    : new KeeperTree(tree.keeper, child, tree.later);
        }
        KeeperTree child = with(tree.later, added);
        return child.outranks(tree)
                ? new KeeperTree(child.keeper, new KeeperTree(tree.keeper, tree.earlier, child.earlier), child.later)
                : new KeeperTree(tree.keeper, tree.earlier, child);
    }

    static @Nullable KeeperTree without(@Nullable KeeperTree tree, Keeper removed) {
        if (tree == null) {
            return null;
        }
        if (removed.key() == tree.keeper.key()) {
            return join(tree.earlier, tree.later);
        }
        return removed.isBefore(tree.keeper)
                ? new KeeperTree(tree.keeper, without(tree.earlier, removed), tree.later)
                : new KeeperTree(tree.keeper, tree.earlier, without(tree.later, removed));
    }

    /** Returns the first keeper that passes a test, which all later ones pass too. */
    static @Nullable Keeper first(@Nullable KeeperTree tree, Predicate<Keeper> test) {
        Keeper found = null;
        for (KeeperTree at = tree; at != null; ) {
            boolean passes = test.test(at.keeper);
            found = passes ? at.keeper : found;
            at = passes ? at.earlier : at.later;
        }
        return found;
    }

    /** Returns the last keeper of a line that has not seen an id end. */
    static @Nullable Keeper lastBefore(@Nullable KeeperTree tree, long id) {
        Keeper found = null;
        for (KeeperTree at = tree; at != null; ) {
            boolean before = !at.keeper.point().hasEnded(id);
            found = before ? at.keeper : found;
            at = before ? at.later : at.earlier;
        }
        return found;
    }

    /** Returns a version's oldest keeper in a line, or with {@code any} one that is as if picked at random. */
    static @Nullable Keeper bisect(@Nullable KeeperTree tree, long inserter, long deleter, boolean any) {
        Keeper found = null;
        for (KeeperTree at = tree; at != null && !(any && found != null); ) {
            boolean reaches = at.keeper.reaches(inserter);
            boolean outlived = at.keeper.point().hasEnded(deleter);
            if (outlived && !reaches) {
                break;
            }
            found = reaches && !outlived ? at.keeper : found;
            at = reaches ? at.earlier : at.later;
        }
        return found;
    }

    /** Returns a version's oldest keeper among points that are in no line. It skips those that their ids rule out. */
    static @Nullable Keeper scan(@Nullable KeeperTree tree, long inserter, long deleter) {
        if (tree == null || deleter < tree.oldestId) {
            return null;
        }
        boolean begun = tree.keeper.isHold() || inserter < tree.keeper.point().nextId();
        Keeper found = begun ? scan(tree.earlier, inserter, deleter) : null;
        if (found != null) {
            return found;
        }
        return tree.keeper.keeps(inserter, deleter) ? tree.keeper : scan(tree.later, inserter, deleter);
    }

    /** Returns the lowest id that had not ended at one of the points. */
    static long oldestIdOf(@Nullable KeeperTree tree) {
        return tree == null ? Long.MAX_VALUE : tree.oldestId;
    }

    private static @Nullable KeeperTree join(@Nullable KeeperTree a, @Nullable KeeperTree b) {
        if (a == null || b == null) {
            return a == null ? b : a;
        }
        return a.outranks(b)
                ? new KeeperTree(a.keeper, a.earlier, join(a.later, b))
                : new KeeperTree(b.keeper, join(a, b.earlier), b.later);
    }

    private boolean outranks(KeeperTree other) {
        return Checksum.salt(keeper.key(), 0) > Checksum.salt(other.keeper.key(), 0);
    }
}
