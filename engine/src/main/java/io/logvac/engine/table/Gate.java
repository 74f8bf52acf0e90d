package io.logvac.engine.table;

import io.logvac.engine.page.BufferPool;
import java.io.IOException;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;

/**
 * Keeps a checkpoint's cut from falling inside a change. Whoever changes pages or the catalog, and logs that, is inside
 * the gate; the cut closes it for a moment. Readers ignore it. Nobody enters twice, so a waiting cut goes first.
 */
public final class Gate {
    /** Work inside the gate. */
    @FunctionalInterface
    public interface Step {
        void run() throws IOException;
    }

    private final ReentrantReadWriteLock lock = new ReentrantReadWriteLock();
    private final BufferPool pool;
    private final Consumer<IOException> stop;

    /** Made in advance, since it is needed when there is no memory. */
    private final IOException outOfMemory = new IOException("the heap ran out of memory in the middle of a change");

    public Gate(BufferPool pool, Consumer<IOException> stop) {
        this.pool = pool;
        this.stop = stop;
    }

    /** Runs a step that leaves the pages consistent if its I/O fails. An {@link Error} can come anywhere, and is final. */
    public void pass(Step step) throws IOException {
        lock.readLock().lock();
        try {
            pool.admit();
            try {
                step.run();
            } catch (Error e) {
                pool.tear(e);
                stop(e);
                throw e;
            } finally {
                pool.dismiss();
            }
        } finally {
            lock.readLock().unlock();
        }
    }

    /** Inside the gate, runs what must happen whole. If it fails the store stops, before a checkpoint can save the half. */
    public void whole(Step step) throws IOException {
        try {
            step.run();
        } catch (IOException | RuntimeException e) {
            stop(e);
            throw e;
        }
    }

    /** Runs a step with nobody inside. */
    public void closeFor(Step step) throws IOException {
        lock.writeLock().lock();
        try {
            step.run();
        } finally {
            lock.writeLock().unlock();
        }
    }

    /** Stops the store, because a change is half made. */
    public void stop(Throwable cause) {
        if (cause instanceof OutOfMemoryError) {
            stop.accept(outOfMemory);
        } else {
            stop.accept(
                    cause instanceof IOException io ? io : new IOException("a write failed halfway: " + cause, cause));
        }
    }
}
