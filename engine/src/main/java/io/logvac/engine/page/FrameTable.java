package io.logvac.engine.page;

import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * The frame of each page of a file that is in the pool. Read without a lock; written under the file's. A reader may get
 * an answer from before the table grew, which it finds out as it does an eviction.
 */
final class FrameTable {
    /** For each page its frame, and then the frame's bytes. */
    private volatile AtomicReferenceArray<@Nullable Object> slots = new AtomicReferenceArray<>(2);

    @Nullable
    Frame get(int page) {
        AtomicReferenceArray<@Nullable Object> current = slots;
        if (page < 0 || page >= current.length() / 2) {
            return null;
        }
        // The bytes are never a frame. Asking fetches their first line along with the frame, and not after it.
        return current.getPlain(2 * page + 1) instanceof Frame ? null : (Frame) current.get(2 * page);
    }

    /** Tells whether a page has a frame, without fetching that. */
    boolean has(int page) {
        AtomicReferenceArray<@Nullable Object> current = slots;
        return page >= 0 && page < current.length() / 2 && current.get(2 * page) != null;
    }

    void set(int page, @Nullable Frame frame) {
        reserve(page);
        slots.setPlain(2 * page + 1, frame == null ? null : frame.bytes);
        slots.set(2 * page, frame);
    }

    /** Makes sure that setting a page needs no memory. */
    void reserve(int page) {
        AtomicReferenceArray<@Nullable Object> current = slots;
        if (page >= current.length() / 2) {
            AtomicReferenceArray<@Nullable Object> larger =
                    new AtomicReferenceArray<>((int) Math.min(Integer.MAX_VALUE - 9, 2 * (page + 1L + page / 2)));
            for (int known = 0; known < current.length(); known++) {
                larger.setPlain(known, current.get(known));
            }
            slots = larger;
        }
    }
}
