package io.logvac.engine.index;

import io.logvac.engine.page.Frame;
import java.io.IOException;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** Spares a leaf that is full, or is filling, its split, by taking out entries that are not their key's first. Under the leaf's latch. */
public final class FullLeaf {
    /** A leaf splits after all unless this part of it is freed, or it would soon be full again. */
    private static final int FREED_DIVISOR = 8;

    /** Less will do for parking: that index barely fits the pool, and each split pushes a leaf out. */
    private static final int PARKED_DIVISOR = 32;

    /** With this part of it left, vacuum has some writes' time to get to a leaf before a writer has to. */
    private static final int NEAR_DIVISOR = 64;

    /** Decides which of those entries are parked, by their ids alone. */
    public interface Valet {
        /** Tells whether only older readers see what an id inserted, given a higher inserter of the same key. */
        boolean mayPark(long inserter, long higher);

        /** Returns the parked tree, ready for the entries of inserters up to one. */
        BTree parkedFor(long highestInserter) throws IOException;
    }

    /** Decides about them for a writer. As a visitor, it returns false for one that nobody needs. */
    public interface Judge extends Valet, BTree.Visitor {
        /** Tells whether it is for writers to park entries. */
        boolean parks();
    }

    private final Frame leaf;
    private final byte[] node;
    private final int enoughBytes;
    private final int enoughToPark;
    private final BitSet older = new BitSet();

    FullLeaf(Frame leaf, int keyLength) {
        this.leaf = leaf;
        this.node = leaf.bytes;
        this.enoughBytes = Math.max(BTree.entryBytes(keyLength), node.length / FREED_DIVISOR);
        this.enoughToPark = Math.max(BTree.entryBytes(keyLength), node.length / PARKED_DIVISOR);
        for (int index = 1; index < Node.count(node); index++) {
            older.set(index, Node.sameKey(node, Node.entry(node, index), Node.entry(node, index - 1)));
        }
    }

    /** Tells whether a leaf that is in the pool will soon have no room for a key. It takes no latch, and may be wrong. */
    static boolean isNear(@Nullable Frame leaf, int keyLength) {
        return leaf != null && !Node.hasRoom(leaf.bytes, keyLength + leaf.bytes.length / NEAR_DIVISOR);
    }

    /** Makes room for the key, or returns false with nothing changed. */
    boolean relieve(Judge judge) throws IOException {
        int bytes = bytesOf(older);
        // Asking costs a heap page for each entry. That pays for keys that are hot, and not for many with two versions.
        return (bytes >= node.length / 2 && prune(judge)) || (bytes >= enoughToPark && judge.parks() && park(judge));
    }

    private boolean prune(Judge judge) throws IOException {
        BitSet garbage = new BitSet();
        for (int index = older.nextSetBit(0); index >= 0; index = older.nextSetBit(index + 1)) {
            garbage.set(index, !BTree.visit(node, Node.entry(node, index), judge));
        }
        if (bytesOf(garbage) < enoughBytes) {
            return false;
        }
        leaf.modify();
        remove(garbage);
        return true;
    }

    /** Parks what it can, or returns false with nothing changed if that is too little. */
    boolean park(Valet valet) throws IOException {
        BitSet kept = new BitSet();
        long highest = 0;
        for (int index = older.nextSetBit(0); index >= 0; index = older.nextSetBit(index + 1)) {
            if (valet.mayPark(inserter(index), inserter(index - 1))) {
                kept.set(index);
                highest = Math.max(highest, inserter(index));
            }
        }
        if (bytesOf(kept) < enoughToPark) {
            return false;
        }
        leaf.modify();
        Inserter parked = new Inserter(valet.parkedFor(highest));
        Position at = new Position();
        int index = kept.nextSetBit(0);
        try {
            for (; index >= 0; index = kept.nextSetBit(index + 1)) {
                parked.put(at.copyOf(node, index), Node.target(node, Node.entry(node, index)));
            }
        } finally {
            parked.release();
            // Also after a failure, since vacuum looks no further than the first tree in which it finds an entry.
            remove(index < 0 ? kept : kept.get(0, index));
        }
        return true;
    }

    private void remove(BitSet entries) {
        if (!entries.isEmpty()) {
            entries.stream().forEach(index -> Node.strike(node, index));
            Node.closeUp(node, entries.nextSetBit(0), entries.cardinality());
        }
    }

    private long inserter(int index) {
        return Node.inserter(node, Node.entry(node, index));
    }

    private int bytesOf(BitSet entries) {
        int bytes = 0;
        for (int index = entries.nextSetBit(0); index >= 0; index = entries.nextSetBit(index + 1)) {
            bytes += BTree.entryBytes(Node.keyLength(node, Node.entry(node, index)));
        }
        return bytes;
    }
}
