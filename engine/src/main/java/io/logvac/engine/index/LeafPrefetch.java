package io.logvac.engine.index;

import io.logvac.Versions;
import io.logvac.engine.page.Prefetch;

/**
 * Runs ahead of an {@link IndexSweep}, and brings the entries that it will look at into the processor's cache. For one
 * thread.
 *
 * <p>Each probe of a search misses the cache and decides the next. So the leaves of a step are searched side by side, a
 * probe at a time, and their misses overlap. No latch is held and the result is thrown away: a leaf may hold anything.
 */
final class LeafPrefetch {
    private final Prefetch leaves;
    private final Versions versions;
    private final int[] targets = new int[Prefetch.PAGES];
    private final int[] lows = new int[Prefetch.PAGES];
    private final int[] highs = new int[Prefetch.PAGES];

    LeafPrefetch(Prefetch leaves, Versions versions) {
        this.leaves = leaves;
        this.versions = versions;
    }

    /** Visits the first {@code places} leaves, whose targets start at {@code first} and end at {@code ends}. */
    void visit(int places, int first, int[] ends) {
        leaves.touchHeaders(places);
        for (int place = 0, target = first; place < places; target = ends[place++]) {
            byte[] leaf = leaves.content(place);
            // Streaming a whole leaf in takes less time than a second search that misses at each probe.
            boolean alone = ends[place] - target == 1;
            leaves.touch(leaf, Node.HEADER_BYTES, alone ? Node.HEADER_BYTES + 2 * Node.count(leaf) : leaf.length);
            targets[place] = target;
            lows[place] = Node.FIRST_PROBES;
            highs[place] = alone ? Math.min(Node.count(leaf), Node.capacity(leaf) / 2) : 0;
        }
        while (touchProbes(places)) {
            for (int place = 0; place < places; place++) {
                if (lows[place] < highs[place]) {
                    narrow(place);
                }
            }
        }
    }

    /** Returns false if every search has ended. */
    private boolean touchProbes(int places) {
        boolean any = false;
        for (int place = 0; place < places; place++) {
            if (lows[place] < highs[place]) {
                byte[] leaf = leaves.content(place);
                leaves.touch(leaf, Node.entry(leaf, (lows[place] + highs[place]) >>> 1));
                any = true;
            }
        }
        return any;
    }

    private void narrow(int place) {
        byte[] leaf = leaves.content(place);
        int middle = (lows[place] + highs[place]) >>> 1;
        int entry = Node.entry(leaf, middle);
        int key = Node.keyOffset(entry);
        int length = key > leaf.length ? 0 : Node.keyLength(leaf, entry);
        int target = targets[place];
        if (key + length + Long.BYTES > leaf.length) {
            highs[place] = 0;
        } else if (Position.compareKeys(
                        leaf, key, length, versions.keys(), versions.keyOffset(target), versions.keyLength(target))
                <= 0) {
            lows[place] = middle + 1;
        } else {
            highs[place] = middle;
        }
    }
}
