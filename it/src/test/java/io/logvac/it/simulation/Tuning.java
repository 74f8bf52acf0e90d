package io.logvac.it.simulation;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.StoreOptions;
import java.time.Duration;
import java.util.List;

/** The settings of one seed. Most are tiny, so that rare edges are common. */
final class Tuning {
    final Mode mode;
    final boolean syncCommits;
    final int pageBytes;
    final int diskBlockBytes;
    final boolean canPunch;
    final boolean knowsFreeSpace;
    final int keysPerTable;

    /** Whether a table is made large enough for tight compaction. */
    final boolean bulky;

    /** Without a listener, the engine frees whole pages ahead of their records. */
    final boolean listens;

    final VacuumConfig vacuum;

    private final int poolPages;
    private final double compactAbove;

    Tuning(Run run) {
        mode = run.oneOf(List.of(Mode.EAGER, Mode.EAGER, Mode.EAGER, Mode.WATERMARK, Mode.OFF));
        syncCommits = run.oneIn(2);
        pageBytes = run.oneOf(512, 512, 512, 1024);
        poolPages = run.oneOf(32, 32, 256, 1024);
        diskBlockBytes = run.oneOf(512, 1024, 4096);
        bulky = run.oneIn(8);
        canPunch = !run.oneIn(bulky ? 10 : 4);
        knowsFreeSpace = bulky || !run.oneIn(4);
        keysPerTable = run.oneOf(3, 12, 40, 150);
        compactAbove = run.oneIn(3) ? 0.2 : 0;
        int blockPages = run.oneOf(1, 1, 2, 3, 7);
        vacuum = VacuumConfig.defaults()
                .with(Setting.MODE, mode)
                .with(Setting.WORKERS, run.oneOf(1, 2, 4, 50))
                .with(Setting.JOB_BLOCKS, run.oneOf(1, 2, 32))
                .with(Setting.JOB_ATTEMPTS, run.oneOf(1, 2, 5))
                .with(Setting.JOB_BACKOFF, Duration.ofMillis(run.oneOf(0, 5)))
                .with(Setting.SORT_BYTES, (long) run.oneOf(1024, 1 << 20))
                .with(Setting.IO_BYTES_PER_SECOND, run.oneIn(10) ? 500_000L : 0L)
                .with(Setting.WRITER_DELAY_BLOCKS, run.oneIn(8) ? run.between(2, 10) : 0)
                .with(Setting.EAGER_AFTER, Duration.ofMillis(run.oneOf(0, 20, 1000)))
                .with(Setting.EAGER_BLOCKS, run.oneOf(1, 4, 64))
                .with(Setting.SNAPSHOT_MAX_AGE, Duration.ofMillis(run.oneIn(8) ? 100 : 0))
                .with(Setting.SNAPSHOT_MAX_PINNED_BYTES, run.oneIn(8) ? 600L : 0L)
                .with(Setting.CHECKPOINT_LOG_BYTES, (long) run.oneOf(1024, 8192, 1 << 20))
                .with(Setting.CHECKPOINT_INTERVAL, Duration.ofMillis(run.oneOf(100, 30_000)))
                .with(Setting.CHECKPOINT_IDLE, Duration.ofMillis(run.oneOf(10, 1000)))
                .with(Setting.SEAL_AFTER, Duration.ofMillis(run.oneOf(1, 20, 500)))
                .with(Setting.LOG_PAGE_BYTES, bulky ? run.oneOf(1024, 2048) : run.oneOf(256, 256, 512, 1024))
                .with(Setting.BLOCK_PAGES, blockPages)
                .with(Setting.SEGMENT_PAGES, blockPages + run.oneOf(0, 1, 5, 16))
                .with(Setting.LOG_BUFFER_PAGES, run.oneOf(2, 4, 64))
                .with(Setting.SUMMARY_QUEUE, run.oneOf(2, 4, 64))
                .with(Setting.CATALOG_PAGE_BYTES, run.oneOf(128, 128, 512))
                .with(Setting.PACK, !run.oneIn(bulky ? 2 : 10))
                .with(Setting.PACK_DELAY, Duration.ofMillis(run.oneOf(0, 10, 2000)))
                .with(Setting.PUNCH_DELAY, Duration.ofMillis(run.oneOf(0, 0, 30)))
                .with(Setting.LEDGER_RANGES, run.oneOf(1, 500_000))
                .with(Setting.RESERVE_BYTES, (long) run.oneOf(0, 8192, 32_768));
        listens = !run.oneIn(4);
    }

    StoreOptions options() {
        return StoreOptions.defaults()
                .withVacuum(vacuum)
                .withSyncCommits(syncCommits)
                .withPageBytes(pageBytes)
                .withPoolBytes((long) poolPages * pageBytes)
                .withCompactAbove(compactAbove);
    }

    boolean delaysWriters() {
        return vacuum.get(Setting.WRITER_DELAY_BLOCKS) > 0;
    }

    /** Tells whether a snapshot of this age may have been failed. */
    boolean mayExpire(long ageMillis) {
        long limitMillis = vacuum.get(Setting.SNAPSHOT_MAX_AGE).toMillis();
        return vacuum.get(Setting.SNAPSHOT_MAX_PINNED_BYTES) > 0 || (limitMillis > 0 && ageMillis > limitMillis);
    }

    @Override
    public String toString() {
        return "sync=" + syncCommits + ", page=" + pageBytes + ", pool=" + poolPages + ", disk block=" + diskBlockBytes
                + ", punch=" + canPunch + ", bulky=" + bulky + ", compact above=" + compactAbove + ", " + vacuum;
    }
}
