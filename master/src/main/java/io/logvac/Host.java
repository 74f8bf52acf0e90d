package io.logvac;

import java.io.IOException;

/**
 * The storage engine that logvac collects for. Only {@link #vacuum} and {@link #checkpoint} are needed; a host that
 * uses logvac's log as its only one also implements {@link #restore} and {@link #redo}.
 */
public interface Host {
    /**
     * Removes dead versions and clears the marks of aborted deletes, all in one file. Several workers call it at once,
     * also for the same file.
     *
     * <p>It may get the same garbage twice, long after the place was used again, and versions that never arrived. So it
     * acts only where it finds that very version. Its work need not be durable before {@link #checkpoint}. If it
     * throws, the job is tried again.
     */
    void vacuum(Garbage garbage) throws IOException;

    /**
     * Hears of versions that have been deleted or replaced, and that only holds and older snapshots still see. The host
     * may move them out of the way of all others: no snapshot sees one whose {@link Outcomes#commitOrder} is at least
     * {@code seenBefore}. After a restart, that is so from the order 1 on.
     *
     * <p>It is a hint, which may come twice, or not at all. Several workers call it at once, and {@link #vacuum} may get
     * the same version before, during or after the call: it must find that wherever it is. If this throws, the job
     * counts as failed, and is tried again without the hint.
     */
    default void park(Versions kept, long seenBefore) throws IOException {}

    /**
     * Makes durable all that {@link #vacuum} and {@link #destroy} have done so far and, for a host without a log of its
     * own, all that it has logged. Never called twice at once. If it throws, the collector stops.
     *
     * @return bytes that are stored atomically with the checkpoint and given to {@link #restore}; may be empty
     */
    byte[] checkpoint(Cut cut) throws IOException;

    /**
     * Destroys a dropped file, which no worker is in and no snapshot or hold can see. May be called again for the same
     * file after a crash, and for one that never came to be.
     */
    default void destroy(int fileId) throws IOException {}

    /**
     * Tells whether the host wants a checkpoint now, though the log has not grown enough for one. An idle store asks only
     * twice a minute, or after {@link Vacuum#hurry}.
     */
    default boolean needsCheckpoint() {
        return false;
    }

    /** Returns about how much disk space the next checkpoint will take, so that writers stop while it still fits. */
    default long unwrittenBytes() {
        return 0;
    }

    /**
     * The first step of opening: loads the last checkpoint. Every transaction has its outcome by now, and no background
     * work starts before {@link #recovered} returns.
     *
     * @param root what {@link #checkpoint} returned; empty in a new store
     */
    default void restore(Vacuum vacuum, byte[] root) throws IOException {}

    /** The second step: gets each change logged after the checkpoint's cut, in order, whatever its outcome. */
    default void redo(long transactionId, Change change) throws IOException {}

    /** Like {@link #redo(long, Change)}, and in order with it, for a record from {@link Vacuum#log}. */
    default void redo(byte[] record) throws IOException {}

    /**
     * For a host that commits in a log of its own: tells whether a transaction whose commit logvac did not hear of
     * before a crash has committed there. Asked before {@link #restore}.
     */
    default boolean hasCommitted(long transactionId) throws IOException {
        return false;
    }

    /**
     * The last step of opening. A checkpoint follows it.
     *
     * @param crashed whether the store was not closed properly
     */
    default void recovered(boolean crashed) throws IOException {}

    /** The moment that a checkpoint stands for. */
    @FunctionalInterface
    interface Cut {
        /**
         * Fixes the place in the log where redo will start, and the state of {@link Vacuum#space} and of the {@link Books}. A host that uses
         * any of them calls it once, while none of its changes is half made. It is quick, and does not sync.
         */
        void mark() throws IOException;
    }
}
