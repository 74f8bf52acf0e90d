package io.logvac;

/**
 * How full each region of one part of a file is. A region is what the host packs in one go, best about 1 MiB; it numbers
 * them as it likes, from 0. Each takes about 100 bytes of memory, until its size is 0 again. Thread-safe.
 *
 * <p>Complete books are saved at a checkpoint's {@link Host.Cut cut}, so a host that changes them together with its pages,
 * in redo too, has them exact after a crash. One that reads all its data on opening can {@link #clear} them instead.
 * Books that are wrong cost space or work, and never data.
 */
public interface Books {
    /**
     * Notes a change to a region. Either amount may be negative.
     *
     * @param sizeBytes the change in the disk space that it takes
     * @param usedBytes the change in what its versions need of that, dead ones included until vacuum removes them
     */
    void add(long region, long sizeBytes, long usedBytes);

    /**
     * Notes a change in the versions that have a deleter, so that {@link Status#usage} can tell them from the live ones.
     *
     * @param usedBytes the change in what they need, in all parts of the file
     * @param loggedBytes the change in their {@link Change.Ended#sizeBytes}
     */
    void addEnded(long usedBytes, long loggedBytes);

    /**
     * Notes that vacuum has removed something from a region. One is packed only when that has come to a sixteenth of it, so
     * the work follows the garbage, however thin the region was born.
     */
    default void thinned(long region, long removedBytes) {
        thinned(region, removedBytes, 0);
    }

    /** Does the same, with a guess at the waste that this leaves outside the region's size, such as in shared blocks. */
    void thinned(long region, long removedBytes, long guessedBytes);

    /** Returns the size of all regions. */
    long sizeBytes();

    /** Returns what is used of it. */
    long usedBytes();

    /** Tells whether they cover the whole part. If not, logvac has the host {@link Packer#count} it in the background. */
    boolean isComplete();

    /** Empties them and makes them complete, as for a new file. */
    void clear();

    /** Empties them and makes them incomplete, as those are that no checkpoint has saved. */
    void recount();

    /** Discards them, as logvac does after {@link Host#destroy}. Later changes are passed over. */
    void discard();
}
