package io.logvac.io;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;

/**
 * The file system that all of logvac's I/O goes through. Implementations are thread-safe.
 *
 * <p>A change to a folder (create, rename, delete) is durable only after {@link #syncDirectory} of that folder. A full
 * disk is always a {@link NoSpaceException}, and a missing file a {@link NoSuchFileException}.
 */
public interface FileSystem {
    /** How a file is opened. */
    enum Mode {
        /** An existing file, for reading. */
        READ,
        /** An existing file, for reading and writing. */
        WRITE,
        /** Like {@link #WRITE}, but a missing file is created and an existing one is emptied. */
        CREATE
    }

    /** What a path names. A symbolic link is not followed. */
    enum Kind {
        MISSING,
        FILE,
        DIRECTORY,
        /** A symbolic link, a device or the like. */
        OTHER
    }

    /** Opens a file. */
    FileHandle open(Path file, Mode mode) throws IOException;

    /** Tells what is at a path. */
    Kind kind(Path path) throws IOException;

    /** Returns a path with its symbolic links resolved. It must exist. */
    Path realPath(Path path) throws IOException;

    /** Lists a folder's entries in the order of their names. */
    List<Path> list(Path directory) throws IOException;

    /** Creates a folder and any missing parents, durably. */
    void createDirectories(Path directory) throws IOException;

    /** Renames a file or folder atomically, replacing a file at the target. */
    void rename(Path from, Path to) throws IOException;

    /** Removes a file, a link or an empty folder, if it is there. */
    void delete(Path path) throws IOException;

    /** Makes the creations, renames and deletions in a folder durable. */
    void syncDirectory(Path directory) throws IOException;

    /** Returns the disk space that a file, or a folder with all in it, takes, as {@code du} counts; 0 if missing. */
    long allocatedBytes(Path path) throws IOException;

    /** Returns the space left on the disk of a path, or {@link Long#MAX_VALUE} if the file system does not say. */
    long freeBytes(Path path) throws IOException;

    /** Returns the unit in which the disk of a path allocates space, and so in which holes can be punched. */
    int blockBytes(Path path) throws IOException;

    /**
     * Tells what a hole achieves on the disk of a folder, and changes nothing there. {@link FileHandle#punch} has the
     * last word on whether one can be made.
     */
    default HoleSupport holeSupport(Path directory) throws IOException {
        return HoleSupport.FULL;
    }

    /** Tells whether a file is known to share blocks with a clone or a snapshot, so that deleting it would not free them. */
    default boolean sharesBlocks(Path file) throws IOException {
        return false;
    }

    /** Makes {@link #freeBytes} show the durable deletions on the disk of a folder, where it lags. This may be slow. */
    default void settleFreeSpace(Path directory) throws IOException {}

    /**
     * Locks a file against other processes and against this one, until the result is closed. An exclusive lock creates
     * the file if need be; a shared one changes nothing, and needs the file to exist.
     *
     * @throws StoreInUseException if a conflicting lock is held
     */
    Closeable lock(Path file, boolean shared) throws IOException;

    /** Tells whether this or another process holds an exclusive lock on a file. */
    boolean isLocked(Path file) throws IOException;

    /** Replaces a file's content durably. A crash leaves the old content or the new, and perhaps {@code NAME.tmp}. */
    default void replace(Path file, byte[] content) throws IOException {
        Path draft = file.resolveSibling(file.getFileName() + ".tmp");
        try (FileHandle handle = open(draft, Mode.CREATE)) {
            handle.write(0, content, 0, content.length);
            handle.sync();
        }
        rename(draft, file);
        syncDirectory(Objects.requireNonNull(file.toAbsolutePath().getParent()));
    }
}
