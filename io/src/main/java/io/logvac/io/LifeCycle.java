package io.logvac.io;

import java.util.concurrent.atomic.AtomicIntegerArray;

/**
 * Lets something close while other threads call it: calls in flight end, and new ones are refused. Thread-safe.
 *
 * <p>A call counts itself in and then looks at the state; closing sets the state and then looks at the counts. So
 * either the call is refused, or closing waits for it. Threads count in different cache lines, and an admitted call
 * allocates nothing.
 */
public final class LifeCycle {
    private static final int COUNTERS = 16;
    private static final int INTS_A_LINE = 16;

    private final String refusal;
    private final AtomicIntegerArray calls = new AtomicIntegerArray(COUNTERS * INTS_A_LINE);
    private volatile boolean closing;

    /** Creates an open one, which will refuse calls with a message such as "the store has been closed". */
    public LifeCycle(String refusal) {
        this.refusal = refusal;
    }

    /**
     * Admits a call. {@link #leave} must follow, on the same thread.
     *
     * @throws IllegalStateException if closing has begun, even for a thread that is in another call
     */
    public void enter() {
        if (!tryEnter()) {
            throw new IllegalStateException(refusal);
        }
    }

    /** Like {@link #enter}, but returns false if closing has begun. */
    public boolean tryEnter() {
        if (closing) {
            return false;
        }
        calls.incrementAndGet(counter());
        if (closing) {
            leave();
            return false;
        }
        return true;
    }

    /** Ends a call. */
    public void leave() {
        calls.decrementAndGet(counter());
        if (closing) {
            synchronized (calls) {
                calls.notifyAll();
            }
        }
    }

    /** Throws an {@link IllegalStateException} if closing has begun. */
    public void requireOpen() {
        if (closing) {
            throw new IllegalStateException(refusal);
        }
    }

    /** Refuses all calls from now on. Returns true to the first caller only, who is to do the closing. */
    public boolean beginClosing() {
        synchronized (calls) {
            boolean first = !closing;
            closing = true;
            return first;
        }
    }

    /** Waits, after {@link #beginClosing} and outside any call, until all calls have ended. An interrupt stays pending. */
    public void awaitCalls() {
        boolean interrupted = false;
        synchronized (calls) {
            for (int counter = 0; counter < calls.length(); counter += INTS_A_LINE) {
                while (calls.get(counter) != 0) {
                    try {
                        calls.wait();
                    } catch (InterruptedException e) {
                        interrupted = true;
                    }
                }
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private static int counter() {
        return (int) (Thread.currentThread().getId() % COUNTERS) * INTS_A_LINE;
    }
}
