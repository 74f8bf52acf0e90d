package io.logvac.reclaim.disk;

import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.NoSpaceException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * Disk space that is held in a file, to be given up when the disk is full: freeing space takes some. The file is the
 * common header and then filler. One that a crash spoils is made again, if there is room.
 *
 * <p>So is one whose blocks a clone, a snapshot or a second hard link shares, since giving it up would free nothing. Until
 * there is room it does not count as held, but stays: the other owner may go first. Thread-safe.
 */
public final class Reserve {
    /** Work that may find the disk full, and can be repeated. */
    @FunctionalInterface
    public interface Attempt<T> {
        /** Does the work. */
        T run() throws IOException;
    }

    /** The file's name. */
    public static final String NAME = "reserve";

    private static final FileFormat FORMAT = new FileFormat("RSRV", 1);
    private static final int PIECE_BYTES = 256 << 10;

    private final FileSystem fs;
    private final Path directory;
    private final Path path;
    private final long storeId;
    private final long sizeBytes;
    private volatile boolean held;
    private boolean whole;

    /** Keeps a whole reserve that is there, and removes any other. A size of 0 is no reserve. */
    public Reserve(FileSystem fs, Path directory, long storeId, long sizeBytes) throws IOException {
        this.fs = fs;
        this.directory = directory;
        this.path = directory.resolve(NAME);
        this.storeId = storeId;
        this.sizeBytes = sizeBytes == 0 ? 0 : Math.max(sizeBytes, FileFormat.HEADER_BYTES);
        FileSystem.Kind kind = fs.kind(path);
        whole = kind == FileSystem.Kind.FILE && isWhole();
        held = whole && isOwn();
        if (!whole && kind != FileSystem.Kind.MISSING) {
            fs.delete(path);
        }
    }

    private Reserve(FileSystem fs, Path directory) {
        this.fs = fs;
        this.directory = directory;
        this.path = directory.resolve(NAME);
        this.storeId = 0;
        this.sizeBytes = 0;
    }

    /** Returns a reserve of no size, which touches no file. */
    public static Reserve none(FileSystem fs, Path directory) {
        return new Reserve(fs, directory);
    }

    /** Tells whether the space is held. */
    public boolean isHeld() {
        return held;
    }

    /** Gives the space up, and returns false if it was not held. */
    public synchronized boolean release() throws IOException {
        if (!held && !hasBecomeOwn()) {
            return false;
        }
        fs.delete(path);
        held = false;
        whole = false;
        fs.syncDirectory(directory); // A journalling file system hands the blocks out only after this.
        fs.settleFreeSpace(directory);
        return true;
    }

    /** Takes the space again, if as much again would be left. */
    public synchronized void restore() throws IOException {
        held = held || hasBecomeOwn();
        if (held || sizeBytes == 0 || fs.freeBytes(directory) / 2 < sizeBytes) {
            return;
        }
        whole = false;
        // Random, because a compressing file system would store zeros in no space.
        byte[] filler = new byte[(int) Math.min(sizeBytes, PIECE_BYTES)];
        SplittableRandom random = new SplittableRandom(storeId);
        fs.delete(path);
        try (FileHandle file = fs.open(path, FileSystem.Mode.CREATE)) {
            FORMAT.writeHeader(file, storeId, 0);
            random.nextBytes(filler);
            for (long at = FileFormat.HEADER_BYTES; at < sizeBytes; at += filler.length) {
                file.write(at, filler, 0, (int) Math.min(filler.length, sizeBytes - at));
            }
            // After a loss of power the disk may be full before the store is opened again.
            file.sync();
            fs.syncDirectory(directory);
        } catch (NoSpaceException e) {
            fs.delete(path); // There was no room to spare after all.
            return;
        }
        held = true;
    }

    /** Does some work. If the disk is full, gives the space up and tries once more. */
    public <T> T spendOn(Attempt<T> work) throws IOException {
        try {
            return work.run();
        } catch (NoSpaceException e) {
            if (!release()) {
                throw e;
            }
            return work.run();
        }
    }

    private boolean hasBecomeOwn() throws IOException {
        return whole && fs.kind(path) == FileSystem.Kind.FILE && isOwn();
    }

    private boolean isOwn() throws IOException {
        try (FileHandle file = fs.open(path, FileSystem.Mode.READ)) {
            return file.linkCount() == 1 && !fs.sharesBlocks(path);
        }
    }

    private boolean isWhole() throws IOException {
        try (FileHandle file = fs.open(path, FileSystem.Mode.READ)) {
            byte[] header = new byte[FileFormat.HEADER_BYTES];
            return file.size() == sizeBytes
                    && fs.allocatedBytes(path) >= sizeBytes
                    && file.read(0, header, 0, header.length) == header.length
                    && Arrays.equals(header, FORMAT.header(storeId, 0));
        }
    }
}
