package io.logvac.reclaim.appendonly;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.io.NoSpaceException;
import java.io.Closeable;
import java.io.IOException;

/** The end of a journal, where batches are appended. Any failure but a full disk is final. Not thread-safe. */
final class Journal implements Closeable {
    private static final int SEGMENT_BYTES = 256 << 10;

    private final Segments segments;
    private FileHandle tail;
    private long end;
    private boolean unsynced;

    /** Opens a journal whose last good batch ends at a position. {@link #secure} and {@link #recover} come next. */
    Journal(Segments segments, long end) throws IOException {
        this.segments = segments;
        this.end = end;
        this.tail = segments.open(Segments.segment(end), FileSystem.Mode.WRITE);
    }

    long end() {
        return end;
    }

    /** Makes durable what was read behind {@code durableEnd}. After a failed sync, only writing it again does that. */
    void secure(long durableEnd) throws IOException {
        long from = Math.max(durableEnd, Segments.position(Segments.segment(end), Segments.START));
        if (from < end) {
            byte[] bytes = new byte[(int) (end - from)];
            tail.readFully(Segments.offset(from), bytes, 0, bytes.length);
            tail.write(Segments.offset(from), bytes, 0, bytes.length);
            unsynced = true;
            sync();
        }
    }

    /** Removes whatever follows the last good batch, and returns whether its segment had any. */
    boolean recover() throws IOException {
        boolean isRagged = tail.size() > Segments.offset(end);
        cutTo(end);
        return isRagged;
    }

    /** Appends a batch. After a {@link NoSpaceException}, {@link #cutTo} makes the journal usable again. */
    void append(byte[] batch) throws IOException {
        if (Segments.offset(end) >= SEGMENT_BYTES) {
            sync();
            long next = Segments.segment(end) + 1;
            segments.create(next);
            moveTo(Segments.position(next, Segments.START));
        }
        byte[] frame = new byte[Segments.FRAME_HEADER_BYTES + batch.length];
        LittleEndian.putInt(frame, 0, batch.length);
        LittleEndian.putInt(frame, Integer.BYTES, segments.checksum(end, batch, 0, batch.length));
        System.arraycopy(batch, 0, frame, Segments.FRAME_HEADER_BYTES, batch.length);
        unsynced = true;
        tail.write(Segments.offset(end), frame, 0, frame.length);
        end += frame.length;
    }

    void sync() throws IOException {
        if (unsynced) {
            try {
                tail.sync();
            } catch (NoSpaceException e) {
                // Not to be taken for a write that can be repeated.
                throw new IOException("cannot sync " + tail.path() + ": the disk is full", e);
            }
            unsynced = false;
        }
    }

    /** Durably removes all that follows a position. */
    void cutTo(long position) throws IOException {
        moveTo(position);
        if (segments.deleteIf(segment -> segment > Segments.segment(position))) {
            segments.ledger().fs().syncDirectory(segments.ledger().dir());
        }
        tail.truncate(Segments.offset(position));
        unsynced = true;
        sync();
    }

    @Override
    public void close() throws IOException {
        tail.close();
    }

    private void moveTo(long position) throws IOException {
        if (Segments.segment(position) != Segments.segment(end)) {
            tail.close();
            tail = segments.open(Segments.segment(position), FileSystem.Mode.WRITE);
        }
        end = position;
    }
}
