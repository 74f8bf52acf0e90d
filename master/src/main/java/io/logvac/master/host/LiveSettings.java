package io.logvac.master.host;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import java.nio.file.Path;
import java.time.Duration;

/** The settings in force, which may change while running. */
public final class LiveSettings {
    private volatile VacuumConfig config;

    private final Path store;

    public LiveSettings(VacuumConfig config, Path store) {
        this.store = store;
        this.config = config;
    }

    /** Returns the folder of the store that they are for, which each log line starts with. */
    public Path store() {
        return store;
    }

    public VacuumConfig config() {
        return config;
    }

    public <T extends Comparable<T>> T get(Setting<T> setting) {
        return config.get(setting);
    }

    public long nanos(Setting<Duration> setting) {
        return get(setting).toNanos();
    }

    public synchronized <T extends Comparable<T>> void set(Setting<T> setting, T value) {
        if (!setting.isLive()) {
            throw new IllegalArgumentException(
                    setting + " cannot be changed while the store is open: set it before opening");
        }
        config = config.with(setting, value);
    }
}
