package io.logvac.kafka.tree;

import java.io.IOException;

/** Keeps the tree balanced and its nodes well filled, and has its root. Only the root is ever empty. Not thread-safe. */
final class Shape {
    /** A node of large entries grows past a block until it has this many, so that little of its last block is waste. */
    private static final int FEW_ENTRIES = 8;

    private static final int LARGE_LEAF_BYTES = 64 << 10;
    private static final int THIN_BYTES = Node.BLOCK_BYTES / 2;
    private static final int MERGED_BYTES = Node.BLOCK_BYTES * 15 / 16;
    private static final int ROOMY_BYTES = Node.BLOCK_BYTES * 13 / 16;

    private final Pages pages;
    private Node root;

    Shape(Pages pages, Node root) {
        this.pages = pages;
        this.root = root;
    }

    Node root() {
        return root;
    }

    /** Notes that a leaf has a new entry, and makes room if it is too full. */
    void grown(Node leaf, int slot, byte[] key) {
        if (!isOverfull(leaf)) {
            pages.changed(leaf);
        } else if (slot == leaf.count() - 1) {
            split(leaf, slot);
        } else if (slot >= leaf.count() / 2 && leaf.hasKey(0, key) && !leaf.hasKey(slot + 1, key)) {
            // The end of a long history, where the next version will go too. So the leaves behind it are left full.
            split(leaf, slot + 1);
        } else if (!shareWithSibling(leaf)) {
            split(leaf, leaf.middle());
        }
    }

    /** Notes that a node has lost entries, and merges it if it is thin. */
    void shrunk(Node node) throws IOException {
        pages.changed(node);
        Node parent = node.parent;
        if (parent == null) {
            lowerRoot();
        } else if (node.count() == 0) {
            drop(parent, parent.slotOf(node), node);
        } else if (node.usedBytes() < THIN_BYTES) {
            int slot = parent.slotOf(node);
            if (!(slot > 0 && merge(parent, slot - 1)) && slot + 1 < parent.count()) {
                merge(parent, slot);
            }
        }
    }

    private static boolean isOverfull(Node node) {
        return node.usedBytes() > Node.BLOCK_BYTES
                && (node.count() >= FEW_ENTRIES
                        || (node.isLeaf() && node.count() > 1 && node.usedBytes() > LARGE_LEAF_BYTES));
    }

    private void settle(Node node) {
        if (isOverfull(node)) {
            split(node, node.middle());
        } else {
            pages.changed(node);
        }
    }

    private void split(Node node, int slot) {
        Node parent = node.parent;
        if (parent == null) {
            parent = pages.create(node.level + 1);
            parent.insert(0, new byte[0], 0, new byte[Node.POINTER_BYTES]);
            parent.setChild(0, node);
            root = parent;
        }
        Node right = pages.create(node.level);
        node.move(slot, node.count(), right, 0);
        int place = parent.slotOf(node) + 1;
        parent.insert(place, right.key(0), right.timestamp(0), new byte[Node.POINTER_BYTES]);
        parent.setChild(place, right);
        settle(parent);
        settle(node);
        settle(right);
    }

    /** Evens a leaf out with a neighbour that has room, if one is in memory. */
    private boolean shareWithSibling(Node leaf) {
        Node parent = leaf.parent;
        if (parent == null) {
            return false;
        }
        int slot = parent.slotOf(leaf);
        for (int side = -1; side <= 1; side += 2) {
            Node sibling = slot + side >= 0 && slot + side < parent.count() ? parent.child(slot + side) : null;
            if (sibling != null && sibling.usedBytes() <= ROOMY_BYTES) {
                int entries = entriesToShare(leaf, sibling, side < 0);
                if (entries > 0 && side < 0) {
                    leaf.move(0, entries, sibling, sibling.count());
                    parent.relabel(slot, leaf, 0);
                } else if (entries > 0) {
                    leaf.move(leaf.count() - entries, leaf.count(), sibling, 0);
                    parent.relabel(slot + 1, sibling, 0);
                } else {
                    continue;
                }
                settle(parent);
                settle(sibling);
                settle(leaf);
                return true;
            }
        }
        return false;
    }

    private static int entriesToShare(Node leaf, Node sibling, boolean fromStart) {
        int room = Math.min(Node.BLOCK_BYTES, (leaf.usedBytes() + sibling.usedBytes()) / 2) - sibling.usedBytes();
        int entries = 0;
        while (entries < leaf.count() - 1) {
            room -= leaf.entryBytes(fromStart ? entries : leaf.count() - 1 - entries);
            if (room < 0) {
                break;
            }
            entries++;
        }
        return entries;
    }

    /** Makes one of a child and the next, if they fit. */
    private boolean merge(Node parent, int slot) throws IOException {
        Node left = pages.child(parent, slot);
        Node right = pages.child(parent, slot + 1);
        if (left.usedBytes() + right.usedBytes() > MERGED_BYTES) {
            return false;
        }
        if (!right.isLeaf()) {
            right.relabel(0, parent, slot + 1);
        }
        right.move(0, right.count(), left, left.count());
        pages.changed(left);
        drop(parent, slot + 1, right);
        return true;
    }

    private void drop(Node parent, int slot, Node child) throws IOException {
        parent.remove(slot, slot + 1);
        pages.discard(child);
        shrunk(parent);
    }

    private void lowerRoot() throws IOException {
        while (!root.isLeaf() && root.count() == 1) {
            Node old = root;
            root = pages.child(old, 0);
            root.parent = null;
            pages.discard(old);
            pages.changed(root);
        }
    }
}
