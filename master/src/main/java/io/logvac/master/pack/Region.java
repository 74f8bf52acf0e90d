package io.logvac.master.pack;

/** One region's figures. Guarded by its {@link PartBooks}. */
final class Region {
    /** A region is thin when this part of it is waste. Packing it then moves about as much as vacuum has removed. */
    private static final int THIN_DIVISOR = 8;

    final long number;
    long sizeBytes;
    long usedBytes;
    long guessedBytes;

    /** How often vacuum has been in it since it was last packed or found full enough. It is a candidate unless 0. */
    long thinnings;

    // What the planner saw last and when that changed; since when it has been a candidate, and what was removed by
    // then.
    long seenThinnings;
    long thinnedAtNanos;
    long sinceNanos;
    long removedBeforeBytes;

    /** What vacuum has removed since it was last packed, which pays for the next time. */
    long removedBytes;

    /** An id that kept a version from moving, or 0. */
    long blockedBy;

    Region(long number) {
        this.number = number;
    }

    long wasteBytes() {
        return sizeBytes - usedBytes + guessedBytes;
    }

    boolean isThin() {
        long least = (sizeBytes + guessedBytes) / THIN_DIVISOR;
        return wasteBytes() >= least && removedBytes > least / 2;
    }
}
