package io.logvac.reclaim.appendonly;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Reads a journal's batches in order. It changes nothing, and another thread or process may append meanwhile. */
final class JournalReader implements Closeable {
    private static final int MAX_BATCH_BYTES = 1 << 20;

    private final Segments segments;
    private @Nullable FileHandle file;
    private long openSegment;
    private long position;

    JournalReader(Segments segments, long position) {
        this.segments = segments;
        this.position = position;
    }

    /** Returns where the last batch that was read ends. */
    long position() {
        return position;
    }

    Path path() {
        return segments.path(Segments.segment(position));
    }

    /** Refuses a position that lies past the end of its segment. */
    void requireInside() throws IOException {
        if (Segments.offset(position) < Segments.START
                || Segments.offset(position) > open(Segments.segment(position)).size()) {
            throw new DamagedFileException(
                    path(), "it has no byte " + Segments.offset(position) + ", where the ledger's runs have got to");
        }
    }

    /** Returns the next batch, which must be there. */
    byte[] next() throws IOException {
        byte[] batch = poll();
        if (batch == null) {
            throw new DamagedFileException(
                    path(),
                    "the entries after byte " + Segments.offset(position) + " are missing or fail their checksum");
        }
        return batch;
    }

    /** Returns the next batch, or null if no whole one follows. */
    byte @Nullable [] poll() throws IOException {
        long at = position;
        FileHandle in = open(Segments.segment(at));
        byte[] header = new byte[Segments.FRAME_HEADER_BYTES];
        int got = in.read(Segments.offset(at), header, 0, header.length);
        if (got == 0) {
            at = Segments.position(Segments.segment(at) + 1, Segments.START);
            if (segments.ledger().fs().kind(segments.path(Segments.segment(at))) == FileSystem.Kind.MISSING) {
                return null;
            }
            in = open(Segments.segment(at));
            got = in.read(Segments.START, header, 0, header.length);
        }
        int length = LittleEndian.getInt(header, 0);
        if (got < header.length || length <= 0 || length > MAX_BATCH_BYTES) {
            return null;
        }
        byte[] batch = new byte[length];
        if (in.read(Segments.offset(at) + header.length, batch, 0, length) < length
                || LittleEndian.getInt(header, Integer.BYTES) != segments.checksum(at, batch, 0, length)) {
            return null;
        }
        position = at + header.length + length;
        return batch;
    }

    @Override
    public void close() throws IOException {
        FileHandle open = file;
        file = null;
        if (open != null) {
            open.close();
        }
    }

    private FileHandle open(long segment) throws IOException {
        if (file == null || segment != openSegment) {
            close();
            file = segments.open(segment, FileSystem.Mode.READ);
            openSegment = segment;
        }
        return file;
    }
}
