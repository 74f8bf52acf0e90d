package io.logvac.io.sim;

import io.logvac.io.FileHandle;
import io.logvac.io.NoSpaceException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;

/** An open file of the {@link SimulatedFileSystem}. Closing it never fails, even when the machine is down. */
final class SimulatedFile implements FileHandle {
    private final Disk disk;
    private final Namespace names;
    private final Uptime uptime;
    private final Path path;
    private final FileNode node;
    private final boolean writable;
    private boolean closed;

    SimulatedFile(Disk disk, Namespace names, Uptime uptime, Path path, FileNode node, boolean writable) {
        this.disk = disk;
        this.names = names;
        this.uptime = uptime;
        this.path = path;
        this.node = node;
        this.writable = writable;
        node.handles++;
    }

    @Override
    public Path path() {
        return path;
    }

    @Override
    public int read(long position, byte[] into, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, into.length);
        checkNatural(position);
        return uptime.perform(Operation.READ, path, () -> opened().read(position, into, offset, length));
    }

    @Override
    public void write(long position, byte[] from, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, from.length);
        checkNatural(position);
        uptime.perform(
                Operation.WRITE,
                path,
                () -> {
                    if (!changeable().write(position, from, offset, length)) {
                        disk.note(Event.NO_SPACE);
                        throw new NoSpaceException(path, null);
                    }
                    return true;
                },
                () -> changeable().write(position, from, offset, disk.random.nextInt(length + 1)));
    }

    @Override
    public void sync() throws IOException {
        uptime.perform(
                Operation.SYNC,
                path,
                () -> {
                    opened().sync();
                    names.fileSynced();
                    return true;
                },
                () -> {
                    opened().failSync();
                    disk.note(Event.FAILED_SYNC);
                    return false;
                });
    }

    @Override
    public long size() throws IOException {
        return uptime.query(path, () -> opened().length());
    }

    @Override
    public void truncate(long size) throws IOException {
        checkNatural(size);
        uptime.perform(Operation.TRUNCATE, path, () -> {
            changeable().truncate(size);
            return true;
        });
    }

    @Override
    public boolean punch(long position, long length) throws IOException {
        checkNatural(position);
        checkNatural(length);
        return uptime.perform(Operation.PUNCH, path, () -> {
            FileNode file = changeable();
            if (disk.punchSupported) {
                file.punch(position, length);
            } else {
                disk.note(Event.PUNCH_REFUSED);
            }
            return disk.punchSupported;
        });
    }

    @Override
    public int linkCount() throws IOException {
        return uptime.query(path, () -> Math.min(opened().links, disk.windows ? 1 : Integer.MAX_VALUE));
    }

    @Override
    public void close() {
        synchronized (disk) {
            if (!closed && !uptime.ended) {
                node.handles--;
                node.releaseIfUnused();
            }
            closed = true;
        }
    }

    private FileNode opened() throws IOException {
        if (closed) {
            throw new IOException("cannot use " + path + ": it is closed");
        }
        return node;
    }

    private FileNode changeable() throws IOException {
        if (!writable) {
            throw new IOException("cannot change " + path + ": it is open for reading only");
        }
        return opened();
    }

    private void checkNatural(long value) {
        if (value < 0) {
            throw new IllegalArgumentException("a position or length in " + path + " is " + value);
        }
    }
}
