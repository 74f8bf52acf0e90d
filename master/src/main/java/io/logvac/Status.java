package io.logvac;

import io.logvac.reclaim.SpaceStats;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What vacuum is doing, and what keeps it back. Later versions add components to these records, so their accessors are
 * API and their constructors are not.
 *
 * @param takenAtMillis when this was true, as a time of day
 * @param mode when vacuum collects
 * @param paused whether it is paused
 * @param failure why the collector has stopped writing, if it has
 * @param cutoff the oldest visible id: whatever a lower id deleted is dead
 * @param nextId the lowest id that has not been given out
 * @param backlog the blocks that wait
 * @param log the log on disk
 * @param pinned what the pinned list holds
 * @param holders the oldest snapshots, writers and holds, oldest first, and any that pin most; at most 100
 * @param holderCount how many there are in all
 * @param workers the state of each worker that has been started
 * @param setAside the jobs that kept failing; at most 100
 * @param droppedFiles how many dropped files are not yet destroyed
 * @param space the extent ledger
 * @param totals what has been done since the store was opened
 * @param usage what the folder's disk space is taken by
 * @param packed what packing has done since the store was opened
 * @param spent where the time of the jobs since then has gone
 */
public record Status(
        long takenAtMillis,
        Mode mode,
        boolean paused,
        @Nullable String failure,
        long cutoff,
        long nextId,
        Backlog backlog,
        KeptLog log,
        Pinned pinned,
        List<Holder> holders,
        int holderCount,
        List<WorkerState> workers,
        List<SetAside> setAside,
        int droppedFiles,
        SpaceStats space,
        Totals totals,
        Usage usage,
        Packed packed,
        Spent spent) {
    /** Creates a status in which no time has been spent. */
    public Status(
            long takenAtMillis,
            Mode mode,
            boolean paused,
            @Nullable String failure,
            long cutoff,
            long nextId,
            Backlog backlog,
            KeptLog log,
            Pinned pinned,
            List<Holder> holders,
            int holderCount,
            List<WorkerState> workers,
            List<SetAside> setAside,
            int droppedFiles,
            SpaceStats space,
            Totals totals,
            Usage usage,
            Packed packed) {
        this(
                takenAtMillis,
                mode,
                paused,
                failure,
                cutoff,
                nextId,
                backlog,
                log,
                pinned,
                holders,
                holderCount,
                workers,
                setAside,
                droppedFiles,
                space,
                totals,
                usage,
                packed,
                new Spent(0, 0, 0, 0));
    }

    /**
     * The folder's disk space, as {@code du} counts it, by what it is taken for. The first four parts come from the host's
     * {@link Books}, and no table is read for them. What the host has not yet written is missing from the last of them.
     *
     * @param liveBytes versions that have no deleter, with their index entries
     * @param keptBytes those that only snapshots, holds or open writers keep, and dropped files
     * @param waitingBytes those that wait for vacuum
     * @param thinBytes the unused room in pages or regions that are in use
     * @param freeBytes what is free and not yet back with the file system, or cannot go back
     * @param logBytes the log
     * @param otherBytes the reserve, the collector's files, and whatever no books cover
     * @param counted false while some books are still being made, whose files count as other
     */
    public record Usage(
            long liveBytes,
            long keptBytes,
            long waitingBytes,
            long thinBytes,
            long freeBytes,
            long logBytes,
            long otherBytes,
            boolean counted) {
        /** Returns the sum of the parts. */
        public long totalBytes() {
            return liveBytes + keptBytes + waitingBytes + thinBytes + freeBytes + logBytes + otherBytes;
        }
    }

    /**
     * The work of packing.
     *
     * @param regions the regions that the host was given to pack
     * @param versions the versions that it moved
     */
    public record Packed(long regions, long versions) {}

    /**
     * The time of the finished jobs, summed over all workers.
     *
     * @param readNanos reading the log and the pinned list, judging the records, and pinning
     * @param sortNanos sorting, what the host asks of {@link Versions} included
     * @param hostNanos the rest of {@link Host#vacuum}, {@link Host#park} and the listener
     * @param waitNanos waiting for the limit on I/O, for a checkpoint that limits growth, or for a turn
     */
    public record Spent(long readNanos, long sortNanos, long hostNanos, long waitNanos) {}

    /**
     * Full blocks that are not yet vacuumed.
     *
     * @param blocks their number
     * @param bytes the log that they span
     * @param lagMillis how long the oldest has waited
     */
    public record Backlog(long blocks, long bytes, long lagMillis) {}

    /** What keeps the oldest log segment. */
    public enum LogReason {
        /** It holds the open block; no log could go. */
        OPEN_BLOCK,
        /** The next checkpoint will let it go. */
        CHECKPOINT,
        /** Its blocks wait for a worker. */
        BACKLOG,
        /** Its blocks wait for the oldest snapshot, writer or hold. */
        HOLDER,
        /** Vacuum is paused or off. */
        PAUSED,
        /** A job is set aside. */
        SET_ASIDE,
        /** A copy of a file, such as a compaction, is still to read it. */
        COPY
    }

    /**
     * The log on disk.
     *
     * @param bytes its size
     * @param segments the number of its files
     * @param reason what keeps the oldest
     */
    public record KeptLog(long bytes, int segments, LogReason reason) {}

    /**
     * Changes that vacuum has read and must keep for now.
     *
     * @param versions their number; a version counts once more for each time that packing has moved it
     * @param bytes the size of the versions that they end, as the host logged it
     */
    public record Pinned(long versions, long bytes) {}

    /** A kind of thing that keeps vacuum back. */
    public enum HolderKind {
        SNAPSHOT,
        WRITER,
        HOLD
    }

    /**
     * A snapshot, an open writer or a hold.
     *
     * @param kind which it is
     * @param name the name that it was given
     * @param sinceMillis when it began or was last advanced, as a time of day
     * @param oldestId the lowest id whose deletes it may keep
     * @param pinned what waits for it in the pinned list; a version that several see counts for the oldest
     * @param blocks how many blocks of the backlog it keeps from the watermark
     */
    public record Holder(HolderKind kind, String name, long sinceMillis, long oldestId, Pinned pinned, long blocks) {}

    /** What a worker is doing. */
    public enum WorkerState {
        /** It has no job. */
        INACTIVE,
        /** It reads the log or the pinned list. */
        PROCESS_LOG,
        /** It has the host remove versions. */
        EXECUTE
    }

    /**
     * A job that kept failing.
     *
     * @param job what it covers, such as "garbage of file 7", or "block 17" if that cannot be read
     * @param attempts how often it was tried
     * @param cause its last error
     */
    public record SetAside(String job, int attempts, String cause) {}

    /**
     * Percentiles of a time, in nanoseconds.
     *
     * @param count how many were measured
     * @param p50 the median
     * @param p99 the 99th percentile
     * @param max the longest
     */
    public record Times(long count, long p50, long p99, long max) {}

    /**
     * What has been done since the store was opened.
     *
     * @param versionsMade versions that transactions logged as created
     * @param versionsRemoved versions handed to the host to remove, once more for each move that had a deleter
     * @param marksCleared aborted deletes handed to the host to undo
     * @param recordsSkipped changes passed over because their file was dropped
     * @param blocksVacuumed blocks that a job finished
     * @param blocksRebuilt block summaries that were rebuilt from the log
     * @param jobsFailed attempts that failed
     * @param filesDestroyed dropped files destroyed
     * @param checkpoints checkpoints taken
     * @param writerDelayNanos time that writers waited for the backlog
     * @param jobTime how long jobs took
     * @param lag how long blocks took from entering vacuum data to being vacuumed
     */
    public record Totals(
            long versionsMade,
            long versionsRemoved,
            long marksCleared,
            long recordsSkipped,
            long blocksVacuumed,
            long blocksRebuilt,
            long jobsFailed,
            long filesDestroyed,
            long checkpoints,
            long writerDelayNanos,
            Times jobTime,
            Times lag) {}
}
