package io.logvac.engine.heap;

import java.util.Arrays;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Remembers what is in the pages of the {@link Shelf} that have lost nothing yet, so that each can be freed unread once its last
 * deleter is below the cutoff. Thread-safe. Its lock comes after any latch, and after the file's.
 *
 * <p>It must hear whenever a shelved version comes or goes, under the page's latch. {@link BlindRemoval} takes none, since none has a
 * mark in a patch. It does not hear of a writer, who may come upon a page of the shelf by a number that was once its own. That shows
 * in how much of the page is in use.
 */
public final class WholePages {
    /** Each takes over 100 bytes. Further pages lose their versions one by one. */
    static final int MAX_PAGES = 1 << 15;

    /** What has been shelved in one page, in its first slots. It changes only under the page's latch. */
    static final class Tally {
        final int page;
        int versions;
        int usedBytes = HeapPage.HEADER_BYTES;
        long storedBytes;
        long rowBytes;
        long lastDeleter;

        Tally(int page) {
            this.page = page;
        }
    }

    /** In the order of their first versions, which is about that of their deleters. */
    private final Map<Integer, Tally> tallies = new LinkedHashMap<>();

    private final BitSet tallied = new BitSet(0);
    private @Nullable Tally last;

    /** For each page, an id such that no version which is there has been ended by it or a lower one; or 0. */
    private long[] goneThrough = {};

    private volatile boolean hasBeenUsed;

    WholePages() {}

    /** Tells whether a version with a committed deleter is known to have left the page that its entry leads to. */
    public synchronized boolean isGone(long locator, long deleter) {
        int page = HeapPage.pageOf(locator);
        return page < goneThrough.length && deleter <= goneThrough[page];
    }

    /** Hears that a version has been shelved in a slot. */
    synchronized void add(int page, byte[] bytes, int slot) {
        int at = HeapPage.offset(bytes, slot);
        noteArrival(page, Version.deleter(bytes, at));
        if (HeapPage.slots(bytes) == 1 && tallies.size() < MAX_PAGES) {
            hasBeenUsed = true;
            tallies.put(page, new Tally(page));
            tallied.set(page);
            last = null;
        }
        Tally tally = last != null && last.page == page ? last : tallied.get(page) ? tallies.get(page) : null;
        last = tally;
        if (tally == null || slot != tally.versions) {
            forget(page);
            return;
        }
        tally.versions++;
        tally.usedBytes += Version.length(bytes, at) + HeapPage.SLOT_BYTES;
        tally.storedBytes += Heap.storedBytes(bytes, at);
        tally.rowBytes += Version.rowBytes(bytes, at);
        tally.lastDeleter = Math.max(tally.lastDeleter, Version.deleter(bytes, at));
    }

    /** Hears that a version moves to a page. A job's view may be so old that the version is garbage by now. */
    synchronized void noteArrival(int page, long deleter) {
        if (deleter != 0 && page < goneThrough.length && deleter <= goneThrough[page]) {
            goneThrough[page] = 0;
        }
    }

    /** Hears that a page is about to lose a version. */
    void forget(int page) {
        if (hasBeenUsed) {
            synchronized (this) {
                if (tallied.get(page)) {
                    tallied.clear(page);
                    tallies.remove(page);
                    last = null;
                }
            }
        }
    }

    /** Returns the oldest page if all that was shelved in it is garbage, or else -1. */
    public synchronized int nextBelow(long cutoff) {
        Tally first = tallies.isEmpty() ? null : tallies.values().iterator().next();
        return first != null && first.lastDeleter < cutoff ? first.page : Heap.NO_PAGE;
    }

    /** Returns what is in a page if it holds nothing but garbage, and takes it to be gone. */
    synchronized @Nullable Tally take(int page, int usedBytes, long cutoff) {
        Tally tally = tallies.get(page);
        if (tally == null || tally.lastDeleter >= cutoff) {
            return null;
        }
        if (page >= goneThrough.length) {
            goneThrough = Arrays.copyOf(goneThrough, page + 1 + page / 4);
        }
        forget(page);
        if (usedBytes != tally.usedBytes) {
            return null;
        }
        goneThrough[page] = Math.max(goneThrough[page], tally.lastDeleter);
        return tally;
    }
}
