package io.logvac.bench.trial;

/** What a run can measure. */
public enum Figure {
    /** From the snapshot's release until the garbage is gone. */
    COLLECTED("collectedSeconds", "collected", Unit.SECONDS),
    COLLECTED_FLOOR("collectedFloorSeconds", "floor", Unit.SECONDS),
    /** From the start of a copy until it is durable, and until the old files are gone too. */
    COPIED("copiedSeconds", "copied", Unit.SECONDS),
    REPLACED("replacedSeconds", "old files gone", Unit.SECONDS),
    /** From the snapshot's release until the files are durable and their space is back. */
    SETTLED("settledSeconds", "settled", Unit.SECONDS),
    SETTLED_FLOOR("settledFloorSeconds", "floor", Unit.SECONDS),
    /** Of the collector's threads since the store was opened, and of the caller while it waits for them. */
    VACUUM_CPU("vacuumCpuSeconds", "vacuum CPU", Unit.SECONDS),
    /** Where the workers' time went until the garbage was collected, summed over them. */
    READING("readingSeconds", "reading", Unit.SECONDS),
    SORTING("sortingSeconds", "sorting", Unit.SECONDS),
    HOST_WORK("hostSeconds", "host", Unit.SECONDS),
    WAITING("waitingSeconds", "waiting", Unit.SECONDS),
    LOADED_SIZE("loadedBytes", "loaded", Unit.BYTES),
    /** The data just after the last write. */
    WRITTEN_SIZE("afterWritesBytes", "after writes", Unit.BYTES),
    /** The data under the open snapshot, once the system has collected what it can. */
    HELD_SIZE("heldBytes", "held", Unit.BYTES),
    HELD_LOG("heldLogBytes", "log", Unit.BYTES),
    SETTLED_SIZE("settledBytes", "at the end", Unit.BYTES),
    CACHE("cacheBytes", "cache", Unit.BYTES),
    ALLOCATION("allocatedBytesPerRecord", "allocated a record", Unit.BYTES),
    /** What idle instances take, all together. */
    THREADS("threads", "threads", Unit.COUNT),
    DESCRIPTORS("descriptors", "descriptors", Unit.COUNT),
    HEAP("heapBytes", "heap", Unit.BYTES),
    RESERVE("reserveBytes", "reserve", Unit.BYTES),
    CORE_SHARE("coreShare", "of a core", Unit.SHARE),
    RECORD_TIME("secondsPerRecord", "time a record", Unit.SECONDS),
    THROUGHPUT("operationsPerSecond", "throughput", Unit.PER_SECOND),
    LAST_TENTH("lastTenthOperationsPerSecond", "in the last tenth", Unit.PER_SECOND),
    P50("p50Seconds", "p50", Unit.SECONDS),
    P99("p99Seconds", "p99", Unit.SECONDS),
    LONGEST_COMMIT("longestCommitSeconds", "longest", Unit.SECONDS),
    WRITTEN("writtenBytesPerCommit", "written a commit", Unit.BYTES),
    /** The data and the log. */
    PEAK_SIZE("peakBytes", "peak with log", Unit.BYTES),
    /** By the reader that the run starts with, before the clients go on. */
    FIRST_SCAN("firstScanSeconds", "first scan", Unit.SECONDS),
    /** By the oldest reader, once the clients have stopped. */
    LAST_SCAN("lastScanSeconds", "last scan", Unit.SECONDS);

    /** What a figure counts. */
    public enum Unit {
        SECONDS,
        BYTES,
        PER_SECOND,
        RATIO,
        COUNT,
        SHARE
    }

    /** Its name in the JSON report. */
    public final String field;
    /** Its name in a table. */
    public final String heading;
    /** What it counts. */
    public final Unit unit;

    Figure(String field, String heading, Unit unit) {
        this.field = field;
        this.heading = heading;
        this.unit = unit;
    }

    /** Tells whether it is one that a scenario is about. */
    public boolean isHeadline() {
        return switch (this) {
            case COLLECTED,
                    SETTLED,
                    COPIED,
                    REPLACED,
                    WRITTEN_SIZE,
                    HELD_SIZE,
                    ALLOCATION,
                    RECORD_TIME,
                    THROUGHPUT,
                    LAST_TENTH -> true;
            default -> false;
        };
    }
}
