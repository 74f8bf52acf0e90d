package io.logvac.engine.page;

/**
 * Remembers, roughly, the last poolful of pages that clients have lost to eviction. It takes no lock: a race costs a wrong
 * guess.
 */
final class Ghosts {
    /** The share of soon misses is an average over about so many. */
    private static final int MISSES = 1024;

    /** From this part of all misses on, a larger pool would spare many of them. */
    private static final int CONTESTED_DIVISOR = 4;

    private static final int GOLDEN_RATIO = 0x9E3779B9;

    /** At a place that follows from a page's mark, the mark of the last that was evicted. */
    private final int[] marks;

    private int soonMisses;

    Ghosts(int frames) {
        marks = new int[frames];
    }

    /** Hears that a page which clients have used has been evicted. */
    void evicted(long file, int page) {
        int mark = markOf(file, page);
        marks[placeOf(mark)] = mark;
    }

    /**
     * Hears that a client has had to read a page, and tells whether keeping it would have paid. One that left long ago
     * would only have taken the frame of others, if those are asked for again sooner.
     */
    boolean missed(long file, int page) {
        int mark = markOf(file, page);
        boolean isSoon = marks[placeOf(mark)] == mark;
        int share = soonMisses;
        soonMisses = share - share / MISSES + (isSoon ? MISSES : 0);
        return isSoon || share < MISSES * MISSES / CONTESTED_DIVISOR;
    }

    private static int markOf(long file, int page) {
        return (Long.hashCode(file) + page) * GOLDEN_RATIO;
    }

    private int placeOf(int mark) {
        return (int) ((Integer.toUnsignedLong(mark) * marks.length) >>> Integer.SIZE);
    }
}
