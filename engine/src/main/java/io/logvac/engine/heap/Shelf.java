package io.logvac.engine.heap;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import java.io.IOException;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Finds the place for a version that only older readers see: a heap page that is filled with such versions. Thread-safe.
 *
 * <p>Left among the live ones, they would spread a table over ever more pages, all of them in use. Here each lies beside
 * others that ended with it. So their page is written once and, if readers end in turn, freed whole. Writers are
 * not told of its room. If a longer reader keeps a few of its versions, it is filled again from here.
 *
 * <p>Which pages these are is not saved. After a restart they are like any other.
 */
public final class Shelf {
    /** One version's move. */
    public interface Move {
        /** Tells whether the version that lies at the locator now is to go. */
        boolean isWanted(byte[] page, int at);

        /** Logs the move and calls {@link Heap#shelve}. Both pages are latched, and neither owes a write. */
        void make(Frame from, int slot, Frame shelf, long locator) throws IOException;
    }

    /** A try fails only if its page is full, or was taken away meanwhile. */
    private static final int MAX_TRIES = 4;

    private final Heap heap;

    // Guarded by this, which comes after any latch. A page joins and leaves under its latch.
    private final BitSet pages = new BitSet(0);
    private final BitSet roomy = new BitSet(0);

    private volatile int filling = Heap.NO_PAGE;
    private volatile boolean hasBeenUsed;

    Shelf(Heap heap) {
        this.heap = heap;
    }

    /** Tells whether it has taken a version since the store was opened. */
    public boolean hasBeenUsed() {
        return hasBeenUsed;
    }

    /** Moves the version at a locator, and returns where it is afterwards. The caller has the latch of its entry. */
    public long take(long from, Move move) throws IOException {
        int page = HeapPage.pageOf(from);
        int slot = HeapPage.slotOf(from);
        for (int tries = 0; tries < MAX_TRIES; tries++) {
            int last = filling;
            try (Frame lower = last < page ? find(last) : null;
                    Frame source = find(page);
                    Frame higher = last > page ? find(last) : null) {
                int at = source == null ? 0 : HeapPage.offset(source.bytes, slot);
                if (source == null || at == 0 || !move.isWanted(source.bytes, at)) {
                    return from;
                }
                source.touchUp();
                if (last == Heap.NO_PAGE) {
                    return startPage(source, slot, move);
                }
                Frame shelf = lower != null ? lower : higher;
                long to = shelf != null && filling == last ? heap.placeIn(shelf, Version.length(source.bytes, at)) : -1;
                if (shelf != null && to >= 0) {
                    shelf.modify();
                    move.make(source, slot, shelf, to);
                    return to;
                }
                goOnFrom(last);
            }
        }
        return from;
    }

    /** Hears that a page has room for any version, and returns true if that is for the shelf alone. */
    boolean claimsRoom(int page) {
        if (!hasBeenUsed) {
            return false;
        }
        synchronized (this) {
            roomy.set(page, pages.get(page));
            return pages.get(page);
        }
    }

    /** Hears that a page is being freed, or gets a version from packing. */
    void giveUp(int page) {
        if (hasBeenUsed) {
            synchronized (this) {
                pages.clear(page);
                goOnFrom(page);
                roomy.clear(page);
            }
        }
    }

    private synchronized void goOnFrom(int page) {
        if (filling == page) {
            if (page != Heap.NO_PAGE) {
                roomy.clear(page);
            }
            filling = roomy.isEmpty() ? Heap.NO_PAGE : roomy.nextSetBit(0);
        }
    }

    private long startPage(Frame source, int slot, Move move) throws IOException {
        try (Frame shelf = heap.file().create(Access.COLD_WRITE)) {
            HeapPage.format(shelf.bytes, 0);
            synchronized (this) {
                hasBeenUsed = true;
                pages.set(shelf.page());
                // Another worker may have started one too. Then this one's turn comes later.
                roomy.set(shelf.page());
                goOnFrom(Heap.NO_PAGE);
            }
            long to = HeapPage.locator(shelf.page(), 0);
            move.make(source, slot, shelf, to);
            return to;
        }
    }

    private @Nullable Frame find(int page) throws IOException {
        return page == Heap.NO_PAGE ? null : heap.file().find(page, Access.COLD_WRITE);
    }
}
