package io.logvac.engine.page;

/** How a page is used. Background work reads cold: its pages take each other's frames, not those of the users' pages. */
public enum Access {
    READ(false, false),
    WRITE(true, false),
    COLD_READ(false, true),
    COLD_WRITE(true, true),
    /** The same, for a change that is not to wait in a patch: no limit on I/O paces the checkpoint that writes those. */
    PACED_WRITE(true, true);

    final boolean exclusive;
    final boolean cold;

    Access(boolean exclusive, boolean cold) {
        this.exclusive = exclusive;
        this.cold = cold;
    }

    /** Returns the shared access of the same temperature. */
    public Access shared() {
        return cold ? COLD_READ : READ;
    }
}
