package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.PagedFile;
import java.io.IOException;
import java.util.List;

/**
 * Frees leaves by shifting the entries of some neighbours to the left, where no two of them would fit in one. Like a merge
 * it changes no entry, and is not logged. For one thread.
 */
public final class LeafPacker {
    /** Takes a {@link #step}, under whatever locks that needs. */
    @FunctionalInterface
    public interface Stepper {
        /** Returns what the step does, or false if none could be taken. */
        boolean step(int page) throws IOException;
    }

    /** Is asked between two steps. */
    @FunctionalInterface
    public interface Pace {
        /** Tells whether to go on. */
        boolean proceed() throws IOException;
    }

    /** The most leaves that are written to free one. */
    private static final int MAX_WINDOW = 8;

    private final List<BTree> trees;
    private final PagedFile file;
    private final int fullBytes;
    private final byte[] scratch;
    private final Position at = new Position();
    private final Position separator = new Position();
    private int visited;

    /** Packs the leaves of the trees in one file. */
    public LeafPacker(List<BTree> trees) {
        this.trees = trees;
        this.file = trees.get(0).file;
        this.scratch = new byte[file.pageBytes()];
        this.fullBytes = fullBytes(scratch);
    }

    /** Returns how much of a node is in use. An inner one is never packed, and a leaf is left a little room. */
    public static int usedBytes(byte[] node) {
        return Node.level(node) > 0
                ? node.length
                : Math.min(node.length, Node.usedBytes(node) + node.length - fullBytes(node));
    }

    /** Returns the pages that the last step has been in. */
    public int visited() {
        return visited;
    }

    /** Takes steps at each page of a region. */
    public void packRegion(int region, Stepper stepper, Pace pace) throws IOException {
        int first = region * PageBooks.REGION_PAGES;
        for (int page = file.nextPage(first); page >= 0 && page < first + PageBooks.REGION_PAGES; ) {
            // A leaf that has freed a neighbour may have room for the next.
            int next = stepper.step(page) ? page : page + 1;
            page = pace.proceed() ? file.nextPage(next) : -1;
        }
    }

    /** Fills a page from its right neighbours, if it is a thin leaf. Returns true if that has freed one. */
    public boolean step(int page) throws IOException {
        visited = 1;
        try (Frame leaf = file.find(page, Access.COLD_READ)) {
            if (leaf == null
                    || Node.level(leaf.bytes) > 0
                    || Node.count(leaf.bytes) == 0
                    || Node.usedBytes(leaf.bytes) > fullBytes - fullBytes / MAX_WINDOW) {
                return false;
            }
            at.copyOf(leaf.bytes, 0);
        }
        for (BTree tree : trees) {
            // First with a shared latch, so that no reader waits while the leaves come from the disk.
            if (window(tree, page, Access.COLD_READ) && window(tree, page, Access.COLD_WRITE)) {
                new Merger(tree).mergeFrom(at, 0, 1);
                return true;
            }
        }
        return false;
    }

    /** Tells whether some leaves from a page on would fit in one fewer; with a writing access, whether they now do. */
    private boolean window(BTree tree, int page, Access access) throws IOException {
        try (Frame parent = tree.descend(at, 1, access, null)) {
            int first = Node.level(parent.bytes) == 0 ? -1 : Node.childIndex(parent.bytes, at);
            if (first < 0 || Node.child(parent.bytes, first) != page) {
                return false;
            }
            int last = lastOfWindow(parent.bytes, first);
            if (last < 0 || access == Access.COLD_READ) {
                return last >= 0;
            }
            for (int index = first; index < last; index++) {
                if (shift(parent, index)) {
                    return true;
                }
            }
            return false;
        }
    }

    private int lastOfWindow(byte[] parent, int first) throws IOException {
        // Each leaf but the last may fall short of full by most of an entry.
        int roomBytes = 0;
        for (int index = first; index < Math.min(Node.count(parent), first + MAX_WINDOW); index++) {
            visited++;
            try (Frame leaf = file.fix(Node.child(parent, index), Access.COLD_READ)) {
                int used = Node.usedBytes(leaf.bytes);
                if (index > first && used <= roomBytes) {
                    return index;
                }
                roomBytes += fullBytes - used - used / Math.max(1, Node.count(leaf.bytes));
                if (roomBytes <= 0) {
                    return -1;
                }
            }
        }
        return -1;
    }

    /** Fills a leaf from the next. Returns true if that has emptied and freed the next. */
    private boolean shift(Frame parent, int index) throws IOException {
        try (Frame left = file.fix(Node.child(parent.bytes, index), Access.COLD_WRITE);
                Frame right = file.fix(Node.child(parent.bytes, index + 1), Access.COLD_WRITE)) {
            int count = Node.count(right.bytes);
            int moved = 0;
            for (int room = fullBytes - Node.usedBytes(left.bytes); moved < count; moved++) {
                room -= entryBytes(right.bytes, moved);
                if (room < 0) {
                    break;
                }
            }
            boolean all = moved == count;
            if (!all
                    && (moved == 0
                            || Node.usedBytes(parent.bytes)
                                            - entryBytes(parent.bytes, index + 1)
                                            + entryBytes(right.bytes, moved)
                                    > Node.capacity(parent.bytes))) {
                return false;
            }
            parent.modify();
            left.modify();
            // The last step that can fail. A freed frame keeps its bytes while it is latched.
            if (all) {
                right.free();
            } else {
                right.modify();
            }
            System.arraycopy(left.bytes, 0, scratch, 0, scratch.length);
            Node.pack(left.bytes, scratch);
            Node.append(left.bytes, right.bytes, 0, moved);
            Node.remove(parent.bytes, index + 1);
            if (!all) {
                Node.insert(parent.bytes, index + 1, separator.copyOf(right.bytes, moved), right.page());
                for (int gone = 0; gone < moved; gone++) {
                    Node.strike(right.bytes, gone);
                }
                Node.closeUp(right.bytes, 0, moved);
            }
            return all;
        }
    }

    private static int entryBytes(byte[] node, int index) {
        return BTree.entryBytes(Node.keyLength(node, Node.entry(node, index)));
    }

    private static int fullBytes(byte[] node) {
        return Node.capacity(node) - node.length / TreeBuilder.SPARE_DIVISOR;
    }
}
