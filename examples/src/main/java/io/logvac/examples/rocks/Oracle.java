package io.logvac.examples.rocks;

import java.util.TreeSet;

/**
 * Gives out timestamps: the time of day in milliseconds, shifted left to make room for a counter. It knows which commits have
 * theirs and are not yet durable, and so where the floor is. Thread-safe.
 */
final class Oracle {
    private static final int COUNTER_BITS = 20;

    private final TreeSet<Long> committing = new TreeSet<>();
    private long last;

    /** Returns the highest timestamp so far. */
    synchronized long now() {
        return last;
    }

    synchronized long next() {
        last = Math.max(last + 1, System.currentTimeMillis() << COUNTER_BITS);
        return last;
    }

    /** Makes sure that all later timestamps are above one. */
    synchronized void pass(long timestamp) {
        last = Math.max(last, timestamp);
    }

    /** Gives a commit the next timestamp. */
    synchronized void stamp(Locks.Owner owner) {
        owner.commitTimestamp = next();
        committing.add(last);
    }

    /** Gives a commit the timestamp that it asks for. */
    synchronized void stamp(Locks.Owner owner, long timestamp) {
        if (timestamp <= last || timestamp == Long.MAX_VALUE) {
            throw new IllegalArgumentException("a commit's timestamp must be from " + (last + 1) + " to "
                    + (Long.MAX_VALUE - 1) + ", but is " + timestamp);
        }
        last = timestamp;
        owner.commitTimestamp = timestamp;
        committing.add(timestamp);
    }

    /** Notes that a commit is durable, or has been given up. */
    synchronized void settle(Locks.Owner owner) {
        committing.remove(owner.commitTimestamp);
    }

    /** Returns the timestamp up to which every commit is durable. */
    synchronized long floor() {
        return committing.isEmpty() ? last : committing.first() - 1;
    }
}
