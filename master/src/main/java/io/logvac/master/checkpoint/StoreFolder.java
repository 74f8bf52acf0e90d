package io.logvac.master.checkpoint;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.VacuumProvider;
import io.logvac.io.Checksum;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.master.timeline.Staging;
import io.logvac.wal.LogGeometry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * A store's folder: the names in it, and how it is told from other folders, locked and started.
 *
 * @param fs its file system
 * @param directory its path
 * @param storeId the id in the header of each of its files
 */
public record StoreFolder(FileSystem fs, Path directory, long storeId) {
    public static final String LOCK_FILE = "lock";

    /** What a new ext4 volume has at its root. It is never read or counted. */
    public static final String LOST_AND_FOUND = "lost+found";

    public static final String LOG_FOLDER = "wal";
    static final String VACUUM_DATA_FILE = "vacuum-data";
    static final String DROPPED_FILE = "dropped-files";
    static final String PINNED_FILE = "pinned";
    static final List<String> PAGED_FILES = List.of("ledger", DROPPED_FILE, PINNED_FILE, VACUUM_DATA_FILE);
    private static final List<String> OWN_FILES = Stream.concat(
                    PAGED_FILES.stream(),
                    Stream.of(Checkpoint.FILE_NAME, "reserve", "high-water", "status", Staging.FILE_NAME))
            .toList();

    /** What a folder may hold and still count as empty: what a crash in its creation leaves, and a new disk has. */
    private static final Set<String> DEBRIS = Set.of(LOCK_FILE, Checkpoint.FILE_NAME + ".tmp", LOST_AND_FOUND);

    /** Tells whether a name in the folder is that of one of the collector's own files, beside the log and the trash. */
    public static boolean isCollectors(String name) {
        return OWN_FILES.contains(name);
    }

    /** Locks a folder until {@code opened} is closed, makes it a store if need be, and returns its last checkpoint. */
    public static Checkpoint lockAndRead(VacuumProvider.Request request, Closer opened) throws IOException {
        FileSystem fs = request.fs();
        Path directory = request.directory();
        VacuumConfig config = request.config();
        LogGeometry geometry = new LogGeometry(
                config.get(Setting.LOG_PAGE_BYTES), config.get(Setting.BLOCK_PAGES), config.get(Setting.SEGMENT_PAGES));
        if (!holdsStore(fs, directory, request.create() && request.besideFiles())) {
            if (!request.create()) {
                throw new NotAStoreException(
                        directory, fs.kind(directory) == FileSystem.Kind.MISSING ? "it does not exist" : "it is empty");
            }
            fs.createDirectories(directory);
        }
        opened.add(fs.lock(directory.resolve(LOCK_FILE), false));
        // A killed process may have left a checkpoint that can be read and is not durable.
        fs.syncDirectory(directory);
        if (!holdsStore(fs, directory, request.create() && request.besideFiles())) {
            long storeId = Checksum.salt(
                    request.scheduler().epochMillis(), request.scheduler().nanoTime());
            Checkpoint.ofNewStore(storeId, geometry).write(new StoreFolder(fs, directory, storeId));
        }
        return readCheckpoint(fs, directory);
    }

    /** Reads the checkpoint. If the other files agree that it is another store's, it is the one to blame. */
    static Checkpoint readCheckpoint(FileSystem fs, Path directory) throws IOException {
        Path path = directory.resolve(Checkpoint.FILE_NAME);
        if (fs.kind(path) == FileSystem.Kind.MISSING) {
            throw new DamagedFileException(path, "it is missing");
        }
        Checkpoint checkpoint = Checkpoint.read(fs, directory);
        int foreign = 0;
        for (String name : PAGED_FILES) {
            try {
                if (FileFormat.storeIdOf(fs, directory.resolve(name)) == checkpoint.storeId()) {
                    return checkpoint;
                }
                foreign++;
            } catch (DamagedFileException reportedWhenItIsOpened) {
                // It has no say.
            }
        }
        if (foreign > 1) {
            throw new DamagedFileException(path, "it belongs to another store");
        }
        return checkpoint;
    }

    /** Returns true for a store and false for a place where one may be made. */
    private static boolean holdsStore(FileSystem fs, Path directory, boolean besideFiles) throws IOException {
        if (fs.kind(directory) == FileSystem.Kind.MISSING) {
            return false;
        }
        if (fs.kind(fs.realPath(directory)) != FileSystem.Kind.DIRECTORY) {
            throw new NotAStoreException(directory, "it is not a folder");
        }
        List<String> names = fs.list(directory).stream()
                .map(path -> String.valueOf(path.getFileName()))
                .filter(name -> !DEBRIS.contains(name))
                .toList();
        // Somebody else's folder may have a file of this name too; a store's has the lock or vacuum data beside it.
        if (names.contains(Checkpoint.FILE_NAME)
                && (names.contains(VACUUM_DATA_FILE)
                        || fs.kind(directory.resolve(LOCK_FILE)) == FileSystem.Kind.FILE)) {
            return true;
        }
        if (names.contains(VACUUM_DATA_FILE) && names.contains(LOG_FOLDER)) {
            throw new DamagedFileException(directory.resolve(Checkpoint.FILE_NAME), "it is missing");
        }
        if (besideFiles) {
            requireNamesFree(fs, directory);
        } else if (!names.isEmpty()) {
            throw new NotAStoreException(directory, "it holds other files, such as " + names.get(0));
        }
        return false;
    }

    /** Asks the file system, which may not tell upper case from lower. */
    private static void requireNamesFree(FileSystem fs, Path directory) throws IOException {
        for (String name : Stream.concat(OWN_FILES.stream(), Stream.of(LOG_FOLDER, "trash", "status.tmp"))
                .toList()) {
            if (fs.kind(directory.resolve(name)) != FileSystem.Kind.MISSING) {
                throw new NotAStoreException(
                        directory,
                        "logvac needs the name " + name
                                + " for itself; rename that, or move the host's files to a folder inside");
            }
        }
    }
}
