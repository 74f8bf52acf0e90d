package io.logvac.engine.testing;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.StoreOptions;
import io.logvac.io.FileSystem;
import io.logvac.io.Scheduler;

/** Settings under which a few rows fill pages, blocks and segments. Each test changes what it is about. */
public final class SmallStore {
    private SmallStore() {}

    /** Returns a log of the given sizes, with two workers, small pages of vacuum data and no reserve. */
    public static VacuumConfig log(int pageBytes, int blockPages, int segmentPages) {
        return VacuumConfig.defaults()
                .with(Setting.WORKERS, 2)
                .with(Setting.LOG_PAGE_BYTES, pageBytes)
                .with(Setting.BLOCK_PAGES, blockPages)
                .with(Setting.SEGMENT_PAGES, segmentPages)
                .with(Setting.CATALOG_PAGE_BYTES, 256)
                .with(Setting.RESERVE_BYTES, 0L);
    }

    /** Returns pages of 512 bytes in a pool of some size. */
    public static StoreOptions options(VacuumConfig log, long poolBytes) {
        return StoreOptions.defaults().withVacuum(log).withPageBytes(512).withPoolBytes(poolBytes);
    }

    /** Returns the same, on a disk and with a clock that the test controls. */
    public static StoreOptions options(VacuumConfig log, long poolBytes, FileSystem fs, Scheduler scheduler) {
        return options(log, poolBytes).withFileSystem(fs).withScheduler(scheduler);
    }
}
