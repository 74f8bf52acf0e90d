package io.logvac.reclaim;

import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;

/**
 * The state of an {@link ExtentLedger}.
 *
 * @param committedId the last commit
 * @param floorId the cutoff of the last run; no hold can be placed below it
 * @param holds the id of each hold, in the order of their names
 * @param pendingEntries committed or unreachable entries that no run has taken up
 * @param pendingBytes the length of the extents among them
 * @param runs what runs have done, and left
 */
public record ExtentLedgerStatus(
        long committedId, long floorId, Map<String, Long> holds, long pendingEntries, long pendingBytes, Runs runs) {
    /**
     * What runs have done since the ledger was opened, and what they have left.
     *
     * @param canPunch whether the last try at a hole worked, on a disk where that frees its blocks
     * @param leftoverBytes dead bytes that share a disk block with live ones
     * @param unpunchedBytes dead bytes that could not be punched yet: no support, a second hard link, or a failure
     * @param undeleted files and folders that could not be deleted yet
     * @param punchedBytes what has been punched; not on btrfs, which does not tell what a hole has freed
     * @param deletedBytes what has been unlinked
     * @param failure what went wrong in the last run, or nothing
     */
    public record Runs(
            boolean canPunch,
            long leftoverBytes,
            long unpunchedBytes,
            long undeleted,
            long punchedBytes,
            long deletedBytes,
            String failure) {}

    /** Copies the holds. */
    public ExtentLedgerStatus {
        holds = Collections.unmodifiableMap(new TreeMap<>(holds));
    }

    /** Returns the least of the holds and the last commit. What expires below it is due. */
    public long cutoffId() {
        return holds.values().stream().reduce(committedId, Math::min);
    }
}
