package io.logvac.kafka.store;

import io.logvac.Setting;
import io.logvac.Units;
import io.logvac.VacuumConfig;
import io.logvac.VacuumRuntime;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.Scheduler;
import io.logvac.kafka.history.HistoryOptions;
import io.logvac.kafka.tree.PageCache;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.jspecify.annotations.Nullable;

/** What the stores of one running application share: settings, threads and the cache. It lasts from the opening of the first to the closing of the last. */
public final class Application {
    /** What logvac's keys start with in the Streams configuration. */
    public static final String PREFIX = "logvac.";

    /** The key of the cache's size. */
    public static final String CACHE_BYTES = "cache.bytes";

    private static final long MIN_CACHE_BYTES = 64 << 10;
    private static final long MAX_DEFAULT_CACHE_BYTES = 256 << 20;

    /** Kafka gives a store no place for what it shares with others, so they meet here, by their application's folder. */
    private static final Map<Path, Application> RUNNING = new HashMap<>();

    private final Path folder;
    private final FileSystem fs = new LocalFileSystem();
    private final VacuumConfig config;
    private final VacuumRuntime runtime;
    private final PageCache cache;
    private int stores;

    private Application(Path folder, Map<String, Object> settings) throws IOException {
        // There is a store for each partition, so each is to cost little: a small buffer, and few checkpoints while it
        // trickles.
        VacuumConfig chosen = VacuumConfig.defaults()
                .with(Setting.LOG_BUFFER_PAGES, 16)
                .with(Setting.RESERVE_BYTES, 0L)
                .with(Setting.CHECKPOINT_IDLE, Duration.ofSeconds(5));
        long heapBytes = Runtime.getRuntime().maxMemory();
        long cacheBytes = Math.min(MAX_DEFAULT_CACHE_BYTES, heapBytes / 4);
        for (Map.Entry<String, Object> setting : settings.entrySet()) {
            String text = textOf(setting.getValue());
            try {
                if (setting.getKey().equals(CACHE_BYTES)) {
                    cacheBytes = Units.size(text);
                } else {
                    chosen = chosen.with(setting.getKey(), text);
                }
            } catch (IllegalArgumentException e) {
                throw new ConfigException(PREFIX + setting.getKey(), text, e.getMessage());
            }
        }
        if (cacheBytes < MIN_CACHE_BYTES) {
            throw new ConfigException(PREFIX + CACHE_BYTES, cacheBytes, "it must be " + MIN_CACHE_BYTES + " or more");
        }
        if (cacheBytes >= heapBytes) {
            throw new ConfigException(
                    PREFIX + CACHE_BYTES,
                    cacheBytes,
                    "it is on the heap, which has only " + heapBytes + "; lower it or raise -Xmx");
        }
        this.folder = folder;
        this.cache = new PageCache(cacheBytes);
        this.runtime = VacuumRuntime.start(chosen, fs, folder.resolve("logvac"));
        this.config = chosen.withRuntime(runtime);
    }

    /** Counts a store in. {@link #leave} must follow. */
    static Application join(StateStoreContext context) throws IOException {
        Path folder = Objects.requireNonNull(
                context.stateDir().toPath().toAbsolutePath().getParent());
        synchronized (RUNNING) {
            Application application = RUNNING.get(folder);
            if (application == null) {
                application = new Application(folder, context.appConfigsWithPrefix(PREFIX));
                RUNNING.put(folder, application);
            }
            application.stores++;
            return application;
        }
    }

    HistoryOptions options(long retentionMs) {
        return new HistoryOptions(retentionMs, config, cache, fs, Scheduler.threads());
    }

    void leave() throws IOException {
        synchronized (RUNNING) {
            if (--stores == 0) {
                RUNNING.remove(folder);
                runtime.close();
            }
        }
    }

    private static String textOf(@Nullable Object value) {
        return value instanceof Duration time
                ? time.toMillis() + "ms"
                : String.valueOf(value).strip();
    }
}
