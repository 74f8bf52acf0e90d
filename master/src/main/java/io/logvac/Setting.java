package io.logvac;

import java.time.Duration;
import java.util.List;

/**
 * One setting of a {@link VacuumConfig}: its key, its default and its range.
 *
 * @param <T> the type of its value
 */
public final class Setting<T extends Comparable<T>> {
    private static final int KIB = 1 << 10;
    private static final long MIB = 1 << 20;
    private static final Duration YEAR = Duration.ofDays(365);

    /** When vacuum collects. */
    public static final Setting<Mode> MODE = live("mode", Mode.EAGER, Mode.EAGER, Mode.OFF);

    /** The most workers at once. How many run follows the backlog. */
    public static final Setting<Integer> WORKERS =
            live("workers", Math.min(8, Runtime.getRuntime().availableProcessors()), 1, 50);

    /** The most blocks in one job. How many it gets follows the backlog. */
    public static final Setting<Integer> JOB_BLOCKS = live("job.blocks", 128, 1, 4096);

    /** How often a job is tried before it is set aside. */
    public static final Setting<Integer> JOB_ATTEMPTS = live("job.attempts", 5, 1, 20);

    /** The wait before a failed job is tried again. It doubles with each failure. */
    public static final Setting<Duration> JOB_BACKOFF =
            live("job.backoff", Duration.ofMillis(100), Duration.ZERO, Duration.ofHours(1));

    /** The memory in which all workers together sort their targets; less by default in a heap under 1 GiB. */
    public static final Setting<Long> SORT_BYTES = live(
            "job.sort-bytes",
            Runtime.getRuntime().maxMemory() < 1024 * MIB ? 32 * MIB : 64 * MIB,
            (long) KIB,
            4096 * MIB);

    /** The most bytes a second that vacuum reads, changes and punches; 0 for no limit. */
    public static final Setting<Long> IO_BYTES_PER_SECOND = live("io.bytes-per-second", 0L, 0L, Long.MAX_VALUE);

    /** The backlog, in blocks, at which writers wait for vacuum; 0 for never. */
    public static final Setting<Integer> WRITER_DELAY_BLOCKS = live("writer.delay-blocks", 0, 0, Integer.MAX_VALUE);

    /** How long a block waits for the watermark before it is collected between snapshots. */
    public static final Setting<Duration> EAGER_AFTER = live("eager.after", Duration.ofSeconds(1), Duration.ZERO, YEAR);

    /**
     * How many blocks wait for the watermark before they are collected between snapshots. Behind a reader that stays and
     * pins little more, a quarter as many do.
     */
    public static final Setting<Integer> EAGER_BLOCKS = live("eager.blocks", 12, 1, Integer.MAX_VALUE);

    /** The age at which a snapshot fails as too old; 0 for never. */
    public static final Setting<Duration> SNAPSHOT_MAX_AGE =
            live("snapshot.max-age", Duration.ZERO, Duration.ZERO, YEAR);

    /**
     * The bytes of versions that a snapshot may pin before it fails as too old; 0 for no limit. With {@link
     * Mode#WATERMARK}, the log that it keeps is counted instead.
     */
    public static final Setting<Long> SNAPSHOT_MAX_PINNED_BYTES =
            live("snapshot.max-pinned-bytes", 0L, 0L, Long.MAX_VALUE);

    /** The most snapshots, writers and holds that may be open at once, each. */
    public static final Setting<Integer> MAX_OPEN = live("max-open", 10_000, 1, 1_000_000);

    /** How much log is written between checkpoints. */
    public static final Setting<Long> CHECKPOINT_LOG_BYTES =
            live("checkpoint.log-bytes", 64 * MIB, (long) KIB, Long.MAX_VALUE);

    /** The longest time between checkpoints, if anything changed. */
    public static final Setting<Duration> CHECKPOINT_INTERVAL =
            live("checkpoint.interval", Duration.ofSeconds(30), Duration.ofMillis(1), YEAR);

    /**
     * How long the log and vacuum stand still before a checkpoint lets the last garbage and log go. It is also how long
     * a dropped file or a moved durable hold waits for one.
     */
    public static final Setting<Duration> CHECKPOINT_IDLE =
            live("checkpoint.idle", Duration.ofSeconds(1), Duration.ofMillis(1), YEAR);

    /** How long the open block holds changes before it is sealed, full or not. */
    public static final Setting<Duration> SEAL_AFTER =
            live("log.seal-after", Duration.ofMillis(500), Duration.ofMillis(1), YEAR);

    /** How often the log is synced when no commit does it. */
    public static final Setting<Duration> SYNC_INTERVAL =
            fixed("log.sync-interval", Duration.ofMillis(100), Duration.ofMillis(1), Duration.ofHours(1));

    /** The size of a log page, a power of two. A store keeps the value that it was created with. */
    public static final Setting<Integer> LOG_PAGE_BYTES = fixed("log.page-bytes", 16 * KIB, 256, 32 * KIB);

    /** The log pages in a block. A store keeps the value that it was created with. */
    public static final Setting<Integer> BLOCK_PAGES = fixed("log.block-pages", 31, 1, 1024);

    /** The log pages in a segment file, a block's at least. A store keeps the value that it was created with. */
    public static final Setting<Integer> SEGMENT_PAGES = fixed("log.segment-pages", 256, 1, 65_536);

    /** The log pages that are buffered in memory. */
    public static final Setting<Integer> LOG_BUFFER_PAGES = fixed("log.buffer-pages", 64, 2, 4096);

    /** The block summaries that wait for the consumer before it has to catch up from the log. */
    public static final Setting<Integer> SUMMARY_QUEUE = fixed("log.summary-queue", 1024, 2, 1 << 20);

    /** The size of a page of vacuum data and of dropped files; one of the pinned list is up to 16 times that. */
    public static final Setting<Integer> CATALOG_PAGE_BYTES = fixed("catalog.page-bytes", 4 * KIB, 128, 64 * KIB);

    /** Whether versions are moved out of the regions that vacuum has thinned, in a host that keeps {@link Books}. */
    public static final Setting<Boolean> PACK = live("pack", true, false, true);

    /**
     * How long a store stands still to be idle. An idle store packs a region after this one delay; a busy one when vacuum
     * has left the region alone for five.
     */
    public static final Setting<Duration> PACK_DELAY = live("pack.delay", Duration.ofSeconds(2), Duration.ZERO, YEAR);

    /** How long free space waits to be used again before it is punched. */
    public static final Setting<Duration> PUNCH_DELAY =
            fixed("space.punch-delay", Duration.ofSeconds(1), Duration.ZERO, YEAR);

    /** The free ranges that the ledger keeps in memory; more are spilled to its file. */
    public static final Setting<Integer> LEDGER_RANGES = fixed("space.resident-ranges", 500_000, 1, Integer.MAX_VALUE);

    /** The size of the file that is given up so that vacuum can run on a full disk; 0 for none. */
    public static final Setting<Long> RESERVE_BYTES = fixed("space.reserve-bytes", 24 * MIB, 0L, Long.MAX_VALUE);

    /** Whether the collector shows its {@link Metric}s by JMX, as {@code io.logvac:type=Vacuum,store="FOLDER"}. */
    public static final Setting<Boolean> JMX = fixed("metrics.jmx", false, false, true);

    private static final List<Setting<?>> ALL = List.of(
            MODE,
            WORKERS,
            JOB_BLOCKS,
            JOB_ATTEMPTS,
            JOB_BACKOFF,
            SORT_BYTES,
            IO_BYTES_PER_SECOND,
            WRITER_DELAY_BLOCKS,
            EAGER_AFTER,
            EAGER_BLOCKS,
            SNAPSHOT_MAX_AGE,
            SNAPSHOT_MAX_PINNED_BYTES,
            MAX_OPEN,
            CHECKPOINT_LOG_BYTES,
            CHECKPOINT_INTERVAL,
            CHECKPOINT_IDLE,
            SEAL_AFTER,
            SYNC_INTERVAL,
            LOG_PAGE_BYTES,
            BLOCK_PAGES,
            SEGMENT_PAGES,
            LOG_BUFFER_PAGES,
            SUMMARY_QUEUE,
            CATALOG_PAGE_BYTES,
            PACK,
            PACK_DELAY,
            PUNCH_DELAY,
            LEDGER_RANGES,
            RESERVE_BYTES,
            JMX);

    private final String key;
    private final T defaultValue;
    private final T least;
    private final T most;
    private final boolean live;

    private Setting(String key, T defaultValue, T least, T most, boolean live) {
        this.key = key;
        this.defaultValue = defaultValue;
        this.least = least;
        this.most = most;
        this.live = live;
    }

    private static <T extends Comparable<T>> Setting<T> live(String key, T defaultValue, T least, T most) {
        return new Setting<>(key, defaultValue, least, most, true);
    }

    private static <T extends Comparable<T>> Setting<T> fixed(String key, T defaultValue, T least, T most) {
        return new Setting<>(key, defaultValue, least, most, false);
    }

    /** Returns every setting. */
    public static List<Setting<?>> all() {
        return ALL;
    }

    /** Returns the name, such as {@code job.blocks}. */
    public String key() {
        return key;
    }

    /** Returns the value that holds unless another is set. */
    public T defaultValue() {
        return defaultValue;
    }

    /** Tells whether {@link Vacuum#set} may change it while running. */
    public boolean isLive() {
        return live;
    }

    void check(T value) {
        if (value.compareTo(least) < 0 || value.compareTo(most) > 0) {
            throw new IllegalArgumentException(key + " must be from " + least + " to " + most + ", but is " + value);
        }
    }

    @Override
    public String toString() {
        return key;
    }
}
