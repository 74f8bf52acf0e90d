package io.logvac;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.io.Scheduler;
import io.logvac.io.StoreInUseException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A running garbage collector, with its log and its transaction table. Thread-safe. It has a view for each of its
 * audiences, so that a part of a host can be given only what it needs.
 *
 * <p>After a failed write or sync it stops for good: whatever would write throws that failure, until the folder is
 * opened again. After {@link #close}, a call to it or to one of its handles throws {@link IllegalStateException}, unless it
 * only lets go of a snapshot, aborts, or asks for a setting.
 */
public interface Vacuum extends TransactionView, DiskView, OperatorView, Closeable {
    /** Starts to describe the collector whose files are in a folder. */
    static Builder builder(Path directory) {
        return new Builder(directory);
    }

    /**
     * Returns the status that the program which has a folder open last published, at most three seconds late; or nothing
     * if no program has it open. Changes no file.
     */
    static Optional<Status> publishedStatus(FileSystem fs, Path directory) throws IOException {
        return VacuumProvider.find().publishedStatus(fs, directory);
    }

    /** Returns the view for the host's transactions. */
    default TransactionView transactions() {
        return this;
    }

    /** Returns the view for the host's files. */
    default DiskView disk() {
        return this;
    }

    /**
     * Returns the view for a host with its own timestamps and log.
     *
     * @throws IllegalStateException if the host is no {@link TimelineHost}
     */
    default Timeline timeline() {
        throw new IllegalStateException("this collector has no timeline");
    }

    /** Returns the view for an operator. */
    default OperatorView operator() {
        return this;
    }

    /**
     * Starts a background task of the host's own, as {@link Scheduler#start} does, on the store's threads or its runtime's.
     * The longer the store has been idle, the longer the task rests: a quarter of that time, up to a minute. Any use of the
     * store ends that. Closing the collector stops the task.
     */
    default Scheduler.Task startTask(String name, Duration rest, Scheduler.Step step) {
        throw new UnsupportedOperationException("this collector runs no task");
    }

    /**
     * Stops the background work, lets the calls in flight end and refuses new ones, takes a last checkpoint and unlocks
     * the folder. Every commit that returned is durable, and transactions that are still open count as aborted. A call
     * that waits for vacuum gets an {@link java.io.InterruptedIOException}. A second call does nothing.
     */
    @Override
    void close() throws IOException;

    /** What a collector is opened with. Not thread-safe. */
    final class Builder {
        private final Path directory;
        private VacuumConfig config = VacuumConfig.defaults();
        private FileSystem fileSystem = new LocalFileSystem();
        private Scheduler scheduler = Scheduler.threads();
        private @Nullable RemovalListener listener;
        private boolean create = true;
        private boolean besideFiles;
        private boolean rebuild;

        private Builder(Path directory) {
            this.directory = directory;
        }

        /** Sets the settings. */
        public Builder config(VacuumConfig value) {
            config = value;
            return this;
        }

        /** Sets the file system; the local one by default. */
        public Builder fileSystem(FileSystem value) {
            fileSystem = value;
            return this;
        }

        /** Sets the clock and the way in which background work runs; threads by default. */
        public Builder scheduler(Scheduler value) {
            scheduler = value;
            return this;
        }

        /** Sets who hears of each version and file that goes. */
        public Builder listener(@Nullable RemovalListener value) {
            listener = value;
            return this;
        }

        /** Says whether a missing or empty folder becomes a new store, as it does by default. */
        public Builder createIfMissing(boolean value) {
            create = value;
            return this;
        }

        /**
         * Says whether a folder that has the host's files already becomes a store too, so that {@link Vacuum#space} reaches
         * them. By default it is refused. None of them may have a name that logvac uses, such as {@code wal}.
         */
        public Builder besideExistingFiles(boolean value) {
            besideFiles = value;
            return this;
        }

        /**
         * Says whether to throw vacuum data away and make it anew from the log, which mends any damage to that file. Some
         * jobs that had finished then run again. If opening is cut short, the file may need rebuilding once more.
         */
        public Builder rebuildVacuumData(boolean value) {
            rebuild = value;
            return this;
        }

        /**
         * Locks the folder, recovers it together with the host, and starts the background work.
         *
         * @throws NotAStoreException if the folder holds something else
         * @throws StoreInUseException if it is open elsewhere
         * @throws DamagedFileException if a file that recovery needs is damaged
         */
        public Vacuum open(Host host) throws IOException {
            return VacuumProvider.find()
                    .open(
                            new VacuumProvider.Request(
                                    fileSystem, scheduler, directory, create, besideFiles, rebuild, config, listener),
                            host);
        }
    }
}
