package io.logvac;

import io.logvac.io.FileSystem;
import io.logvac.io.Scheduler;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * How this package finds its implementation, as a service, so that it depends on none of logvac's internals. It is no
 * part of the API, and may change: use {@link Vacuum#builder}.
 */
public interface VacuumProvider {
    /**
     * What a {@link Vacuum.Builder} was given.
     *
     * @param fs the file system
     * @param scheduler the clock, and what runs the background work
     * @param directory the store's folder
     * @param create whether a missing or empty folder becomes a store
     * @param besideFiles whether one with the host's files does too
     * @param rebuildVacuumData whether vacuum data is made anew from the log
     * @param config the settings
     * @param listener who hears of removals, if anybody
     */
    record Request(
            FileSystem fs,
            Scheduler scheduler,
            Path directory,
            boolean create,
            boolean besideFiles,
            boolean rebuildVacuumData,
            VacuumConfig config,
            @Nullable RemovalListener listener) {}

    /** Returns the implementation that lies beside this interface. */
    static VacuumProvider find() {
        return ServiceLoader.load(VacuumProvider.class, VacuumProvider.class.getClassLoader())
                .findFirst()
                .orElseThrow(() -> new IllegalStateException("logvac's jar lacks META-INF/services/"
                        + VacuumProvider.class.getName() + "; if it was repackaged, keep that file"));
    }

    /** Does what {@link Vacuum.Builder#open} describes. */
    Vacuum open(Request request, Host host) throws IOException;

    /** Does what {@link Vacuum#publishedStatus} describes. */
    Optional<Status> publishedStatus(FileSystem fs, Path directory) throws IOException;

    /** Does what {@link Survey#of} describes. */
    Optional<Survey> survey(FileSystem fs, Path directory, Consumer<String> problem) throws IOException;

    /** Does what {@link VacuumRuntime#start} describes. */
    VacuumRuntime startRuntime(VacuumConfig limits, FileSystem fs, Path folder) throws IOException;
}
