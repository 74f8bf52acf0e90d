package io.logvac.engine.page;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * The frames that background work has filled, of which it takes its next once the pool is full. Guarded by the pool.
 *
 * <p>A clean one is used again soon, while the processor's cache still has it: a read into any other frame takes half as long again.
 * An unwritten one waits in a longer queue, in which a checkpoint may get to it first.
 */
final class ColdRing {
    /** An old reader's scan is in a page for each batch that has been shelved in its time. */
    private static final int RECENT_FRAMES = 512;

    private final int mostRecent;
    private final int mostOlder;
    private final ArrayDeque<Frame> recent;
    private final ArrayDeque<Frame> older;

    /** Creates one that takes some of a pool's frames. It has room for all, so that passing one on never needs memory. */
    ColdRing(int ringFrames, int poolFrames) {
        this.mostRecent = Math.min(ringFrames, RECENT_FRAMES);
        this.mostOlder = ringFrames - mostRecent;
        this.recent = new ArrayDeque<>(mostRecent + 1);
        this.older = new ArrayDeque<>(poolFrames);
    }

    /** Takes in a frame that background work has claimed. */
    void join(Frame frame) {
        if (!frame.inColdRing) {
            frame.inColdRing = true;
            recent.addLast(frame);
            if (recent.size() > mostRecent) {
                older.addLast(recent.removeFirst());
            }
        }
    }

    /** Takes out the frame whose turn it is, which a client may have come to use. Returns null if the ring may grow instead. */
    @Nullable
    Frame next() {
        Frame frame = recent.size() == mostRecent ? recent.removeFirst() : null;
        if (frame != null && frame.lives == 0 && frame.isUnwritten()) {
            older.addLast(frame);
            frame = null;
        }
        frame = frame == null && older.size() > mostOlder ? older.removeFirst() : frame;
        if (frame != null) {
            frame.inColdRing = false;
        }
        return frame;
    }
}
