package io.logvac.master.pack;

/**
 * A thin region, as it was at one moment.
 *
 * @param thinnings what {@link PartBooks#packed} tells later thinnings by
 * @param quietNanos how long vacuum has left it alone
 * @param waitedNanos how long it has been thin
 */
record Candidate(
        PartBooks books,
        long region,
        long wasteBytes,
        long usedBytes,
        long removedBytes,
        long guessedBytes,
        long thinnings,
        long quietNanos,
        long waitedNanos) {
    /** Returns the space won for each byte that stays or moves. */
    double gain() {
        return (double) wasteBytes / Math.max(1, usedBytes);
    }
}
