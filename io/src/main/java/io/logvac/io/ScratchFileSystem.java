package io.logvac.io;

import io.logvac.io.ScratchTree.Entry;
import io.logvac.io.ScratchTree.Place;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * A copy-on-write view of another file system, in which a store can be opened, recovered and vacuumed while not a byte
 * of it changes. The base's files are only ever opened for reading; changed blocks go to a scratch folder and are
 * thrown away by {@link #close}. Thread-safe.
 *
 * <p>Syncs do nothing, punches always succeed, and free space is unknown. Any lock also takes a shared lock on the
 * base's file, if there is one, so a store in use is refused, and none can be opened while it is looked at. Two hard
 * links to one file are two files here.
 */
public final class ScratchFileSystem implements FileSystem, Closeable {
    private final FileSystem base;
    private final ScratchFolder scratch;
    private final ScratchTree tree;
    private final Set<Closeable> toClose = new LinkedHashSet<>();
    private boolean closed;

    /**
     * Creates a view with no changes yet.
     *
     * @param scratchDirectory a folder on {@code base}, missing or empty and for this view alone, which is created at
     *     the first write and removed on close
     */
    public ScratchFileSystem(FileSystem base, Path scratchDirectory) {
        this.base = base;
        this.scratch = new ScratchFolder(base, scratchDirectory);
        this.tree = new ScratchTree(base, scratch);
    }

    @Override
    public synchronized FileHandle open(Path file, Mode mode) throws IOException {
        Entry entry = file(file, mode == Mode.CREATE);
        if (entry.content == null) {
            entry.content = new ScratchFile(base, scratch, entry.origin);
            toClose.add(entry.content);
        }
        FileHandle handle = entry.content.open(file, mode != Mode.READ);
        try {
            if (mode == Mode.CREATE) {
                handle.truncate(0);
            }
            return handle;
        } catch (IOException e) {
            Closer.closeAfter(e, handle);
            throw e;
        }
    }

    @Override
    public synchronized Kind kind(Path path) throws IOException {
        Entry entry = tree().peek(path, false);
        return entry == null ? Kind.MISSING : entry.kind;
    }

    @Override
    public synchronized Path realPath(Path path) throws IOException {
        Place place = tree().find(path, true);
        if (place.entry() == null) {
            throw new NoSuchFileException(path.toString());
        }
        return place.realPath();
    }

    @Override
    public synchronized List<Path> list(Path directory) throws IOException {
        return tree.children(tree().folder(directory)).keySet().stream()
                .map(directory::resolve)
                .collect(Collectors.toCollection(ArrayList::new));
    }

    @Override
    public synchronized void createDirectories(Path directory) throws IOException {
        Entry existing = tree().peek(directory, true);
        if (existing == null) {
            createDirectories(Objects.requireNonNull(directory.toAbsolutePath().getParent()));
            Place place = tree.find(directory, true);
            if (place.entry() == null) {
                place.set(new Entry(Kind.DIRECTORY, null));
            }
        } else if (existing.kind != Kind.DIRECTORY) {
            throw new NotDirectoryException(directory.toString());
        }
    }

    @Override
    public synchronized void rename(Path from, Path to) throws IOException {
        Place source = tree().find(from, false);
        Place target = tree.find(to, false);
        Entry moved = source.entry();
        Entry ousted = target.entry();
        if (moved == null) {
            throw new NoSuchFileException(from.toString());
        }
        if (moved.equals(ousted)) {
            return;
        }
        if (target.realPath().startsWith(source.realPath())
                || (ousted != null && (moved.kind == Kind.DIRECTORY) != (ousted.kind == Kind.DIRECTORY))) {
            throw new FileSystemException(from.toString(), to.toString(), "the one cannot take the other's place");
        }
        delete(to);
        target.set(moved);
        source.set(null);
    }

    @Override
    public synchronized void delete(Path path) throws IOException {
        Entry entry = tree().peek(path, false);
        if (entry == null) {
            return;
        }
        if (entry.kind == Kind.DIRECTORY && !tree.children(entry).isEmpty()) {
            throw new DirectoryNotEmptyException(path.toString());
        }
        tree.find(path, false).set(null);
        if (entry.content != null && entry.content.unlink()) {
            toClose.remove(entry.content);
        }
    }

    @Override
    public synchronized void syncDirectory(Path directory) throws IOException {
        tree().folder(directory);
    }

    /** {@inheritDoc} Here folders take no space, and the figure for a changed file is an estimate. */
    @Override
    public synchronized long allocatedBytes(Path path) throws IOException {
        Entry entry = tree().peek(path, true);
        return entry == null ? 0 : allocatedBytes(entry);
    }

    @Override
    public long freeBytes(Path path) {
        return Long.MAX_VALUE;
    }

    @Override
    public int blockBytes(Path path) throws IOException {
        return base.blockBytes(path);
    }

    /** {@inheritDoc} This is the base's answer. No punch here can settle one that is unknown, so that counts as none. */
    @Override
    public HoleSupport holeSupport(Path directory) throws IOException {
        if (base.kind(directory) == Kind.MISSING) {
            return HoleSupport.FULL;
        }
        HoleSupport below = base.holeSupport(directory);
        return below.effect() == HoleSupport.Effect.UNKNOWN
                ? new HoleSupport(HoleSupport.Effect.NONE, below.reason())
                : below;
    }

    @Override
    public synchronized Closeable lock(Path file, boolean shared) throws IOException {
        Entry entry = file(file, !shared);
        if (shared ? entry.locks < 0 : entry.locks != 0) {
            throw new StoreInUseException(file);
        }
        Closeable below = entry.origin == null ? () -> {} : base.lock(entry.origin, true);
        int weight = shared ? 1 : -1;
        entry.locks += weight;
        Closeable lock = new Closeable() {
            @Override
            public void close() throws IOException {
                synchronized (ScratchFileSystem.this) {
                    if (toClose.remove(this)) {
                        entry.locks -= weight;
                        below.close();
                    }
                }
            }
        };
        toClose.add(lock);
        return lock;
    }

    @Override
    public synchronized boolean isLocked(Path file) throws IOException {
        Entry entry = tree().peek(file, true);
        return entry != null && (entry.locks < 0 || (entry.origin != null && base.isLocked(entry.origin)));
    }

    /** Closes all its files and locks, and throws the changes away. */
    @Override
    public synchronized void close() throws IOException {
        if (!closed) {
            closed = true;
            try (Closer closer = new Closer()) {
                closer.add(scratch);
                toClose.forEach(closer::add);
            }
        }
    }

    private long allocatedBytes(Entry entry) throws IOException {
        if (entry.content != null) {
            return entry.content.allocatedBytes();
        }
        if (entry.kind != Kind.DIRECTORY) {
            return entry.kind == Kind.FILE && entry.origin != null ? base.allocatedBytes(entry.origin) : 0;
        }
        long bytes = 0;
        for (Entry child : tree.children(entry).values()) {
            bytes += allocatedBytes(child);
        }
        return bytes;
    }

    private Entry file(Path path, boolean create) throws IOException {
        Place place = tree().find(path, true);
        Entry entry = place.entry();
        if (entry == null && create) {
            entry = new Entry(Kind.FILE, null);
            place.set(entry);
        }
        if (entry == null) {
            throw new NoSuchFileException(path.toString());
        }
        if (entry.kind != Kind.FILE) {
            throw new FileSystemException(path.toString(), null, "it is not a file");
        }
        return entry;
    }

    private ScratchTree tree() throws IOException {
        if (closed) {
            throw new IOException("the scratch view of the store is closed");
        }
        return tree;
    }
}
