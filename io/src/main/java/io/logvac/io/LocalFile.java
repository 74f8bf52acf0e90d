package io.logvac.io;

import io.logvac.io.channel.CallerChannel;
import io.logvac.io.channel.Descriptors;
import io.logvac.io.channel.Inode;
import io.logvac.io.channel.Patience;
import io.logvac.io.channel.TransferBuffers;
import io.logvac.io.libc.Libc;
import io.logvac.io.lock.LockedFiles;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/** An open file of the {@link LocalFileSystem}. */
final class LocalFile implements FileHandle {
    /** The calls that do no harm if they are repeated, and so can wait for memory. A lambda would need some. */
    private enum Call {
        READ,
        WRITE,
        SIZE,
        TRUNCATE
    }

    private static final byte[] NO_BYTES = {};

    private final Path path;
    private final Descriptors descriptors;
    private final CallerChannel channel;
    private final boolean writable;
    private final Inode inode;
    private final Supplier<Optional<Libc>> libc;
    private final Patience patience;
    private final Failures failures;
    private final TransferBuffers buffers = TransferBuffers.OF_PROCESS;

    private final AtomicLong punches = new AtomicLong();
    private final AtomicLong syncedPunches = new AtomicLong();
    /** Held across a punch, so that the descriptor's number cannot go to another file meanwhile. */
    private final Object punchLock = new Object();

    private volatile boolean closed;

    LocalFile(
            Path path,
            Descriptors descriptors,
            boolean writable,
            Inode inode,
            Supplier<Optional<Libc>> libc,
            Patience patience) {
        this.path = path;
        this.descriptors = descriptors;
        this.channel = descriptors.channel;
        this.writable = writable;
        this.inode = inode;
        this.libc = libc;
        this.patience = patience;
        this.failures = new Failures(libc, patience);
    }

    @Override
    public Path path() {
        return path;
    }

    @Override
    public int read(long position, byte[] into, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, into.length);
        try {
            int done = 0;
            while (done < length) {
                int got = (int) repeat(Call.READ, position + done, into, offset + done, length - done);
                if (got < 0) {
                    break;
                }
                done += got;
            }
            return done;
        } catch (IOException e) {
            throw failures.explain("read", path, e);
        }
    }

    @Override
    public void write(long position, byte[] from, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, from.length);
        try {
            checkWritable();
            int done = 0;
            while (done < length) {
                int put = (int) repeat(Call.WRITE, position + done, from, offset + done, length - done);
                if (put <= 0) {
                    throw new IOException("the system took no bytes at " + (position + done));
                }
                done += put;
            }
        } catch (IOException e) {
            throw failures.explain("write", path, e);
        }
    }

    @Override
    public void sync() throws IOException {
        // fdatasync covers the length, but not every file system has counted a hole as data; fsync covers both.
        long punched = punches.get();
        try {
            force(punched > syncedPunches.get());
        } catch (IOException e) {
            throw failures.explain("sync", path, e);
        }
        syncedPunches.accumulateAndGet(punched, Math::max);
    }

    @Override
    public long size() throws IOException {
        try {
            return repeat(Call.SIZE, 0, NO_BYTES, 0, 0);
        } catch (IOException e) {
            throw failures.explain("measure", path, e);
        }
    }

    @Override
    public void truncate(long size) throws IOException {
        try {
            checkWritable();
            repeat(Call.TRUNCATE, size, NO_BYTES, 0, 0);
        } catch (IOException e) {
            throw failures.explain("truncate", path, e);
        }
    }

    @Override
    public boolean punch(long position, long length) throws IOException {
        if (position < 0 || length < 0) {
            throw new IllegalArgumentException("cannot punch " + length + " bytes at " + position + " of " + path);
        }
        synchronized (punchLock) {
            return failures.patiently("punch a hole in", path, () -> {
                checkWritable();
                Libc c = libc.get().orElse(null);
                if (c == null
                        || !descriptors.prepareToPunch(c, inode)
                        || (length > 0 && !descriptors.punch(path, position, length))) {
                    return false;
                }
                punches.incrementAndGet();
                return true;
            });
        }
    }

    @Override
    public int linkCount() throws IOException {
        return failures.patiently("count the links of", path, () -> {
            checkOpen();
            return inode.linkCount();
        });
    }

    @Override
    public void close() throws IOException {
        synchronized (punchLock) {
            try {
                if (!closed) {
                    closed = true;
                    LockedFiles.close(inode.key(), descriptors);
                }
            } catch (IOException e) {
                throw failures.explain("close", path, e);
            }
        }
    }

    /** Makes a call, and waits out a shortage of memory. {@link CallerChannel} says why that has two forms. */
    private long repeat(Call call, long position, byte[] array, int offset, int length) throws IOException {
        long since = 0;
        for (boolean first = true; ; first = false) {
            try {
                return once(call, position, array, offset, length);
            } catch (OutOfMemoryError | IllegalMonitorStateException shortage) {
                since = first ? System.nanoTime() : since;
                pause(since, shortage);
            }
        }
    }

    /** An OutOfMemoryError is not waited out here: it may stand for a failed sync, which a second one would hide. */
    private void force(boolean metadata) throws IOException {
        long start = System.nanoTime();
        while (true) {
            try {
                checkOpen();
                channel.force(metadata);
                return;
            } catch (IllegalMonitorStateException beforeTheSync) {
                pause(start, beforeTheSync);
            }
        }
    }

    private void pause(long sinceNanos, Throwable shortage) throws IOException {
        if (patience.hasRunOut(sinceNanos)) {
            throw new IOException("the JVM has had no memory for " + patience + ": " + shortage, shortage);
        }
        Patience.pause(sinceNanos);
    }

    private long once(Call call, long position, byte[] array, int offset, int length) throws IOException {
        checkOpen();
        if (call == Call.SIZE) {
            return channel.size();
        }
        if (call == Call.TRUNCATE) {
            channel.truncate(position);
            return position;
        }
        ByteBuffer buffer = buffers.take();
        try {
            int most = Math.min(length, buffer.capacity());
            if (call == Call.WRITE) {
                return channel.write(buffer.put(array, offset, most).flip(), position);
            }
            int got = channel.read(buffer.limit(most), position);
            buffer.get(0, array, offset, Math.max(0, got));
            return got;
        } finally {
            buffers.give(buffer);
        }
    }

    private void checkOpen() throws IOException {
        if (closed) {
            throw new ClosedChannelException();
        }
    }

    private void checkWritable() throws IOException {
        checkOpen();
        if (!writable) {
            throw new IOException("it is open for reading only");
        }
    }
}
