package io.logvac;

/**
 * Gives back the space that vacuum leaves between live versions. The host keeps {@link Books} of its regions and moves
 * versions; logvac chooses the regions, paces the work, and sees to it that vacuum finds what has moved. Thread-safe.
 */
public interface Packing {
    /**
     * Returns the books of one part of a file, such as its heap or an index, as the last checkpoint saved them. Saved books
     * that nobody has asked for when {@link Host#recovered} returns are discarded.
     *
     * @param part the host's own number for it, 0 or more
     * @throws IllegalStateException if they are open already
     */
    Books open(int fileId, int part, Packer packer);

    /**
     * Tells whether a file is now worth copying whole, because packing has done what it can and holes have not returned
     * the space. That is so where they cannot be punched. The host asks every second or so, and copies if there is room.
     *
     * @param heldBytes the disk space that the file keeps
     * @param sizeBytes the {@link Books#sizeBytes} of all its parts
     * @param usedBytes their {@link Books#usedBytes}
     */
    boolean prefersCopy(long heldBytes, long sizeBytes, long usedBytes);
}
