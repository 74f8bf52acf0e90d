package io.logvac;

import java.util.List;
import java.util.function.ToLongFunction;

/** One figure of a {@link Status}, by the name under which JMX and Micrometer show it. */
public final class Metric {
    private static final List<Metric> ALL = List.of(
            gauge(
                    "backlog.blocks",
                    "Full log blocks that are not yet vacuumed",
                    s -> s.backlog().blocks()),
            gauge(
                    "backlog.lag.millis",
                    "How long the oldest of them has waited",
                    s -> s.backlog().lagMillis()),
            gauge("log.bytes", "The log on disk", s -> s.log().bytes()),
            gauge(
                    "pinned.versions",
                    "Versions that wait for a snapshot, hold or writer",
                    s -> s.pinned().versions()),
            gauge("pinned.bytes", "Their size", s -> s.pinned().bytes()),
            gauge("holders.open", "Open snapshots, writers and holds", Status::holderCount),
            gauge("holders.oldest.millis", "The age of the oldest of them", Metric::oldestHolderMillis),
            gauge("workers.busy", "Workers that have a job", Metric::busyWorkers),
            gauge(
                    "jobs.aside",
                    "Jobs that kept failing and are set aside",
                    s -> s.setAside().size()),
            gauge("files.dropped", "Dropped files that are not yet destroyed", Status::droppedFiles),
            gauge(
                    "space.pending.bytes",
                    "Freed space that waits for a checkpoint or a punch",
                    s -> s.space().pendingBytes()),
            gauge(
                    "space.live.bytes",
                    "Disk space of live versions",
                    s -> s.usage().liveBytes()),
            gauge(
                    "space.kept.bytes",
                    "Disk space of versions kept for readers",
                    s -> s.usage().keptBytes()),
            gauge(
                    "space.waiting.bytes",
                    "Disk space of versions that wait for vacuum",
                    s -> s.usage().waitingBytes()),
            gauge(
                    "space.thin.bytes",
                    "Unused room in pages that are in use",
                    s -> s.usage().thinBytes()),
            gauge(
                    "space.free.bytes",
                    "Free space that the file system does not have back",
                    s -> s.usage().freeBytes()),
            gauge(
                    "space.other.bytes",
                    "The reserve, the collector's files and what no books cover",
                    s -> s.usage().otherBytes()),
            gauge("stopped", "1 if a failure has stopped the store, else 0", s -> s.failure() == null ? 0 : 1),
            counter(
                    "versions.made",
                    "Versions that transactions made",
                    s -> s.totals().versionsMade()),
            counter(
                    "versions.removed",
                    "Versions that vacuum removed",
                    s -> s.totals().versionsRemoved()),
            counter(
                    "versions.moved",
                    "Versions that packing moved",
                    s -> s.packed().versions()),
            counter("jobs.run", "Attempts at jobs", s -> s.totals().jobTime().count()),
            counter("jobs.failed", "Attempts that failed", s -> s.totals().jobsFailed()),
            counter("checkpoints", "Checkpoints taken", s -> s.totals().checkpoints()),
            counter(
                    "space.punched.bytes",
                    "Space given back as holes",
                    s -> s.space().punchedBytes()),
            counter(
                    "writers.delay.millis",
                    "Time that writers waited for the backlog",
                    s -> s.totals().writerDelayNanos() / 1_000_000),
            counter(
                    "time.read.millis",
                    "Time that jobs spent reading the log and the pinned list",
                    s -> s.spent().readNanos() / 1_000_000),
            counter(
                    "time.sort.millis",
                    "Time that jobs spent sorting",
                    s -> s.spent().sortNanos() / 1_000_000),
            counter(
                    "time.host.millis",
                    "Time that jobs spent in the host",
                    s -> s.spent().hostNanos() / 1_000_000),
            counter(
                    "time.wait.millis",
                    "Time that jobs spent waiting",
                    s -> s.spent().waitNanos() / 1_000_000));

    private final String name;
    private final String description;
    private final boolean counter;
    private final ToLongFunction<Status> value;

    private Metric(String name, String description, boolean counter, ToLongFunction<Status> value) {
        this.name = name;
        this.description = description;
        this.counter = counter;
        this.value = value;
    }

    /** Returns every metric. */
    public static List<Metric> all() {
        return ALL;
    }

    /** Returns the name, such as {@code backlog.blocks}. */
    public String name() {
        return name;
    }

    /** Returns what it measures. */
    public String description() {
        return description;
    }

    /** Tells whether it only grows while the store is open. */
    public boolean isCounter() {
        return counter;
    }

    /** Returns its value in a status. */
    public long of(Status status) {
        return value.applyAsLong(status);
    }

    private static Metric gauge(String name, String description, ToLongFunction<Status> value) {
        return new Metric(name, description, false, value);
    }

    private static Metric counter(String name, String description, ToLongFunction<Status> value) {
        return new Metric(name, description, true, value);
    }

    private static long oldestHolderMillis(Status status) {
        return status.holders().stream()
                .mapToLong(holder -> status.takenAtMillis() - holder.sinceMillis())
                .reduce(0, Math::max);
    }

    private static long busyWorkers(Status status) {
        return status.workers().stream()
                .filter(state -> state != Status.WorkerState.INACTIVE)
                .count();
    }
}
