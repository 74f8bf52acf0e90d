package io.logvac.engine.page;

import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * The frame of each page of a file that is in the pool. Read without a lock; written under the file's. A reader may get
 * an answer from before the table grew, which it finds out as it does an eviction.
 */
final class FrameTable {
    private volatile AtomicReferenceArray<@Nullable Frame> frames = new AtomicReferenceArray<>(1);

    @Nullable
    Frame get(int page) {
        AtomicReferenceArray<@Nullable Frame> current = frames;
        return page >= 0 && page < current.length() ? current.get(page) : null;
    }

    void set(int page, @Nullable Frame frame) {
        reserve(page);
        frames.set(page, frame);
    }

    /** Makes sure that setting a page needs no memory. */
    void reserve(int page) {
        AtomicReferenceArray<@Nullable Frame> current = frames;
        if (page >= current.length()) {
            AtomicReferenceArray<@Nullable Frame> larger =
                    new AtomicReferenceArray<>((int) Math.min(Integer.MAX_VALUE - 8, page + 1L + page / 2));
            for (int known = 0; known < current.length(); known++) {
                larger.setPlain(known, current.get(known));
            }
            frames = larger;
        }
    }
}
