package io.logvac.wal;

import java.lang.ref.SoftReference;

/**
 * Keeps a full heap out of the steps that must happen whole, where it would stop the store. Thread-safe.
 *
 * <p>The JVM clears soft references before it gives up. So the margin goes first, and its memory lets the steps that are
 * under way end. No new one starts until it can be taken again. There is one for the JVM, as there is one heap.
 */
public final class HeapMargin {
    private static final int BYTES =
            (int) Math.min(4 << 20, Runtime.getRuntime().maxMemory() / 64);

    private static volatile SoftReference<byte[]> margin = new SoftReference<>(new byte[BYTES]);

    private HeapMargin() {}

    /** Throws {@link OutOfMemoryError} if the heap is nearly full, while that does no harm. */
    public static void require() {
        if (margin.get() == null) {
            margin = new SoftReference<>(new byte[BYTES]);
        }
    }
}
