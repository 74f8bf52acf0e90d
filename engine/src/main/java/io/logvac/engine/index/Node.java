package io.logvac.engine.index;

import io.logvac.io.LittleEndian;
import java.util.BitSet;

/**
 * The layout of a B+tree page. Entries are in the order of their keys, unsigned, and then of their inserters, highest
 * first, so a key's newest version usually comes first.
 *
 * <pre>
 *  0  checksum (4)    4  level, 0 for a leaf (2)    6  entries (2)    8  where the entries' bytes start (2)
 * 10  their length without gaps (2)                12  each entry's offset (2), in order
 * An entry: key length (2), key, inserter (8), and a locator in a leaf or a child's page above (6).
 * </pre>
 *
 * The first entry of an inner node repeats the separator that leads to the node, so two nodes merge by joining.
 */
final class Node {
    static final int HEADER_BYTES = 12;
    /** What an entry takes besides its key, its offset included. */
    static final int ENTRY_OVERHEAD = 18;

    /** How many entries {@link #find} tries in order. */
    static final int FIRST_PROBES = 2;

    private static final int OFFSETS_A_LINE = 32;
    private static final int LEVEL = 4;
    private static final int COUNT = 6;
    private static final int DATA_START = 8;
    private static final int DATA_BYTES = 10;

    private Node() {}

    static void format(byte[] node, int level) {
        LittleEndian.putShort(node, LEVEL, level);
        LittleEndian.putShort(node, COUNT, 0);
        LittleEndian.putShort(node, DATA_START, node.length);
        LittleEndian.putShort(node, DATA_BYTES, 0);
    }

    /** Tells whether the offsets and entries lie inside the page and apart, and add up to what its header says. */
    static boolean isWellFormed(byte[] node) {
        int start = LittleEndian.getShort(node, DATA_START);
        if (HEADER_BYTES + 2 * count(node) > start || start > node.length || (level(node) > 0 && count(node) == 0)) {
            return false;
        }
        BitSet taken = new BitSet(node.length);
        int bytes = 0;
        for (int index = 0; index < count(node); index++) {
            int entry = entry(node, index);
            if (entry < start || keyOffset(entry) > node.length || entry + size(node, entry) > node.length) {
                return false;
            }
            taken.set(entry, entry + size(node, entry));
            bytes += size(node, entry);
        }
        return bytes == LittleEndian.getShort(node, DATA_BYTES) && bytes == taken.cardinality();
    }

    static int level(byte[] node) {
        return LittleEndian.getShort(node, LEVEL);
    }

    static int count(byte[] node) {
        return LittleEndian.getShort(node, COUNT);
    }

    /** Returns the bytes that the entries take, with their offsets. */
    static int usedBytes(byte[] node) {
        return LittleEndian.getShort(node, DATA_BYTES) + 2 * count(node);
    }

    static int capacity(byte[] node) {
        return node.length - HEADER_BYTES;
    }

    static boolean hasRoom(byte[] node, int keyLength) {
        return usedBytes(node) + keyLength + ENTRY_OVERHEAD <= capacity(node);
    }

    static boolean isSparse(byte[] node) {
        return usedBytes(node) <= capacity(node) / 2;
    }

    static boolean isThin(byte[] node) {
        return usedBytes(node) <= capacity(node) * 3 / 8;
    }

    static int entry(byte[] node, int index) {
        return LittleEndian.getShort(node, HEADER_BYTES + 2 * index);
    }

    static int keyLength(byte[] node, int entry) {
        return LittleEndian.getShort(node, entry);
    }

    static int keyOffset(int entry) {
        return entry + 2;
    }

    static long inserter(byte[] node, int entry) {
        return LittleEndian.getLong(node, keyOffset(entry) + keyLength(node, entry));
    }

    static long target(byte[] node, int entry) {
        return LittleEndian.getLong(node, keyOffset(entry) + keyLength(node, entry) + 6) >>> 16;
    }

    static int child(byte[] node, int index) {
        return (int) target(node, entry(node, index));
    }

    static void setTarget(byte[] node, int entry, long target) {
        int at = keyOffset(entry) + keyLength(node, entry) + Long.BYTES;
        LittleEndian.putShort(node, at, (int) target);
        LittleEndian.putInt(node, at + 2, (int) (target >>> 16));
    }

    /** Returns the order of an entry against a key and an inserter. */
    static int compare(byte[] node, int entry, byte[] key, int offset, int length, long inserter) {
        int order = Position.compareKeys(node, keyOffset(entry), keyLength(node, entry), key, offset, length);
        return order != 0 ? order : Long.compare(inserter, inserter(node, entry));
    }

    static int compare(byte[] node, int index, Position at) {
        return compare(node, entry(node, index), at.key, at.offset, at.length, at.inserter);
    }

    /**
     * Returns the first index whose entry is not before a position. A leaf is seldom in the processor's cache, so this
     * first reads an offset in each line: those misses overlap, where a bisection would take them in turn.
     */
    static int lowerBound(byte[] node, Position at) {
        int count = count(node);
        int lowest = Integer.MAX_VALUE;
        for (int index = 0; index < count; index += OFFSETS_A_LINE) {
            lowest = Math.min(lowest, entry(node, index));
        }
        return lowest >= node.length ? 0 : lowerBound(node, 0, count, at);
    }

    /** Returns the first index from {@code from} to {@code to} whose entry is not before a position. */
    static int lowerBound(byte[] node, int from, int to, Position at) {
        int low = from;
        int high = to;
        while (low < high) {
            int middle = (low + high) >>> 1;
            if (compare(node, middle, at) < 0) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        return low;
    }

    /**
     * Returns the index of an entry from {@code from} to {@code to}, or the complement of where it would be. It tries
     * the first two before it bisects, since where most entries go, the next target is one of them.
     */
    static int find(byte[] node, int from, int to, byte[] key, int offset, int length, long inserter) {
        int low = from;
        int high = to;
        while (low < high) {
            int probe = low - from < FIRST_PROBES ? low : (low + high) >>> 1;
            int order = compare(node, entry(node, probe), key, offset, length, inserter);
            if (order == 0) {
                return probe;
            } else if (order < 0) {
                low = probe + 1;
            } else {
                high = probe;
            }
        }
        return ~low;
    }

    /** Returns the first index from {@code from} on whose entry is not before a limit, which is likely to be near. */
    static int endIndex(byte[] node, int from, Position limit) {
        int found = limit.end
                ? count(node)
                : find(node, from, count(node), limit.key, limit.offset, limit.length, limit.inserter);
        return found < 0 ? ~found : found;
    }

    /** Tells whether two entries have the same key. */
    static boolean sameKey(byte[] node, int entry, int other) {
        return Position.compareKeys(
                        node, keyOffset(entry), keyLength(node, entry), node, keyOffset(other), keyLength(node, other))
                == 0;
    }

    /** Returns the index of the child of an inner node that a position lies in. */
    static int childIndex(byte[] node, Position at) {
        int index = lowerBound(node, 1, count(node), at);
        return index < count(node) && compare(node, index, at) == 0 ? index : index - 1;
    }

    /** Inserts an entry, for which there must be room. */
    static void insert(byte[] node, int index, Position at, long target) {
        int count = count(node);
        int size = at.length + ENTRY_OVERHEAD - 2;
        if (LittleEndian.getShort(node, DATA_START) - size < HEADER_BYTES + 2 * (count + 1)) {
            pack(node, node.clone());
        }
        int entry = LittleEndian.getShort(node, DATA_START) - size;
        LittleEndian.putShort(node, entry, at.length);
        System.arraycopy(at.key, at.offset, node, keyOffset(entry), at.length);
        LittleEndian.putLong(node, keyOffset(entry) + at.length, at.inserter);
        setTarget(node, entry, target);
        int slot = HEADER_BYTES + 2 * index;
        System.arraycopy(node, slot, node, slot + 2, 2 * (count - index));
        LittleEndian.putShort(node, slot, entry);
        LittleEndian.putShort(node, COUNT, count + 1);
        LittleEndian.putShort(node, DATA_START, entry);
        LittleEndian.putShort(node, DATA_BYTES, LittleEndian.getShort(node, DATA_BYTES) + size);
    }

    /** Takes an entry out, leaving a hole in the offsets that {@link #closeUp} must close. */
    static void strike(byte[] node, int index) {
        LittleEndian.putShort(
                node, DATA_BYTES, LittleEndian.getShort(node, DATA_BYTES) - size(node, entry(node, index)));
        LittleEndian.putShort(node, HEADER_BYTES + 2 * index, 0);
    }

    /** Takes one entry out. */
    static void remove(byte[] node, int index) {
        strike(node, index);
        closeUp(node, index, 1);
    }

    /** Closes a number of holes, which lie at and after an index. */
    static void closeUp(byte[] node, int from, int holes) {
        int count = count(node);
        int kept = from;
        int index = from;
        for (; index - kept < holes; index++) {
            int entry = entry(node, index);
            LittleEndian.putShort(node, HEADER_BYTES + 2 * kept, entry);
            kept += entry == 0 ? 0 : 1;
        }
        System.arraycopy(node, HEADER_BYTES + 2 * index, node, HEADER_BYTES + 2 * kept, 2 * (count - index));
        LittleEndian.putShort(node, COUNT, count - holes);
    }

    /** Appends a range of another node's entries. There must be room without packing. */
    static void append(byte[] node, byte[] source, int from, int to) {
        int count = count(node);
        int start = LittleEndian.getShort(node, DATA_START);
        int at = start;
        for (int index = from; index < to; index++) {
            int entry = entry(source, index);
            int size = size(source, entry);
            at -= size;
            System.arraycopy(source, entry, node, at, size);
            LittleEndian.putShort(node, HEADER_BYTES + 2 * count++, at);
        }
        LittleEndian.putShort(node, COUNT, count);
        LittleEndian.putShort(node, DATA_START, at);
        LittleEndian.putShort(node, DATA_BYTES, LittleEndian.getShort(node, DATA_BYTES) + start - at);
    }

    /** Rewrites a node without gaps from a copy of it. */
    static void pack(byte[] node, byte[] copy) {
        format(node, level(copy));
        append(node, copy, 0, count(copy));
    }

    /** Returns the index that halves a node's bytes; each side has an entry at least. */
    static int middle(byte[] node) {
        int index = 0;
        for (int left = usedBytes(node) / 2; left > 0 && index < count(node) - 1; index++) {
            left -= size(node, entry(node, index)) + 2;
        }
        return index;
    }

    private static int size(byte[] node, int entry) {
        return keyLength(node, entry) + ENTRY_OVERHEAD - 2;
    }
}
