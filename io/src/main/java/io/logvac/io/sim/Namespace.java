package io.logvac.io.sim;

import io.logvac.io.sim.Node.Folder;
import io.logvac.io.sim.Node.Link;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tree of names, and its unsynced changes. A crash keeps any of those, with one rule that every file system has: a
 * change takes with it the earlier ones that it builds on, so no file is lost or doubled by half a chain of renames.
 */
final class Namespace {
    private static final int MAX_LINKS_FOLLOWED = 40;
    /** Beyond this many, changes are written back unasked, as a kernel does. */
    private static final int MAX_UNSYNCED_CHANGES = 1 << 16;

    /** A name in a folder, which need not be taken. The root is the entry "" of a folder above it. */
    record Slot(Folder folder, String name) {
        @Nullable
        Node node() {
            return folder.entries.get(name);
        }
    }

    /** A slot, and its path with no link in it. */
    record Found(Slot slot, Path realPath) {}

    /** A create has no {@code from}, and a delete no {@code to}. {@code ousted} is what lost its name. */
    private record Change(
            @Nullable Slot from,
            @Nullable Slot to,
            Node node,
            @Nullable Node ousted) {
        List<Slot> slots() {
            return Stream.of(from, to).filter(Objects::nonNull).toList();
        }

        boolean movesFolder() {
            return from != null && to != null && node instanceof Folder;
        }

        Event fate(boolean kept) {
            if (from == null) {
                return kept ? Event.CREATE_KEPT : Event.CREATE_DROPPED;
            }
            if (to == null) {
                return kept ? Event.DELETE_KEPT : Event.DELETE_DROPPED;
            }
            return kept ? Event.RENAME_KEPT : Event.RENAME_DROPPED;
        }
    }

    private final Disk disk;
    private final Folder root = new Folder();
    private final Slot rootSlot = new Slot(new Folder(), "");
    private List<Change> unsynced = new ArrayList<>();

    Namespace(Disk disk) {
        this.disk = disk;
        rootSlot.folder.entries.put("", root);
    }

    /** Finds a path's slot, following a link in the last place only if asked to. */
    Found find(Path path, boolean follow) throws IOException {
        Path rest = path.toAbsolutePath();
        for (int followed = 0; followed <= MAX_LINKS_FOLLOWED; followed++) {
            Slot slot = rootSlot;
            Path next = null;
            int names = rest.getNameCount();
            for (int i = 0; i < names && next == null; i++) {
                Folder folder = asFolder(slot.node(), path);
                String name = rest.getName(i).toString();
                slot = new Slot(folder, name);
                if (name.equals(".") || name.equals("..")) {
                    next = withTail(head(rest, i + 1).normalize(), rest, i + 1);
                } else if (slot.node() instanceof Link link && (follow || i < names - 1)) {
                    next = withTail(head(rest, i).resolve(link.target()), rest, i + 1);
                }
            }
            if (next == null) {
                return new Found(slot, rest);
            }
            rest = next;
        }
        throw new FileSystemException(path.toString(), null, "too many levels of symbolic links");
    }

    /** Returns what is at a path, or null. */
    @Nullable
    Node peek(Path path, boolean follow) throws IOException {
        try {
            return find(path, follow).slot.node();
        } catch (NoSuchFileException | NotDirectoryException e) {
            return null;
        }
    }

    Folder folder(Path path) throws IOException {
        return asFolder(find(path, true).slot.node(), path);
    }

    FileNode file(Path path, boolean create) throws IOException {
        Slot slot = find(path, true).slot;
        Node node = slot.node();
        if (node == null && create) {
            node = new FileNode(disk);
            apply(new Change(null, slot, node, null));
        }
        if (node instanceof FileNode file) {
            return file;
        }
        throw node == null
                ? new NoSuchFileException(path.toString())
                : new FileSystemException(path.toString(), null, "it is a folder");
    }

    void create(Path path, Node node) throws IOException {
        Slot slot = find(path, false).slot;
        if (slot.node() != null) {
            throw new FileAlreadyExistsException(path.toString());
        }
        apply(new Change(null, slot, node, null));
    }

    void rename(Path from, Path to) throws IOException {
        Found source = find(from, false);
        Found target = find(to, false);
        Node node = source.slot.node();
        Node ousted = target.slot.node();
        if (node == null) {
            throw new NoSuchFileException(from.toString());
        }
        if (source.slot.equals(target.slot) || (node instanceof FileNode && node.equals(ousted))) {
            return;
        }
        if (target.realPath.startsWith(source.realPath)
                || (ousted != null && (node instanceof Folder) != (ousted instanceof Folder))) {
            throw new FileSystemException(from.toString(), to.toString(), "the one cannot take the other's place");
        }
        if (disk.windows && ousted instanceof FileNode file && file.handles > 0) {
            throw new AccessDeniedException(from.toString(), to.toString(), null);
        }
        checkEmpty(ousted, to);
        apply(new Change(source.slot, target.slot, node, ousted));
    }

    void delete(Path path) throws IOException {
        Node node = peek(path, false);
        if (node != null) {
            checkEmpty(node, path);
            apply(new Change(find(path, false).slot, null, node, node));
        }
    }

    /** Does to the names what syncing a file does. */
    void fileSynced() {
        if (disk.windows) {
            BitSet all = new BitSet();
            all.set(0, unsynced.size());
            persist(all);
        }
    }

    void sync(Folder folder) {
        if (disk.windows) {
            return;
        }
        BitSet kept = new BitSet();
        for (int i = 0; i < unsynced.size(); i++) {
            for (Slot slot : unsynced.get(i).slots()) {
                if (slot.folder.equals(folder)) {
                    kept.set(i);
                }
            }
        }
        persist(kept);
    }

    /** Leaves the tree and its files as a loss of power does. */
    void crash() {
        List<Change> changes = unsynced;
        BitSet kept = disk.pickSurvivors(changes.size());
        persist(kept);
        for (int i = 0; i < changes.size(); i++) {
            disk.note(changes.get(i).fate(kept.get(i)));
        }
        unsynced.clear();
        revert(root);
        filesUnder(root).forEach(FileNode::crash);
    }

    /** Forgets the handles and locks of a process that has ended, and counts links and space afresh. */
    void restart() {
        List<FileNode> names = filesUnder(root);
        for (FileNode file : names) {
            file.links = 0;
            file.handles = 0;
            file.locks = 0;
        }
        // A later crash may bring back a file that has no name now; it is counted then.
        disk.usedBytes = 0;
        for (FileNode file : names) {
            if (file.links++ == 0) {
                disk.charge(file.blockCount());
            }
        }
    }

    /** Lists the files at or under a node, once for each name, in the order of the names. */
    static List<FileNode> filesUnder(@Nullable Node node) {
        List<FileNode> files = new ArrayList<>();
        if (node instanceof FileNode file) {
            files.add(file);
        } else if (node instanceof Folder folder) {
            folder.entries.values().forEach(child -> files.addAll(filesUnder(child)));
        }
        return files;
    }

    private void apply(Change change) {
        if (change.from != null) {
            change.from.folder.entries.remove(change.from.name);
        } else if (change.node instanceof FileNode file) {
            file.links++;
        }
        if (change.to != null) {
            change.to.folder.entries.put(change.to.name, change.node);
        }
        if (change.ousted instanceof FileNode file) {
            file.links--;
            file.releaseIfUnused();
        }
        unsynced.add(change);
        if (unsynced.size() > MAX_UNSYNCED_CHANGES) {
            BitSet older = new BitSet();
            older.set(0, MAX_UNSYNCED_CHANGES / 2);
            persist(older);
        }
    }

    /** Makes some changes durable, having added to the set those that they build on. */
    private void persist(BitSet kept) {
        Set<Slot> usedLater = new HashSet<>();
        Set<Folder> removedLater = new HashSet<>();
        boolean folderMovedLater = false;
        for (int i = kept.length() - 1; i >= 0; i--) {
            Change change = unsynced.get(i);
            List<Slot> slots = change.slots();
            boolean keep = kept.get(i) || (folderMovedLater && change.movesFolder());
            for (Slot slot : slots) {
                keep |= usedLater.contains(slot) || removedLater.contains(slot.folder);
            }
            if (keep) {
                kept.set(i);
                usedLater.addAll(slots);
                folderMovedLater |= change.movesFolder();
                if (change.ousted instanceof Folder folder) {
                    removedLater.add(folder);
                }
            }
        }
        List<Change> left = new ArrayList<>();
        for (int i = 0; i < unsynced.size(); i++) {
            Change change = unsynced.get(i);
            if (!kept.get(i)) {
                left.add(change);
                continue;
            }
            if (change.from != null) {
                change.from.folder.durable.remove(change.from.name);
            }
            if (change.to != null) {
                change.to.folder.durable.put(change.to.name, change.node);
            }
        }
        unsynced = left;
    }

    private static void revert(Folder folder) {
        folder.entries.clear();
        folder.entries.putAll(folder.durable);
        for (Node child : folder.entries.values()) {
            if (child instanceof Folder inner) {
                revert(inner);
            }
        }
    }

    private static Folder asFolder(@Nullable Node node, Path path) throws IOException {
        if (node instanceof Folder folder) {
            return folder;
        }
        throw node == null ? new NoSuchFileException(path.toString()) : new NotDirectoryException(path.toString());
    }

    private static void checkEmpty(@Nullable Node node, Path path) throws IOException {
        if (node instanceof Folder folder && !folder.entries.isEmpty()) {
            throw new DirectoryNotEmptyException(path.toString());
        }
    }

    private static Path head(Path absolute, int names) {
        Path top = Objects.requireNonNull(absolute.getRoot());
        return names == 0 ? top : top.resolve(absolute.subpath(0, names));
    }

    private static Path withTail(Path head, Path path, int from) {
        return from == path.getNameCount() ? head : head.resolve(path.subpath(from, path.getNameCount()));
    }
}
