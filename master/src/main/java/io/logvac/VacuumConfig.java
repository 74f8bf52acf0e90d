package io.logvac;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A value for each {@link Setting}. Immutable, and never out of range. */
public final class VacuumConfig {
    private final Map<Setting<?>, Object> values;

    private final @Nullable VacuumRuntime runtime;

    private VacuumConfig(Map<Setting<?>, Object> values, @Nullable VacuumRuntime runtime) {
        this.runtime = runtime;
        this.values = values;
    }

    /** Returns every setting at its default. */
    public static VacuumConfig defaults() {
        return new VacuumConfig(Map.of(), null);
    }

    /**
     * Returns these settings with one changed.
     *
     * @throws IllegalArgumentException if the value is out of range
     */
    public <T extends Comparable<T>> VacuumConfig with(Setting<T> setting, T value) {
        setting.check(value);
        Map<Setting<?>, Object> changed = new HashMap<>(values);
        changed.put(setting, value);
        return new VacuumConfig(changed, runtime);
    }

    /**
     * Returns these settings with one changed, by its key and a value as {@link Units} or a person would write it.
     *
     * @throws IllegalArgumentException if the value is wrong, or the key unknown; the message then has the nearest key
     */
    public VacuumConfig with(String key, String value) {
        return withText(SettingText.setting(key), value.strip());
    }

    /**
     * Returns these settings with those of a properties file.
     *
     * @throws IllegalArgumentException as {@link #with(String, String)} does, naming the file
     */
    public VacuumConfig withFile(Path file) throws IOException {
        try {
            VacuumConfig config = this;
            for (Map.Entry<String, String> entry : SettingText.read(file).entrySet()) {
                config = config.with(entry.getKey(), entry.getValue());
            }
            return config;
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(file + ": " + e.getMessage(), e);
        }
    }

    /**
     * Returns these settings for a store that shares a runtime with others. Its threads and clock take the place of {@link
     * Vacuum.Builder#scheduler}.
     */
    public VacuumConfig withRuntime(VacuumRuntime shared) {
        return new VacuumConfig(values, Objects.requireNonNull(shared, "a runtime is needed"));
    }

    /** Returns the runtime that the store shares, if any. */
    public Optional<VacuumRuntime> runtime() {
        return Optional.ofNullable(runtime);
    }

    private <T extends Comparable<T>> VacuumConfig withText(Setting<T> setting, String text) {
        return with(setting, SettingText.value(setting, text));
    }

    /** Returns a setting's value. */
    @SuppressWarnings("unchecked") // Only with() adds a value, of its setting's type.
    public <T extends Comparable<T>> T get(Setting<T> setting) {
        return (T) values.getOrDefault(setting, setting.defaultValue());
    }

    @Override
    public String toString() {
        return Setting.all().stream().map(s -> s + "=" + get(s)).collect(Collectors.joining(", "));
    }
}
