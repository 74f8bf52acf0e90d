package io.logvac.engine;

/**
 * What compacting a table brought.
 *
 * @param table its name; for a secondary index, {@code TABLE (index NAME)}
 * @param beforeBytes the disk space that it took when this run found it, counted as in {@link CompactionEstimate}
 * @param afterBytes the space that it takes now
 * @param tight whether tight mode was used
 * @param copiedBytes the size of the versions that this run copied
 * @param longestPauseNanos the longest that a writer of the table waited, or would have
 */
public record CompactionResult(
        String table, long beforeBytes, long afterBytes, boolean tight, long copiedBytes, long longestPauseNanos) {
    /** Tells whether its name is that of a secondary index. */
    public boolean isIndex() {
        return table.endsWith(")") && table.contains(" (index ");
    }
}
