package io.logvac.reclaim.sort;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.disk.Holes;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Reads a {@link Run} once: it punches what it has passed, and deletes the file at its end. */
final class RunReader extends Records {
    private static final long PUNCH_BYTES = 1 << 20;

    private final FileSystem fs;
    private final Run run;
    private final Consumer<Path> deleted;
    private @Nullable FileHandle file;
    private long position = FileFormat.HEADER_BYTES;
    private long punchedTo;
    private int blockEnd;

    RunReader(FileSystem fs, Run run, Consumer<Path> deleted) {
        this.deleted = deleted;
        this.fs = fs;
        this.run = run;
    }

    @Override
    public boolean next() throws IOException {
        int at = offset + length;
        if (at == blockEnd) {
            if (position == run.sizeBytes()) {
                close();
                fs.delete(run.path());
                deleted.accept(run.path());
                return false;
            }
            readBlock();
            at = Run.BLOCK_HEADER_BYTES;
        }
        length = bytes[at] & 0xFF;
        offset = at + 1;
        if (length == Run.LONG_RECORD) {
            length = blockEnd - offset < Integer.BYTES ? -1 : LittleEndian.getInt(bytes, offset);
            offset += Integer.BYTES;
        }
        if (length < 0 || length > blockEnd - offset) {
            throw new DamagedFileException(run.path(), "a record overruns the block that ends at byte " + position);
        }
        return true;
    }

    @Override
    public void close() throws IOException {
        FileHandle open = file;
        file = null;
        if (open != null) {
            open.close();
        }
    }

    private void readBlock() throws IOException {
        if (file == null) {
            file = Run.FORMAT.open(fs, run.path(), FileSystem.Mode.WRITE, 0, run.number());
            bytes = new byte[run.blockBytes()];
        }
        int gotBytes = (int) Math.min(bytes.length, run.sizeBytes() - position);
        file.readFully(position, bytes, 0, gotBytes);
        int recordsBytes = LittleEndian.getInt(bytes, 0);
        if (recordsBytes <= 0
                || recordsBytes > gotBytes - Run.BLOCK_HEADER_BYTES
                || LittleEndian.getInt(bytes, Integer.BYTES)
                        != Run.checksum(run.number(), position, bytes, recordsBytes)) {
            throw new DamagedFileException(run.path(), "the block at byte " + position + " fails its checksum");
        }
        blockEnd = Run.BLOCK_HEADER_BYTES + recordsBytes;
        position += blockEnd;
        long passed = position - position % PUNCH_BYTES;
        if (passed > punchedTo) {
            // Where this cannot be done, the space comes back when the file is deleted.
            if (Holes.mayShrink(file)) {
                file.punch(punchedTo, passed - punchedTo);
            }
            punchedTo = passed;
        }
    }
}
