package io.logvac.engine.page;

/**
 * How many rounds of the pool's clock the pages of one file outlast unused. Changed under the file's lock, and read without.
 *
 * <p>Many lives keep an index in the pool while the heap goes round. But one that grows at its end leaves leaves behind
 * that nobody asks for again, and those would crowd out everything else. So a file has to earn them: it gains while over a third of
 * the pages that it loses are asked for again, soon enough by the pool's {@link Ghosts}, and else it loses.
 */
final class Tenure {
    /** Enough for a page in use to outlast one of the heap. */
    private static final int LEAST_LIVES = 3;

    /** So many pages change the lives by one. */
    private static final int PAGES_A_LIFE = 16;

    /** A miss makes up for so many evictions. Updates in key order read each leaf once and leave two, which vacuum needs next. */
    private static final int PAGES_A_MISS = 3;

    /** The lives that each use gives a page, before the forfeit. */
    final int lives;

    private final int mostDebt;
    private int debt;

    Tenure(int mostLives) {
        lives = mostLives;
        mostDebt = Math.max(0, mostLives - LEAST_LIVES) * PAGES_A_LIFE;
        debt = mostDebt;
    }

    /** Returns how many of a page's lives do not count. It holds at once for all pages, whenever they were used. */
    int forfeit() {
        return debt / PAGES_A_LIFE;
    }

    /** Hears that a client has had to read a page which it would have paid to keep. */
    void missed() {
        debt = Math.max(0, debt - PAGES_A_MISS);
    }

    /** Hears that a page which clients have used has been evicted. */
    void evicted() {
        debt = Math.min(mostDebt, debt + 1);
    }
}
