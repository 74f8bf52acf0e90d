package io.logvac.engine.page;

/**
 * How many rounds of the pool's clock the pages of one file outlast unused. Changed under the file's lock, and read without.
 *
 * <p>Many lives keep an index in the pool while the heap goes round. But one that grows at its end leaves leaves behind
 * that nobody asks for again, and those would crowd out everything else. So a file has to earn them: it gains while over half of
 * the pages that it loses are asked for again, and else it loses.
 */
final class Tenure {
    /** Enough for a page in use to outlast one of the heap. */
    private static final int LEAST_LIVES = 3;

    /** So many pages change the lives by one. */
    private static final int PAGES_A_LIFE = 16;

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

    /** Hears that a client has had to read a page. */
    void missed() {
        debt = Math.max(0, debt - 2);
    }

    /** Hears that a page which clients have used has been evicted. */
    void evicted() {
        debt = Math.min(mostDebt, debt + 1);
    }
}
