package io.logvac.engine.heap;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Finds the place for a version that only older readers see: a heap page that is filled with such versions. Thread-safe.
 *
 * <p>Left among the live ones, they would spread a table over ever more pages, all of them in use. Here each lies beside
 * others that ended with it. So their page is written once and mostly freed whole, and writers are not told of its room.
 */
public final class Shelf {
    /** One version's move. */
    public interface Move {
        /** Tells whether the version that lies at the locator now is to go. */
        boolean isWanted(byte[] page, int at);

        /** Logs the move and calls {@link Heap#shelve}. Both pages are latched, and neither owes a write. */
        void make(Frame from, int slot, Frame shelf, long locator) throws IOException;
    }

    private final Heap heap;

    /** The page that is being filled, unless that has been freed since, and perhaps made anew by a writer. */
    private volatile int filling = Heap.NO_PAGE;

    Shelf(Heap heap) {
        this.heap = heap;
    }

    /** Tells whether it has taken a version since the store was opened. */
    public boolean hasBeenUsed() {
        return filling != Heap.NO_PAGE;
    }

    /** Moves the version at a locator, and returns where it is afterwards. The caller has the latch of its entry. */
    public long take(long from, Move move) throws IOException {
        int page = HeapPage.pageOf(from);
        int slot = HeapPage.slotOf(from);
        int last = filling;
        try (Frame lower = last < page ? find(last) : null;
                Frame source = find(page);
                Frame higher = last > page ? find(last) : null) {
            int at = source == null ? 0 : HeapPage.offset(source.bytes, slot);
            if (source == null || at == 0 || !move.isWanted(source.bytes, at)) {
                return from;
            }
            source.touchUp();
            Frame shelf = lower != null ? lower : higher;
            long to = shelf != null && HeapPage.isShelf(shelf.bytes)
                    ? heap.placeIn(shelf, Version.length(source.bytes, at))
                    : -1;
            if (shelf == null || to < 0) {
                return startPage(source, slot, move);
            }
            shelf.modify();
            move.make(source, slot, shelf, to);
            return to;
        }
    }

    private long startPage(Frame source, int slot, Move move) throws IOException {
        try (Frame shelf = heap.file().create(Access.COLD_WRITE)) {
            HeapPage.format(shelf.bytes, 0);
            filling = shelf.page();
            long to = HeapPage.locator(shelf.page(), 0);
            move.make(source, slot, shelf, to);
            return to;
        }
    }

    private @Nullable Frame find(int page) throws IOException {
        return page == Heap.NO_PAGE ? null : heap.file().find(page, Access.COLD_WRITE);
    }
}
