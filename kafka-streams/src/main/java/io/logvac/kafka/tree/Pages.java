package io.logvac.kafka.tree;

import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.util.Arrays;

/**
 * Moves nodes between memory and the file. Not thread-safe, except for its figures.
 *
 * <p>A node is never written over a copy that a checkpoint names: each checkpoint starts a new generation, and only a copy of
 * the present one is replaced. A parent has its child's checksum, so a stale copy fails like a torn one. A node is in memory
 * only while its parent is.
 */
@SuppressWarnings("NonAtomicVolatileUpdate") // The figures have one writer at a time.
final class Pages {
    private static final int LENGTH = 8;
    private static final int CHECKSUM = 12;

    private final FileHandle file;
    private final FileSpace space;
    private final PageCache.Share share;
    /** The head of the ring of nodes in memory; the oldest is its {@code newer}. */
    private final Node ring = new Node(0);

    private long generation;
    private long residents;
    private volatile long fileBytes;
    private volatile long dirtyBytes;

    Pages(FileHandle file, FileSpace space, PageCache.Share share, long generation, long fileBytes) {
        this.file = file;
        this.space = space;
        this.share = share;
        this.generation = generation;
        this.fileBytes = fileBytes;
    }

    long fileBytes() {
        return fileBytes;
    }

    long dirtyBytes() {
        return dirtyBytes;
    }

    Node create(int level) {
        Node node = new Node(level);
        admit(node);
        changed(node);
        return node;
    }

    Node child(Node parent, int slot) throws IOException {
        Node child = parent.child(slot);
        if (child == null) {
            child = read(parent.image(), parent.pointerAt(slot));
            parent.setChild(slot, child);
        } else {
            child.referenced = true;
        }
        return child;
    }

    /** Reads the node that a pointer in an array names. */
    Node read(byte[] pointer, int at) throws IOException {
        long offset = LittleEndian.getLong(pointer, at);
        int length = LittleEndian.getInt(pointer, at + LENGTH);
        byte[] image = new byte[Node.wholeBlocks(length)];
        file.readFully(offset, image, 0, length);
        if (Checksum.of(offset, image, 0, length) != LittleEndian.getInt(pointer, at + CHECKSUM)) {
            throw new DamagedFileException(file.path(), "the node at byte " + offset + " fails its checksum");
        }
        Node node = new Node(image, length);
        node.offset = offset;
        node.diskBytes = image.length;
        admit(node);
        return node;
    }

    void changed(Node node) {
        if (!node.dirty) {
            node.dirty = true;
            dirtyBytes += Node.BLOCK_BYTES;
        }
        node.trim();
        charge(node, node.memoryBytes());
    }

    /** Frees a node that has left the tree. */
    void discard(Node node) throws IOException {
        free(node);
        markClean(node);
        dismiss(node);
    }

    /** Writes all that has changed, puts the root's pointer into an array, and returns the generation that this starts. */
    long flush(Node root, byte[] pointer) throws IOException {
        flushBelow(root);
        if (root.dirty) {
            write(root, pointer, 0);
        }
        return ++generation;
    }

    /** Drops nodes that have not been used of late, and returns false if none could go. */
    boolean evict(long bytes) throws IOException {
        long freed = 0;
        for (long steps = 2 * residents; steps > 0 && freed < bytes; steps--) {
            Node node = ring.newer;
            Node parent = node.parent;
            if (node.referenced || parent == null || node.hasChildInMemory()) {
                node.referenced = false;
                unlink(node);
                link(node);
            } else {
                int slot = parent.slotOf(node);
                writeIfDirty(parent, slot, node);
                parent.setChild(slot, null);
                freed += node.chargedBytes;
                dismiss(node);
            }
        }
        return freed > 0;
    }

    private void flushBelow(Node node) throws IOException {
        for (int slot = 0; !node.isLeaf() && slot < node.count(); slot++) {
            Node child = node.child(slot);
            if (child != null) {
                flushBelow(child);
                writeIfDirty(node, slot, child);
            }
        }
    }

    private void writeIfDirty(Node parent, int slot, Node child) throws IOException {
        if (child.dirty) {
            write(child, parent.image(), parent.pointerAt(slot));
            changed(parent);
        }
    }

    private void write(Node node, byte[] pointer, int at) throws IOException {
        int length = Node.wholeBlocks(node.usedBytes());
        if (node.diskBytes != length || node.generation() != generation) {
            free(node);
            node.offset = space.allocate(length);
            node.diskBytes = length;
            node.setGeneration(generation);
            fileBytes += length;
        }
        // What was removed must not stay on the disk behind the last entry.
        Arrays.fill(node.image(), node.usedBytes(), length, (byte) 0);
        file.write(node.offset, node.image(), 0, length);
        LittleEndian.putLong(pointer, at, node.offset);
        LittleEndian.putInt(pointer, at + LENGTH, node.usedBytes());
        LittleEndian.putInt(pointer, at + CHECKSUM, Checksum.of(node.offset, node.image(), 0, node.usedBytes()));
        markClean(node);
    }

    private void free(Node node) throws IOException {
        if (node.offset != Node.UNWRITTEN) {
            space.free(node.offset, node.diskBytes);
            fileBytes -= node.diskBytes;
        }
    }

    private void markClean(Node node) {
        if (node.dirty) {
            node.dirty = false;
            dirtyBytes -= Node.BLOCK_BYTES;
        }
    }

    private void admit(Node node) {
        link(node);
        residents++;
        charge(node, node.memoryBytes());
    }

    private void dismiss(Node node) {
        unlink(node);
        residents--;
        charge(node, 0);
    }

    private void charge(Node node, int bytes) {
        if (bytes != node.chargedBytes) {
            share.add(bytes - node.chargedBytes);
            node.chargedBytes = bytes;
        }
    }

    private void link(Node node) {
        node.older = ring.older;
        node.newer = ring;
        ring.older.newer = node;
        ring.older = node;
    }

    private static void unlink(Node node) {
        node.older.newer = node.newer;
        node.newer.older = node.older;
        // A dead node in the old generation of the heap would else keep its neighbours alive.
        node.older = node;
        node.newer = node;
    }
}
