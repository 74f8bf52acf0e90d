package io.logvac.reclaim;

/**
 * The state of a {@link Space}. Totals of work done count from when it was opened.
 *
 * @param canPunch whether holes can be punched, and free their blocks; on btrfs they do not
 * @param pendingExtents ranges that wait for a checkpoint or for a punch; not those that cannot be punched
 * @param pendingBytes their length
 * @param leftoverExtents ends of free ranges that share a disk block with bytes in use
 * @param leftoverBytes their length
 * @param reusableBytes what can be allocated without making a file longer, punched or not
 * @param punchedBytes what has been punched
 * @param punches the number of calls that it took
 * @param trashEntries files and folders that are to be deleted and are not gone yet
 * @param deletedBytes what has been unlinked, or cut off the end of a file
 * @param noPunchReason why not {@code canPunch}, in words that follow "holes"; else empty
 */
public record SpaceStats(
        boolean canPunch,
        long pendingExtents,
        long pendingBytes,
        long leftoverExtents,
        long leftoverBytes,
        long reusableBytes,
        long punchedBytes,
        long punches,
        long trashEntries,
        long deletedBytes,
        String noPunchReason) {

    /** Creates a state that gives no reason for a lack of holes. */
    public SpaceStats(
            boolean canPunch,
            long pendingExtents,
            long pendingBytes,
            long leftoverExtents,
            long leftoverBytes,
            long reusableBytes,
            long punchedBytes,
            long punches,
            long trashEntries,
            long deletedBytes) {
        this(
                canPunch,
                pendingExtents,
                pendingBytes,
                leftoverExtents,
                leftoverBytes,
                reusableBytes,
                punchedBytes,
                punches,
                trashEntries,
                deletedBytes,
                "");
    }
}
