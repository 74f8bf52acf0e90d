package io.logvac.engine.index;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.Prefetch;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Puts entries into a tree in their order, for background work. Those of one leaf share a descent. For one thread. */
public final class Inserter {
    private final BTree tree;
    private final Position fence = new Position();
    private final Prefetch prefetch;
    private @Nullable Frame leaf;

    /** The index after that of the last entry. */
    private int next;

    /** Starts with no leaf. */
    public Inserter(BTree tree) {
        this.tree = tree;
        this.prefetch = new Prefetch(tree.file);
    }

    /** Does what {@link BTree#put} does, and may keep the leaf latched until {@link #release}. */
    public void put(Position at, long locator) throws IOException {
        Frame held = leaf;
        if (held == null || !at.isBefore(fence) || Node.compare(held.bytes, next - 1, at) >= 0) {
            release();
            held = tree.descend(at, 0, Access.COLD_WRITE, fence);
            leaf = held;
            prefetch.touch(held.bytes, 0, held.bytes.length);
        }
        int found = Node.find(held.bytes, next, Node.count(held.bytes), at.key, at.offset, at.length, at.inserter);
        if (found < 0 && tree.insertIfRoom(held, ~found, at, locator)) {
            next = ~found + 1;
        } else {
            release();
            tree.put(at, locator, Access.COLD_WRITE);
        }
    }

    /** Lets go of the leaf. It must come before any other page is latched, and after a failure. */
    public void release() {
        Frame held = leaf;
        leaf = null;
        next = 0;
        if (held != null) {
            held.close();
        }
    }
}
