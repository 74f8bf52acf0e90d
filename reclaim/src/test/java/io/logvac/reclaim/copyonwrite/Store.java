package io.logvac.reclaim.copyonwrite;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.RateLimiter;
import io.logvac.io.format.RecordFile;
import io.logvac.reclaim.FileSpace;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The least that a copy-on-write host does around a ledger: a folder, files, and a checkpoint record. */
final class Store implements Closeable {
    static final int HEADER = 4096;
    static final SpaceLedger.Settings EAGER = new SpaceLedger.Settings(1, Duration.ZERO, 0);

    private static final FileFormat FORMAT = new FileFormat("TEST", 1);
    private static final long STORE_ID = 7;

    final FileSystem fs;
    final Path dir;
    final ManualScheduler clock = new ManualScheduler(1, 0);
    final RateLimiter limiter = new RateLimiter(clock, 0);
    final SpaceLedger ledger;

    /** What the host put in the checkpoint that this store was opened from, or 0. */
    final long stamp;

    Store(FileSystem fs, Path dir, boolean clean, SpaceLedger.Settings settings) throws IOException {
        this.fs = fs;
        this.dir = dir;
        fs.createDirectories(dir);
        byte[] saved = {};
        long found = 0;
        if (fs.kind(dir.resolve("checkpoint")) == FileSystem.Kind.FILE) {
            Decoder in = RecordFile.read(fs, dir.resolve("checkpoint"), FORMAT).record();
            found = in.number();
            saved = in.bytes();
        }
        stamp = found;
        ledger = SpaceLedger.open(fs, clock, limiter, dir, STORE_ID, saved, clean, settings);
        if (!clean) {
            ledger.cutOffLostWrites();
        }
        fs.syncDirectory(dir);
    }

    FileSpace create(String name) throws IOException {
        Path file = dir.resolve(name);
        fs.createDirectories(file.getParent());
        try (FileHandle handle = fs.open(file, FileSystem.Mode.CREATE)) {
            handle.write(0, filled(HEADER, 1), 0, HEADER);
            handle.sync();
        }
        fs.syncDirectory(file.getParent());
        return space(name);
    }

    FileSpace space(String name) throws IOException {
        return ledger.manage(dir.resolve(name), HEADER);
    }

    /** Allocates a range, and fills it with a value. */
    long put(String name, int length, int value) throws IOException {
        long offset = space(name).allocate(length);
        try (FileHandle handle = fs.open(dir.resolve(name), FileSystem.Mode.WRITE)) {
            handle.write(offset, filled(length, value), 0, length);
        }
        return offset;
    }

    boolean holds(String name, long offset, int length, int value) throws IOException {
        byte[] found = new byte[length];
        try (FileHandle handle = fs.open(dir.resolve(name), FileSystem.Mode.READ)) {
            return handle.read(offset, found, 0, length) == length && Arrays.equals(found, filled(length, value));
        }
    }

    long diskBytes(String name) throws IOException {
        return fs.allocatedBytes(dir.resolve(name));
    }

    long length(String name) throws IOException {
        try (FileHandle handle = fs.open(dir.resolve(name), FileSystem.Mode.READ)) {
            return handle.size();
        }
    }

    boolean exists(String name) throws IOException {
        return fs.kind(dir.resolve(name)) != FileSystem.Kind.MISSING;
    }

    void checkpoint() throws IOException {
        persist(ledger.cut(), 0);
        ledger.commit();
    }

    void persist(byte[] cut, long newStamp) throws IOException {
        for (Path file : ledger.managedFiles()) {
            try (FileHandle handle = fs.open(file, FileSystem.Mode.WRITE)) {
                handle.sync();
            }
        }
        ledger.sync();
        fs.replace(
                dir.resolve("checkpoint"),
                RecordFile.encode(
                        FORMAT, STORE_ID, new Encoder().number(newStamp).bytes(cut)));
    }

    void workUntilIdle() throws IOException {
        for (int steps = 0; ledger.doWork() > 0; steps++) {
            assertThat(steps).as("steps without getting idle").isLessThan(100_000);
        }
    }

    List<String> problems() throws IOException {
        List<String> problems = new ArrayList<>();
        ledger.verify(problems::add);
        return problems;
    }

    @Override
    public void close() throws IOException {
        ledger.close();
    }

    private static byte[] filled(int length, int value) {
        byte[] bytes = new byte[length];
        Arrays.fill(bytes, (byte) value);
        return bytes;
    }
}
