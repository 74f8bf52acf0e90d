package io.logvac;

/**
 * Who needed which versions at one moment, for a host that removes the garbage which it meets. Immutable. Asking takes no
 * lock and allocates nothing. A version's need can only shrink, so an old horizon is merely more careful than a new one.
 *
 * <p>Take it first, and read the version that it is to judge afterwards, as with {@link Outcomes}. It counts commits that
 * are not durable yet: what the host removes by it must not become durable before the log, which {@link Host#checkpoint}
 * ensures, and {@link Vacuum#sync} otherwise. Vacuum still reaches such a version, and tells the listener then.
 */
@FunctionalInterface
public interface Horizon {
    /** Who may still ask for a version. */
    enum Need {
        /** It is garbage, and may be removed. */
        NOBODY,
        /** No snapshot that is taken from now on sees it. It must stay, and may be put out of their way. */
        OLDER_READERS,
        /** It is live, or what made or ended it is undecided. */
        ANYBODY
    }

    /** Judges a version. A deleter of 0 is none. */
    Need needOf(long inserter, long deleter);

    /**
     * Tells whether two transactions have committed, and an open snapshot was taken between the first commit and the second.
     * If both inserted a version of one row, the first's has ended. So a host can park it from its index alone, without
     * reading its deleter. False says nothing.
     */
    default boolean isSeenBefore(long first, long second) {
        return false;
    }

    /** Returns an id such that nobody needs what a lower one has ended and committed. So a host can judge many versions by their highest deleter. */
    default long cutoff() {
        return 0;
    }
}
