package io.logvac.engine.compact;

import io.logvac.Vacuum;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Writes the pages that a copy has filled. Thread-safe.
 *
 * <p>Writing takes about as long as filling, so a few pages may wait for another thread. None does where the disk could be
 * full, since that is to fail the copy and not a checkpoint; nor under a limit on I/O.
 */
final class CopyWriter {
    private static final long MAX_WAITING_BYTES = 4 << 20;

    /** Nor do they take more than this part of the pool. */
    private static final int POOL_DIVISOR = 16;

    private final Vacuum vacuum;
    private final Gate gate;
    private final BufferPool pool;
    private final Storage copy;

    /** Taken before the gate. Two at once would write the same pages. */
    private final ReentrantLock writing = new ReentrantLock(true);

    private volatile @Nullable IOException failure;

    CopyWriter(Vacuum vacuum, Gate gate, BufferPool pool, Storage copy) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.pool = pool;
        this.copy = copy;
    }

    /** Writes them for a thread that takes no steps. A failure is left to the next step, which gives the copy up. */
    void writeBehind() {
        try {
            writeAbove(0);
        } catch (IOException e) {
            failure = e;
        }
    }

    /** Writes them, unless they may wait. */
    void writeIfDue() throws IOException {
        long roomBytes = vacuum.roomBytes();
        boolean mayWait = roomBytes != Long.MAX_VALUE
                && roomBytes > 2 * pool.capacityBytes()
                && !vacuum.ioBudget().isLimited();
        writeAbove(mayWait ? Math.min(MAX_WAITING_BYTES, pool.capacityBytes() / POOL_DIVISOR) : 0);
    }

    /** Writes them if they come to more than some bytes. */
    void writeAbove(long bytes) throws IOException {
        IOException earlier = failure;
        if (earlier != null) {
            throw earlier;
        }
        if (waitingBytes() <= bytes) {
            return;
        }
        writing.lock();
        try {
            if (waitingBytes() > bytes) {
                gate.pass(this::write);
            }
        } finally {
            writing.unlock();
        }
    }

    private long waitingBytes() {
        return ((long) copy.heap.file().unwrittenCount() + copy.index.file().unwrittenCount()) * pool.pageBytes();
    }

    private void write() throws IOException {
        if (copy.enter()) {
            try {
                copy.heap.file().writeBack();
                copy.index.file().writeBack();
            } finally {
                copy.leave();
            }
        }
    }
}
