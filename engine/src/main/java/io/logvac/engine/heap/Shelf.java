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

    /** The pages that have lost nothing yet. */
    public final WholePages whole = new WholePages();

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

    /** Returns what moves versions here, for one thread. */
    public Filler filler() {
        return new Filler();
    }

    /** Hears that a page is to be filled again, and returns true if that is for the shelf alone. */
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
                leave(page);
            }
        }
    }

    /** Notes that a page takes no more, and goes on with the next that has room. */
    private synchronized void leave(int page) {
        roomy.clear(page);
        if (filling == page) {
            filling = roomy.isEmpty() ? Heap.NO_PAGE : roomy.nextSetBit(0);
        }
    }

    private Frame startPage() throws IOException {
        Frame frame = heap.file().create(Access.COLD_WRITE);
        HeapPage.format(frame.bytes, 0);
        heap.file().watch(frame.page());
        synchronized (this) {
            hasBeenUsed = true;
            pages.set(frame.page());
            // Another worker may have started one too. Then this one's turn comes later.
            roomy.set(frame.page());
            filling = filling == Heap.NO_PAGE ? frame.page() : filling;
        }
        return frame;
    }

    /** Keeps the page that it fills latched from one version to the next. So it waits for no other: a version whose page is busy stays. */
    public final class Filler {
        private @Nullable Frame held;

        /** Moves the version at a locator, and returns where it is afterwards. The caller has the latch of its entry. */
        public long take(long from, Move move) throws IOException {
            int slot = HeapPage.slotOf(from);
            for (int tries = 0; tries < MAX_TRIES; tries++) {
                if (held == null && !latchFilling()) {
                    continue;
                }
                try (Frame source = heap.file().findIdle(HeapPage.pageOf(from))) {
                    int at = source == null ? 0 : HeapPage.offset(source.bytes, slot);
                    if (source == null || at == 0 || !move.isWanted(source.bytes, at)) {
                        return from;
                    }
                    source.touchUp();
                    Frame shelf = held != null ? held : startPage();
                    held = shelf;
                    long to = heap.placeIn(shelf, Version.length(source.bytes, at));
                    if (to >= 0) {
                        shelf.modify();
                        move.make(source, slot, shelf, to);
                        return to;
                    }
                    leave(shelf.page());
                    release();
                }
            }
            return from;
        }

        /** Lets go of the page. It must come before the caller latches any other, and after a failure. */
        public void release() {
            Frame frame = held;
            held = null;
            if (frame != null) {
                frame.close();
            }
        }

        /** Latches the page that is being filled, if there is one. Returns false if that has changed meanwhile. */
        private boolean latchFilling() throws IOException {
            int page = filling;
            held = page == Heap.NO_PAGE ? null : heap.file().find(page, Access.COLD_WRITE);
            boolean stays = filling == page;
            if (!stays) {
                release();
            }
            return stays;
        }
    }
}
