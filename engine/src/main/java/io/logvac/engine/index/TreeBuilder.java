package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Builds a tree bottom-up from entries in order, with one node a level in memory. It is the only one in its file, and nobody else may use it. */
public final class TreeBuilder {
    /** Nodes are left a little room, so that the first updates do not split them all. */
    static final int SPARE_DIVISOR = 16;

    private final PagedFile file;
    private final List<byte[]> open = new ArrayList<>();
    /** The separator that leads to each open node. */
    private final List<Position> separators = new ArrayList<>();

    /** Starts over, freeing whatever an unfinished build has left. */
    public TreeBuilder(BTree tree) throws IOException {
        this.file = tree.file;
        for (int page = file.nextPage(BTree.FIRST_ROOT + 1); page >= 0; page = file.nextPage(page + 1)) {
            try (Frame frame = file.fix(page, Access.COLD_WRITE)) {
                frame.free();
            }
        }
        addLevel();
    }

    /** Adds the next entry. */
    public void add(Position at, long locator) throws IOException {
        add(0, at, locator);
    }

    /** Writes the open nodes, the highest into the root. */
    public void finish() throws IOException {
        for (int level = 0; level < open.size() - 1; level++) {
            close(level);
        }
        try (Frame root = file.fix(BTree.FIRST_ROOT, Access.COLD_WRITE)) {
            root.modify();
            System.arraycopy(open.get(open.size() - 1), 0, root.bytes, 0, root.bytes.length);
        }
    }

    private void add(int level, Position at, long target) throws IOException {
        byte[] node = open.get(level);
        if (!Node.hasRoom(node, at.length + node.length / SPARE_DIVISOR)) {
            close(level);
            Node.format(node, level);
            separators.get(level).copyOf(at);
        }
        Node.insert(node, Node.count(node), at, target);
    }

    private void close(int level) throws IOException {
        int page;
        try (Frame frame = file.create(Access.COLD_WRITE)) {
            System.arraycopy(open.get(level), 0, frame.bytes, 0, frame.bytes.length);
            page = frame.page();
        }
        if (level + 1 == open.size()) {
            addLevel();
        }
        add(level + 1, separators.get(level), page);
    }

    private void addLevel() {
        byte[] node = new byte[file.pageBytes()];
        Node.format(node, open.size());
        open.add(node);
        separators.add(new Position());
    }
}
