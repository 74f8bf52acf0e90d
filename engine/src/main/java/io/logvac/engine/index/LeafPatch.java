package io.logvac.engine.index;

import io.logvac.engine.page.Frame;
import io.logvac.engine.page.Patches;
import io.logvac.io.LittleEndian;
import java.io.IOException;

/**
 * The bytes of a leaf's patch: the changes since it was written, in their order. Each starts with two bytes, which have its
 * kind in the highest two bits and an entry's index in the rest. For one thread at a time.
 *
 * <pre>
 * 1  the entry is removed
 * 2  it gets the locator that follows (6)
 * 3  the entry that follows, as a {@link Node} has it, is put before it
 * </pre>
 */
public final class LeafPatch {
    private static final int REMOVE = 1;
    private static final int RETARGET = 2;
    private static final int INSERT = 3;
    private static final int KIND_SHIFT = 14;
    private static final int LOCATOR_BYTES = 6;
    private static final int MIN_BYTES = 128;
    private static final int PAGE_DIVISOR = 16;

    private final byte[] changes;
    private int length;

    /** Creates one that collects the changes to a leaf at a time, up to some bytes of them. */
    LeafPatch(int mostBytes) {
        changes = new byte[mostBytes];
    }

    /** Returns the patches of leaves of some size. They leave those of heap pages, which gain more, a part of the memory. */
    public static Patches.Kind kind(int pageBytes) {
        return new Patches.Kind(bytesFor(pageBytes) / Long.BYTES, 3, LeafPatch::apply, (patch, page) -> false);
    }

    static int bytesFor(int pageBytes) {
        return Math.max(MIN_BYTES, pageBytes / PAGE_DIVISOR);
    }

    /** Inserts an entry, for which there must be room. */
    static void insert(Frame leaf, int index, Position at, long locator) throws IOException {
        leaf.touchUp();
        Node.insert(leaf.bytes, index, at, locator);
        if (!leaf.isDirty()) {
            LeafPatch patch = new LeafPatch(BTree.entryBytes(at.length));
            patch.add(
                    INSERT,
                    index,
                    leaf.bytes,
                    Node.entry(leaf.bytes, index),
                    BTree.entryBytes(at.length) - Short.BYTES);
            patch.end(leaf);
        }
    }

    /** Gives an entry another locator, after {@link Frame#touchUp}. */
    static void retarget(Frame leaf, int index, long locator) {
        Node.setTarget(leaf.bytes, Node.entry(leaf.bytes, index), locator);
        if (!leaf.isDirty()) {
            LeafPatch patch = new LeafPatch(Short.BYTES + LOCATOR_BYTES);
            patch.noteTarget(leaf.bytes, index, 0);
            patch.end(leaf);
        }
    }

    /** Notes the locator of an entry, before which some have been struck and not closed up. */
    void noteTarget(byte[] leaf, int index, int struck) {
        int entry = Node.entry(leaf, index);
        add(
                RETARGET,
                index - struck,
                leaf,
                Node.keyOffset(entry) + Node.keyLength(leaf, entry) + Long.BYTES,
                LOCATOR_BYTES);
    }

    /** Notes that an entry is removed, by its index after the earlier changes. */
    void noteRemoval(int index) {
        add(REMOVE, index, changes, 0, 0);
    }

    /** Hands the changes that have been noted to their leaf, and starts anew. */
    void end(Frame leaf) {
        leaf.describe(changes, length);
        length = 0;
    }

    private void add(int kind, int index, byte[] source, int from, int bytes) {
        if (length + Short.BYTES + bytes <= changes.length) {
            LittleEndian.putShort(changes, length, kind << KIND_SHIFT | index);
            System.arraycopy(source, from, changes, length + Short.BYTES, bytes);
        }
        length += Short.BYTES + bytes;
    }

    private static boolean apply(long[] patch, byte[] leaf) {
        byte[] bytes = Patches.bytesOf(patch);
        if (bytes == null || Node.level(leaf) != 0) {
            return false;
        }
        int at = 0;
        try {
            while (at >= 0 && at + Short.BYTES <= bytes.length) {
                at = applyOne(bytes, at, leaf);
            }
        } catch (IndexOutOfBoundsException malformedLeaf) {
            return false; // Reported as damage. Checking each leaf first would take longer than its patch does.
        }
        return at == bytes.length;
    }

    /** Returns where the next change starts, or -1 if this one is impossible. */
    private static int applyOne(byte[] bytes, int start, byte[] leaf) {
        int kind = LittleEndian.getShort(bytes, start) >>> KIND_SHIFT;
        int index = LittleEndian.getShort(bytes, start) & ((1 << KIND_SHIFT) - 1);
        int at = start + Short.BYTES;
        if (kind == INSERT && index <= Node.count(leaf) && at + Short.BYTES <= bytes.length) {
            int keyLength = Node.keyLength(bytes, at);
            if (start + BTree.entryBytes(keyLength) <= bytes.length && Node.hasRoom(leaf, keyLength)) {
                Node.insert(
                        leaf,
                        index,
                        new Position().set(bytes, Node.keyOffset(at), keyLength, Node.inserter(bytes, at)),
                        Node.target(bytes, at));
                return start + BTree.entryBytes(keyLength);
            }
        } else if (kind == REMOVE && index < Node.count(leaf)) {
            Node.remove(leaf, index);
            return at;
        } else if (kind == RETARGET && index < Node.count(leaf) && at + LOCATOR_BYTES <= bytes.length) {
            Node.setTarget(leaf, Node.entry(leaf, index), LittleEndian.getLong(bytes, start) >>> Short.SIZE);
            return at + LOCATOR_BYTES;
        }
        return -1;
    }
}
