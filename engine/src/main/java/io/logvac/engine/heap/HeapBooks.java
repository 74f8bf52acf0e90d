package io.logvac.engine.heap;

import io.logvac.Books;
import io.logvac.engine.page.PageBooks;

/**
 * What a heap enters in the books beside its pages: its ended versions, and its large values. Those are kept by the region
 * of the page that leads to them, since nothing leads back from their file. Thread-safe.
 */
public final class HeapBooks implements PageBooks.Gauge {
    /** The books of the large values. */
    public final Books values;

    private final Books pages;
    private final int blockBytes;

    /** Uses two books, which one pass fills. So if either is not complete, both start anew. */
    public HeapBooks(Books pages, Books values, int blockBytes) {
        this.pages = pages;
        this.values = values;
        this.blockBytes = blockBytes;
        if (!pages.isComplete() || !values.isComplete()) {
            pages.recount();
            values.recount();
        }
    }

    @Override
    public int usedBytes(byte[] page) {
        return HeapPage.usedBytes(page);
    }

    @Override
    public void enter(int number, byte[] page) {
        for (int slot = 0; slot < HeapPage.slots(page); slot++) {
            int at = HeapPage.checkedOffset(page, slot);
            if (at != 0) {
                count(number, page, at, 1);
            }
        }
    }

    /** Counts a version into a page, or with -1 out of it. */
    void count(int number, byte[] page, int at, int sign) {
        if (Version.deleter(page, at) != 0) {
            countEnded(sign * Heap.storedBytes(page, at), (long) sign * Version.rowBytes(page, at));
        }
        countValue(number, page, at, sign);
    }

    void countEnded(long storedBytes, long rowBytes) {
        pages.addEnded(storedBytes, rowBytes);
    }

    void countValue(int number, byte[] page, int at, int sign) {
        if (Version.isInExtent(page, at)) {
            long bytes = (long) sign * Version.extentBytes(page, at);
            values.add(PageBooks.regionOf(number), bytes, bytes);
        }
    }

    /** Notes that a large value has been freed. The blocks at its ends stay for as long as its neighbours do. */
    void noteFreedValue(int number, int length) {
        values.thinned(PageBooks.regionOf(number), length, Math.min(length, blockBytes));
    }
}
