package io.logvac.engine.heap;

import io.logvac.engine.page.DataFile;
import io.logvac.io.Checksum;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A table's large values, each in one range of a file that is made when the first arrives. The version holds the range
 * and its checksum. Thread-safe; a value is read and freed under its version's page latch.
 */
public final class Extents {
    /** Makes the file. */
    @FunctionalInterface
    public interface Maker {
        /** Creates and registers it. */
        DataFile create() throws IOException;
    }

    private final Maker maker;
    private final AtomicBoolean unsynced = new AtomicBoolean();
    private volatile @Nullable DataFile file;

    /** Uses a file that exists, or none yet. */
    public Extents(@Nullable DataFile file, Maker maker) {
        this.file = file;
        this.maker = maker;
    }

    /** Returns the file, if it has been made. */
    public @Nullable DataFile file() {
        return file;
    }

    /** Makes the values written so far durable. */
    public void sync() throws IOException {
        DataFile data = file;
        if (data != null && unsynced.getAndSet(false)) {
            data.handle().sync();
        }
    }

    /** Writes a value, and points a version at it. After a failure nothing is allocated. */
    void write(byte[] version, byte[] value) throws IOException {
        DataFile data = made();
        long offset = data.space().allocate(value.length);
        try {
            writeAt(offset, version, value);
        } catch (IOException e) {
            Closer.closeAfter(e, () -> data.space().free(offset, value.length));
            throw e;
        }
    }

    /** Does the same in a range that is allocated. */
    void writeAt(long offset, byte[] version, byte[] value) throws IOException {
        try {
            Objects.requireNonNull(file).handle().write(offset, value, 0, value.length);
        } finally {
            unsynced.set(true);
        }
        Version.setExtent(version, offset, Checksum.of(offset, value, 0, value.length));
    }

    byte[] read(byte[] page, int at) throws IOException {
        return read(Objects.requireNonNull(file).handle(), page, at);
    }

    /** Reads and checks the large value of a version. */
    public static byte[] read(FileHandle handle, byte[] page, int at) throws IOException {
        long offset = Version.extentOffset(page, at);
        byte[] value = new byte[Version.valueLength(page, at)];
        handle.readFully(offset, value, 0, value.length);
        if (Checksum.of(offset, value, 0, value.length) != Version.extentChecksum(page, at)) {
            throw new DamagedFileException(handle.path(), "the value at byte " + offset + " fails its checksum");
        }
        return value;
    }

    void free(byte[] page, int at) throws IOException {
        Objects.requireNonNull(file).space().free(Version.extentOffset(page, at), Version.valueLength(page, at));
    }

    private synchronized DataFile made() throws IOException {
        DataFile data = file;
        if (data == null) {
            data = maker.create();
            file = data;
        }
        return data;
    }
}
