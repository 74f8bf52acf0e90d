package io.logvac.engine.index;

import io.logvac.Versions;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.Prefetch;
import java.io.IOException;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** Removes the entries of a batch of versions, which is in key order, in one pass over each leaf. For one thread. */
public final class IndexSweep {
    /** Decides about an entry that has a target's key and inserter. It is called under the leaf's latch, and may latch any page after that. */
    @FunctionalInterface
    public interface Edit {
        /** Returns the locator that the entry is to have, or {@link BTree#ABSENT} to remove it. */
        long of(int target, long locator) throws IOException;

        /** Hears that a leaf is done or has failed, before its latch is released. */
        default void endLeaf() {}
    }

    /**
     * A leaf that loses more than this part of its entries at once has lost much, and gives up its lives in the pool. Mostly writers have gone
     * through it in order, and are done with it. If not, their next use gives the lives back, or at worst costs one read.
     */
    private static final int SWEPT_DIVISOR = 8;

    private final BTree tree;
    private final Versions versions;
    private final IntPredicate isTarget;
    private final Edit edit;
    private final Merger merger;
    private final Prefetch leaves;
    private final LeafPrefetch prefetch;
    private final Position at = new Position();
    private final Position fence = new Position();
    private final Position separator = new Position();

    // For each leaf of a step, its index in the parent and the target after its last.
    private final int[] indexes = new int[Prefetch.PAGES];
    private final int[] ends = new int[Prefetch.PAGES];
    private int leastTargets = 1;
    private FullLeaf.@Nullable Valet valet;

    /** Whether the first leaf of the step is there for the valet. */
    private boolean firstIsDue;

    private LeafPatch patch;
    private int next;

    /** Starts at the first of the versions that {@code isTarget} chooses. */
    public IndexSweep(BTree tree, Versions versions, IntPredicate isTarget, Edit edit) {
        this.isTarget = isTarget;
        this.tree = tree;
        this.versions = versions;
        this.edit = edit;
        this.merger = new Merger(tree);
        this.leaves = new Prefetch(tree.file);
        this.prefetch = new LeafPrefetch(leaves, versions);
        this.patch = new LeafPatch(LeafPatch.bytesFor(tree.file.pageBytes()));
        this.next = firstRemovalFrom(0);
        tree.gaps.noteSweep();
        tree.isBeingWritten = false;
    }

    /** Makes it pass over the leaves that have fewer targets than this, unread. */
    public IndexSweep onlyLeavesWith(int targets) {
        leastTargets = targets;
        return this;
    }

    /** Makes it park all old entries of a leaf that it would pass over, if that is in the pool and nearly full. */
    public IndexSweep parkingTheRest(FullLeaf.@Nullable Valet parker) {
        valet = parker;
        return this;
    }

    /** Makes it change no leaf by a patch, which waits for a checkpoint that no limit on I/O paces. */
    public IndexSweep withoutPatches() {
        patch = new LeafPatch(0);
        return this;
    }

    /** Tells whether a target is left. */
    public boolean hasMore() {
        return next < versions.size();
    }

    /** Cleans some leaves under one parent, merges those that have become sparse, and returns how many it cleaned. */
    public int step() throws IOException {
        int first = next;
        int cleaned = 0;
        int mergeTarget = 0;
        int mergeIndex = 0;
        int mergeSpan = 0;
        try (Frame parent = tree.descend(target(next), 1, Access.COLD_READ, fence)) {
            int planned = Node.level(parent.bytes) == 0 ? 0 : plan(parent.bytes);
            if (planned == 0 && next > first) {
                return 0;
            }
            prefetch.visit(planned, next, ends);
            // The merger looks at every leaf between the first and the last that are sparse, so those must be close.
            for (; cleaned < planned && (mergeSpan == 0 || indexes[cleaned] - mergeIndex < Prefetch.PAGES); cleaned++) {
                int firstTarget = next;
                try (Frame leaf = tree.file.fix(leaves.page(cleaned), Access.COLD_WRITE)) {
                    if (cleaned == 0 && firstIsDue && valet != null) {
                        new FullLeaf(leaf, 0).park(valet);
                    }
                    if (clean(leaf, ends[cleaned])) {
                        mergeTarget = mergeSpan == 0 ? firstTarget : mergeTarget;
                        mergeIndex = mergeSpan == 0 ? indexes[cleaned] : mergeIndex;
                        mergeSpan = indexes[cleaned] - mergeIndex + 1;
                    }
                }
            }
        }
        if (cleaned == 0) {
            try (Frame root = tree.descend(target(next), 0, Access.COLD_WRITE, fence)) {
                clean(root, endBefore(next, fence));
            }
            return 1;
        }
        if (mergeSpan > 0) {
            merger.mergeFrom(target(mergeTarget), 0, mergeSpan);
        }
        return cleaned;
    }

    /** Finds the children of a node that the next targets lie in, and returns how many. */
    private int plan(byte[] node) {
        int planned = 0;
        int target = next;
        firstIsDue = false;
        while (planned < Prefetch.PAGES
                && target < versions.size()
                && target(target).isBefore(fence)) {
            int index = Node.childIndex(node, at);
            int start = target;
            target = endBefore(target, index + 1 < Node.count(node) ? separator.copyOf(node, index + 1) : fence);
            if (target - start < leastTargets) {
                if (planned > 0) {
                    break;
                }
                firstIsDue = valet != null
                        && FullLeaf.isNear(tree.file.resident(Node.child(node, index)), versions.keyLength(start));
                if (!firstIsDue) {
                    target = firstRemovalFrom(target);
                    next = target;
                    continue;
                }
            }
            leaves.set(planned, Node.child(node, index));
            indexes[planned] = index;
            ends[planned++] = target;
            target = firstRemovalFrom(target);
        }
        return planned;
    }

    /** Returns the first target that is not before a limit, given one that is. It gallops, since that may be near or far. */
    private int endBefore(int before, Position limit) {
        int low = before + 1;
        int high = low;
        for (int stride = 1; high < versions.size() && target(high).isBefore(limit); stride *= 4) {
            low = high + 1;
            high = (int) Math.min(versions.size(), (long) high + stride);
        }
        while (low < high) {
            int middle = (low + high) >>> 1;
            if (target(middle).isBefore(limit)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        return low;
    }

    /**
     * Removes the targets up to {@code end} from a leaf. Returns true if that leaves it worth merging.
     *
     * <p>Half full is enough where much has gone. But updates split a full leaf into halves, which would be merged
     * for their old versions only to be split by the next. So while writers go on, more must have gone.
     */
    private boolean clean(Frame leaf, int end) throws IOException {
        byte[] node = leaf.bytes;
        byte[] keys = versions.keys();
        int count = Node.count(node);
        int usedBytes = Node.usedBytes(node);
        int firstGap = -1;
        int struck = 0;
        boolean touched = false;
        try {
            for (int target = next, index = 0; target < end; target++) {
                if (!isTarget.test(target)) {
                    continue;
                }
                int found = Node.find(
                        node,
                        index,
                        count,
                        keys,
                        versions.keyOffset(target),
                        versions.keyLength(target),
                        versions.inserter(target));
                index = found < 0 ? ~found : found;
                if (found < 0) {
                    continue;
                }
                long locator = Node.target(node, Node.entry(node, index));
                if (!touched) {
                    // This may fail, so it comes first: an edit keeps books of what it returns.
                    leaf.touchUp();
                }
                long edited = edit.of(target, locator);
                touched |= edited != locator;
                if (edited == BTree.ABSENT) {
                    firstGap = firstGap < 0 ? index : firstGap;
                    patch.noteRemoval(index - struck++);
                    Node.strike(node, index++);
                } else if (edited != locator) {
                    Node.setTarget(node, Node.entry(node, index), edited);
                    patch.noteTarget(node, index, struck);
                }
            }
        } finally {
            edit.endLeaf();
            if (firstGap >= 0) {
                Node.closeUp(node, firstGap, struck);
                leaf.noteThinned(usedBytes - Node.usedBytes(node));
            }
            if (touched) {
                patch.end(leaf);
            }
        }
        boolean isSwept = struck > count / SWEPT_DIVISOR;
        if (isSwept) {
            leaf.giveUpLives();
        }
        next = firstRemovalFrom(end);
        boolean hasLostMuch = tree.isBeingWritten ? struck > count / 3 : isSwept;
        return hasLostMuch ? Node.isSparse(node) : Node.isThin(node);
    }

    private int firstRemovalFrom(int from) {
        int target = from;
        while (target < versions.size() && !isTarget.test(target)) {
            target++;
        }
        return target;
    }

    private Position target(int target) {
        return at.set(
                versions.keys(), versions.keyOffset(target), versions.keyLength(target), versions.inserter(target));
    }
}
