package io.logvac.bench.machine;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.SplittableRandom;

/**
 * The least time in which this machine could do a run's I/O, at rates measured on the benchmark's own disk.
 *
 * @param memoryBytesPerSecond one core reading pages in the buffer pool
 * @param cachedReadBytesPerSecond one core reading a file that the operating system has cached
 * @param writeBytesPerSecond writing a file in order, and syncing it
 * @param punchBytesPerSecond punching one long hole, and syncing; 0 where holes cannot be punched
 * @param syncSeconds appending a little, and syncing
 */
public record Floor(
        double memoryBytesPerSecond,
        double cachedReadBytesPerSecond,
        double writeBytesPerSecond,
        double punchBytesPerSecond,
        double syncSeconds) {
    private static final int CHUNK_BYTES = 512 << 10;
    private static final int PAGE_BYTES = 8192;
    private static final int TRIES = 3;

    /**
     * What cannot be avoided.
     *
     * @param fileReadBytes the log, and the pages that the pool does not hold
     * @param poolReadBytes the pages that it does
     * @param writtenBytes the pages that change and stay
     * @param freedBytes the pages and the log that go
     * @param cores how many share the reading
     */
    public record Work(long fileReadBytes, long poolReadBytes, long writtenBytes, long freedBytes, int cores) {}

    /** Measures the rates on a file of about {@code bytes}, and keeps the best of three tries. */
    public static Floor measure(Path folder, long bytes) throws IOException {
        int chunks = (int) Math.max(1, bytes / CHUNK_BYTES);
        long total = (long) chunks * CHUNK_BYTES;
        byte[][] pool = new byte[chunks][CHUNK_BYTES];
        byte[] buffer = new byte[CHUNK_BYTES];
        new SplittableRandom(0).nextBytes(buffer);
        for (byte[] chunk : pool) {
            System.arraycopy(buffer, 0, chunk, 0, CHUNK_BYTES);
        }
        double memory = 0;
        double read = 0;
        double write = 0;
        double punch = 0;
        double sync = Double.MAX_VALUE;
        for (int i = 0; i < TRIES; i++) {
            try (FileHandle file = new LocalFileSystem().open(folder.resolve("floor" + i), FileSystem.Mode.CREATE)) {
                double memorySeconds = seconds(() -> {
                    for (byte[] chunk : pool) {
                        for (int at = 0; at < CHUNK_BYTES; at += PAGE_BYTES) {
                            System.arraycopy(chunk, at, buffer, 0, PAGE_BYTES);
                        }
                    }
                });
                double writeSeconds = seconds(() -> {
                    for (long at = 0; at < total; at += CHUNK_BYTES) {
                        file.write(at, buffer, 0, CHUNK_BYTES);
                    }
                    file.sync();
                });
                double readSeconds = seconds(() -> {
                    for (long at = 0; at < total; at += CHUNK_BYTES) {
                        file.readFully(at, buffer, 0, CHUNK_BYTES);
                    }
                });
                memory = Math.max(memory, total / memorySeconds);
                write = Math.max(write, total / writeSeconds);
                read = Math.max(read, total / readSeconds);
                sync = Math.min(sync, seconds(() -> {
                    file.write(total, buffer, 0, 64);
                    file.sync();
                }));
                if (file.punch(total, 64)) {
                    double punchSeconds = seconds(() -> {
                        file.punch(0, total);
                        file.sync();
                    });
                    punch = Math.max(punch, total / punchSeconds);
                }
            }
        }
        return new Floor(memory, read, write, punch, sync);
    }

    private static double seconds(Scratch.Work work) throws IOException {
        long start = System.nanoTime();
        work.run();
        return Math.max(1, System.nanoTime() - start) / 1e9;
    }

    /** Returns the floor of the first finish line: the reading, and one sync of the log. */
    public double collectedSeconds(Work work) {
        return (work.fileReadBytes / cachedReadBytesPerSecond + work.poolReadBytes / memoryBytesPerSecond) / work.cores
                + syncSeconds;
    }

    /** Returns the floor of the second finish line, which includes the first. */
    public double settledSeconds(Work work) {
        return collectedSeconds(work)
                + work.writtenBytes / writeBytesPerSecond
                + (punchBytesPerSecond == 0 ? 0 : work.freedBytes / punchBytesPerSecond);
    }
}
