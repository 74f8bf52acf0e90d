package io.logvac;

import java.util.Arrays;

/**
 * Some versions of one file, by index from 0 to {@link #size}. They arrive in the order of the log, and are valid only
 * during the call that they are passed to. Nothing here allocates.
 */
public interface Versions {
    /** Returns the file that all versions are in. */
    int fileId();

    /** Returns the number of versions. */
    int size();

    /** Puts the versions in the unsigned order of their locators. */
    void sortByLocator();

    /** Puts the versions in the unsigned order of their keys; of equal keys, the highest inserter is first. */
    void sortByKey();

    /** Returns the version's place, as the host logged it. */
    long locator(int index);

    /** Returns the id of the transaction that made the version. */
    long inserter(int index);

    /** Returns the id of the transaction that ended it, or 0 for {@link Garbage.Action#REMOVE_ABORTED}. */
    long deleter(int index);

    /**
     * Returns the {@linkplain Change.Ended#sizeBytes size} that the host logged with the version's end, so that it can keep its
     * books without reading the version. It is 0 for an aborted insert, and for an end that was not logged by its own transaction:
     * again for a move or a copy, whose version may never have kept that place, or through a {@link Timeline}.
     */
    default int sizeBytes(int index) {
        return 0;
    }

    /** Returns the array in which the keys lie. Do not change it. */
    byte[] keys();

    /** Returns where a version's key starts in {@link #keys}. */
    int keyOffset(int index);

    /** Returns the length of a version's key. */
    int keyLength(int index);

    /** Returns a copy of a version's key; the one method here that allocates. */
    default byte[] key(int index) {
        return Arrays.copyOfRange(keys(), keyOffset(index), keyOffset(index) + keyLength(index));
    }
}
