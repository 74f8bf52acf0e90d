package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import java.io.IOException;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;

/** Checks the order and shape of a file's trees, and that every page is in one. Nothing may change them meanwhile. */
public final class TreeAudit {
    private final PagedFile file;
    private final Consumer<String> problem;
    private final BitSet reached = new BitSet();

    private TreeAudit(PagedFile file, Consumer<String> problem) {
        this.file = file;
        this.problem = problem;
    }

    /** Tells whether a page has the layout of a node. */
    public static boolean isWellFormed(byte[] page) {
        return Node.isWellFormed(page);
    }

    /** Returns the bytes of a leaf's entries whose locators are not 0; none for another page. */
    public static long markedBytes(byte[] page) {
        long bytes = 0;
        for (int index = isWellFormed(page) && Node.level(page) == 0 ? Node.count(page) - 1 : -1; index >= 0; index--) {
            int entry = Node.entry(page, index);
            bytes += Node.target(page, entry) == 0 ? 0 : BTree.entryBytes(Node.keyLength(page, entry));
        }
        return bytes;
    }

    /** Reports each problem. */
    public static void check(List<BTree> trees, Consumer<String> problem) throws IOException {
        PagedFile file = trees.get(0).file;
        TreeAudit audit = new TreeAudit(file, problem);
        for (BTree tree : trees) {
            audit.check(tree.root, -1, new Position(), Position.end());
        }
        for (int page = file.nextPage(0); page >= 0; page = file.nextPage(page + 1)) {
            if (!audit.reached.get(page)) {
                problem.accept(file.data().handle().path() + " leaks: page " + page + " is not in the tree");
            }
        }
    }

    private void check(int page, int level, Position low, Position high) throws IOException {
        byte[] node;
        try (Frame frame = file.fix(page, Access.COLD_READ)) {
            node = frame.bytes.clone();
        }
        if (reached.get(page) || (level >= 0 && Node.level(node) != level)) {
            report(page, "is at the wrong place in the tree");
            return;
        }
        reached.set(page);
        int count = Node.count(node);
        for (int index = 0; index < count; index++) {
            Position at = new Position().copyOf(node, index);
            Position after = index + 1 < count ? new Position().copyOf(node, index + 1) : high;
            if (at.isBefore(low) || !at.isBefore(after)) {
                report(page, "has entry " + index + " out of order");
            }
            if (Node.level(node) > 0) {
                check(Node.child(node, index), Node.level(node) - 1, at, after);
            }
        }
    }

    private void report(int page, String detail) {
        problem.accept(file.damaged("page " + page + " " + detail).getMessage());
    }
}
