package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import java.io.IOException;

/** Goes again over a range in which a reader has met many dead entries, and notes them as {@link Gaps}. For one thread. */
public final class GapFinder {

    /** What an entry is to the reader. */
    public enum Verdict {
        /** It or a later reader may need it. */
        NEEDED,
        /** Neither it nor a later reader does. */
        DEAD,
        /** Its own transaction has deleted it. */
        DEAD_TO_OWNER
    }

    /** Judges entries, under their leaf's latch. It may latch heap pages. */
    @FunctionalInterface
    public interface Judge {
        /** Judges an entry, whose key lies in {@code page}. */
        Verdict of(byte[] page, int keyOffset, int keyLength, long inserter, long locator) throws IOException;
    }

    private final BTree tree;
    private final long order;
    private final long own;
    private final Judge judge;
    private final Position fence = new Position();

    /** Creates one for a reader with a place in commit order and a transaction's id, which may be 0. */
    public GapFinder(BTree tree, long order, long own, Judge judge) {
        this.tree = tree;
        this.order = order;
        this.own = own;
        this.judge = judge;
    }

    /** Searches from a position, which it moves on, up to a limit. */
    public void search(Position at, Position limit, Access access) throws IOException {
        for (Position stop = tree.gaps.skip(at, limit, order, own);
                at.isBefore(limit);
                stop = tree.gaps.skip(at, limit, order, own)) {
            try (Frame leaf = tree.descend(at, 0, access, fence)) {
                Position end = fence.isBefore(stop) ? fence : stop;
                search(leaf.bytes, at, end);
                at.copyOf(end);
            }
        }
    }

    private void search(byte[] leaf, Position start, Position end) throws IOException {
        int from = Node.lowerBound(leaf, 0, Node.count(leaf), start);
        int to = Node.endIndex(leaf, from, end);
        int runStart = from;
        long owner = 0;
        for (int index = from; index <= to; index++) {
            Verdict verdict = index == to ? Verdict.NEEDED : judge(leaf, Node.entry(leaf, index));
            if (verdict != Verdict.NEEDED) {
                owner = verdict == Verdict.DEAD_TO_OWNER ? own : owner;
                continue;
            }
            // A short run at either end may be part of a long one, and so may a stretch with no entry at all.
            if (index - runStart >= tree.gaps.shortestRun()
                    || (index > runStart && (runStart == from || index == to))
                    || from == to) {
                Position first = runStart < to ? new Position().copyOf(leaf, runStart) : new Position().copyOf(start);
                Position high = index < to ? new Position().copyOf(leaf, index) : new Position().copyOf(end);
                tree.gaps.add(
                        runStart == from ? new Position().copyOf(start) : first,
                        first,
                        high,
                        order,
                        owner,
                        index - runStart);
            }
            runStart = index + 1;
            owner = 0;
        }
    }

    private Verdict judge(byte[] leaf, int entry) throws IOException {
        return judge.of(
                leaf,
                Node.keyOffset(entry),
                Node.keyLength(leaf, entry),
                Node.inserter(leaf, entry),
                Node.target(leaf, entry));
    }
}
