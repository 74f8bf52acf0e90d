package io.logvac.io;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.logvac.io.channel.CallerChannel;
import io.logvac.io.channel.Descriptors;
import io.logvac.io.channel.Inode;
import io.logvac.io.channel.Patience;
import io.logvac.io.libc.DiskUsage;
import io.logvac.io.libc.Libc;
import io.logvac.io.lock.LocalLocks;
import io.logvac.io.lock.LockedFiles;
import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * The machine's own file system. No call is failed by an interrupt, and no file is mapped. A call that finds the process
 * out of descriptors waits up to 30 s for one. Closing a handle leaves the JVM's {@code FileLock}s on its file in force.
 *
 * <p>Holes, allocated sizes and locks use the C library of 64-bit Linux, which is loaded when first needed. Without it
 * no hole is punched, a file counts with its length, and locks are the JDK's.
 */
public final class LocalFileSystem implements FileSystem {
    private static final int USUAL_BLOCK_BYTES = 4096;
    private static final int MIN_BLOCK_BYTES = 512;
    private static final int MAX_BLOCK_BYTES = 1 << 20;
    private static final int MAX_OPEN_TRIES = 8;

    private final Supplier<Optional<Libc>> libc;
    private final Patience patience;
    private final Failures failures;
    private final LocalLocks locks;

    /** Creates a view of the machine's files. It holds nothing that needs closing. */
    public LocalFileSystem() {
        this(Libc::get);
    }

    LocalFileSystem(Supplier<Optional<Libc>> libc) {
        this(libc, Patience.USUAL);
    }

    LocalFileSystem(Supplier<Optional<Libc>> libc, Patience patience) {
        this.libc = libc;
        this.patience = patience;
        this.failures = new Failures(libc, patience);
        this.locks = new LocalLocks(libc);
    }

    @Override
    public FileHandle open(Path file, Mode mode) throws IOException {
        return failures.patiently("open", file, () -> openOnce(file, mode));
    }

    @Override
    public Kind kind(Path path) throws IOException {
        try {
            BasicFileAttributes found =
                    Files.readAttributes(path, BasicFileAttributes.class, LinkOption.NOFOLLOW_LINKS);
            if (found.isDirectory()) {
                return Kind.DIRECTORY;
            }
            return found.isRegularFile() ? Kind.FILE : Kind.OTHER;
        } catch (NoSuchFileException e) {
            return Kind.MISSING;
        } catch (IOException e) {
            if (Files.isRegularFile(nearestExisting(path))) {
                return Kind.MISSING; // Nothing lies under a file.
            }
            throw failures.explain("look at", path, e);
        }
    }

    @Override
    public Path realPath(Path path) throws IOException {
        try {
            return path.toRealPath();
        } catch (IOException e) {
            throw failures.explain("resolve", path, e);
        }
    }

    @Override
    public List<Path> list(Path directory) throws IOException {
        return failures.patiently("list", directory, () -> {
            List<Path> found = new ArrayList<>();
            try (DirectoryStream<Path> entries = Files.newDirectoryStream(directory)) {
                entries.forEach(found::add);
            } catch (DirectoryIteratorException e) {
                throw Objects.requireNonNull(e.getCause());
            }
            found.sort(Comparator.comparing(Path::toString));
            return found;
        });
    }

    @Override
    public void createDirectories(Path directory) throws IOException {
        Path parent = directory.toAbsolutePath().getParent();
        if (parent == null) {
            return;
        }
        if (Files.isDirectory(directory)) {
            // A process that was killed may have made the folder and not synced it.
            if (Files.isWritable(parent) && Files.isReadable(parent)) {
                syncDirectory(parent);
            }
            return;
        }
        createDirectories(parent);
        try {
            Files.createDirectory(directory);
        } catch (FileAlreadyExistsException e) {
            if (!Files.isDirectory(directory)) {
                throw new NotDirectoryException(directory.toString());
            }
        } catch (IOException e) {
            throw failures.explain("create", directory, e);
        }
        syncDirectory(parent);
    }

    @Override
    public void rename(Path from, Path to) throws IOException {
        try {
            if (CallerChannel.ON_WINDOWS) {
                new WindowsRename(this, LocalFileSystem::move, patience).run(from, to);
            } else {
                move(from, to);
            }
        } catch (IOException e) {
            throw failures.explain("rename", from, e);
        }
    }

    @Override
    public void delete(Path path) throws IOException {
        try {
            Files.deleteIfExists(path);
        } catch (IOException e) {
            throw failures.explain("delete", path, e);
        }
    }

    @Override
    public void syncDirectory(Path directory) throws IOException {
        if (CallerChannel.ON_WINDOWS) {
            return; // The JDK cannot open a folder there. WindowsRename does what can be done.
        }
        CallerChannel channel = failures.patiently("sync", directory, () -> new CallerChannel(directory, READ));
        try (channel) {
            channel.force(true);
        } catch (IOException e) {
            throw failures.explain("sync", directory, e);
        }
    }

    @Override
    public long allocatedBytes(Path path) throws IOException {
        return failures.patiently(
                "measure", path, () -> DiskUsage.of(path, libc.get().orElse(null)));
    }

    @Override
    public long freeBytes(Path path) {
        // Unlike a FileStore, this asks the disk itself and does not search the table of mounts.
        File existing = nearestExisting(path).toFile();
        long usable = existing.getUsableSpace();
        return usable == 0 && existing.getTotalSpace() == 0 ? Long.MAX_VALUE : usable;
    }

    @Override
    public int blockBytes(Path path) {
        try {
            long bytes = Files.getFileStore(nearestExisting(path)).getBlockSize();
            return bytes >= MIN_BLOCK_BYTES && bytes <= MAX_BLOCK_BYTES ? (int) bytes : USUAL_BLOCK_BYTES;
        } catch (IOException | UnsupportedOperationException e) {
            // Some containers hide their mounts. A wrong guess costs space, never data.
            System.getLogger(LocalFileSystem.class.getName())
                    .log(System.Logger.Level.DEBUG, "the block size of " + path + " is unknown", e);
            return USUAL_BLOCK_BYTES;
        }
    }

    @Override
    public HoleSupport holeSupport(Path directory) throws IOException {
        Libc c = libc.get().orElse(null);
        return c == null
                ? new HoleSupport(HoleSupport.Effect.NONE, "cannot be punched: " + Libc.whyAbsent())
                : failures.patiently("examine", directory, () -> new LocalDisk(c).holeSupport(directory));
    }

    @Override
    public boolean sharesBlocks(Path file) throws IOException {
        Libc c = libc.get().orElse(null);
        return c != null && failures.patiently("examine", file, () -> new LocalDisk(c).sharesBlocks(file));
    }

    @Override
    public void settleFreeSpace(Path directory) throws IOException {
        Libc c = libc.get().orElse(null);
        if (c != null) {
            failures.patiently("sync", directory, () -> {
                new LocalDisk(c).settleFreeSpace(directory);
                return directory;
            });
        }
    }

    @Override
    public Closeable lock(Path file, boolean shared) throws IOException {
        return failures.patiently("lock", file, () -> {
            Closeable lock = locks.lock(file, shared);
            if (lock == null) {
                throw new StoreInUseException(file);
            }
            return lock;
        });
    }

    @Override
    public boolean isLocked(Path file) throws IOException {
        return failures.patiently("test the lock on", file, () -> locks.isLocked(file));
    }

    private FileHandle openOnce(Path file, Mode mode) throws IOException {
        if (Files.isDirectory(file)) {
            throw new FileSystemException(file.toString(), null, "it is a folder");
        }
        boolean writable = mode != Mode.READ;
        for (int tries = 1; ; tries++) {
            Object before = Inode.keyOf(file);
            Descriptors kept = LockedFiles.reuse(before, writable);
            Descriptors descriptors = kept != null ? kept : new Descriptors(file, openChannel(file, mode), writable);
            Closeable owner = descriptors;
            try {
                // Only a name that led to one file before and after says which file the channel has.
                boolean known = kept != null || Objects.equals(before, Inode.keyOf(file));
                if (known || tries == MAX_OPEN_TRIES) {
                    Inode inode = new Inode(file, known ? before : null);
                    FileHandle handle = new LocalFile(file, descriptors, writable, inode, libc, patience);
                    owner = handle;
                    if (mode == Mode.CREATE) {
                        handle.truncate(0);
                    }
                    return handle;
                }
            } catch (IOException | RuntimeException | OutOfMemoryError e) {
                Closer.closeAfter(e, owner);
                throw e;
            }
            descriptors.close();
        }
    }

    private static CallerChannel openChannel(Path file, Mode mode) throws IOException {
        return switch (mode) {
            case READ -> new CallerChannel(file, READ);
            case WRITE -> new CallerChannel(file, READ, WRITE);
            case CREATE -> new CallerChannel(file, READ, WRITE, CREATE);
        };
    }

    private static void move(Path from, Path to) throws IOException {
        Files.move(from, to, StandardCopyOption.ATOMIC_MOVE);
    }

    private static Path nearestExisting(Path path) {
        Path at = path.toAbsolutePath();
        for (Path up = at.getParent(); up != null && !Files.exists(at); up = at.getParent()) {
            at = up;
        }
        return at;
    }
}
