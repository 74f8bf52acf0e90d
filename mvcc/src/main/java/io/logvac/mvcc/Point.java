package io.logvac.mvcc;

import java.util.stream.LongStream;

/**
 * A point in commit order: which transactions had committed, which had aborted, and which were open. Immutable. An id
 * below {@link #nextId} that is neither open nor aborted has committed.
 */
public final class Point {
    /** How a point came about. Of two in one line other than the last, the later has seen all that the earlier has. */
    public enum Line {
        /** It was the present once. */
        PRESENT,
        /** All ids below its next have ended. */
        PREFIX,
        /** Neither. */
        MIXED
    }

    private final long nextId;
    private final IdSet open;
    private final IdSet aborted;
    private final long commitLsa;
    private final long order;
    private final long oldestId;
    private final boolean present;

    private Point(long nextId, IdSet open, IdSet aborted, long commitLsa, long order, boolean present) {
        this.nextId = nextId;
        this.open = open;
        this.aborted = aborted;
        this.commitLsa = commitLsa;
        this.order = order;
        this.oldestId = open.lowestOr(nextId);
        this.present = present;
    }

    /** Returns the present of a store that has just been opened. */
    public static Point first(long nextId, IdSet aborted) {
        return new Point(nextId, IdSet.EMPTY_FINE, aborted, 0, 1, true);
    }

    /** Returns a point at which the given ids are open. */
    public static Point of(long nextId, long[] open, IdSet aborted) {
        IdSet ids = IdSet.EMPTY_FINE;
        for (long id : open) {
            ids = ids.with(id);
        }
        return new Point(nextId, ids, aborted, 0, 0, false);
    }

    /** Returns the lowest id that had not been given out. */
    public long nextId() {
        return nextId;
    }

    /** Returns the lowest id that had not ended. */
    public long oldestId() {
        return oldestId;
    }

    /** Returns the open ids, in ascending order. */
    public long[] openIds() {
        LongStream.Builder ids = LongStream.builder();
        open.forEachNotIn(IdSet.EMPTY_FINE, ids);
        return ids.build().toArray();
    }

    /** Returns the aborted ids that were not yet forgotten. */
    public IdSet aborted() {
        return aborted;
    }

    /** Returns how far the log must be durable for all these outcomes to outlast a crash. */
    public long commitLsa() {
        return commitLsa;
    }

    /** Returns, of a point that was the present once, one more than the transactions that had ended since opening. */
    public long order() {
        return order;
    }

    /** Tells whether a transaction had committed or aborted. */
    public boolean hasEnded(long id) {
        return id < oldestId || (id < nextId && !open.contains(id));
    }

    /** Tells whether a transaction had committed. */
    public boolean hasCommitted(long id) {
        return hasEnded(id) && !aborted.contains(id);
    }

    /** Returns the point after a transaction begins with an id of at least {@link #nextId}. */
    public Point begin(long id) {
        return new Point(id + 1, open.with(id), aborted, commitLsa, order, true);
    }

    /** Returns the point after an open transaction ends with a record that reaches to {@code lsa}. */
    public Point end(long id, boolean committed, long lsa) {
        return new Point(
                nextId,
                open.without(id),
                committed ? aborted : aborted.with(id),
                Math.max(commitLsa, lsa),
                order + 1,
                true);
    }

    /** Returns this point with another set of aborted ids. */
    public Point withAborted(IdSet ids) {
        return new Point(nextId, open, ids, commitLsa, order, present);
    }

    /** Returns this point, except that no id above {@code id} has begun. */
    public Point upTo(long id) {
        return new Point(id + 1, open.upTo(id), aborted, commitLsa, order, present && id + 1 == nextId);
    }

    IdSet open() {
        return open;
    }

    public Line line() {
        return present ? Line.PRESENT : open.isEmpty() ? Line.PREFIX : Line.MIXED;
    }

    /** Orders the points of one line, the earliest first. Until the next id begins, ids can only end. */
    public int compareInLine(Point other) {
        return nextId != other.nextId
                ? Long.compare(nextId, other.nextId)
                : Integer.compare(other.open.size(), open.size());
    }
}
