package io.logvac.engine.compact;

import io.logvac.Vacuum;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.Closer;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.SplittableRandom;

/**
 * Where free space is not known, a copy learns that the disk is full only by filling it, and a checkpoint that met a full
 * disk would stop the store. So the copy keeps a file of filler while it writes, and removes it before each checkpoint,
 * the one that gives the copy up included. For one thread at a time.
 */
final class Headroom {

    private static final FileFormat FORMAT = new FileFormat("ROOM", 1);
    private static final int PIECE_BYTES = 64 << 10;
    private static final long RECORDS_BYTES = 256 << 10;
    private static final long STEP_BYTES = 1 << 20;

    private final Vacuum vacuum;
    private final TableFiles files;
    private final Storage source;
    private final Path path;
    private boolean held;

    Headroom(Vacuum vacuum, TableFiles files, Storage source) {
        this.vacuum = vacuum;
        this.files = files;
        this.source = source;
        this.path = files.folder.resolve(TableFiles.HEADROOM);
    }

    /** Fails unless there is room to start a copy and to give it up again. */
    void probe() throws IOException {
        hold();
        release();
    }

    void hold() throws IOException {
        if (held || vacuum.roomBytes() != Long.MAX_VALUE) {
            return;
        }
        // A checkpoint writes its own records, the unwritten pages, those of a step that failed, and the copy's page
        // maps.
        long storedBytes = source.heap.storedBytes();
        long sizeBytes =
                RECORDS_BYTES + files.pool.unwrittenBytes() + Math.min(STEP_BYTES, storedBytes) + storedBytes / 512;
        byte[] filler = new byte[PIECE_BYTES];
        SplittableRandom noise = new SplittableRandom(vacuum.storeId());
        held = true;
        try (FileHandle file = files.fs.open(path, FileSystem.Mode.CREATE)) {
            FORMAT.writeHeader(file, vacuum.storeId(), 0);
            for (long at = FileFormat.HEADER_BYTES; at < sizeBytes; at += filler.length) {
                noise.nextBytes(filler); // A compressing file system would store zeros in no space.
                file.write(at, filler, 0, filler.length);
            }
        } catch (IOException e) {
            Closer.closeAfter(e, this::release);
            throw e;
        }
    }

    void release() throws IOException {
        if (held) {
            files.fs.delete(path);
            held = false;
            files.fs.syncDirectory(files.folder);
        }
    }
}
