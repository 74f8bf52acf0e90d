package io.logvac.bench.steady;

/** The snapshots that are open during a run. */
public enum Readers {
    NONE("no reader"),
    /** One, from the start to the end. */
    SLEEPING("a sleeping reader"),
    /** A new one each period, which lives for ten. The oldest scans each period, or for a tenth of the time. */
    OVERLAPPING("overlapping readers");

    /** What the results call it. */
    public final String title;

    Readers(String title) {
        this.title = title;
    }
}
