package io.logvac.engine.index;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The ranges of a tree in which readers have found only entries that are dead to them, so that later readers jump them.
 * It is a hint in memory, and never saved. Thread-safe; reading takes no lock.
 *
 * <p>A gap is added under the latch of the leaf that it lies in, and an entry that is put into one cuts it under the
 * same latch. So a gap never covers an entry that its finder has not judged. It holds for all whose place in commit order
 * is at least the finder's, or if it has the finder's own deletes in it, for that transaction alone.
 *
 * <p>Neighbours are joined, but only once they are small beside what has been found since. A reader that is a little
 * behind the newest gaps can then still use the older ones, and a run of n entries is about log n gaps.
 */
public final class Gaps {
    /** Fewer dead entries in a row than this are cheaper to step over than to note. */
    public static final int SHORTEST_RUN = 8;

    private static final int MAX_SHORTEST_RUN = 1024;
    private static final int MAX_GAPS = 512;
    private static final int JOIN_FACTOR = 4;
    private static final Gap[] NONE = {};

    /** The memory that all trees of a store share. When it is spent, all forget their gaps. Its lock guards them. */
    public static final class Budget {
        private static final long MAX_BYTES = 4 << 20;

        private final Set<Gaps> users = new HashSet<>();
        private long bytes;
    }

    /**
     * A range.
     *
     * @param low where it starts
     * @param first its first entry
     * @param high where it ends, not included
     * @param order the lowest place in commit order that may use it
     * @param owner the only transaction that may, or 0
     * @param entries about how many it covers
     * @param foundAt how many had been found in the tree when it last grew
     */
    record Gap(Position low, Position first, Position high, long order, long owner, long entries, long foundAt) {
        boolean serves(long readerOrder, long reader) {
            return order <= readerOrder && (owner == 0 || owner == reader);
        }

        long bytes() {
            return 320L + low.length + first.length + high.length;
        }
    }

    private final Budget budget;

    /** In order and apart. Those that touch share a position. Replaced whole, and none of its positions ever changes. */
    private volatile Gap[] gaps = NONE;

    /** It doubles when there are too many gaps, and halves when vacuum has been by. A race here is harmless. */
    private volatile int shortestRun = SHORTEST_RUN;

    private long found;
    private long bytes;

    /** Starts with none. */
    public Gaps(Budget budget) {
        this.budget = budget;
    }

    /** Moves a position past the gaps that a reader may use, and returns where the next starts. Neither passes a limit. */
    @SuppressWarnings("ReferenceEquality") // Sharing spares a comparison of keys.
    public Position skip(Position at, Position limit, long order, long reader) {
        Gap[] all = gaps;
        Position reached = at;
        Position next = limit;
        for (int i = firstEndingAfter(all, at); i < all.length; i++) {
            Gap gap = all[i];
            boolean touches = gap.low == reached || !reached.isBefore(gap.low);
            if (touches && gap.serves(order, reader)) {
                reached = gap.high;
            } else if (!gap.low.isBefore(limit)) {
                break;
            } else if (gap.serves(order, reader)) {
                next = gap.low;
                break;
            }
        }
        if (reached != at) {
            at.copyOf(reached.isBefore(limit) ? reached : limit);
        }
        return next;
    }

    /** Returns how many there are. */
    public int size() {
        return gaps.length;
    }

    /** Returns how many dead entries in a row are worth a gap now. */
    public int shortestRun() {
        return shortestRun;
    }

    /** Notes that entries have left the tree, so that there may be room for shorter runs again. */
    void noteSweep() {
        int run = shortestRun;
        shortestRun = Math.max(SHORTEST_RUN, run / 2);
    }

    /** Forgets all gaps. */
    public void clear() {
        synchronized (budget) {
            publish(List.of());
        }
    }

    /** Notes a gap, in place of what it overlaps. The caller holds the latch of its leaf, and gives up the positions. */
    void add(Position low, Position first, Position high, long order, long owner, int entries) {
        synchronized (budget) {
            found += entries;
            replace(low, high, new Gap(low, first, high, order, owner, entries, found));
        }
    }

    /** Takes out the position of an entry that is being put. The caller holds its leaf exclusively. */
    void cut(Position at) {
        Gap[] all = gaps;
        int index = firstEndingAfter(all, at);
        if (index < all.length && !at.isBefore(all[index].low)) {
            Position after = new Position().copyOf(at);
            after.inserter--;
            synchronized (budget) {
                replace(new Position().copyOf(at), after, null);
            }
        }
    }

    private void replace(Position low, Position high, @Nullable Gap added) {
        Gap[] all = gaps;
        int from = firstEndingAfter(all, low);
        int to = from;
        while (to < all.length && all[to].low.isBefore(high)) {
            to++;
        }
        List<Gap> kept = new ArrayList<>(all.length + 2);
        for (int i = 0; i < from; i++) {
            append(kept, all[i], false);
        }
        if (from < to && all[from].first.isBefore(low)) {
            Gap old = all[from];
            append(kept, new Gap(old.low, old.first, low, old.order, old.owner, old.entries, old.foundAt), false);
        }
        if (added != null) {
            append(kept, added, true);
        }
        if (from < to && high.isBefore(all[to - 1].high)) {
            Gap old = all[to - 1];
            Position first = high.isBefore(old.first) ? old.first : high;
            append(kept, new Gap(high, first, old.high, old.order, old.owner, old.entries, old.foundAt), false);
        }
        for (int i = to; i < all.length; i++) {
            append(kept, all[i], i == to);
        }
        if (kept.size() > MAX_GAPS) {
            overflow();
        } else {
            publish(kept);
        }
    }

    /** Adds the next gap, and joins it to the last if it may. Only one that {@code isNewNeighbour} may touch it unshared. */
    @SuppressWarnings("ReferenceEquality") // Those that touch share a position.
    private void append(List<Gap> kept, Gap gap, boolean isNewNeighbour) {
        Gap last = kept.isEmpty() ? null : kept.get(kept.size() - 1);
        if (last == null || (last.high != gap.low && (!isNewNeighbour || last.high.isBefore(gap.low)))) {
            kept.add(gap);
            return;
        }
        long foundAt = Math.max(last.foundAt, gap.foundAt);
        long entries = Math.min(found, last.entries + gap.entries);
        if (last.owner == gap.owner && entries <= JOIN_FACTOR * (found - foundAt)) {
            long order = Math.max(last.order, gap.order);
            kept.set(kept.size() - 1, new Gap(last.low, last.first, gap.high, order, gap.owner, entries, foundAt));
        } else {
            kept.add(
                    last.high == gap.low
                            ? gap
                            : new Gap(last.high, gap.first, gap.high, gap.order, gap.owner, gap.entries, gap.foundAt));
        }
    }

    private void overflow() {
        int run = shortestRun;
        shortestRun = Math.min(MAX_SHORTEST_RUN, 2 * run);
        publish(List.of());
    }

    private void publish(List<Gap> kept) {
        gaps = kept.toArray(NONE);
        budget.bytes -= bytes;
        bytes = 0;
        for (Gap gap : kept) {
            bytes += gap.bytes();
        }
        budget.bytes += bytes;
        if (kept.isEmpty()) {
            budget.users.remove(this);
        } else if (budget.bytes > Budget.MAX_BYTES) {
            budget.users.add(this);
            List.copyOf(budget.users).forEach(Gaps::overflow);
        } else {
            budget.users.add(this);
        }
    }

    private static int firstEndingAfter(Gap[] all, Position at) {
        int low = 0;
        int high = all.length;
        while (low < high) {
            int middle = (low + high) >>> 1;
            if (at.isBefore(all[middle].high)) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low;
    }
}
