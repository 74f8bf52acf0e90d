package io.logvac.engine.heap;

import io.logvac.engine.page.Patches;
import java.util.BitSet;

/**
 * The words of a heap page's patch: delete marks, and slots that have been emptied. Their order does not matter.
 *
 * <pre>
 * A mark:        bit 63 set   62 superseded   50 to 61 the slot   0 to 49 the deleter, or 0 for one that is cleared
 * Empty slots:   bit 63 clear                 56 to 62 a group    0 to 55 a bit for each of its 56 slots
 * Room:          the group 127 with no slot; the page has room for any version, whatever the page map says
 * </pre>
 */
public final class HeapPatch {
    private static final long MARK = 1L << 63;
    private static final long SUPERSEDED = 1L << 62;
    private static final int SLOT_SHIFT = 50;
    private static final int SLOT_MASK = 0xFFF;
    private static final long DELETER_MASK = (1L << SLOT_SHIFT) - 1;
    private static final int GROUP_SLOTS = 56;

    /** The word that says that a page has room. */
    public static final long ROOMY = 127L << GROUP_SLOTS;

    /** A patch has 16 words. */
    public static final Patches.Kind KIND = new Patches.Kind(16, 4, HeapPatch::applyAll, HeapPatch::keepMarks);

    /** With more, a patch would soon be full again. */
    private static final int MOST_KEPT_MARKS = 11;

    private HeapPatch() {}

    private static boolean applyAll(long[] patch, byte[] page) {
        for (long word : patch) {
            if (word != 0 && !apply(word, page)) {
                return false;
            }
        }
        return true;
    }

    /** The marks of versions that are still there outlast a write, for {@link BlindRemoval}. */
    private static boolean keepMarks(long[] patch, byte[] page) {
        int kept = 0;
        for (int i = 0; i < patch.length; i++) {
            long word = patch[i];
            int at = word < 0 ? HeapPage.offset(page, slotOf(word)) : 0;
            boolean stays = at != 0
                    && (word & DELETER_MASK) != 0
                    && Version.deleter(page, at) == (word & DELETER_MASK)
                    && Version.isSuperseded(page, at) == ((word & SUPERSEDED) != 0);
            patch[i] = stays ? word : 0;
            kept += stays ? 1 : 0;
        }
        return kept > 0 && kept <= MOST_KEPT_MARKS;
    }

    /** Makes the change that a word stands for, and returns false if the page lacks a version that it names. */
    public static boolean apply(long word, byte[] page) {
        if (word < 0) {
            int at = HeapPage.checkedOffset(page, slotOf(word));
            if (at != 0) {
                Version.setDeleter(page, at, word & DELETER_MASK, (word & SUPERSEDED) != 0);
            }
            return at != 0;
        }
        for (long bits = word & ((1L << GROUP_SLOTS) - 1); bits != 0; bits &= bits - 1) {
            int slot = (int) (word >>> GROUP_SLOTS) * GROUP_SLOTS + Long.numberOfTrailingZeros(bits);
            if (HeapPage.checkedOffset(page, slot) == 0) {
                return false;
            }
            HeapPage.remove(page, slot);
        }
        return true;
    }

    /** Adds a mark, in place of the slot's earlier one. Returns false if there is no room. */
    static boolean addMark(long[] patch, int slot, long deleter, boolean superseded) {
        dropMark(patch, slot);
        int free = freeWord(patch);
        if (free < 0 || deleter > DELETER_MASK) {
            return false;
        }
        patch[free] = MARK | (superseded ? SUPERSEDED : 0) | (long) slot << SLOT_SHIFT | deleter;
        return true;
    }

    /** Tells whether the version in a slot has got the mark of a deleter there. */
    static boolean hasMark(long[] patch, int slot, long deleter) {
        for (long word : patch) {
            if (word < 0 && slotOf(word) == slot) {
                return (word & DELETER_MASK) == deleter;
            }
        }
        return false;
    }

    /** Returns the number of marks. */
    static int marks(long[] patch) {
        int marks = 0;
        for (long word : patch) {
            marks += word < 0 ? 1 : 0;
        }
        return marks;
    }

    /** Adds emptied slots, in place of their marks. Returns false if there is no room. */
    static boolean addRemovals(long[] patch, BitSet slots) {
        for (int slot = slots.nextSetBit(0); slot >= 0; slot = slots.nextSetBit(slot + 1)) {
            dropMark(patch, slot);
            long group = slot / GROUP_SLOTS;
            int word = 0;
            while (word < patch.length && (patch[word] <= 0 || patch[word] >>> GROUP_SLOTS != group)) {
                word++;
            }
            word = word < patch.length ? word : freeWord(patch);
            if (word < 0) {
                return false;
            }
            patch[word] |= group << GROUP_SLOTS | 1L << (slot % GROUP_SLOTS);
        }
        return true;
    }

    /** Adds {@link #ROOMY}, unless it is there. Returns false if there is no room. */
    static boolean addRoomy(long[] patch) {
        int word = freeWord(patch);
        for (int other = 0; other < patch.length; other++) {
            word = patch[other] == ROOMY ? other : word;
        }
        if (word >= 0) {
            patch[word] = ROOMY;
        }
        return word >= 0;
    }

    private static void dropMark(long[] patch, int slot) {
        for (int word = 0; word < patch.length; word++) {
            patch[word] = patch[word] < 0 && slotOf(patch[word]) == slot ? 0 : patch[word];
        }
    }

    private static int freeWord(long[] patch) {
        int word = patch.length - 1;
        while (word >= 0 && patch[word] != 0) {
            word--;
        }
        return word;
    }

    private static int slotOf(long mark) {
        return (int) (mark >>> SLOT_SHIFT) & SLOT_MASK;
    }
}
