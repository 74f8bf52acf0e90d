package io.logvac.master.host;

import io.logvac.Mover;
import java.io.IOException;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Keeps vacuum from looking for a version at its new place before it is there. The record that names that place is logged
 * first, or a crash could leave a version that no record names. So a worker, having read its records, waits for the move
 * that is under way. Thread-safe.
 */
public final class MoveLock {
    private final ReentrantLock lock = new ReentrantLock(true);

    /** Runs a move, with its logging. */
    public void during(Mover.Step move) throws IOException {
        lock.lock();
        try {
            move.run();
        } finally {
            lock.unlock();
        }
    }

    /** Returns when every move that had begun has ended. */
    void awaitMove() throws IOException {
        during(() -> {});
    }
}
