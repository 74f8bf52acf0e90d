package io.logvac;

import java.io.Closeable;
import java.io.IOException;

/**
 * Follows the changes in the log, for a host that copies a file while it is being written. For one thread at a time.
 *
 * <p>While it is open, the log after its position stays, and no aborted id is forgotten, so the ids in the copy keep
 * their meaning. A host that resumes the copy after a restart keeps {@link #position} in its checkpoint and calls
 * {@link Vacuum#follow(long)} in {@link Host#restore}.
 */
public interface LogCursor extends Closeable {
    /** Gets changes. */
    @FunctionalInterface
    interface Visitor {
        /** Gets one change, without its redo image. */
        void visit(long transactionId, Change change) throws IOException;
    }

    /** Returns the place in the log after the last change that was read. */
    long position();

    /** Returns how much log is left to read. */
    long remainingBytes();

    /**
     * Makes the cursor pass, unread, the log that has no change to one file, the only one that it can then {@link #read}.
     * So other files, however busy, cannot outrun the copy. Call it once, before the first read.
     */
    default void narrowTo(int fileId) {}

    /**
     * If the unread changes of a {@link #narrowTo narrowed} cursor keep much log that is mostly other files', logs them
     * again at its end, so that the rest can go. They may then be read after later ones, and twice. A copy that does not
     * mind calls this between its steps; it is cheap when there is nothing to gain.
     */
    default void carryForward() throws IOException {}

    /** Reads about {@code maxBytes} of log, and visits the changes to one file. Returns true if that reached the end. */
    boolean read(int fileId, long maxBytes, Visitor visitor) throws IOException;

    /** Moves to the end of the log without reading, for a host that knows that its file has not changed. */
    void skipToEnd();

    /**
     * Logs a change of an earlier transaction again, so that vacuum finds the version in the place it was copied to.
     * Give the copy a file id that was never dropped: under such an id, vacuum skips earlier transactions' changes.
     */
    void relog(long transactionId, Change change) throws IOException;

    /** Takes a new picture of the snapshots, the holds and the outcomes, for {@link #isDead}. It may sync the log. */
    void refresh() throws IOException;

    /** Tells whether, as of the last {@link #refresh}, nobody can ever see a version. A deleter of 0 is none. */
    boolean isDead(long inserter, long deleter);

    /** Tells whether, as of the last {@link #refresh}, a transaction had durably committed. */
    boolean hasCommitted(long id);

    /** Tells the {@link RemovalListener} of a dead version that the copy leaves out. */
    void leftOut(RemovalListener.Removal removal) throws IOException;
}
