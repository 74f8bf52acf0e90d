package io.logvac.engine.heap;

import io.logvac.engine.page.Prefetch;
import io.logvac.io.LittleEndian;
import java.util.Arrays;
import java.util.BitSet;

/**
 * The layout of a heap page. A version's locator is its page, shifted left by 16 bits, and its slot.
 *
 * <pre>
 *  0  checksum (4)    4  slots (2)    6  where the versions' bytes start (2)    8  their length without gaps (2)
 * 10  versions (2)   12  in a copy, the locator that its first version had in the old file (8)
 * 20  each slot's offset (2), or 0 if it is empty
 * </pre>
 */
public final class HeapPage {
    /** The bytes of a page that hold no version. */
    public static final int HEADER_BYTES = 20;

    /** The bytes that a version's slot takes. */
    public static final int SLOT_BYTES = 2;

    private static final int SLOTS = 4;
    private static final int DATA_START = 6;
    private static final int DATA_BYTES = 8;
    private static final int VERSIONS = 10;
    private static final int ORIGIN = 12;

    /** The processor fetches the rest of a longer row by itself. */
    private static final int MAX_FETCHED_BYTES = 256;

    private HeapPage() {}

    /** Returns a locator. */
    public static long locator(int page, int slot) {
        return ((long) page << 16) | slot;
    }

    /** Returns a locator's page. */
    public static int pageOf(long locator) {
        return (int) (locator >>> 16);
    }

    /** Returns a locator's slot. */
    public static int slotOf(long locator) {
        return (int) locator & 0xFFFF;
    }

    /** Returns the number after that of the last slot in use. */
    public static int slots(byte[] page) {
        return LittleEndian.getShort(page, SLOTS);
    }

    /** Returns where the version in a slot starts, or 0 if there is none. */
    public static int offset(byte[] page, int slot) {
        return slot < slots(page) ? LittleEndian.getShort(page, HEADER_BYTES + SLOT_BYTES * slot) : 0;
    }

    /** Returns {@link #offset} of a page that may be changing, or 0 unless a version's header lies inside the page. */
    static int offsetUnlatched(byte[] page, int slot) {
        int at = HEADER_BYTES + SLOT_BYTES * (slot + 1) <= page.length ? offset(page, slot) : 0;
        return at + Version.HEADER_BYTES <= page.length ? at : 0;
    }

    /** Returns {@link #offset} of a page that may be malformed, or 0 unless the slots and that version lie inside it. */
    static int checkedOffset(byte[] page, int slot) {
        int at = slotsEnd(page, 0) <= page.length ? offset(page, slot) : 0;
        return at >= HEADER_BYTES && Version.fits(page, at) ? at : 0;
    }

    /** Touches the version in a slot of a page that is not latched, with some of its row. That length may be any guess. */
    public static void prefetch(Prefetch prefetch, byte[] page, int slot, int rowBytes) {
        int at = HEADER_BYTES + SLOT_BYTES * slot;
        if (at + SLOT_BYTES <= page.length) {
            int start = LittleEndian.getShort(page, at);
            int last = start + Version.HEADER_BYTES + Math.max(0, Math.min(rowBytes, MAX_FETCHED_BYTES)) - 1;
            prefetch.touch(page, start, last);
            prefetch.touch(page, last);
        }
    }

    /** Tells whether the slots and versions lie inside the page, and add up to what its header says. */
    public static boolean isWellFormed(byte[] page) {
        int start = LittleEndian.getShort(page, DATA_START);
        if (HEADER_BYTES + SLOT_BYTES * slots(page) > start || start > page.length) {
            return false;
        }
        BitSet taken = new BitSet();
        int versions = 0;
        for (int slot = 0; slot < slots(page); slot++) {
            int at = offset(page, slot);
            if (at != 0) {
                if (at < start
                        || !Version.fits(page, at)
                        || taken.previousSetBit(at + Version.length(page, at) - 1) >= at) {
                    return false;
                }
                taken.set(at, at + Version.length(page, at));
                versions++;
            }
        }
        return versions == versions(page) && taken.cardinality() == LittleEndian.getShort(page, DATA_BYTES);
    }

    static void format(byte[] page, long origin) {
        LittleEndian.putShort(page, DATA_START, page.length);
        LittleEndian.putLong(page, ORIGIN, origin);
    }

    static long origin(byte[] page) {
        return LittleEndian.getLong(page, ORIGIN);
    }

    /** Returns the number of versions. */
    public static int versions(byte[] page) {
        return LittleEndian.getShort(page, VERSIONS);
    }

    /** Returns the bytes that the header, the versions and their slots take, not counting empty slots. */
    public static int usedBytes(byte[] page) {
        return HEADER_BYTES + SLOT_BYTES * versions(page) + LittleEndian.getShort(page, DATA_BYTES);
    }

    /** Returns the length of the longest version that is sure to fit. */
    public static int roomBytes(byte[] page) {
        return page.length - slotsEnd(page, versions(page)) - LittleEndian.getShort(page, DATA_BYTES);
    }

    /** Returns the length of the longest version that a page takes whole. A longer one has its value in an extent. */
    static int maxVersionBytes(int pageBytes) {
        return pageBytes / 4;
    }

    /** Tells whether any version fits. */
    static boolean isRoomy(byte[] page) {
        return fits(page, slots(page), maxVersionBytes(page.length));
    }

    static int emptySlot(byte[] page) {
        int slot = versions(page) == slots(page) ? slots(page) : 0;
        while (offset(page, slot) != 0) {
            slot++;
        }
        return slot;
    }

    static boolean fits(byte[] page, int slot, int length) {
        return slotsEnd(page, slot) + LittleEndian.getShort(page, DATA_BYTES) + length <= page.length;
    }

    /** Puts a version, which must fit, into an empty slot. */
    static void insert(byte[] page, int slot, byte[] source, int from, int length) {
        if (LittleEndian.getShort(page, DATA_START) - length < slotsEnd(page, slot)) {
            pack(page);
        }
        for (int added = slots(page); added <= slot; added++) {
            setOffset(page, added, 0);
        }
        int at = LittleEndian.getShort(page, DATA_START) - length;
        System.arraycopy(source, from, page, at, length);
        setOffset(page, slot, at);
        LittleEndian.putShort(page, SLOTS, Math.max(slots(page), slot + 1));
        LittleEndian.putShort(page, DATA_START, at);
        count(page, 1, length);
    }

    static void remove(byte[] page, int slot) {
        count(page, -1, -Version.length(page, offset(page, slot)));
        setOffset(page, slot, 0);
        int slots = slots(page);
        while (slots > 0 && offset(page, slots - 1) == 0) {
            slots--;
        }
        LittleEndian.putShort(page, SLOTS, slots);
    }

    /** Closes the gaps in place, highest version first, so that those above the first gap stay where they are. */
    private static void pack(byte[] page) {
        int[] offsetsAndSlots = new int[slots(page)];
        for (int slot = 0; slot < offsetsAndSlots.length; slot++) {
            offsetsAndSlots[slot] = (offset(page, slot) << 16) | slot;
        }
        Arrays.sort(offsetsAndSlots);
        int at = page.length;
        for (int i = offsetsAndSlots.length - 1; i >= 0 && offsetsAndSlots[i] >>> 16 != 0; i--) {
            int from = offsetsAndSlots[i] >>> 16;
            int length = Version.length(page, from);
            at -= length;
            if (at != from) {
                System.arraycopy(page, from, page, at, length);
                setOffset(page, offsetsAndSlots[i] & 0xFFFF, at);
            }
        }
        LittleEndian.putShort(page, DATA_START, at);
    }

    private static int slotsEnd(byte[] page, int withSlot) {
        return HEADER_BYTES + SLOT_BYTES * Math.max(slots(page), withSlot + 1);
    }

    private static void setOffset(byte[] page, int slot, int offset) {
        LittleEndian.putShort(page, HEADER_BYTES + SLOT_BYTES * slot, offset);
    }

    private static void count(byte[] page, int versions, int bytes) {
        LittleEndian.putShort(page, VERSIONS, versions(page) + versions);
        LittleEndian.putShort(page, DATA_BYTES, LittleEndian.getShort(page, DATA_BYTES) + bytes);
    }
}
