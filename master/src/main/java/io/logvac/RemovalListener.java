package io.logvac;

import java.io.IOException;

/**
 * Hears of every version and file that goes, at least once, also across a crash. One that was moved for a reader is told again. Several threads call it at once. If it
 * throws, the work is tried again. A version is told once it is dead, just before the host removes it. The versions of
 * a dropped file are not listed one by one.
 */
public interface RemovalListener {
    /** Why a version went. */
    enum Reason {
        /** An update replaced it. */
        SUPERSEDED,
        /** Its row was deleted. */
        DELETED,
        /** The transaction that made it aborted. */
        ABORTED
    }

    /**
     * A version that went.
     *
     * @param fileId its file
     * @param key the host's key
     * @param inserter the id that made it
     * @param deleter the id that ended it, or 0 if the inserter aborted
     * @param reason why it went
     */
    @SuppressWarnings("ArrayRecordComponent") // The key is a copy, and the listener's own.
    record Removal(int fileId, byte[] key, long inserter, long deleter, Reason reason) {}

    /** Hears of a version. */
    void versionRemoved(Removal removal) throws IOException;

    /** Hears that the host has acted on a job's batch for a file, whose versions this thread has just told of. */
    default void batchRemoved(int fileId) throws IOException {}

    /** Hears of a dropped file that has been destroyed. */
    void fileDestroyed(int fileId) throws IOException;

    /**
     * Makes what has been heard durable. Only after this returns may a checkpoint rule out that it is told again. If it
     * throws, the collector stops.
     */
    default void flush() throws IOException {}
}
