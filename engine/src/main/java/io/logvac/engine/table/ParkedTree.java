package io.logvac.engine.table;

import io.logvac.engine.index.BTree;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.function.IntToLongFunction;

/**
 * One tree of a {@link ParkedIndex}, and what is known of the versions whose entries are in it. Those bounds are widened
 * before an entry comes, and narrowed only while the tree is empty and nobody is about to add to it. Read without a lock,
 * and changed under that of the index.
 */
public final class ParkedTree {
    /** The ids from one to another, both included; none if the second is lower. */
    public record Ids(long lowest, long highest) {
        static final Ids NONE = new Ids(Long.MAX_VALUE, 0);
        static final Ids ALL = new Ids(0, Long.MAX_VALUE);

        /** Returns the shortest range that has some ids. */
        public static Ids of(int count, IntToLongFunction ids) {
            long lowest = NONE.lowest;
            long highest = NONE.highest;
            for (int i = 0; i < count; i++) {
                long id = ids.applyAsLong(i);
                lowest = Math.min(lowest, id);
                highest = Math.max(highest, id);
            }
            return new Ids(lowest, highest);
        }

        static Ids read(Decoder in) throws IOException {
            return new Ids(in.number(), in.number());
        }

        public boolean has(long id) {
            return lowest <= id && id <= highest;
        }

        public boolean meets(Ids other) {
            return Math.max(lowest, other.lowest) <= Math.min(highest, other.highest);
        }

        Ids and(Ids other) {
            return new Ids(Math.min(lowest, other.lowest), Math.max(highest, other.highest));
        }

        void write(Encoder out) {
            out.number(lowest).number(highest);
        }
    }

    /**
     * What holds for some versions.
     *
     * @param seenBefore snapshots from this place in commit order on see none. After a restart, only those of holds can.
     */
    public record Bounds(long seenBefore, Ids inserters, Ids deleters) {
        static final Bounds NONE = new Bounds(0, Ids.NONE, Ids.NONE);

        Bounds and(Bounds other) {
            return new Bounds(
                    Math.max(seenBefore, other.seenBefore),
                    inserters.and(other.inserters),
                    deleters.and(other.deleters));
        }
    }

    public final BTree tree;

    volatile Bounds bounds;

    /** The workers that are adding to it. */
    int fillers;

    /** The entries that it has been offered since it was last found empty. */
    long offered;

    ParkedTree(BTree tree, Bounds bounds) {
        this.tree = tree;
        this.bounds = bounds;
    }

    public Bounds bounds() {
        return bounds;
    }

    /** Tells whether a snapshot, by its place in commit order and the first id that it does not know, may see something here. */
    public boolean mayShow(long order, long nextId) {
        Bounds known = bounds;
        return order < known.seenBefore && known.inserters.lowest < nextId;
    }
}
