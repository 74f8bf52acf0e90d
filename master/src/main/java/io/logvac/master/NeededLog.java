package io.logvac.master;

import java.util.Set;

/**
 * The log that a checkpoint needs. A block that cannot be read waits for the operator, and keeps only its own files.
 *
 * @param fromLsa all log from here on is needed
 * @param asideSegments the files before that of the blocks that are set aside
 */
public record NeededLog(long fromLsa, Set<Long> asideSegments) {
    public NeededLog andFrom(long lsa) {
        return new NeededLog(Math.min(fromLsa, lsa), asideSegments);
    }
}
