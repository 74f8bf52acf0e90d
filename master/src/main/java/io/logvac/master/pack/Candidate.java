package io.logvac.master.pack;

/**
 * A thin region, as it was at one moment.
 *
 * @param thinnings what {@link PartBooks#packed} tells later thinnings by
 * @param quietNanos how long vacuum has left it alone
 * @param waitedNanos how long it has been thin
 * @param removedSinceBytes what vacuum has removed from it in that time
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
        long waitedNanos,
        long removedSinceBytes) {
    /** Returns the space won for each byte that stays or moves. */
    double gain() {
        return (double) wasteBytes / Math.max(1, usedBytes);
    }

    /** Returns how long vacuum would take to leave as much waste again, at the rate so far. */
    double lastsNanos() {
        return (double) waitedNanos * wasteBytes / Math.max(1, removedSinceBytes);
    }
}
