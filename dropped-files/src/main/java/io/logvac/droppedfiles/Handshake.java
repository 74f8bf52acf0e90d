package io.logvac.droppedfiles;

import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;

/**
 * Tells when no worker can be in a dropped file any more. Lock-free.
 *
 * <p>A worker publishes the file that it is about to enter, and then looks at the table. A drop enters the table, and
 * then looks at what the workers have published. So either the drop sees that worker and waits, or the worker's look
 * comes later and finds the entry. A worker in another file, however slow, holds up no drop.
 */
public final class Handshake {
    private static final int NO_FILE = -1;

    private final AtomicIntegerArray files;

    /** Creates the handshake for workers numbered from 0. */
    public Handshake(int workers) {
        files = new AtomicIntegerArray(
                IntStream.generate(() -> NO_FILE).limit(workers).toArray());
    }

    /** A worker calls this before it checks the table for a file that it is about to enter. */
    public void enter(int worker, int fileId) {
        files.set(worker, fileId);
    }

    /** A worker calls this when it is in no file. */
    public void leave(int worker) {
        files.set(worker, NO_FILE);
    }

    /** Tells whether no worker is in a file. For one that is in the table, none will enter it later. */
    public boolean isClear(int fileId) {
        for (int worker = 0; worker < files.length(); worker++) {
            if (files.get(worker) == fileId) {
                return false;
            }
        }
        return true;
    }
}
