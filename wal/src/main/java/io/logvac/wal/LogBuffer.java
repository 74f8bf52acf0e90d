package io.logvac.wal;

import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.locks.ReentrantLock;

/**
 * A ring of log pages on their way to the segments. It cuts the stream of records into frames.
 *
 * <p>One thread at a time fills it, under the log's append lock. Any thread may {@link #drain} it meanwhile: checksums
 * and I/O touch only closed frames, and never need the append lock.
 */
final class LogBuffer {
    private static final long NO_FRAME = -1;

    private final Segments segments;
    private final LogGeometry geometry;
    /** Replaced only under both locks. */
    private byte[] ring;

    private volatile int ringBytes;
    private final ReentrantLock drainLock = new ReentrantLock();

    private long tail;
    private long frameLsa = NO_FRAME;
    private int frameCarried;
    private int recordLeft;

    private volatile long closedLsa;
    private volatile long writtenLsa;
    private volatile long durableLsa;

    LogBuffer(Segments segments, int pages, long endLsa) {
        this.segments = segments;
        this.geometry = segments.geometry;
        this.ring = new byte[Integer.highestOneBit(pages) * geometry.pageBytes()];
        this.ringBytes = ring.length;
        tail = endLsa;
        closedLsa = endLsa;
        writtenLsa = endLsa;
        durableLsa = endLsa;
    }

    long tail() {
        return tail;
    }

    long writtenLsa() {
        return writtenLsa;
    }

    long durableLsa() {
        return durableLsa;
    }

    /** Returns the LSA of a record whose {@code length} bytes will now be {@link #put}. */
    long startRecord(int length) throws IOException {
        if (geometry.roomAt(tail) < RecordCodec.COMMON_BYTES) {
            closeFrame();
        }
        if (frameLsa == NO_FRAME) {
            openFrame();
        }
        recordLeft = length;
        return tail;
    }

    void put(byte[] bytes, int offset, int length) throws IOException {
        int from = offset;
        int left = length;
        while (left > 0) {
            if (frameLsa == NO_FRAME) {
                openFrame();
            }
            int piece = Math.min(left, geometry.roomAt(tail));
            System.arraycopy(bytes, from, ring, index(tail), piece);
            tail += piece;
            from += piece;
            left -= piece;
            recordLeft -= piece;
            if (geometry.offsetOf(tail) == 0) {
                closeFrame();
            }
        }
    }

    /** Ends the open frame, so that all records so far can be drained. */
    void closeFrame() {
        if (frameLsa != NO_FRAME) {
            LogFrame.describe(ring, index(frameLsa), (int) (tail - frameLsa) - LogFrame.HEADER_BYTES, frameCarried);
            frameLsa = NO_FRAME;
            long next = geometry.nextFrame(tail);
            Arrays.fill(ring, index(tail), index(tail) + (int) (next - tail), (byte) 0);
            tail = next;
            closedLsa = tail;
        }
    }

    /** Writes a frame that ends the block, and moves the tail to the start of the next. */
    void seal() throws IOException {
        closeFrame();
        long nextBlock = geometry.blockStart(geometry.blockOf(tail) + 1);
        openFrame();
        closeFrame();
        drainLock.lock();
        try {
            drain();
            segments.write(nextBlock - 1, ring, 0, 0); // The skip may end in a new file, which must exist.
            tail = nextBlock;
            closedLsa = nextBlock;
            writtenLsa = nextBlock;
        } finally {
            drainLock.unlock();
        }
    }

    int ringBytes() {
        return ringBytes;
    }

    /** Writes all that is buffered, and goes on in another ring. */
    void moveTo(byte[] newRing) throws IOException {
        closeFrame();
        drainLock.lock();
        try {
            drain();
            ring = newRing;
            ringBytes = newRing.length;
        } finally {
            drainLock.unlock();
        }
    }

    /** Drains a buffer that is half full, unless somebody is at it, so that appenders seldom find it full. */
    void drainIfCrowded() throws IOException {
        if (closedLsa - writtenLsa >= ringBytes / 2 && drainLock.tryLock()) {
            try {
                drain();
            } finally {
                drainLock.unlock();
            }
        }
    }

    /** Signs the closed frames and writes them. */
    void drain() throws IOException {
        drainLock.lock();
        try {
            long to = closedLsa;
            long from = writtenLsa;
            for (long lsa = from; lsa < to; ) {
                LogFrame.sign(ring, index(lsa), segments.storeId, lsa, durableLsa);
                lsa = geometry.nextFrame(lsa + LogFrame.HEADER_BYTES + LogFrame.length(ring, index(lsa)));
            }
            while (from < to) {
                long segmentRoom = geometry.segmentBytes() - from % geometry.segmentBytes();
                int length = (int) Math.min(Math.min(to - from, segmentRoom), ring.length - index(from));
                segments.write(from, ring, index(from), length);
                from += length;
            }
            writtenLsa = to;
        } finally {
            drainLock.unlock();
        }
    }

    /** Makes the closed frames durable. One thread at a time. */
    void sync() throws IOException {
        drain();
        long target = writtenLsa;
        segments.sync();
        durableLsa = target;
    }

    private void openFrame() throws IOException {
        if (tail + geometry.roomAt(tail) - writtenLsa > ring.length) {
            drain();
        }
        frameLsa = tail;
        tail += LogFrame.HEADER_BYTES;
        frameCarried = Math.min(recordLeft, geometry.roomAt(tail));
    }

    private int index(long lsa) {
        return (int) lsa & (ring.length - 1);
    }
}
