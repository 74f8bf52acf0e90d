package io.logvac.bench.trial;

import org.jspecify.annotations.Nullable;

/**
 * One interval of a steady load.
 *
 * @param seconds when it ended
 * @param commitsPerSecond the rate in it
 * @param p99Seconds of its commits, from when each was due
 * @param sizeBytes the data and the log at its end
 * @param writtenBytesPerCommit what this process has written in it, or null for a server
 */
public record Sample(
        double seconds,
        double commitsPerSecond,
        double p99Seconds,
        long sizeBytes,
        @Nullable Double writtenBytesPerCommit) {}
