package io.logvac.reclaim.disk;

import io.logvac.io.FileSystem;
import io.logvac.io.NoSpaceException;
import io.logvac.io.RateLimiter;
import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;

/**
 * A folder of things to unlink. Whatever is in it is garbage, so it needs no other record, and a folder disappears from
 * its place in one step however much it holds. For one thread at a time, except for the counts.
 */
public final class Trash {
    /** How many moves share their syncs. */
    public static final int MOVES_PER_SYNC = 256;

    private static final int UNLINKS_PER_STEP = 64;

    private record Visit(Path path, boolean isTop, boolean isEmptied) {}

    private final FileSystem fs;
    private final RateLimiter limiter;
    private final Folder folder;
    private final String name;
    private final Path path;
    private final Deque<Visit> toVisit = new ArrayDeque<>();
    private final AtomicLong entries = new AtomicLong();
    private final AtomicLong deletedBytes = new AtomicLong();

    /** For each folder that has lost an entry since the last {@link #syncMoves}, one such name. */
    private final Map<String, String> leftFolders = new TreeMap<>();

    private boolean hasUnsyncedMoves;
    private boolean unsettled;
    private long nextNumber;
    private boolean unsynced;

    /** Opens the trash of a folder, with whatever a crash left in it. It is created when first needed. */
    public Trash(FileSystem fs, RateLimiter limiter, Folder folder, String name) throws IOException {
        this.fs = fs;
        this.limiter = limiter;
        this.folder = folder;
        this.name = name;
        this.path = folder.resolve(name);
        entries.set(list().size());
    }

    /** Moves something into the trash, if it is there. It is durably gone from its place after {@link #syncMoves}. */
    public void move(String victim) throws IOException {
        leftFolders.put(victim.substring(0, victim.lastIndexOf('/') + 1), victim);
        if (folder.kind(victim) == FileSystem.Kind.MISSING) {
            return;
        }
        try {
            Path target = freshPath();
            fs.rename(folder.resolve(victim), target);
            entries.incrementAndGet();
            hasUnsyncedMoves = true;
        } catch (NoSpaceException | AtomicMoveNotSupportedException e) {
            // A full disk is when deleting matters most, and nothing is renamed out of another mount or an overlay's
            // lower layer. The caller repeats this after a crash.
            Deque<Visit> inPlace = new ArrayDeque<>(List.of(new Visit(folder.resolve(victim), false, false)));
            while (!inPlace.isEmpty()) {
                visitNext(inPlace);
            }
        }
    }

    /** Makes the moves so far durable, with one sync a folder. After a failure the caller repeats them. */
    public void syncMoves() throws IOException {
        try {
            if (hasUnsyncedMoves) {
                fs.syncDirectory(path);
                hasUnsyncedMoves = false;
            }
            for (String victim : leftFolders.values()) {
                folder.syncAbove(victim);
            }
        } finally {
            leftFolders.clear();
        }
    }

    /** Unlinks a few files, or one if the rate limit is reached. Returns false if the trash is empty. */
    public boolean step() throws IOException {
        if (toVisit.isEmpty()) {
            if (entries.get() == 0) {
                return false;
            }
            list().forEach(entry -> toVisit.add(new Visit(entry, true, false)));
            entries.set(toVisit.size());
        }
        long budgetEnd = deletedBytes.get() + Holes.MAX_PUNCH_BYTES;
        for (int i = 0; i < UNLINKS_PER_STEP && !toVisit.isEmpty(); i++) {
            unsynced = true;
            visitNext(toVisit);
            if (!limiter.isOpen() || deletedBytes.get() >= budgetEnd) {
                break;
            }
        }
        return true;
    }

    /** Makes the unlinking so far durable, and has the disk count its space as free. */
    public void sync() throws IOException {
        if (unsynced) {
            fs.syncDirectory(path);
            unsynced = false;
        }
        if (unsettled) {
            fs.settleFreeSpace(folder.path());
            unsettled = false;
        }
    }

    /** Returns the number of things that were put in and are not gone. */
    public long entries() {
        return entries.get();
    }

    /** Returns the disk space of the files that were unlinked. */
    public long deletedBytes() {
        return deletedBytes.get();
    }

    /** What fails here is met again only after everything else, when the trash is next listed. */
    private void visitNext(Deque<Visit> stack) throws IOException {
        Visit visit = stack.pop();
        FileSystem.Kind kind = fs.kind(visit.path);
        if (kind == FileSystem.Kind.DIRECTORY && !visit.isEmptied) {
            List<Path> children = fs.list(visit.path);
            stack.push(new Visit(visit.path, visit.isTop, true));
            children.forEach(child -> stack.push(new Visit(child, false, false)));
            return;
        }
        long bytes = kind == FileSystem.Kind.FILE ? fs.allocatedBytes(visit.path) : 0;
        fs.delete(visit.path);
        unsettled = true;
        deletedBytes.addAndGet(bytes);
        // One long range is cheap to free, and its full price would stop all other background work for minutes.
        limiter.charge(Math.min(bytes, Holes.MAX_PUNCH_BYTES));
        if (visit.isTop) {
            entries.decrementAndGet();
        }
    }

    private List<Path> list() throws IOException {
        return folder.kind(name) == FileSystem.Kind.DIRECTORY ? fs.list(path) : List.of();
    }

    private Path freshPath() throws IOException {
        switch (folder.kind(name)) {
            case MISSING -> fs.createDirectories(path);
            case DIRECTORY -> {}
            default -> throw new IOException(path + " must be a folder, and no link to one: move it away");
        }
        Path target;
        do {
            target = path.resolve(Long.toString(nextNumber++));
        } while (fs.kind(target) != FileSystem.Kind.MISSING);
        return target;
    }
}
