package io.logvac.engine.heap;

import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import java.io.IOException;
import java.util.Arrays;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** What a reader has learnt of a version. Filled again for each, and for one thread. */
public final class Glimpse {
    private static final byte[] EMPTY = {};

    /** The id that ended it, or 0. */
    public long deleter;

    /** The length of its key and its value. */
    public int rowBytes;

    /** Whether it lies on the {@link Shelf}. */
    public boolean isShelved;

    /** A copy of its value, if that was wanted. */
    public byte @Nullable [] value;

    /** Whether a value that lies in an extent is left unread, even if it is wanted. */
    public boolean skipsLarge;

    /** Creates an empty one. */
    public Glimpse() {}

    /** Notes a version under its page's latch, with its value if {@code wantsValue} says so of its deleter. */
    public Glimpse take(Heap heap, byte[] page, int at, LongPredicate wantsValue) throws IOException {
        deleter = Version.deleter(page, at);
        rowBytes = Version.rowBytes(page, at);
        isShelved = Version.isShelved(page, at);
        value = wantsValue.test(deleter) && !(skipsLarge && Version.isInExtent(page, at)) ? heap.value(page, at) : null;
        return this;
    }

    /**
     * Does the same for the version of a key and an inserter without a latch, so that no writer waits for a reader that
     * has lost its processor. Returns false if that does not work, or there is none; the caller then asks under the latch.
     */
    public boolean peek(
            Heap heap,
            long locator,
            byte[] key,
            int keyOffset,
            int keyLength,
            long inserter,
            Access access,
            LongPredicate wantsValue) {
        Frame frame = heap.file().resident(HeapPage.pageOf(locator));
        long stamp = frame == null ? 0 : frame.peek(heap.file(), HeapPage.pageOf(locator), access);
        if (frame == null || stamp == 0) {
            return false;
        }
        byte[] page = frame.bytes;
        int at = HeapPage.offsetUnlatched(page, HeapPage.slotOf(locator));
        int valueAt = Version.keyOffset(at) + keyLength;
        if (at == 0
                || valueAt > page.length
                || Version.inserter(page, at) != inserter
                || Version.keyLength(page, at) != keyLength
                || Position.compareKeys(page, Version.keyOffset(at), keyLength, key, keyOffset, keyLength) != 0) {
            return false;
        }
        int valueLength = Version.valueLength(page, at);
        deleter = Version.deleter(page, at);
        rowBytes = keyLength + valueLength;
        isShelved = Version.isShelved(page, at);
        value = null;
        if (wantsValue.test(deleter) && !(skipsLarge && Version.isInExtent(page, at))) {
            // A large value is read under the latch, which keeps its extent from being freed.
            if (Version.isInExtent(page, at) || valueLength < 0 || valueLength > page.length - valueAt) {
                return false;
            }
            value = Arrays.copyOfRange(page, valueAt, valueAt + valueLength);
        }
        return frame.isUnchanged(stamp);
    }

    /** Notes an entry of a secondary index, as a version with an empty value. Returns true, since it is there. */
    public boolean takeEntry(long entryDeleter, int keyLength) {
        deleter = entryDeleter;
        rowBytes = keyLength;
        value = EMPTY;
        return true;
    }
}
