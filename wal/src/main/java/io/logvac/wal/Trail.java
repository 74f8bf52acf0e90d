package io.logvac.wal;

import java.util.ArrayDeque;

/**
 * The stretches of the log that hold one file's unread changes, so that their reader skips what other files logged.
 * Thread-safe. Past a limit the last stretch just grows, which costs reading and loses nothing.
 */
public final class Trail {
    private static final int MAX_STRETCHES = 16_384;

    private static final class Stretch {
        long start;
        long end;

        Stretch(long start, long end) {
            this.start = start;
            this.end = end;
        }
    }

    final int fileId;
    private final int joinBytes;
    private final ArrayDeque<Stretch> stretches = new ArrayDeque<>(1);
    private long logBytes;
    private long changeBytes;

    Trail(int fileId, int joinBytes) {
        this.fileId = fileId;
        this.joinBytes = joinBytes;
    }

    /** Returns where the first stretch starts, or {@code limit} if that is earlier or there is none. */
    public synchronized long start(long limit) {
        return stretches.isEmpty() ? limit : Math.min(limit, stretches.getFirst().start);
    }

    /** Returns where the first stretch ends, likewise. */
    public synchronized long end(long limit) {
        return stretches.isEmpty() ? limit : Math.min(limit, stretches.getFirst().end);
    }

    /** Returns the length of all stretches. */
    public synchronized long logBytes() {
        return logBytes;
    }

    /** Returns about how much log the changes would take without their redo images. */
    public synchronized long changeBytes() {
        return changeBytes;
    }

    /** Notes that a change with a key of some length has been read. */
    public synchronized void countRead(int keyLength) {
        changeBytes = Math.max(0, changeBytes - RecordCodec.MAX_HEAD_BYTES - keyLength);
    }

    /** Forgets what lies before an LSA. */
    public synchronized void passTo(long lsa) {
        while (!stretches.isEmpty() && stretches.getFirst().start < lsa) {
            Stretch first = stretches.getFirst();
            logBytes -= Math.min(lsa, first.end) - first.start;
            first.start = lsa;
            if (lsa >= first.end) {
                stretches.removeFirst();
            }
        }
        changeBytes = stretches.isEmpty() ? 0 : changeBytes;
    }

    /** Notes a change, or older log that may have any; {@code start} is the end of the record before it. */
    synchronized void add(long start, long end, int keyLength) {
        Stretch last = stretches.peekLast();
        if (last != null && (start - last.end < joinBytes || stretches.size() == MAX_STRETCHES)) {
            logBytes += end - last.end;
            last.end = end;
        } else {
            stretches.add(new Stretch(start, end));
            logBytes += end - start;
        }
        changeBytes += RecordCodec.MAX_HEAD_BYTES + keyLength;
    }
}
