package io.logvac;

import org.jspecify.annotations.Nullable;

/**
 * One write, as vacuum needs to know it: it creates a version, ends one, or both. A locator is any number by which the
 * host finds a version; versions that lie together should have close ones. The arrays are not copied.
 *
 * @param fileId the file that the versions are in, 0 or more
 * @param key the host's own bytes for the row, up to {@link #MAX_KEY_BYTES}; they come back in {@link Garbage}
 * @param created the locator of the new version, or {@link #NOWHERE}
 * @param ended the version that the write ends, if any
 * @param redo what {@link Host#redo} needs besides, up to {@link #MAX_REDO_BYTES}; vacuum never looks at it
 */
@SuppressWarnings("ArrayRecordComponent") // A write is not copied on its way to the log.
public record Change(
        int fileId, byte[] key, long created, @Nullable Ended ended, byte[] redo) {
    /** Stands for the locator of a version that a change does not create. */
    public static final long NOWHERE = -1;

    /** The inserter of a {@link #tombstone}: every snapshot counts as seeing it. */
    public static final long BEFORE_ALL = 0;

    /** The longest key. */
    public static final int MAX_KEY_BYTES = 1 << 18;

    /** The longest redo image, and the longest record of the host's own. */
    public static final int MAX_REDO_BYTES = 1 << 27;

    private static final byte[] NOTHING = {};

    /**
     * The version that a write ends.
     *
     * @param locator its place
     * @param inserter the id of the transaction that made it
     * @param sizeBytes its size, which counts towards what a snapshot pins
     * @param superseded whether a new version takes its place, or the row is deleted
     */
    public record Ended(long locator, long inserter, int sizeBytes, boolean superseded) {}

    /** Checks the limits. */
    public Change {
        if (fileId < 0 || key.length > MAX_KEY_BYTES || redo.length > MAX_REDO_BYTES) {
            throw new IllegalArgumentException("a change needs a file id of 0 or more, a key of at most "
                    + MAX_KEY_BYTES + " bytes and a redo image of at most " + MAX_REDO_BYTES + ", but has " + fileId
                    + ", " + key.length + " and " + redo.length);
        }
        if (ended == null ? created == NOWHERE : ended.inserter < BEFORE_ALL || ended.sizeBytes < 0) {
            throw new IllegalArgumentException(
                    ended == null
                            ? "a change must create a version, or end one"
                            : "a change must end a version that has an inserter and a size of 0 or more, but has "
                                    + ended.inserter + " and " + ended.sizeBytes);
        }
    }

    /** Returns the insertion of a row. */
    public static Change insert(int fileId, byte[] key, long locator) {
        return new Change(fileId, key, locator, null, NOTHING);
    }

    /** Returns the replacement of the version at {@code oldLocator} by one at {@code locator}. */
    public static Change update(
            int fileId, byte[] key, long locator, long oldLocator, long oldInserter, int oldSizeBytes) {
        return new Change(fileId, key, locator, new Ended(oldLocator, oldInserter, oldSizeBytes, true), NOTHING);
    }

    /**
     * Returns the writing of a tombstone, for a host that deletes a row by adding a version that hides the older ones.
     * It becomes garbage, with the inserter {@link #BEFORE_ALL} and its writer as the deleter, once no snapshot or hold is
     * from before it. The host then removes it together with whatever it still hides. This creates no version: a tombstone
     * that is stored before the commit needs an {@link #insert} too, for the case of an abort.
     */
    public static Change tombstone(int fileId, byte[] key, long locator) {
        return delete(fileId, key, locator, BEFORE_ALL, 0);
    }

    /** Returns the deletion of the version at {@code oldLocator}. */
    public static Change delete(int fileId, byte[] key, long oldLocator, long oldInserter, int oldSizeBytes) {
        return new Change(fileId, key, NOWHERE, new Ended(oldLocator, oldInserter, oldSizeBytes, false), NOTHING);
    }
}
