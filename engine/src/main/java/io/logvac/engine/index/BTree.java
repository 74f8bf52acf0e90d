package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * An index, with one entry for each key and inserter, which holds a locator of 48 bits. Thread-safe.
 *
 * <p>Latches are coupled downward from the root, whose page never changes, and siblings are latched left to right under
 * their parent. A split or merge holds only the parent and its children. There are no sibling links: a scan remembers
 * the separator after its leaf and descends again, so it does not care what is freed or moved meanwhile.
 */
public final class BTree {
    /** What {@link #find} returns when there is no entry. */
    public static final long ABSENT = -1;

    /** The root of a file's first tree. */
    public static final int FIRST_ROOT = 0;

    /** Gets entries, under their leaf's latch. It may latch heap pages. */
    @FunctionalInterface
    public interface Visitor {
        /** Gets an entry, whose key lies in {@code page}. Returns false to stop. */
        boolean visit(byte[] page, int keyOffset, int keyLength, long inserter, long locator) throws IOException;

        /** Returns an inserter from which on it needs no entry, if it is worth passing over leaves with no other. */
        default long unwantedFrom() {
            return Long.MAX_VALUE;
        }
    }

    /** Where readers have found nothing. */
    public final Gaps gaps;

    final PagedFile file;
    final int root;

    /** Whether an entry has been put since the last sweep began. It is only a hint. */
    volatile boolean isBeingWritten;

    /** Uses the tree that has its root in a page of a file. */
    public BTree(PagedFile file, int root, Gaps gaps) {
        this.file = file;
        this.root = root;
        this.gaps = gaps;
    }

    /** Adds the root of an empty tree to a file, and returns its page. */
    public static int createRoot(PagedFile file) throws IOException {
        try (Frame frame = file.create(Access.WRITE)) {
            Node.format(frame.bytes, 0);
            return frame.page();
        }
    }

    /** Returns the root's page. */
    public int root() {
        return root;
    }

    /** Tells whether it is a single leaf with no entry. */
    public boolean isEmpty() throws IOException {
        try (Frame top = file.fix(root, Access.COLD_READ)) {
            return Node.count(top.bytes) == 0;
        }
    }

    /** Returns the bytes that an entry takes. */
    public static int entryBytes(int keyLength) {
        return keyLength + Node.ENTRY_OVERHEAD;
    }

    /** Returns the file. */
    public PagedFile file() {
        return file;
    }

    /**
     * Visits the entries of one leaf from a position on and before a limit, and then moves the position to the next
     * leaf or to the limit.
     *
     * @param fence scratch space
     * @return false if the visitor stopped; the position is then as the visitor left it
     */
    public boolean visitLeaf(Position at, Position limit, Position fence, Access access, Visitor visitor)
            throws IOException {
        try (Frame leaf = descend(at, 0, access, fence)) {
            byte[] node = leaf.bytes;
            boolean isWanted = hasInserterBelow(leaf, visitor.unwantedFrom());
            int from = isWanted ? Node.lowerBound(node, at) : Node.count(node);
            // Most visitors stop at the first entry, and then no other is fetched to find the last.
            if (from < Node.count(node) && (limit.end || Node.compare(node, from, limit) < 0)) {
                if (!visit(node, Node.entry(node, from), visitor)) {
                    return false;
                }
                for (int index = from + 1, to = Node.endIndex(node, index, limit); index < to; index++) {
                    if (!visit(node, Node.entry(node, index), visitor)) {
                        return false;
                    }
                }
            }
        }
        at.copyOf(fence.isBefore(limit) ? fence : limit);
        return true;
    }

    /** A leaf's lowest inserter is noted in its frame, so that an old reader passes a leaf of newer entries unread. */
    private static boolean hasInserterBelow(Frame leaf, long id) {
        byte[] node = leaf.bytes;
        if (id == Long.MAX_VALUE) {
            return true;
        }
        long lowest = leaf.note;
        if (lowest == 0) {
            lowest = Long.MAX_VALUE;
            for (int index = 0; index < Node.count(node); index++) {
                long inserter = Node.inserter(node, Node.entry(node, index));
                if (inserter < id) {
                    return true;
                }
                lowest = Math.min(lowest, inserter);
            }
            leaf.note = lowest;
        }
        return lowest < id;
    }

    /** Returns the locator at a position, or {@link #ABSENT}. */
    public long find(Position at, Access access) throws IOException {
        try (Frame leaf = descend(at, 0, access, null)) {
            int index = indexOf(leaf.bytes, at);
            return index < 0 ? ABSENT : Node.target(leaf.bytes, Node.entry(leaf.bytes, index));
        }
    }

    /** Uses an entry under its leaf's latch. It may latch heap pages. */
    @FunctionalInterface
    public interface Use {
        /** Gets the entry's locator, and returns the one that it is to have. Only a writing access may change it. */
        long of(long locator) throws IOException;
    }

    /** Uses the entry at a position, and returns false if there is none.  */
    public boolean use(Position at, Access access, Use use) throws IOException {
        try (Frame leaf = descend(at, 0, access, null)) {
            int index = indexOf(leaf.bytes, at);
            if (index < 0) {
                return false;
            }
            int entry = Node.entry(leaf.bytes, index);
            if (access == access.shared()) {
                use.of(Node.target(leaf.bytes, entry));
            } else {
                if (access == Access.PACED_WRITE) {
                    leaf.modify();
                }
                leaf.touchUp();
                LeafPatch.retarget(leaf, index, use.of(Node.target(leaf.bytes, entry)));
            }
            return true;
        }
    }

    /** Adds an entry, or points the one that is there at a new locator. Returns the old one, or {@link #ABSENT}. */
    public long put(Position at, long locator, Access access) throws IOException {
        return put(at, locator, access, null, false);
    }

    /** Does the same for one of many entries that come in order, and leaves the leaves behind them nearly full. */
    public long putInOrder(Position at, long locator, Access access) throws IOException {
        return put(at, locator, access, null, true);
    }

    /** Does the same, but has a judge make room in a full leaf before it splits that. */
    public void put(Position at, long locator, Access access, FullLeaf.@Nullable Judge judge) throws IOException {
        put(at, locator, access, judge, false);
    }

    private long put(Position at, long locator, Access access, FullLeaf.@Nullable Judge judge, boolean inOrder)
            throws IOException {
        if (!isBeingWritten) {
            isBeingWritten = true;
        }
        for (FullLeaf.Judge unasked = judge; ; unasked = null) {
            try (Frame leaf = descend(at, 0, access, null)) {
                int index = indexOf(leaf.bytes, at);
                if (index >= 0) {
                    gaps.cut(at);
                    leaf.touchUp();
                    long old = Node.target(leaf.bytes, Node.entry(leaf.bytes, index));
                    LeafPatch.retarget(leaf, index, locator);
                    return old;
                }
                if (insertIfRoom(leaf, -index - 1, at, locator)) {
                    return ABSENT;
                }
                if (unasked != null && new FullLeaf(leaf, at.length).relieve(unasked)) {
                    continue;
                }
                // An update splits a full leaf for the sake of an entry that is soon garbage.
                if (-index - 1 < Node.count(leaf.bytes) && sameKey(leaf.bytes, -index - 1, at)) {
                    leaf.noteThinned(leaf.bytes.length);
                }
            }
            split(at, 0, at.length, access, inOrder);
        }
    }

    /** Adds an entry to its latched leaf at an index, or returns false if that is full. */
    boolean insertIfRoom(Frame leaf, int index, Position at, long locator) throws IOException {
        boolean hasRoom = Node.hasRoom(leaf.bytes, at.length);
        if (hasRoom) {
            gaps.cut(at);
            LeafPatch.insert(leaf, index, at, locator);
        }
        return hasRoom;
    }

    static boolean visit(byte[] node, int entry, Visitor visitor) throws IOException {
        return visitor.visit(
                node,
                Node.keyOffset(entry),
                Node.keyLength(node, entry),
                Node.inserter(node, entry),
                Node.target(node, entry));
    }

    /** Removes the entry at a position, if there is one. */
    public void remove(Position at, Access access) throws IOException {
        try (Frame leaf = descend(at, 0, access, null)) {
            int index = indexOf(leaf.bytes, at);
            if (index < 0) {
                return;
            }
            leaf.modify();
            Node.remove(leaf.bytes, index);
            if (!Node.isSparse(leaf.bytes)) {
                return;
            }
        }
        new Merger(this).mergeFrom(at, 0, 1);
    }

    /**
     * Returns the node at a level that a position lies in, or the root if the tree is lower than that.
     *
     * @param fence gets the separator after that node
     */
    Frame descend(Position at, int level, Access access, @Nullable Position fence) throws IOException {
        if (fence != null) {
            fence.end = true;
        }
        Frame frame = fixRoot(level, access);
        while (Node.level(frame.bytes) > level) {
            try (Frame parent = frame) {
                int index = Node.childIndex(parent.bytes, at);
                if (fence != null && index + 1 < Node.count(parent.bytes)) {
                    fence.copyOf(parent.bytes, index + 1);
                }
                boolean last = Node.level(parent.bytes) == level + 1;
                frame = file.fix(Node.child(parent.bytes, index), last ? access : access.shared());
            }
        }
        return frame;
    }

    private Frame fixRoot(int level, Access access) throws IOException {
        Frame frame = file.fix(root, access.shared());
        if (Node.level(frame.bytes) > level || access == access.shared()) {
            return frame;
        }
        frame.close();
        return file.fix(root, access);
    }

    /** Returns an entry's index, or less than 0 as {@link Arrays#binarySearch} does. */
    private static int indexOf(byte[] leaf, Position at) {
        int index = Node.lowerBound(leaf, at);
        return index < Node.count(leaf) && Node.compare(leaf, index, at) == 0 ? index : -index - 1;
    }

    /** Takes one step towards room for a key in the node at a level. The caller then descends again. */
    private void split(Position at, int level, int keyLength, Access access, boolean inOrder) throws IOException {
        Position separator = new Position();
        try (Frame parent = descend(at, level + 1, access, separator)) {
            if (Node.level(parent.bytes) <= level) {
                if (Node.level(parent.bytes) == level && !Node.hasRoom(parent.bytes, keyLength)) {
                    grow(parent, access);
                }
                return;
            }
            int index = Node.childIndex(parent.bytes, at);
            boolean rightmost = separator.end && index == Node.count(parent.bytes) - 1;
            try (Frame left = file.fix(Node.child(parent.bytes, index), access)) {
                if (Node.hasRoom(left.bytes, keyLength)) {
                    return;
                }
                int count = Node.count(left.bytes);
                // Keys that arrive in order would leave every node half empty, so the last node splits at its end.
                boolean appending = rightmost && Node.compare(left.bytes, count - 1, at) < 0;
                int middle = !appending ? Node.middle(left.bytes) : level == 0 ? count : count - 1;
                if (inOrder) {
                    int spare = Math.max(1, count / TreeBuilder.SPARE_DIVISOR);
                    middle = Math.max(
                            Node.middle(left.bytes),
                            Math.min(Node.lowerBound(left.bytes, 0, count, at), count - spare));
                }
                if (middle == count) {
                    separator.copyOf(at);
                    separator.inserter = sameKey(left.bytes, count - 1, at) ? at.inserter : Position.NEWEST;
                } else {
                    separator.copyOf(left.bytes, middle);
                }
                if (Node.hasRoom(parent.bytes, separator.length)) {
                    divide(parent, index, left, middle, separator, access);
                    return;
                }
            }
        }
        split(at, level + 1, separator.length, access, false);
    }

    private static boolean sameKey(byte[] node, int index, Position at) {
        int entry = Node.entry(node, index);
        return Position.compareKeys(
                        node, Node.keyOffset(entry), Node.keyLength(node, entry), at.key, at.offset, at.length)
                == 0;
    }

    private void divide(Frame parent, int index, Frame left, int middle, Position separator, Access access)
            throws IOException {
        parent.modify();
        left.modify();
        try (Frame right = file.create(access)) {
            Node.format(right.bytes, Node.level(left.bytes));
            Node.append(right.bytes, left.bytes, middle, Node.count(left.bytes));
            for (int moved = middle; moved < Node.count(left.bytes); moved++) {
                Node.strike(left.bytes, moved);
            }
            Node.closeUp(left.bytes, middle, Node.count(left.bytes) - middle);
            Node.insert(parent.bytes, index + 1, separator, right.page());
        }
    }

    /** Moves the root's entries into its only child, which can then split like any other node. */
    private void grow(Frame top, Access access) throws IOException {
        top.modify();
        try (Frame child = file.create(access)) {
            System.arraycopy(top.bytes, 0, child.bytes, 0, top.bytes.length);
            Node.format(top.bytes, Node.level(child.bytes) + 1);
            Node.insert(top.bytes, 0, new Position(), child.page());
        }
    }
}
