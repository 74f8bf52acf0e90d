package io.logvac.wal;

import io.logvac.io.DamagedFileException;
import java.io.Closeable;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Reads the log forward, a record at a time. For one thread at a time. */
public final class LogScanner implements Closeable {
    private final LogGeometry geometry;
    private final LogReader reader;
    private long at;
    private long frameEnd;
    private long limit;
    private long checkedLsa;
    private long durableLsa;
    private @Nullable DamagedFileException gap;

    /** Creates a scanner with its own buffers. */
    public LogScanner(Segments segments) {
        this.geometry = segments.geometry;
        this.reader = new LogReader(segments);
    }

    /** Creates a scanner for short stretches, which reads only some pages at a time. */
    public LogScanner(Segments segments, int bufferPages) {
        this.geometry = segments.geometry;
        this.reader = new LogReader(segments, bufferPages);
    }

    /**
     * Starts to read.
     *
     * @param fromLsa the end of a record or the start of a block
     * @param toLsa the end of a record that has been written; no record that starts there or later is read
     */
    public void seek(long fromLsa, long toLsa) throws IOException {
        reader.close();
        at = fromLsa;
        limit = toLsa;
        checkedLsa = fromLsa;
        gap = null;
        frameEnd = fromLsa - geometry.offsetOf(fromLsa);
        while (frameEnd < fromLsa && fromLsa < toLsa) {
            int frame = reader.find(frameEnd, LogFrame.HEADER_BYTES);
            if (frame < 0) {
                throw reader.damaged(frameEnd, "fails its checksum");
            }
            frameEnd += LogFrame.HEADER_BYTES + LogFrame.length(reader.buffer(), frame);
        }
    }

    /** Moves to the next record, and returns false at the limit. */
    public boolean next() throws IOException {
        boolean found = nextValid();
        if (gap != null) {
            throw gap;
        }
        return found;
    }

    /** Returns the current record. */
    public LogReader record() {
        return reader;
    }

    /** Returns where to {@link #seek} to go on after the current record. */
    public long position() {
        return at;
    }

    @Override
    public void close() throws IOException {
        reader.close();
    }

    /** Like {@link #next}, but an invalid frame just ends the scan, at {@link #checkedLsa}, and leaves a {@link #gap}. */
    boolean nextValid() throws IOException {
        while (gap == null && at < limit) {
            if (at >= frameEnd) {
                long frameLsa = geometry.nextFrame(at);
                if (frameLsa >= limit) {
                    at = frameLsa;
                } else {
                    enterFrame(frameLsa);
                }
            } else if (passRecord()) {
                return true;
            }
        }
        return false;
    }

    /** Returns where the first invalid frame starts. */
    long checkedLsa() {
        return checkedLsa;
    }

    /** Returns how far the frames that were read say that the log was durable. */
    long durableLsa() {
        return durableLsa;
    }

    @Nullable
    DamagedFileException gap() {
        return gap;
    }

    /** Passes the record at the position, and makes it the current one if it is whole. */
    private boolean passRecord() throws IOException {
        long start = at;
        int found = reader.find(start, RecordCodec.COMMON_BYTES);
        long length = found < 0 ? -1 : reader.recordLength(found);
        long left = length - (frameEnd - start);
        if (length < RecordCodec.COMMON_BYTES || (left > 0 && geometry.offsetOf(frameEnd) != 0)) {
            throw reader.damaged(start, "is no record");
        }
        at = start + length;
        while (left > 0) {
            int carried = enterFrame(frameEnd);
            if (carried <= 0) {
                return false;
            }
            left -= carried;
        }
        reader.read(start);
        return true;
    }

    /** Moves into a frame, past the bytes that it carries over, and returns their number; -1 if it is invalid. */
    private int enterFrame(long frameLsa) throws IOException {
        checkedLsa = frameLsa;
        int frame;
        try {
            frame = reader.find(frameLsa, LogFrame.HEADER_BYTES);
        } catch (DamagedFileException missingOrTornSegment) {
            gap = missingOrTornSegment;
            return -1;
        }
        if (frame < 0) {
            gap = reader.damaged(frameLsa, "fails its checksum");
            return -1;
        }
        int length = LogFrame.length(reader.buffer(), frame);
        int carried = LogFrame.carried(reader.buffer(), frame);
        durableLsa = Math.max(durableLsa, LogFrame.durableLsa(reader.buffer(), frame, frameLsa));
        frameEnd = length == 0
                ? geometry.blockStart(geometry.blockOf(frameLsa) + 1)
                : frameLsa + LogFrame.HEADER_BYTES + length;
        at = frameEnd - length + carried;
        return carried;
    }
}
