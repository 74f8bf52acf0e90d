package io.logvac.master.checkpoint;

import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The file {@code high-water}: how far the store is known to have come. Checksums cannot tell an older copy of the
 * checkpoint from the last, nor a log that has lost its end from one that a crash cut short; this can. Thread-safe.
 *
 * <pre>
 * 0  the common header (32)    32  a durable checkpoint's number (8)    40  a durable LSA (8)    48  checksum (4)
 * </pre>
 *
 * It is written in place after the fact and never synced. So it may lag, be torn or be missing, which only weakens the
 * check, and it is never ahead of the disk.
 */
public final class HighWater implements Closeable {
    /** What the file says; zeros if it says nothing. */
    record Mark(long checkpoint, long durableLsa) {}

    private static final System.Logger LOGGER = System.getLogger(HighWater.class.getName());
    private static final String FILE_NAME = "high-water";
    private static final FileFormat FORMAT = new FileFormat("HIGH", 1);
    private static final int CHECKPOINT = FileFormat.HEADER_BYTES;
    private static final int DURABLE_LSA = CHECKPOINT + Long.BYTES;
    private static final int CHECKSUM = DURABLE_LSA + Long.BYTES;
    private static final int FILE_BYTES = CHECKSUM + Integer.BYTES;

    private final FileSystem fs;
    private final Path path;
    private final long storeId;
    private Mark mark;
    private @Nullable FileHandle file;
    private boolean warned;

    /** Goes on from the checkpoint that the store is opened with. It touches no file yet. */
    public HighWater(StoreFolder folder, Checkpoint last) {
        this.fs = folder.fs();
        this.path = folder.directory().resolve(FILE_NAME);
        this.storeId = last.storeId();
        this.mark = new Mark(last.number(), last.durableLsa());
    }

    /** Refuses a checkpoint that is not the store's last, and returns how far the log is known to be durable. */
    static long check(FileSystem fs, Path directory, Checkpoint checkpoint) throws IOException {
        Path path = directory.resolve(FILE_NAME);
        Mark mark = read(fs, path, checkpoint.storeId());
        if (mark.checkpoint > checkpoint.number()) {
            throw new DamagedFileException(
                    directory.resolve(Checkpoint.FILE_NAME),
                    "it is an older copy, number " + checkpoint.number() + " where the store has come to "
                            + mark.checkpoint);
        }
        return Math.max(checkpoint.durableLsa(), mark.durableLsa);
    }

    /** Returns the number for the next checkpoint. */
    synchronized long nextCheckpoint() {
        return mark.checkpoint + 1;
    }

    /** Notes a checkpoint that is durable. */
    synchronized void passed(Checkpoint checkpoint) {
        write(new Mark(checkpoint.number(), Math.max(mark.durableLsa, checkpoint.durableLsa())));
    }

    /** Notes how far the log is durable. */
    public synchronized void passed(long durableLsa) {
        if (durableLsa > mark.durableLsa) {
            write(new Mark(mark.checkpoint, durableLsa));
        }
    }

    @Override
    public synchronized void close() throws IOException {
        if (file != null) {
            file.close();
        }
    }

    private static Mark read(FileSystem fs, Path path, long storeId) throws IOException {
        byte[] bytes = new byte[FILE_BYTES];
        if (fs.kind(path) == FileSystem.Kind.FILE) {
            try (FileHandle file = fs.open(path, FileSystem.Mode.READ)) {
                file.read(0, bytes, 0, bytes.length);
            }
        }
        Mark mark = new Mark(LittleEndian.getLong(bytes, CHECKPOINT), LittleEndian.getLong(bytes, DURABLE_LSA));
        return Arrays.equals(bytes, encode(storeId, mark)) ? mark : new Mark(0, 0);
    }

    private static byte[] encode(long storeId, Mark mark) {
        byte[] bytes = Arrays.copyOf(FORMAT.header(storeId, 0), FILE_BYTES);
        LittleEndian.putLong(bytes, CHECKPOINT, mark.checkpoint);
        LittleEndian.putLong(bytes, DURABLE_LSA, mark.durableLsa);
        LittleEndian.putInt(bytes, CHECKSUM, Checksum.of(storeId, bytes, 0, CHECKSUM));
        return bytes;
    }

    /** A failure costs only the check, so it is logged, once, and stops nothing. */
    private void write(Mark reached) {
        mark = reached;
        try {
            if (file == null) {
                // A new file, since the old one may be a link to a backup's, whose checkpoint stays behind.
                fs.delete(path);
                file = fs.open(path, FileSystem.Mode.CREATE);
            }
            file.write(0, encode(storeId, reached), 0, FILE_BYTES);
            warned = false;
        } catch (IOException e) {
            if (!warned) {
                LOGGER.log(
                        System.Logger.Level.WARNING,
                        () -> path + ": cannot note the store's progress: " + e.getMessage(),
                        e);
            }
            warned = true;
        }
    }
}
