package io.logvac.master;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import java.time.Duration;

/** The settings in force, which may change while running. */
final class LiveSettings {
    private volatile VacuumConfig config;

    LiveSettings(VacuumConfig config) {
        this.config = config;
    }

    VacuumConfig config() {
        return config;
    }

    <T extends Comparable<T>> T get(Setting<T> setting) {
        return config.get(setting);
    }

    long nanos(Setting<Duration> setting) {
        return get(setting).toNanos();
    }

    synchronized <T extends Comparable<T>> void set(Setting<T> setting, T value) {
        if (!setting.isLive()) {
            throw new IllegalArgumentException(setting + " cannot be changed while the store is open");
        }
        config = config.with(setting, value);
    }
}
