package io.logvac.engine.index;

import io.logvac.engine.page.Frame;
import java.io.IOException;
import java.util.BitSet;

/** Spares a full leaf its split, by taking out entries that are not their key's first. Under the leaf's latch. */
public final class FullLeaf {
    /** A leaf splits after all unless this part of it is freed, or it would soon be full again. */
    private static final int FREED_DIVISOR = 8;

    /** Less will do where writers park: that index barely fits the pool, and each split pushes a leaf out. */
    private static final int PARKED_DIVISOR = 32;

    /** Decides about those entries. As a visitor, it returns false for one that nobody needs. */
    public interface Judge extends BTree.Visitor {
        /** Tells whether it is for writers to park entries. */
        boolean parks();

        /** Tells whether only older readers see what an id inserted, given a higher inserter of the same key. */
        boolean mayPark(long inserter, long higher);

        /** Returns the parked tree, ready for the entries of inserters up to one. */
        BTree parkedFor(long highestInserter) throws IOException;
    }

    private final Frame leaf;
    private final byte[] node;
    private final Judge judge;
    private final int enoughBytes;
    private final int enoughToPark;
    private final BitSet older = new BitSet();

    FullLeaf(Frame leaf, int keyLength, Judge judge) {
        this.leaf = leaf;
        this.node = leaf.bytes;
        this.judge = judge;
        this.enoughBytes = Math.max(BTree.entryBytes(keyLength), node.length / FREED_DIVISOR);
        this.enoughToPark = Math.max(BTree.entryBytes(keyLength), node.length / PARKED_DIVISOR);
    }

    /** Makes room for the key, or returns false with nothing changed. */
    boolean relieve() throws IOException {
        for (int index = 1; index < Node.count(node); index++) {
            older.set(index, Node.sameKey(node, Node.entry(node, index), Node.entry(node, index - 1)));
        }
        int bytes = bytesOf(older);
        // Asking costs a heap page for each entry. That pays for keys that are hot, and not for many with two versions.
        return (bytes >= node.length / 2 && prune()) || (bytes >= enoughToPark && judge.parks() && park());
    }

    private boolean prune() throws IOException {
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

    private boolean park() throws IOException {
        BitSet kept = new BitSet();
        long highest = 0;
        for (int index = older.nextSetBit(0); index >= 0; index = older.nextSetBit(index + 1)) {
            if (judge.mayPark(inserter(index), inserter(index - 1))) {
                kept.set(index);
                highest = Math.max(highest, inserter(index));
            }
        }
        if (bytesOf(kept) < enoughToPark) {
            return false;
        }
        leaf.modify();
        Inserter parked = new Inserter(judge.parkedFor(highest));
        Position at = new Position();
        try {
            for (int index = kept.nextSetBit(0); index >= 0; index = kept.nextSetBit(index + 1)) {
                parked.put(at.copyOf(node, index), Node.target(node, Node.entry(node, index)));
            }
        } finally {
            parked.release();
        }
        remove(kept);
        return true;
    }

    private void remove(BitSet entries) {
        entries.stream().forEach(index -> Node.strike(node, index));
        Node.closeUp(node, entries.nextSetBit(0), entries.cardinality());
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
