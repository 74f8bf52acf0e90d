package io.logvac.io.channel;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileLock;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A file channel that does its I/O on the calling thread and ignores interrupts. A {@code FileChannel} closes for all its
 * users when one of them is interrupted; an asynchronous one does not, and with this executor it needs no threads. On
 * Windows a channel with an executor of its own starts a thread, so there all share the JDK's. Thread-safe.
 *
 * <p>The JDK counts each call into a read lock, which allocates when calls overlap. If the heap is full just then, the
 * call fails before it has done anything, often with an {@link IllegalMonitorStateException}, and is never counted out.
 * The channel still works, but its {@code close} would wait for ever, so it is left open.
 */
public final class CallerChannel implements Closeable {
    public static final boolean ON_WINDOWS = File.separatorChar == '\\';

    private final Path path;
    private final AsynchronousFileChannel channel;
    private volatile @Nullable FileLock lock;
    private volatile boolean miscounted;

    public CallerChannel(Path path, OpenOption... options) throws IOException {
        this.path = path;
        this.channel = AsynchronousFileChannel.open(path, Set.of(options), ON_WINDOWS ? null : new OnCaller());
    }

    /** Reads once, and returns how many bytes came, or -1 at the end of the file. */
    public int read(ByteBuffer into, long position) throws IOException {
        return await(channel.read(into, position));
    }

    /** Writes once, and returns how many bytes were taken. */
    public int write(ByteBuffer from, long position) throws IOException {
        return await(channel.write(from, position));
    }

    public void force(boolean metadata) throws IOException {
        try {
            channel.force(metadata);
        } catch (OutOfMemoryError | IllegalMonitorStateException e) {
            miscounted = true;
            throw e;
        }
    }

    public long size() throws IOException {
        try {
            return channel.size();
        } catch (OutOfMemoryError | IllegalMonitorStateException e) {
            miscounted = true;
            throw e;
        }
    }

    public void truncate(long size) throws IOException {
        try {
            channel.truncate(size);
        } catch (OutOfMemoryError | IllegalMonitorStateException e) {
            miscounted = true;
            throw e;
        }
    }

    /**
     * Locks the whole file until the channel is closed, or returns false if another process has a conflicting lock.
     *
     * @throws java.nio.channels.OverlappingFileLockException if this JVM has any lock on the file
     */
    public boolean tryLock(boolean shared) throws IOException {
        FileLock granted = channel.tryLock(0, Long.MAX_VALUE, shared);
        lock = granted;
        return granted != null;
    }

    @Override
    public void close() throws IOException {
        if (!miscounted) {
            channel.close();
            return;
        }
        FileLock held = lock;
        if (held != null) {
            held.release();
        }
        System.getLogger(CallerChannel.class.getName())
                .log(
                        System.Logger.Level.WARNING,
                        "a descriptor of {0} stays open until the process ends, since the heap ran out inside the JDK",
                        path);
    }

    /** Returns the result of a transfer. It is there at once, except on Windows, where the system completes it. */
    private static int await(Future<Integer> transfer) throws IOException {
        boolean interrupted = false;
        try {
            while (true) {
                try {
                    return transfer.get();
                } catch (InterruptedException e) {
                    interrupted = true;
                } catch (OutOfMemoryError e) {
                    if (transfer.isDone()) {
                        throw e;
                    }
                    Patience.pause(System.nanoTime()); // The system still has the buffer.
                }
            }
        } catch (ExecutionException e) {
            throw e.getCause() instanceof IOException failure ? failure : new IOException(e);
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private final class OnCaller extends AbstractExecutorService {
        @Override
        public void execute(Runnable task) {
            try {
                task.run();
            } catch (OutOfMemoryError | IllegalMonitorStateException e) {
                miscounted = true;
                throw e;
            }
        }

        @Override
        public void shutdown() {
            // There is no thread to stop.
        }

        @Override
        public List<Runnable> shutdownNow() {
            return List.of();
        }

        @Override
        public boolean isShutdown() {
            return false;
        }

        @Override
        public boolean isTerminated() {
            return false;
        }

        @Override
        public boolean awaitTermination(long timeout, TimeUnit unit) {
            return false;
        }
    }
}
