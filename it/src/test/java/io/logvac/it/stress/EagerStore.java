package io.logvac.it.stress;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;

/** A store of small pages in which vacuum and packing wait for nothing, so that versions move while clients use them. */
final class EagerStore {
    private EagerStore() {}

    static Store open(Path folder, int frames) throws IOException {
        VacuumConfig config = SmallStore.log(1024, 4, 256)
                .with(Setting.PACK_DELAY, Duration.ZERO)
                .with(Setting.EAGER_AFTER, Duration.ZERO)
                .with(Setting.SYNC_INTERVAL, Duration.ofMillis(5))
                .with(Setting.CHECKPOINT_LOG_BYTES, 256L << 10);
        return Store.open(folder, SmallStore.options(config, frames * 512L).withSyncCommits(false));
    }
}
