package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import java.io.IOException;
import java.util.Arrays;

/** Joins nodes that removals have left at most half full to their neighbours. For one thread. */
final class Merger {
    private final BTree tree;
    private final PagedFile file;
    private final byte[] scratch;

    Merger(BTree tree) {
        this.tree = tree;
        this.file = tree.file;
        this.scratch = new byte[file.pageBytes()];
    }

    /** Looks at {@code nodes} siblings of a level, from the one that holds a position, and at one on either side. */
    void mergeFrom(Position at, int level, int nodes) throws IOException {
        Position[] seams = {};
        boolean parentIsSparse;
        try (Frame parent = tree.descend(at, level + 1, Access.COLD_WRITE, null)) {
            if (Node.level(parent.bytes) <= level) {
                return;
            }
            int index = Math.max(0, Node.childIndex(parent.bytes, at) - 1);
            for (int pairs = nodes + 1; pairs > 0 && index + 1 < Node.count(parent.bytes); pairs--) {
                Position seam = level == 0 ? at : new Position().copyOf(parent.bytes, index + 1);
                if (!mergePair(parent, index)) {
                    index++;
                } else if (level > 0) {
                    seams = Arrays.copyOf(seams, seams.length + 1);
                    seams[seams.length - 1] = seam;
                }
            }
            if (parent.page() == tree.root) {
                lower(parent);
            }
            parentIsSparse = parent.page() != tree.root && Node.isSparse(parent.bytes);
        }
        // Children that had different parents are siblings now, and may merge in turn.
        for (Position seam : seams) {
            mergeFrom(seam, level - 1, 1);
        }
        if (parentIsSparse) {
            mergeFrom(at, level + 1, 1);
        }
    }

    private boolean mergePair(Frame parent, int index) throws IOException {
        try (Frame left = file.fix(Node.child(parent.bytes, index), Access.COLD_WRITE);
                Frame right = file.fix(Node.child(parent.bytes, index + 1), Access.COLD_WRITE)) {
            if (Node.usedBytes(left.bytes) + Node.usedBytes(right.bytes) > Node.capacity(left.bytes)) {
                return false;
            }
            parent.modify();
            boolean moves = Node.count(right.bytes) > 0;
            if (moves) {
                left.modify();
            }
            // The last step that can fail. The freed frame keeps its bytes while it is latched.
            right.free();
            if (moves) {
                System.arraycopy(left.bytes, 0, scratch, 0, scratch.length);
                Node.pack(left.bytes, scratch);
                Node.append(left.bytes, right.bytes, 0, Node.count(right.bytes));
            }
            Node.remove(parent.bytes, index + 1);
            return true;
        }
    }

    /** Moves an only child into the root. */
    private void lower(Frame root) throws IOException {
        while (Node.level(root.bytes) > 0 && Node.count(root.bytes) == 1) {
            try (Frame child = file.fix(Node.child(root.bytes, 0), Access.COLD_WRITE)) {
                root.modify();
                child.free();
                System.arraycopy(child.bytes, 0, root.bytes, 0, root.bytes.length);
            }
        }
    }
}
