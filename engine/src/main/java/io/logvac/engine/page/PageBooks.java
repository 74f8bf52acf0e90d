package io.logvac.engine.page;

import io.logvac.Books;
import java.util.Arrays;
import java.util.BitSet;

/**
 * Keeps the {@link Books} of a file's pages. Every page in the pool is in them: one that is not yet is entered when it is
 * read. A change is entered when its latch is released. Thread-safe.
 */
public final class PageBooks {
    /** The pages of a region. */
    public static final int REGION_PAGES = 128;

    /** What the file's user knows of its pages. */
    @FunctionalInterface
    public interface Gauge {
        /** Returns how much of a page is in use, from its header. */
        int usedBytes(byte[] page);

        /** Hears of a page that no books had yet. */
        default void enter(int number, byte[] page) {}
    }

    public final Books books;
    private final Gauge gauge;
    private final int pageBytes;
    private final BitSet uncounted = new BitSet(0);
    private volatile boolean hasUncounted;

    /** What is in use of some pages that have left the pool, and else 0. Guarded by the file. */
    private char[] absentBytes = {};

    public PageBooks(Books books, Gauge gauge, int pageBytes) {
        this.books = books;
        this.gauge = gauge;
        this.pageBytes = pageBytes;
    }

    /** Returns the region of a page. */
    public static int regionOf(int page) {
        return page / REGION_PAGES;
    }

    /** Returns a page from a number on that is not in the books yet, or -1. */
    public synchronized int nextUncounted(int from) {
        return uncounted.nextSetBit(from);
    }

    /** Returns how much of a page is in use. */
    public int usedBytes(byte[] page) {
        return gauge.usedBytes(page);
    }

    synchronized void opened(BitSet pages) {
        if (!books.isComplete()) {
            uncounted.or(pages);
            hasUncounted = !uncounted.isEmpty();
        }
    }

    void loaded(Frame frame) {
        frame.countedBytes = gauge.usedBytes(frame.bytes);
        if (hasUncounted) {
            enter(frame);
        }
    }

    void created(Frame frame) {
        frame.countedBytes = 0;
        books.add(regionOf(frame.page), pageBytes, 0);
    }

    void changed(Frame frame) {
        int used = gauge.usedBytes(frame.bytes);
        if (used != frame.countedBytes) {
            books.add(regionOf(frame.page), 0, (long) used - frame.countedBytes);
            frame.countedBytes = used;
        }
    }

    void freed(int page, int usedBytes) {
        books.add(regionOf(page), -pageBytes, -usedBytes);
        setAbsentBytes(page, 0);
    }

    /** Makes room to remember how much of a page is in use once it has left the pool. */
    void watch(int page) {
        if (page >= absentBytes.length) {
            absentBytes = Arrays.copyOf(absentBytes, page + 1 + page / 4);
        }
    }

    /** Returns how much is in use of a page that is not in the pool, or 0 if that is not known. */
    int absentBytes(int page) {
        return page < absentBytes.length ? absentBytes[page] : 0;
    }

    /** Notes that, as a page leaves the pool; or 0, as it comes back. */
    void setAbsentBytes(int page, int usedBytes) {
        if (page < absentBytes.length) {
            absentBytes[page] = (char) usedBytes;
        }
    }

    /** Enters a change to such a page. */
    void changedAbsent(int page, int usedBytes) {
        books.add(regionOf(page), 0, (long) usedBytes - absentBytes[page]);
        setAbsentBytes(page, usedBytes);
    }

    private synchronized void enter(Frame frame) {
        if (uncounted.get(frame.page)) {
            books.add(regionOf(frame.page), pageBytes, frame.countedBytes);
            gauge.enter(frame.page, frame.bytes);
            uncounted.clear(frame.page);
            hasUncounted = !uncounted.isEmpty();
        }
    }
}
