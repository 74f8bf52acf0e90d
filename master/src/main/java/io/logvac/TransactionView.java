package io.logvac;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;

/**
 * What a host needs to run transactions: snapshots, writers, holds and the log. A view of a {@link Vacuum}, and like it
 * thread-safe.
 */
public interface TransactionView {
    /** Takes a snapshot of what is committed now. The name is for {@link OperatorView#status}. */
    Snapshot snapshot(String name);

    /**
     * Takes a snapshot that sees the ids up to {@code id}, for a host whose ids are its commit timestamps. An id in
     * that range that is still open counts as committed, so the host waits for it before it reads. It can always be
     * taken where another such snapshot is open.
     *
     * @throws SnapshotTooOldException if vacuum has already passed that point
     */
    Snapshot snapshotAt(String name, long id);

    /** Starts a writing transaction with the next MVCC id. The name is for {@link OperatorView#status}. */
    Transaction begin(String name) throws IOException;

    /** Starts a writing transaction with an id of the host's own, which must be higher than every earlier one. */
    Transaction begin(String name, long id) throws IOException;

    /** Returns how all transactions stand at this moment. It keeps nothing back from vacuum. */
    Outcomes outcomes();

    /**
     * Returns who needs which versions at this moment. It takes the lock that a snapshot takes, so a host gets one for
     * a page or a chain of versions. Like a job, it may make {@link #snapshotAt} and {@link #holdAt} refuse earlier ids.
     * It calls garbage only what the {@link Mode} in force would collect, and nothing while vacuum is paused.
     */
    default Horizon horizon() {
        return (inserter, deleter) -> Horizon.Need.ANYBODY;
    }

    /**
     * Asks for what has been logged to be collected now, without waiting for its block to fill or for the watermark. A
     * host calls it when it meets much garbage. It returns at once, and however often it is called, blocks are sealed
     * at most ten times as often as {@link Setting#SEAL_AFTER} has it.
     */
    default void hurry() {}

    /** Takes a hold at the present point in commit order. Its name must not be in use. */
    Hold hold(String name, Hold.Options options) throws IOException;

    /**
     * Takes a hold just after {@code id}: whatever a higher id, or one that is still open, deletes will stay. A job or
     * a {@link #horizon} may pass an id as soon as it has ended, so take an earlier hold to be sure of one.
     *
     * @throws SnapshotTooOldException if vacuum has already passed that point
     */
    Hold holdAt(String name, long id, Hold.Options options) throws IOException;

    /**
     * Keeps all that was deleted within some time, such as the last hour, with a durable hold that moves by itself. It
     * starts at the oldest point that vacuum has not passed, and moves in steps of a 64th of the window, never early.
     * For a {@link Timeline}, the time counts from when the floor passed a commit. A second call with the same name, as
     * after a restart, returns the same hold and sets its window.
     *
     * @param window from 1 ms to 100 years
     * @throws IllegalStateException if a hold that is no window has the name
     */
    default Hold retain(String name, Duration window) throws IOException {
        throw new UnsupportedOperationException("this view keeps no window");
    }

    /** Finds a hold by its name, as a host does after a restart. */
    Optional<Hold> findHold(String name);

    /** Logs a record of the host's own, which {@link Host#redo} gets after a crash. It is not yet durable. */
    void log(byte[] record, int offset, int length) throws IOException;

    /** Makes all that has been logged durable. Threads that call it together share one sync. */
    void sync() throws IOException;

    /**
     * Waits while the backlog is past {@link Setting#WRITER_DELAY_BLOCKS}, and while the disk is too full and space is on
     * its way back. A host calls it before each write, holding no lock that its {@link Host} methods need. If the heap is
     * nearly full, it is here that the {@link OutOfMemoryError} comes, and not in the middle of the write.
     *
     * @throws io.logvac.io.NoSpaceException if the disk is too full for a write of this size; nothing has failed for good
     */
    void admitWrite(long bytes) throws IOException;
}
