package io.logvac.bench.steady;

/** The snapshots that are open during a run. */
public enum Readers {
    NONE("no reader", 0),
    /** One, from the start to the end. */
    SLEEPING("a sleeping reader", 1),
    /** A new one each period, which lives for ten. The oldest scans each period, or for a tenth of the time. */
    OVERLAPPING("overlapping readers", 10);

    /** What the results call it. */
    public final String title;

    /** How many are open at once. */
    public final int mostOpen;

    Readers(String title, int mostOpen) {
        this.mostOpen = mostOpen;
        this.title = title;
    }
}
