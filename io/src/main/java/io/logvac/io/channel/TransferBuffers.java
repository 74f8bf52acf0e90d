package io.logvac.io.channel;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * The direct buffers that reads and writes pass through. Left to itself, the JDK would keep one for each thread that has
 * ever done either. Thread-safe.
 *
 * <p>A buffer is made when all are in use, up to a limit, and kept. Past the limit, or while the JVM has no direct memory
 * to give, callers wait in the order of their coming. There is a permit for each buffer in {@code idle}.
 */
public final class TransferBuffers {
    static final int MAX_BUFFERS = 32;
    static final int BUFFER_BYTES = 128 << 10;

    /** Direct memory has one limit for the whole process. */
    public static final TransferBuffers OF_PROCESS = new TransferBuffers(ByteBuffer::allocateDirect);

    private static final int MAKESHIFT_BYTES = 8 << 10;
    /** A refused allocation costs a full collection and half a second. */
    private static final long REST_NANOS = Duration.ofMinutes(1).toNanos();

    private final IntFunction<ByteBuffer> allocator;
    private final Semaphore turns = new Semaphore(0, true);
    private final AtomicReferenceArray<@Nullable ByteBuffer> idle = new AtomicReferenceArray<>(MAX_BUFFERS);
    private volatile int made;
    private long restsUntil = System.nanoTime();

    TransferBuffers(IntFunction<ByteBuffer> allocator) {
        this.allocator = allocator;
    }

    /**
     * Returns an empty buffer, which must be given back before another is taken. An interrupt stays pending.
     *
     * @throws OutOfMemoryError if there is none yet, and none can be made
     */
    public ByteBuffer take() {
        if (turns.hasQueuedThreads() || !turns.tryAcquire()) {
            ByteBuffer fresh = made < MAX_BUFFERS ? make() : null;
            if (fresh != null) {
                return fresh;
            }
            turns.acquireUninterruptibly();
        }
        for (int slot = homeSlot(); ; slot = (slot + 1) % MAX_BUFFERS) {
            ByteBuffer buffer = idle.get(slot);
            if (buffer != null && idle.compareAndSet(slot, buffer, null)) {
                return buffer;
            }
        }
    }

    /** Takes a buffer back. This allocates nothing, so no shortage can lose one. */
    public void give(ByteBuffer buffer) {
        buffer.clear();
        int slot = homeSlot();
        while (!idle.compareAndSet(slot, null, buffer)) {
            slot = (slot + 1) % MAX_BUFFERS;
        }
        turns.release();
    }

    /** A thread mostly gets the buffer that it last had. Another's would have to come over from the cache of another core. */
    private static int homeSlot() {
        return (int) (Thread.currentThread().getId() % MAX_BUFFERS);
    }

    /** Returns a new buffer, or null if those that there are must do. */
    private synchronized @Nullable ByteBuffer make() {
        int count = made;
        if (count == MAX_BUFFERS || (count > 0 && System.nanoTime() - restsUntil < 0)) {
            return null;
        }
        ByteBuffer buffer;
        try {
            buffer = allocator.apply(BUFFER_BYTES);
        } catch (OutOfMemoryError refused) {
            restsUntil = System.nanoTime() + REST_NANOS;
            if (count > 0) {
                return null;
            }
            buffer = allocator.apply(MAKESHIFT_BYTES);
        }
        made = count + 1;
        return buffer;
    }
}
