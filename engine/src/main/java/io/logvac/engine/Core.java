package io.logvac.engine;

import io.logvac.Vacuum;
import io.logvac.io.LifeCycle;

/** What the sessions, vacuum and compaction of one open store share. */
record Core(
        StoreOptions options,
        Vacuum vacuum,
        Gate gate,
        TableFiles files,
        Catalog catalog,
        KeyLocks keyLocks,
        SharedCheckpoint checkpoint,
        LifeCycle calls) {
    int pageBytes() {
        return files.pool.pageBytes();
    }
}
