package io.logvac.droppedfiles;

/**
 * One entry of the table.
 *
 * @param fileId the file
 * @param nextId the next unassigned MVCC id when it was registered. A record with a lower id is of the dropped file,
 *     and one with this or a higher id is of a new file with the same number. The dropper's own id would not do, since
 *     ids are not in commit order.
 * @param creator the id that created the file, 0, or {@link #FOR_GOOD}
 * @param dropper the id that dropped it; the same as the creator if nobody else ever saw the file
 * @param lsa the end of the log when it was registered
 * @param destroyed whether the host has destroyed it
 */
public record DroppedFile(int fileId, long nextId, long creator, long dropper, long lsa, boolean destroyed) {
    /** Stands for the creator of a file that all see, and whose number is never used again. */
    public static final long FOR_GOOD = -1;

    /** Returns the id below which its records are skipped. */
    public long skippedBelow() {
        return creator == FOR_GOOD ? Long.MAX_VALUE : nextId;
    }
}
