package io.logvac.kafka.store;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.kafka.history.History;
import io.logvac.kafka.history.HistoryOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.processor.internals.InternalProcessorContext;

/**
 * A store's folder, which is only a copy of its changelog. One that cannot be trusted is wiped. It then has no offset, and so Kafka
 * restores it from the start.
 */
final class LocalCopy {
    private static final System.Logger LOG = System.getLogger(LocalCopy.class.getName());

    /** The open versions, and how far they have come. */
    record Opened(History history, Progress progress) {}

    private final Path taskFolder;
    private final Path folder;
    /** What the folder is called while it is wiped. No store's name has a tilde. */
    private final Path doomed;

    private final HistoryOptions options;
    private final boolean hasChangelog;
    private final boolean exactlyOnce;

    LocalCopy(StateStoreContext context, String name, HistoryOptions options) {
        this.taskFolder = context.stateDir().toPath();
        this.folder = taskFolder.resolve("logvac").resolve(name);
        this.doomed = folder.resolveSibling(name + "~");
        this.options = options;
        this.hasChangelog =
                context instanceof InternalProcessorContext<?, ?> internal && internal.changelogFor(name) != null;
        this.exactlyOnce = StreamsConfig.EXACTLY_ONCE_V2.equals(
                context.appConfigs().get(StreamsConfig.PROCESSING_GUARANTEE_CONFIG));
    }

    boolean hasChangelog() {
        return hasChangelog;
    }

    /** Tells whether the task has the file of offsets that Kafka kept before 4.3. They may be those of another kind of store. */
    boolean hasOffsetsFile() {
        return Files.exists(taskFolder.resolve(".checkpoint"));
    }

    Opened open() throws IOException {
        delete(doomed);
        String reason;
        try {
            Progress progress = new Progress();
            History history = History.open(folder, options, progress);
            boolean disowned = hasChangelog && progress.written && progress.offsets.isEmpty();
            if (!exactlyOnce || !(progress.uncommitted || disowned)) {
                return new Opened(history, progress);
            }
            history.close();
            reason = "it may have writes that were never committed";
        } catch (DamagedFileException | NotAStoreException e) {
            if (!hasChangelog) {
                throw new IOException(
                        e.getMessage() + "; no changelog can restore it, so delete " + folder + " to start empty", e);
            }
            reason = String.valueOf(e.getMessage());
        }
        wipe(reason);
        Progress progress = new Progress();
        return new Opened(History.open(folder, options, progress), progress);
    }

    void wipe(String reason) throws IOException {
        LOG.log(System.Logger.Level.WARNING, "logvac wipes " + folder + ": " + reason);
        // A crash must not leave half of it under its name.
        options.fs().rename(folder, doomed);
        delete(doomed);
    }

    private void delete(Path path) throws IOException {
        if (options.fs().kind(path) == FileSystem.Kind.DIRECTORY) {
            for (Path entry : options.fs().list(path)) {
                delete(entry);
            }
        }
        options.fs().delete(path);
    }
}
