package io.logvac.engine;

/**
 * What compacting a table would bring.
 *
 * @param table its name; for a secondary index, {@code TABLE (index NAME)}
 * @param currentBytes the disk space that it takes, without what is preallocated or about to be punched; on btrfs,
 *     overwritten pages may keep more taken, which a compaction frees too
 * @param compactedBytes the space that it would take afterwards
 * @param roomBytes the free space that the copy needs
 */
public record CompactionEstimate(String table, long currentBytes, long compactedBytes, long roomBytes) {
    /** Returns the space that would come back. */
    public long savedBytes() {
        return Math.max(0, currentBytes - compactedBytes);
    }
}
