package io.logvac.io.sim;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.StoreInUseException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiPredicate;
import java.util.function.LongSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A sparse file system in memory that promises no more than {@link FileSystem} does. The same seed and the same calls
 * give the same bytes. It starts as an empty root folder. Thread-safe.
 *
 * <p>A {@link #crash} keeps, drops or tears each unsynced write on its own, by sector or within one, and never harms a
 * byte outside it. A length that was not synced may stay, with zeros in the gaps, or go. Each unsynced punch, truncate,
 * create, rename and delete is kept or dropped whole. Syncing a file does not make its name durable.
 *
 * <p>Settings, meters and counts pass to the instance that {@link #crash} or {@link #kill} returns. The fault hook, a
 * planned loss of power and {@link #ioSteps} do not. On the old instance and its files every call but {@code close}
 * then fails.
 */
public final class SimulatedFileSystem implements FileSystem {
    private static final int USUAL_BLOCK_BYTES = 4096;

    private final Disk disk;
    private final Namespace names;
    private final Uptime uptime;

    /** Creates an empty disk of unlimited size, with blocks of 4 KiB. */
    public SimulatedFileSystem(long seed) {
        this(seed, USUAL_BLOCK_BYTES);
    }

    /** Creates an empty disk of unlimited size. */
    public SimulatedFileSystem(long seed, int blockBytes) {
        if (blockBytes < 1) {
            throw new IllegalArgumentException("a block cannot have " + blockBytes + " bytes");
        }
        this.disk = new Disk(seed, blockBytes);
        this.names = new Namespace(disk);
        this.uptime = new Uptime(disk);
    }

    private SimulatedFileSystem(SimulatedFileSystem before) {
        this.disk = before.disk;
        this.names = before.names;
        this.uptime = new Uptime(disk);
    }

    /** Returns the disk as a loss of power leaves it. */
    public SimulatedFileSystem crash() {
        return restart(Event.CRASH);
    }

    /** Returns the disk as the death of the process leaves it: with all that was written, still unsynced. */
    public SimulatedFileSystem kill() {
        return restart(Event.KILL);
    }

    /**
     * Makes the given {@linkplain Operation#isStep step} from now, counted from 1, fail with no effect, and every call
     * after it. Follow it with {@link #crash}, or with {@link #kill} to have the process die there.
     */
    public void powerLossAfter(long ioSteps) {
        synchronized (disk) {
            uptime.lastStep = uptime.steps + Math.min(ioSteps, Long.MAX_VALUE - uptime.steps);
        }
    }

    /** Tells whether the step that {@link #powerLossAfter} named has come. */
    public boolean hasLostPower() {
        synchronized (disk) {
            return uptime.powerLost;
        }
    }

    /** Returns how many calls that change the disk this instance has had. */
    public long ioSteps() {
        return meter(() -> uptime.steps);
    }

    /** Sets the hook that may fail or delay each call; null removes it. */
    public void setFaultHook(@Nullable FaultHook hook) {
        uptime.hook = hook;
    }

    /** Sets a hook that fails the matching calls with an I/O error. */
    public void failWhen(BiPredicate<Operation, Path> matches) {
        setFaultHook((operation, path) -> {
            if (matches.test(operation, path)) {
                throw new IOException("simulated I/O error in " + operation + " of " + path);
            }
        });
    }

    /** Limits the space for files' blocks. A write that needs more is cut short. Names and folders take none. */
    public void setCapacityBytes(long capacityBytes) {
        synchronized (disk) {
            disk.capacityBytes = capacityBytes;
        }
    }

    /** Says whether {@link #freeBytes} tells the truth, or that it does not know. */
    public void setFreeSpaceKnown(boolean known) {
        synchronized (disk) {
            disk.freeSpaceKnown = known;
        }
    }

    /** Says whether holes can be punched. */
    public void setPunchSupported(boolean supported) {
        synchronized (disk) {
            disk.punchSupported = supported;
        }
    }

    /** Takes on the {@linkplain Disk#windows rules of Windows}, where no hole is punched. */
    void actAsWindows() {
        synchronized (disk) {
            disk.windows = true;
            disk.punchSupported = false;
        }
    }

    /** Returns the space in use, that of deleted files which are still open included. */
    public long usedBytes() {
        return meter(() -> disk.usedBytes);
    }

    /** Returns the most space that was in use since {@link #resetPeak}. */
    public long peakBytes() {
        return meter(() -> disk.peakBytes);
    }

    /** Starts the peak again from the space in use. */
    public void resetPeak() {
        synchronized (disk) {
            disk.peakBytes = disk.usedBytes;
        }
    }

    /** Returns how many bytes have been read. */
    public long bytesRead() {
        return meter(() -> disk.bytesRead);
    }

    /** Returns how many bytes have been written. */
    public long bytesWritten() {
        return meter(() -> disk.bytesWritten);
    }

    /** Returns how often a fault or crash outcome has come about. */
    public long count(Event event) {
        return meter(() -> disk.count(event));
    }

    /** Gives an existing file a second name, which is durable once its folder is synced. */
    public void createLink(Path link, Path existing) throws IOException {
        change(Operation.CREATE, link, () -> names.create(link, names.file(existing, false)));
    }

    /** Creates a symbolic link, which is durable once its folder is synced. */
    public void createSymbolicLink(Path link, Path target) throws IOException {
        change(Operation.CREATE, link, () -> names.create(link, new Node.Link(target)));
    }

    @Override
    public FileHandle open(Path file, Mode mode) throws IOException {
        return uptime.perform(mode == Mode.CREATE ? Operation.CREATE : Operation.OPEN, file, () -> {
            FileNode node = names.file(file, mode == Mode.CREATE);
            if (mode == Mode.CREATE) {
                node.truncate(0);
            }
            return new SimulatedFile(disk, names, uptime, file, node, mode != Mode.READ);
        });
    }

    @Override
    public Kind kind(Path path) throws IOException {
        return uptime.query(path, () -> {
            Node node = names.peek(path, false);
            if (node == null) {
                return Kind.MISSING;
            }
            if (node instanceof Node.Link) {
                return Kind.OTHER;
            }
            return node instanceof FileNode ? Kind.FILE : Kind.DIRECTORY;
        });
    }

    @Override
    public Path realPath(Path path) throws IOException {
        return uptime.query(path, () -> {
            Namespace.Found found = names.find(path, true);
            if (found.slot().node() == null) {
                throw new NoSuchFileException(path.toString());
            }
            return found.realPath();
        });
    }

    @Override
    public List<Path> list(Path directory) throws IOException {
        return uptime.perform(
                Operation.LIST,
                directory,
                () -> names.folder(directory).entries.keySet().stream()
                        .map(directory::resolve)
                        .collect(Collectors.toCollection(ArrayList::new)));
    }

    @Override
    public void createDirectories(Path directory) throws IOException {
        Path parent = directory.toAbsolutePath().getParent();
        boolean missing = uptime.query(directory, () -> !(names.peek(directory, true) instanceof Node.Folder));
        if (parent == null) {
            return;
        }
        if (missing) {
            createDirectories(parent);
            change(Operation.CREATE, directory, () -> {
                if (names.peek(directory, false) == null) {
                    names.create(directory, new Node.Folder());
                } else if (!(names.peek(directory, true) instanceof Node.Folder)) {
                    throw new NotDirectoryException(directory.toString());
                }
            });
        }
        syncDirectory(parent);
    }

    @Override
    public void rename(Path from, Path to) throws IOException {
        change(Operation.RENAME, from, () -> names.rename(from, to));
    }

    @Override
    public void delete(Path path) throws IOException {
        change(Operation.DELETE, path, () -> names.delete(path));
    }

    @Override
    public void syncDirectory(Path directory) throws IOException {
        change(Operation.SYNC_DIRECTORY, directory, () -> names.sync(names.folder(directory)));
    }

    @Override
    public long allocatedBytes(Path path) throws IOException {
        return uptime.query(
                path,
                () -> Namespace.filesUnder(names.peek(path, true)).stream()
                        .distinct()
                        .mapToLong(file -> (long) file.blockCount() * disk.blockBytes)
                        .sum());
    }

    @Override
    public long freeBytes(Path path) throws IOException {
        return uptime.query(
                path,
                () -> disk.freeSpaceKnown && disk.capacityBytes != Long.MAX_VALUE
                        ? disk.freeBlocks() * disk.blockBytes
                        : Long.MAX_VALUE);
    }

    @Override
    public int blockBytes(Path path) throws IOException {
        return uptime.query(path, () -> disk.blockBytes);
    }

    @Override
    public Closeable lock(Path file, boolean shared) throws IOException {
        boolean creates = !shared && kind(file) == Kind.MISSING;
        FileNode node = uptime.perform(creates ? Operation.CREATE : Operation.OPEN, file, () -> {
            FileNode found = names.file(file, !shared);
            if (shared ? found.locks < 0 : found.locks != 0) {
                throw new StoreInUseException(file);
            }
            found.locks += shared ? 1 : -1;
            return found;
        });
        AtomicBoolean held = new AtomicBoolean(true);
        return () -> {
            synchronized (disk) {
                if (held.getAndSet(false) && !uptime.ended) {
                    node.locks -= shared ? 1 : -1;
                }
            }
        };
    }

    @Override
    public boolean isLocked(Path file) throws IOException {
        return uptime.query(file, () -> names.peek(file, true) instanceof FileNode node && node.locks < 0);
    }

    private SimulatedFileSystem restart(Event cause) {
        synchronized (disk) {
            if (uptime.ended) {
                throw new IllegalStateException("this instance is dead: use the one that crash() or kill() returned");
            }
            uptime.ended = true;
            disk.note(cause);
            if (cause == Event.CRASH) {
                names.crash();
            }
            names.restart();
            return new SimulatedFileSystem(this);
        }
    }

    private long meter(LongSupplier reading) {
        synchronized (disk) {
            return reading.getAsLong();
        }
    }

    private void change(Operation operation, Path path, Effect effect) throws IOException {
        uptime.perform(operation, path, () -> {
            effect.run();
            return true;
        });
    }

    @FunctionalInterface
    private interface Effect {
        void run() throws IOException;
    }
}
