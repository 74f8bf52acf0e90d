package io.logvac.harness.options;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.Failure;
import io.logvac.harness.process.UsageException;
import io.logvac.harness.replay.EventLog;
import io.logvac.harness.text.Words;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The options of every command that opens a store for writing. */
public final class StoreFlags {
    @Option(names = "--workers", paramLabel = "N", description = "At most N vacuum workers, 1 to 50.")
    private @Nullable Integer workers;

    @Option(
            names = "--pool-size",
            paramLabel = "SIZE",
            converter = OptionValues.Size.class,
            description = "The size of the buffer pool, such as 64MiB.")
    private @Nullable Long poolBytes;

    @Option(
            names = "--io-rate",
            paramLabel = "SIZE",
            converter = OptionValues.Size.class,
            description = "Limit the I/O of vacuum and compaction to SIZE a second.")
    private @Nullable Long ioBytesPerSecond;

    @Option(
            names = "--pack",
            paramLabel = "on|off",
            description = "on (default): vacuum also moves the rows out of thin pages. off: they are left to compact.")
    private @Nullable Switch pack;

    @Option(
            names = "--events",
            paramLabel = "FILE",
            description = "Write every removal as JSON Lines; appends if the store exists.")
    private @Nullable Path events;

    @Option(
            names = "--set",
            paramLabel = "KEY=VALUE",
            description = "Change any setting of the library, such as job.blocks=8.")
    private Map<String, String> settings = new LinkedHashMap<>();

    @Option(
            names = "--config",
            paramLabel = "FILE",
            description = "Read settings from a properties file; options override them.")
    private @Nullable Path configFile;

    /** Applies an option, if it was given, and blames it for a value that is out of range. */
    public static <T, V> T apply(T target, String option, @Nullable V value, BiFunction<T, V, T> change)
            throws UsageException {
        try {
            return value == null ? target : change.apply(target, value);
        } catch (IllegalArgumentException | TypeConversionException e) {
            throw new UsageException("wrong value for " + option + ": " + e.getMessage());
        }
    }

    public static <T extends Comparable<T>> VacuumConfig set(
            VacuumConfig config, String option, Setting<T> setting, @Nullable T value) throws UsageException {
        return apply(config, option, value, (target, given) -> target.with(setting, given));
    }

    /** Returns some settings with the changes of {@code --set}. */
    public static VacuumConfig config(VacuumConfig base, Map<String, String> settings) throws UsageException {
        VacuumConfig config = base;
        for (Map.Entry<String, String> entry : settings.entrySet()) {
            config = apply(config, "--set", entry.getValue(), (target, text) -> target.with(entry.getKey(), text));
        }
        return config;
    }

    public VacuumConfig config() throws UsageException {
        VacuumConfig config = set(config(fromFile(), settings), "--workers", Setting.WORKERS, workers);
        config = set(config, "--pack", Setting.PACK, pack == null ? null : pack == Switch.ON);
        return set(config, "--io-rate", Setting.IO_BYTES_PER_SECOND, ioBytesPerSecond);
    }

    private VacuumConfig fromFile() throws UsageException {
        try {
            return configFile == null
                    ? VacuumConfig.defaults()
                    : VacuumConfig.defaults().withFile(configFile);
        } catch (IllegalArgumentException e) {
            throw new UsageException("wrong settings in " + e.getMessage());
        } catch (IOException e) {
            throw new UsageException("cannot read --config: " + Failure.of(e).message());
        }
    }

    public StoreOptions options(VacuumConfig config) throws UsageException {
        if (poolBytes != null && poolBytes >= Runtime.getRuntime().maxMemory()) {
            throw new UsageException("--pool-size does not fit the heap of "
                    + Words.size(Runtime.getRuntime().maxMemory()) + "; allow a larger one with -Xmx in JAVA_OPTS");
        }
        return apply(StoreOptions.defaults().withVacuum(config), "--pool-size", poolBytes, StoreOptions::withPoolBytes);
    }

    /** Checks these options' files. It comes before the checks of other outputs, which must not overwrite the settings. */
    public void check(OutputFiles outputs) throws IOException {
        if (configFile != null) {
            outputs.protect("the settings file", configFile);
        }
        outputs.checkFile("--events", events);
        if (events != null && Files.exists(events) && !Files.isRegularFile(events)) {
            throw new UsageException("--events needs a regular file, which it can sync; " + events + " is none");
        }
    }

    /** Opens a store that must exist. */
    public Store openExisting(Cleanup cleanup, Path directory, boolean rebuildVacuumData) throws IOException {
        StoreOptions options = options(config()).withCreateIfMissing(false).withRebuildVacuumData(rebuildVacuumData);
        check(new OutputFiles(directory));
        return open(cleanup, directory, options);
    }

    /** Opens a store, which {@code cleanup} will close. */
    public Store open(Cleanup cleanup, Path directory, StoreOptions options) throws IOException {
        Path file = events;
        if (file == null) {
            return cleanup.open(() -> Store.open(directory, options));
        }
        FileSystem fs = new LocalFileSystem();
        boolean reopened = Files.isDirectory(directory) && !Sizes.isEmpty(fs, directory);
        if (reopened && Files.exists(file) && !EventLog.canAppendTo(fs, file)) {
            throw new UsageException("cannot append --events to " + file + ": it holds something other than events");
        }
        EventLog log = cleanup.open(() -> new EventLog(fs, file, reopened));
        Store store = cleanup.open(() -> Store.open(directory, options.withListener(log)));
        log.start();
        return store;
    }
}
