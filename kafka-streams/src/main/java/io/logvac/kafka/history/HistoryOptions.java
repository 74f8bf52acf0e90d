package io.logvac.kafka.history;

import io.logvac.VacuumConfig;
import io.logvac.io.FileSystem;
import io.logvac.io.Scheduler;
import io.logvac.kafka.tree.PageCache;

/**
 * What a {@link History} is opened with.
 *
 * @param retentionMs how long after its end, in stream time, a version stays
 * @param config the collector's settings
 * @param cache the memory that it shares with others
 * @param fs its disk
 * @param scheduler its clock and threads
 */
public record HistoryOptions(
        long retentionMs, VacuumConfig config, PageCache cache, FileSystem fs, Scheduler scheduler) {}
