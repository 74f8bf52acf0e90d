package io.logvac;

/** A reader's view, which vacuum respects until it is closed. Thread-safe. */
public interface Snapshot extends Outcomes, AutoCloseable {
    /** Tells whether a version is in this view. A deleter of 0 is none. A writer adds its own changes itself. */
    default boolean sees(long inserter, long deleter) {
        return hasCommitted(inserter) && (deleter == 0 || !hasCommitted(deleter));
    }

    /**
     * Fails if the snapshot has passed {@link Setting#SNAPSHOT_MAX_AGE} or {@link Setting#SNAPSHOT_MAX_PINNED_BYTES}.
     * A host calls it <em>after</em> each read, before it trusts what it read.
     *
     * @throws SnapshotTooOldException if vacuum no longer respects this snapshot
     */
    void requireValid();

    /** Releases the snapshot. A second call does nothing. */
    @Override
    void close();
}
