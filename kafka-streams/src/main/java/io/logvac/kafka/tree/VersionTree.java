package io.logvac.kafka.tree;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileHandle;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Every version of every key, in the order of key and timestamp. So a call costs one descent, however long a key's history is
 * and in whatever order it came. Not thread-safe, except for its figures. After an exception it must not be used again.
 *
 * <p>Saved as the generation, the bytes in the file, the number of versions, and the pointer to the root.
 */
public final class VersionTree implements VersionLookup {
    /** Where the nodes start in the file. */
    public static final int FIRST_OFFSET = Node.BLOCK_BYTES;

    /**
     * What a put found around its timestamp.
     *
     * @param replaced whether the key had a version at that very time
     * @param previousBytes the size of the version before, or 0 if there is none or that is a tombstone
     * @param next the timestamp of the version after
     */
    public record Neighbours(boolean replaced, int previousBytes, OptionalLong next) {}

    private final Pages pages;
    private final Shape shape;
    private final byte[] rootPointer;
    private long versions;

    // Where the last seek ended.
    private Node leaf;
    private int slot;

    /** Opens the tree that {@link #flush} has saved, or with null starts an empty one. */
    public VersionTree(FileHandle file, FileSpace space, PageCache.Share share, @Nullable Decoder saved)
            throws IOException {
        if (saved == null) {
            pages = new Pages(file, space, share, 1, 0);
            rootPointer = new byte[Node.POINTER_BYTES];
            leaf = pages.create(0);
        } else {
            pages = new Pages(file, space, share, saved.number(), saved.number());
            versions = saved.number();
            rootPointer = saved.bytes();
            leaf = pages.read(rootPointer, 0);
        }
        shape = new Shape(pages, leaf);
    }

    /** Returns how many versions it has, tombstones included. This figure needs the lock. */
    public long versions() {
        return versions;
    }

    /** Returns what its nodes take of the file. */
    public long fileBytes() {
        return pages.fileBytes();
    }

    /** Returns about what {@link #flush} would write. */
    public long dirtyBytes() {
        return pages.dirtyBytes();
    }

    @Override
    public @Nullable Version atOrBefore(byte[] key, long timestamp) throws IOException {
        return seek(key, timestamp) ? new Version(leaf.timestamp(slot), leaf.payload(slot)) : null;
    }

    @Override
    public @Nullable Version after(byte[] key, long timestamp) throws IOException {
        Node node = descend(key, timestamp);
        return settleOn(node, node.floor(key, timestamp) + 1, key)
                ? new Version(leaf.timestamp(slot), leaf.payload(slot))
                : null;
    }

    /** Adds a version, or replaces the one that has its timestamp. A null value is a tombstone. */
    public Neighbours put(byte[] key, long timestamp, byte @Nullable [] value) throws IOException {
        Node node = descend(key, timestamp);
        int before = node.floor(key, timestamp);
        OptionalLong next =
                settleOn(node, before + 1, key) ? OptionalLong.of(leaf.timestamp(slot)) : OptionalLong.empty();
        boolean found = settleOn(node, before, key);
        boolean replaced = found && leaf.timestamp(slot) == timestamp;
        int previousBytes = found && !replaced && !leaf.isTombstone(slot) ? leaf.entryBytes(slot) : 0;
        if (replaced) {
            node.remove(before, before + 1);
        } else {
            versions++;
        }
        int place = replaced ? before : before + 1;
        node.insert(place, key, timestamp, value);
        shape.grown(node, place, key);
        return new Neighbours(replaced, previousBytes, next);
    }

    /**
     * Removes what no read of a key at or after a time can need: the versions that have ended by then, and a tombstone that
     * ended them. They go together, so an older version never shows through. Returns their number.
     */
    public long removeEnded(byte[] key, long time) throws IOException {
        if (!seek(key, time)) {
            return 0;
        }
        long before = versions;
        long last = leaf.timestamp(slot);
        int end = leaf.isTombstone(slot) ? slot + 1 : slot;
        while (true) {
            int start = end;
            while (start > 0 && leaf.hasKey(start - 1, key)) {
                start--;
            }
            if (start < end) {
                leaf.remove(start, end);
                versions -= end - start;
                shape.shrunk(leaf);
            }
            if (start > 0 || last == Long.MIN_VALUE || !seek(key, last - 1)) {
                return before - versions;
            }
            end = slot + 1;
        }
    }

    /** Drops about so much from memory, and returns false if nothing could go. */
    public boolean evict(long bytes) throws IOException {
        return pages.evict(bytes);
    }

    /** Writes all that has changed, without a sync, and saves the way to it. */
    public void flush(Encoder out) throws IOException {
        out.number(pages.flush(shape.root(), rootPointer));
        out.number(pages.fileBytes()).number(versions).bytes(rootPointer);
    }

    private boolean seek(byte[] key, long timestamp) throws IOException {
        Node node = descend(key, timestamp);
        return settleOn(node, node.floor(key, timestamp), key);
    }

    private Node descend(byte[] key, long timestamp) throws IOException {
        Node node = shape.root();
        while (!node.isLeaf()) {
            node = pages.child(node, node.floor(key, timestamp));
        }
        return node;
    }

    /** Goes to a slot, which may be just outside its leaf, and tells whether a version of the key is there. */
    private boolean settleOn(Node node, int wanted, byte[] key) throws IOException {
        boolean inside = wanted >= 0 && wanted < node.count();
        Node target = inside ? node : neighbour(node, wanted >= 0, key);
        if (target == null) {
            return false;
        }
        leaf = target;
        slot = inside ? wanted : wanted < 0 ? target.count() - 1 : 0;
        return target.hasKey(slot, key);
    }

    /** Returns the next or the previous leaf, unless the border between the two shows that it cannot have the key. */
    private @Nullable Node neighbour(Node start, boolean next, byte[] key) throws IOException {
        for (Node node = start; node.parent != null; node = node.parent) {
            Node parent = node.parent;
            int border = parent.slotOf(node) + (next ? 1 : 0);
            if (border > 0 && border < parent.count()) {
                if (!parent.hasKey(border, key)) {
                    return null;
                }
                Node found = pages.child(parent, next ? border : border - 1);
                while (!found.isLeaf()) {
                    found = pages.child(found, next ? 0 : found.count() - 1);
                }
                return found;
            }
        }
        return null;
    }
}
