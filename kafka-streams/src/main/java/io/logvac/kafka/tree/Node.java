package io.logvac.kafka.tree;

import io.logvac.io.LittleEndian;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A node of the tree. Its entries lie side by side, in the order of key and timestamp, just as on disk. It usually takes
 * one block, and as many as it needs if they are large.
 *
 * <pre>
 * node     0  generation (8)   8  level, 0 for a leaf (4)   12  entries
 * entry    timestamp (8), key's length (number), key, payload's length + 1 (number; 0 for a tombstone), payload
 * payload  in a leaf the value; else the child's offset (8), length (4) and checksum (4)
 * </pre>
 *
 * The first child of an inner node takes all that is below the second, whatever its own entry says.
 */
final class Node {
    static final int BLOCK_BYTES = 4096;
    static final int HEADER_BYTES = 12;
    static final int POINTER_BYTES = 16;
    static final long UNWRITTEN = -1;

    private static final int LEVEL = 8;
    private static final int OBJECT_BYTES = 144;
    private static final int SPARE_ENTRIES = 8;
    private static final @Nullable Node[] NO_CHILDREN = {};

    final int level;

    @Nullable
    Node parent;

    // What Pages knows of it.
    long offset = UNWRITTEN;
    int diskBytes;
    int chargedBytes;
    boolean dirty;
    boolean referenced;
    Node older = this;
    Node newer = this;

    private byte[] bytes;
    /** Where each entry starts, and then where the last one ends. */
    private int[] starts = new int[4 * SPARE_ENTRIES + 1];
    /** The children that are in memory. */
    private @Nullable Node[] children;

    private int count;

    /** Creates an empty node. */
    Node(int level) {
        this.level = level;
        this.bytes = new byte[BLOCK_BYTES];
        this.children = level == 0 ? NO_CHILDREN : new Node[starts.length];
        starts[0] = HEADER_BYTES;
        LittleEndian.putInt(bytes, LEVEL, level);
    }

    /** Takes over an image, whose checksum has been checked. */
    Node(byte[] image, int usedBytes) {
        this.level = LittleEndian.getInt(image, LEVEL);
        this.bytes = image;
        this.children = level == 0 ? NO_CHILDREN : new Node[starts.length];
        starts[0] = HEADER_BYTES;
        while (starts[count] < usedBytes) {
            reserveEntries(count + 1);
            int field = payloadField(count);
            int length = number(field);
            starts[++count] = field + numberBytes(length) + Math.max(0, length - 1);
        }
    }

    static int wholeBlocks(int lengthBytes) {
        return (lengthBytes + BLOCK_BYTES - 1) & -BLOCK_BYTES;
    }

    boolean isLeaf() {
        return level == 0;
    }

    int count() {
        return count;
    }

    int usedBytes() {
        return starts[count];
    }

    int memoryBytes() {
        return OBJECT_BYTES + bytes.length + Integer.BYTES * starts.length + Long.BYTES * children.length;
    }

    /** Returns the array itself, which has whole blocks. */
    byte[] image() {
        return bytes;
    }

    long generation() {
        return LittleEndian.getLong(bytes, 0);
    }

    void setGeneration(long generation) {
        LittleEndian.putLong(bytes, 0, generation);
    }

    long timestamp(int slot) {
        return LittleEndian.getLong(bytes, starts[slot]);
    }

    byte[] key(int slot) {
        int field = starts[slot] + Long.BYTES;
        int length = number(field);
        int from = field + numberBytes(length);
        return Arrays.copyOfRange(bytes, from, from + length);
    }

    boolean hasKey(int slot, byte[] key) {
        return compareKey(slot, key) == 0;
    }

    boolean isTombstone(int slot) {
        return bytes[payloadField(slot)] == 0;
    }

    int entryBytes(int slot) {
        return starts[slot + 1] - starts[slot];
    }

    byte @Nullable [] payload(int slot) {
        int length = number(payloadField(slot)) - 1;
        return length < 0 ? null : Arrays.copyOfRange(bytes, starts[slot + 1] - length, starts[slot + 1]);
    }

    /** Returns where in the {@link #image} a child's pointer lies. */
    int pointerAt(int slot) {
        return starts[slot + 1] - POINTER_BYTES;
    }

    /** Returns the last slot that is not above a key and time. In a leaf that may be -1. */
    int floor(byte[] key, long timestamp) {
        int low = isLeaf() ? 0 : 1;
        int high = count - 1;
        while (low <= high) {
            int middle = (low + high) >>> 1;
            int order = compareKey(middle, key);
            if (order < 0 || (order == 0 && timestamp(middle) <= timestamp)) {
                low = middle + 1;
            } else {
                high = middle - 1;
            }
        }
        return high;
    }

    /** Returns the slot that parts the bytes most evenly, and leaves an entry on each side. */
    int middle() {
        int slot = 1;
        while (slot < count - 1 && starts[slot] + entryBytes(slot) / 2 < (usedBytes() + HEADER_BYTES) / 2) {
            slot++;
        }
        return slot;
    }

    @Nullable
    Node child(int slot) {
        return children[slot];
    }

    void setChild(int slot, @Nullable Node child) {
        children[slot] = child;
        if (child != null) {
            child.parent = this;
        }
    }

    int slotOf(Node child) {
        int slot = 0;
        while (children[slot] != child) {
            slot++;
        }
        return slot;
    }

    boolean hasChildInMemory() {
        for (Node child : children) {
            if (child != null) {
                return true;
            }
        }
        return false;
    }

    void insert(int slot, byte[] key, long timestamp, byte @Nullable [] payload) {
        int field = payload == null ? 0 : payload.length + 1;
        int length = Long.BYTES + numberBytes(key.length) + key.length + numberBytes(field) + Math.max(0, field - 1);
        reserveBytes(usedBytes() + length);
        reserveEntries(count + 1);
        int at = starts[slot];
        System.arraycopy(bytes, at, bytes, at + length, usedBytes() - at);
        for (int i = count; i >= slot; i--) {
            starts[i + 1] = starts[i] + length;
        }
        if (!isLeaf()) {
            System.arraycopy(children, slot, children, slot + 1, count - slot);
            children[slot] = null;
        }
        count++;
        LittleEndian.putLong(bytes, at, timestamp);
        at = putNumber(at + Long.BYTES, key.length);
        System.arraycopy(key, 0, bytes, at, key.length);
        at = putNumber(at + key.length, field);
        if (payload != null) {
            System.arraycopy(payload, 0, bytes, at, payload.length);
        }
    }

    /** Removes the entries from one slot up to another. */
    void remove(int from, int to) {
        int length = starts[to] - starts[from];
        System.arraycopy(bytes, starts[to], bytes, starts[from], usedBytes() - starts[to]);
        for (int i = to; i <= count; i++) {
            starts[i - (to - from)] = starts[i] - length;
        }
        if (!isLeaf()) {
            System.arraycopy(children, to, children, from, count - to);
            Arrays.fill(children, count - (to - from), count, null);
        }
        count -= to - from;
    }

    /** Moves the entries from one slot up to another, with their children, to a slot of another node. */
    void move(int from, int to, Node target, int slot) {
        int entries = to - from;
        int length = starts[to] - starts[from];
        target.reserveBytes(target.usedBytes() + length);
        target.reserveEntries(target.count + entries);
        int at = target.starts[slot];
        System.arraycopy(target.bytes, at, target.bytes, at + length, target.usedBytes() - at);
        System.arraycopy(bytes, starts[from], target.bytes, at, length);
        for (int i = target.count; i >= slot; i--) {
            target.starts[i + entries] = target.starts[i] + length;
        }
        for (int i = 0; i < entries; i++) {
            target.starts[slot + i] = at + starts[from + i] - starts[from];
        }
        if (!isLeaf()) {
            System.arraycopy(target.children, slot, target.children, slot + entries, target.count - slot);
            for (int i = 0; i < entries; i++) {
                target.setChild(slot + i, children[from + i]);
            }
        }
        target.count += entries;
        remove(from, to);
    }

    /** Gives an inner entry the key and timestamp of another node's entry. */
    void relabel(int slot, Node source, int sourceSlot) {
        Node child = children[slot];
        byte[] pointer = payload(slot);
        remove(slot, slot + 1);
        insert(slot, source.key(sourceSlot), source.timestamp(sourceSlot), pointer);
        children[slot] = child;
    }

    /** Lets go of the blocks of memory that it no longer needs. */
    void trim() {
        if (bytes.length > wholeBlocks(usedBytes())) {
            bytes = Arrays.copyOf(bytes, wholeBlocks(usedBytes()));
        }
    }

    private int compareKey(int slot, byte[] key) {
        int field = starts[slot] + Long.BYTES;
        int length = number(field);
        int from = field + numberBytes(length);
        return Arrays.compareUnsigned(bytes, from, from + length, key, 0, key.length);
    }

    private int payloadField(int slot) {
        int field = starts[slot] + Long.BYTES;
        int length = number(field);
        return field + numberBytes(length) + length;
    }

    private void reserveBytes(int needed) {
        if (needed > bytes.length) {
            bytes = Arrays.copyOf(bytes, wholeBlocks(needed));
        }
    }

    private void reserveEntries(int needed) {
        if (needed >= starts.length) {
            starts = Arrays.copyOf(starts, needed + needed / 2 + SPARE_ENTRIES);
            children = isLeaf() ? children : Arrays.copyOf(children, starts.length);
        }
    }

    private int number(int start) {
        int at = start;
        int value = bytes[at] & 0x7F;
        for (int shift = 7; bytes[at++] < 0; shift += 7) {
            value |= (bytes[at] & 0x7F) << shift;
        }
        return value;
    }

    private int putNumber(int start, int value) {
        int at = start;
        int rest = value;
        for (; rest > 0x7F; rest >>>= 7) {
            bytes[at++] = (byte) (rest | 0x80);
        }
        bytes[at] = (byte) rest;
        return at + 1;
    }

    private static int numberBytes(int value) {
        return value <= 0x7F ? 1 : (Integer.SIZE + 6 - Integer.numberOfLeadingZeros(value)) / 7;
    }
}
