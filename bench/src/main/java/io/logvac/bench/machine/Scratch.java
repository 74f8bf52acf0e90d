package io.logvac.bench.machine;

import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.TemporaryFolder;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The folder of one benchmark, and the way to end it early. One thread at a time works in it, inside {@link #run}; a signal
 * handler may call {@link #close} at any time.
 *
 * <p>RocksDB crashes if it is closed while in use, so closing does not take things from the working thread. It ends the
 * server that the thread may be waiting for, and gives the thread time to notice and clean up by itself.
 */
public final class Scratch implements Closeable {
    private static final long PATIENCE_SECONDS = 10;

    /** Work that uses the folder. */
    @FunctionalInterface
    public interface Work {
        /** Does it. */
        void run() throws IOException;
    }

    private final TemporaryFolder root;
    private final ReentrantLock working = new ReentrantLock();
    private volatile boolean closed;
    private @Nullable Closeable server;
    private int folders;

    /** Makes a new folder in {@code parent}, which a server that runs as its own user may pass through. */
    public Scratch(Path parent) throws IOException {
        root = new TemporaryFolder(Files.createTempDirectory(parent.toAbsolutePath(), "logvac-bench-"));
        Files.setPosixFilePermissions(root.path(), PosixFilePermissions.fromString("rwx--x--x"));
    }

    /** Returns where it is. */
    public Path path() {
        return root.path();
    }

    /** Runs work that {@link #close} waits for. */
    public void run(Work work) throws IOException {
        working.lock();
        try {
            work.run();
        } finally {
            working.unlock();
        }
    }

    /** Makes an empty folder. */
    public TemporaryFolder newFolder() throws IOException {
        requireRunning();
        Path path = Files.createDirectory(root.path().resolve(Integer.toString(++folders)));
        return new TemporaryFolder(path);
    }

    /** Starts the one server that may run at a time, and returns what stops it. */
    public synchronized Closeable startServer(Cleanup.Opener<Closeable> starter) throws IOException {
        requireRunning();
        stopServer();
        server = starter.open();
        return this::stopServer;
    }

    private synchronized void stopServer() throws IOException {
        Closeable running = server;
        server = null;
        if (running != null) {
            running.close();
        }
    }

    /** Throws once the benchmark is to end. */
    public void requireRunning() throws InterruptedIOException {
        if (closed) {
            throw new InterruptedIOException("interrupted");
        }
    }

    /** Gets the set-up's own leavings out of the way of a clock: its Java garbage, and its unwritten files. */
    public void quiesce() throws IOException {
        System.gc();
        Programs.run(root.path(), List.of("sync", "-f", "."));
        requireRunning();
    }

    @Override
    public void close() throws IOException {
        closed = true;
        try (root) {
            stopServer();
            if (working.tryLock(PATIENCE_SECONDS, TimeUnit.SECONDS)) {
                working.unlock();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
