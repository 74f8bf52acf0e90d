package io.logvac.mvcc;

/**
 * A snapshot or a hold, which keeps versions from vacuum.
 *
 * @param key a positive number that names it in the pinned list and is never used again
 * @param point what it sees
 * @param isHold whether it keeps all that is deleted after its point, and not just what it sees there
 */
public record Keeper(long key, Point point, boolean isHold) {
    /** Tells whether it keeps a version whose deleter has committed. */
    boolean keeps(long inserter, long deleter) {
        return reaches(inserter) && !point.hasEnded(deleter);
    }

    /** Tells whether it is late enough to keep what an id inserted. */
    boolean reaches(long inserter) {
        return isHold || point.hasEnded(inserter);
    }

    boolean isBefore(Keeper other) {
        int order = point.compareInLine(other.point);
        return order != 0 ? order < 0 : key < other.key;
    }
}
