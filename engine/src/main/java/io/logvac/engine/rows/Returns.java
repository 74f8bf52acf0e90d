package io.logvac.engine.rows;

/**
 * Tells when a session's long scans come back to a heap page that they had left. For the session's thread.
 *
 * <p>Only that makes the page worth keeping in the pool. If a page's second row counted, or a look at one that another scan
 * has just read, a large table would replace the whole pool. Rows in no order lie scattered, though, and the scan would
 * read a page for each. A wrong answer, as for another table's page of the same number, costs only reads.
 */
final class Returns {
    /** As many as background work has frames in the default pool. */
    private static final int PAGES = 4096;

    /** A page has been left after so many looks at others. */
    private static final int AWAY_LOOKS = 256;

    /** At the remainder of a page's number: that number plus one, and in the low half when it was last looked at. */
    private final long[] seen = new long[PAGES];

    private int looks;

    /** Notes a look at a page. */
    boolean isReturn(int page) {
        int place = Math.floorMod(page, PAGES);
        long last = seen[place];
        seen[place] = (page + 1L) << Integer.SIZE | Integer.toUnsignedLong(++looks);
        return last >>> Integer.SIZE == page + 1L && looks - (int) last > AWAY_LOOKS;
    }

    /** Forgets the last look at a page. */
    void forget(int page) {
        seen[Math.floorMod(page, PAGES)] = 0;
    }
}
