package io.logvac;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.NoSpaceException;
import io.logvac.io.NotAStoreException;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.io.StoreInUseException;
import io.logvac.master.Opening;
import io.logvac.master.RunningVacuum;
import io.logvac.master.StatusFile;
import io.logvac.reclaim.Space;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A running garbage collector, with its log and its transaction table. Thread-safe.
 *
 * <p>After a failed write or sync it stops for good: whatever would write throws that failure, until the folder is
 * opened again. After {@link #close}, a call to it or to one of its handles throws {@link IllegalStateException}, unless it
 * only lets go of a snapshot, aborts, or asks for a setting.
 */
public interface Vacuum extends Closeable {
    /** Starts to describe the collector whose files are in a folder. */
    static Builder builder(Path directory) {
        return new Builder(directory);
    }

    /**
     * Returns the status that the program which has a folder open last published, at most two seconds ago; or nothing
     * if no program has it open. Changes no file.
     */
    static Optional<Status> publishedStatus(FileSystem fs, Path directory) throws IOException {
        return StatusFile.read(fs, directory);
    }

    /** Takes a snapshot of what is committed now. The name is for {@link #status}. */
    Snapshot snapshot(String name);

    /**
     * Takes a snapshot that sees the ids up to {@code id}, for a host whose ids are its commit timestamps. An id in
     * that range that is still open counts as committed, so the host waits for it before it reads.
     *
     * @throws SnapshotTooOldException if vacuum has already passed that point
     */
    Snapshot snapshotAt(String name, long id);

    /** Starts a writing transaction with the next MVCC id. The name is for {@link #status}. */
    Transaction begin(String name) throws IOException;

    /** Starts a writing transaction with an id of the host's own, which must be higher than every earlier one. */
    Transaction begin(String name, long id) throws IOException;

    /** Returns how all transactions stand at this moment. It keeps nothing back from vacuum. */
    Outcomes outcomes();

    /** Takes a hold at the present point in commit order. Its name must not be in use. */
    Hold hold(String name, Hold.Options options) throws IOException;

    /**
     * Takes a hold just after {@code id}: whatever a higher id, or one that is still open, deletes will stay.
     *
     * @throws SnapshotTooOldException if vacuum has already passed that point
     */
    Hold holdAt(String name, long id, Hold.Options options) throws IOException;

    /** Finds a hold by its name, as a host does after a restart. */
    Optional<Hold> findHold(String name);

    /** Logs a record of the host's own, which {@link Host#redo} gets after a crash. It is not yet durable. */
    void log(byte[] record, int offset, int length) throws IOException;

    /** Makes all that has been logged durable. Threads that call it together share one sync. */
    void sync() throws IOException;

    /** Starts to follow the log at its end, to copy a file that is in use. */
    LogCursor follow() throws IOException;

    /** Goes on following the log from a {@link LogCursor#position} that the host's checkpoint kept. */
    LogCursor follow(long position) throws IOException;

    /**
     * Waits while the backlog is past {@link Setting#WRITER_DELAY_BLOCKS}, and while the disk is too full and space is on
     * its way back. A host calls it before each write, holding no lock that its {@link Host} methods need. If the heap is
     * nearly full, it is here that the {@link OutOfMemoryError} comes, and not in the middle of the write.
     *
     * @throws NoSpaceException if the disk is too full for a write of this size; nothing has failed for good
     */
    void admitWrite(long bytes) throws IOException;

    /**
     * Takes a checkpoint if {@link Host#unwrittenBytes} is coming close to what the disk has left, and gives up the
     * reserve if that is needed. A copy-on-write host calls it between the pages of {@link Host#vacuum}, holding no
     * lock, so that vacuum gets through a full disk. It also waits there while the {@link #ioBudget} is
     * spent. Cheap when there is room.
     */
    void keepRoom() throws IOException;

    /** Returns the disk space that may be used without touching the reserve, or {@link Long#MAX_VALUE} if unknown. */
    long roomBytes() throws IOException;

    /** Returns the ledger through which the host allocates and frees the space in its files. */
    Space space();

    /** Returns the id that tells this store's files from another's. */
    long storeId();

    /** Returns the budget that {@link Setting#IO_BYTES_PER_SECOND} sets, for the host to charge vacuum's I/O to. */
    RateLimiter ioBudget();

    /**
     * Returns when all that can be reclaimed now is gone, durably, and its space, the log's included, is back with the
     * file system. It works while vacuum is paused or off, too.
     *
     * @throws IOException also if a job is set aside, once the rest is done
     */
    void drain() throws IOException;

    /**
     * Like {@link #drain}, but returns as soon as the garbage is gone from the host's pages, without waiting for a
     * checkpoint or the file system. If a crash comes before the next checkpoint, opening removes it again first.
     */
    void collect() throws IOException;

    /** Returns when all commits so far are durable in the host's own files. */
    void checkpoint() throws IOException;

    /** Takes a checkpoint, and returns when the space that was freed before it is back with the file system. */
    void releaseSpace() throws IOException;

    /**
     * Stops all writing for good, as a failed sync does. A host calls it when a change is left half made, before it
     * lets a checkpoint's cut happen, so that none saves that state.
     */
    void stop(IOException cause);

    /** Stops sending out jobs; those under way end. */
    void pause();

    /** Undoes {@link #pause}. */
    void resume();

    /** Gives the jobs that were set aside a new set of attempts. */
    void retrySetAside();

    /** Returns the settings in force. */
    VacuumConfig config();

    /** Changes a setting while running. It must be one that {@link Setting#isLive}. */
    <T extends Comparable<T>> void set(Setting<T> setting, T value);

    /** Returns what vacuum is doing, and what keeps it back. */
    Status status();

    /** Describes the log, vacuum data, the pinned list, dropped files and the ledger, a line at a time. */
    void dump(Consumer<String> line) throws IOException;

    /** Checks every checksum and structure of the collector's own files, and reports each problem. */
    void verify(Consumer<String> problem) throws IOException;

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
            return RunningVacuum.open(
                    new Opening(fileSystem, scheduler, directory, create, rebuild, config, listener), host);
        }
    }
}
