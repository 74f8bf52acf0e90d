package io.logvac.engine.table;

import io.logvac.Books;
import io.logvac.Change;
import io.logvac.Packer;
import io.logvac.RemovalListener;
import io.logvac.engine.heap.Extents;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapBooks;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.HeapPatch;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.FullLeaf;
import io.logvac.engine.index.LeafPacker;
import io.logvac.engine.index.LeafPatch;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The heap, the index and the large values under one file id. A table has one, and two while it is being compacted.
 *
 * <p>Saved as whether it has a values file, its live and its stored bytes, the two page maps, the patches of both and the {@link ParkedIndex}.
 */
public final class Storage extends TreeFile {
    public static final int MAX_KEY_BYTES = 1024;

    /** Reads a version under its page's latch. */
    @FunctionalInterface
    public interface Reading<T> {
        @Nullable
        T read(Heap heap, byte[] page, int at) throws IOException;
    }

    /** Makes what packs each of a storage's files. */
    @FunctionalInterface
    public interface Packers {
        Packer of(int fileId, TableFiles.Kind kind);
    }

    public final Heap heap;

    /** Held shared while versions move, and exclusively by whoever counts them. */
    public final ReentrantReadWriteLock census = new ReentrantReadWriteLock();

    /** The table that reads it or did, or that is being copied into it. */
    public volatile @Nullable Table table;

    /** In tight mode, where the versions that are no longer here have gone. */
    public volatile @Nullable Storage movedTo;

    /** The room that the waste policy last found a copy to need and lack. Only the compactor uses it. */
    public long lackedRoomBytes;

    private Storage(int id, TableFiles files, Heap heap, PagedFile nodes, List<ParkedIndex.Saved> savedParked)
            throws IOException {
        super(id, files, nodes, savedParked);
        this.heap = heap;
    }

    /** Opens a storage as a checkpoint saved it, or creates one. */
    static Storage open(int id, TableFiles files, @Nullable Decoder saved, Root root, int firstStamp, Packers packers)
            throws IOException {
        Closer opened = new Closer();
        try {
            Map<TableFiles.Kind, Books> books = new EnumMap<>(TableFiles.Kind.class);
            for (TableFiles.Kind kind : TableFiles.Kind.values()) {
                Books part = files.packing.open(id, kind.part, packers.of(id, kind));
                opened.add(part::discard);
                books.put(kind, part);
                if (saved == null) {
                    part.clear();
                }
            }
            HeapBooks heapBooks = new HeapBooks(
                    Objects.requireNonNull(books.get(TableFiles.Kind.HEAP)),
                    Objects.requireNonNull(books.get(TableFiles.Kind.VALUES)),
                    files.blockBytes);
            DataFile values = saved != null && saved.flag() ? files.open(id, TableFiles.Kind.VALUES) : null;
            if (values != null) {
                opened.add(values.handle());
            }
            long liveBytes = saved == null ? 0 : saved.number();
            long storedBytes = saved == null ? 0 : saved.number();
            List<PagedFile> pages = new ArrayList<>();
            for (TableFiles.Kind kind : List.of(TableFiles.Kind.HEAP, TableFiles.Kind.INDEX)) {
                DataFile file = saved == null ? files.create(id, kind) : files.open(id, kind);
                if (saved == null) {
                    opened.add(() -> files.delete(file.handle().path()));
                }
                opened.add(file.handle());
                PageBooks.Gauge gauge = kind == TableFiles.Kind.HEAP ? heapBooks : LeafPacker::usedBytes;
                PageBooks kept = new PageBooks(Objects.requireNonNull(books.get(kind)), gauge, files.pageBytes());
                pages.add(new PagedFile(files.pool, file, saved, firstStamp, kind.lives, kept));
            }
            Extents extents = new Extents(values, () -> files.create(id, TableFiles.Kind.VALUES));
            Decoder rest = root.hasPatches() ? saved : null;
            pages.get(0).allowPatches(HeapPatch.KIND, rest);
            pages.get(1).allowPatches(LeafPatch.kind(files.pageBytes()), root.hasIndexes() ? saved : null);
            pages.get(0).noteRoomIn(HeapPatch.ROOMY);

            return new Storage(
                    id,
                    files,
                    new Heap(pages.get(0), extents, heapBooks, liveBytes, storedBytes),
                    pages.get(1),
                    saved == null ? List.of() : ParkedIndex.read(saved, root));
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, opened);
            throw e;
        }
    }

    /**
     * Reads the version that an index entry leads to. Returns null if it is gone: after a crash, an entry may outlast its
     * version until the job is run again.
     */
    public <T> @Nullable T read(
            long locator, byte[] key, int keyOffset, int keyLength, long inserter, Access access, Reading<T> reading)
            throws IOException {
        try (Frame frame = heap.file().find(HeapPage.pageOf(locator), access)) {
            int at = frame == null ? 0 : HeapPage.offset(frame.bytes, HeapPage.slotOf(locator));
            if (frame != null && at != 0 && Version.is(frame.bytes, at, key, keyOffset, keyLength, inserter)) {
                return reading.read(heap, frame.bytes, at);
            }
        }
        Storage copy = movedTo;
        if (copy == null) {
            return null;
        }
        try (Frame frame = copy.heap.file().find(copy.heap.pageOfOrigin(locator), access)) {
            for (int slot = 0; frame != null && slot < HeapPage.slots(frame.bytes); slot++) {
                int at = HeapPage.offset(frame.bytes, slot);
                if (at != 0 && Version.is(frame.bytes, at, key, keyOffset, keyLength, inserter)) {
                    return reading.read(copy.heap, frame.bytes, at);
                }
            }
        }
        return null;
    }

    /** Does the same for an entry that has been copied out of its leaf, and whose version may have been moved since. */
    public <T> @Nullable T follow(
            long locator, byte[] key, int keyOffset, int keyLength, long inserter, Access access, Reading<T> reading)
            throws IOException {
        T found = read(locator, key, keyOffset, keyLength, inserter, access, reading);
        if (found != null) {
            return found;
        }
        List<@Nullable T> moved = new ArrayList<>(1);
        use(new Position().set(key, keyOffset, keyLength, inserter), Access.READ, now -> {
            moved.add(read(now, key, keyOffset, keyLength, inserter, access, reading));
            return now;
        });
        return moved.isEmpty() ? null : moved.get(0);
    }

    @Override
    public List<PagedFile> pagedFiles() {
        return List.of(heap.file(), index.file());
    }

    @Override
    public long storedBytes() {
        return heap.storedBytes();
    }

    @Override
    public List<Books> books() {
        return List.of(heap.file().books().books, index.file().books().books, heap.books().values);
    }

    /**
     * Makes a logged write in the index and on the old version. The new version is in the heap already.
     *
     * @param judge what makes room in a full leaf, if anything
     */
    public void link(long id, Change change, Position scratch, FullLeaf.@Nullable Judge judge) throws IOException {
        if (change.created() != Change.NOWHERE) {
            index.put(scratch.set(change.key(), id), change.created(), Access.WRITE, judge);
        }
        Change.Ended ended = change.ended();
        if (ended != null) {
            heap.mark(ended.locator(), ended.inserter(), id, ended.superseded(), Access.WRITE);
        }
    }

    /**
     * Runs a step that moves versions, as a writer of the table and outside the gate. Returns false instead if none may move
     * now. It waits for no lock, since whoever has one may be waiting for vacuum.
     */
    public boolean tryMoves(SharedCheckpoint checkpoint, Gate.Step step) throws IOException {
        Table owner = table;
        if (owner == null || !tryShare(owner.writes)) {
            return false;
        }
        try {
            // A move that is logged for a copy could not be redone on an earlier state of it.
            // A build would miss a version that moves behind it.
            if (owner.copying != null
                    || owner.indexes.stream().anyMatch(secondary -> secondary.written != null)
                    || !owner.storage.equals(this)
                    || !checkpoint.covers(owner.swapTicket)
                    || !tryShare(census)) {
                return false;
            }
            try {
                step.run();
                return true;
            } finally {
                census.readLock().unlock();
            }
        } finally {
            owner.writes.readLock().unlock();
        }
    }

    /** Overtaking could starve whoever waits for the whole lock. */
    private static boolean tryShare(ReentrantReadWriteLock lock) {
        return !lock.hasQueuedThreads() && lock.readLock().tryLock();
    }

    /** Returns the compaction that is still copying into it, if any. */
    public @Nullable Copying filledBy() {
        Table owner = table;
        Copying copying = owner == null ? null : owner.copying;
        return copying != null && copying.copy().equals(this) ? copying : null;
    }

    /** Describes a dead version for the listener. */
    public RemovalListener.Removal removalOf(byte[] page, int at, boolean aborted) {
        RemovalListener.Reason reason = aborted
                ? RemovalListener.Reason.ABORTED
                : Version.isSuperseded(page, at) ? RemovalListener.Reason.SUPERSEDED : RemovalListener.Reason.DELETED;
        return new RemovalListener.Removal(
                id, Version.key(page, at), Version.inserter(page, at), aborted ? 0 : Version.deleter(page, at), reason);
    }

    /** Makes reads look in a tight compaction's copy for the versions and values that have left. */
    public void moveTo(Storage copy) {
        heap.setSuccessor(copy.heap.extents());
        movedTo = copy;
    }

    @Override
    public List<DataFile> dataFiles() {
        return Stream.of(heap.file().data(), index.file().data(), heap.extents().file())
                .filter(Objects::nonNull)
                .toList();
    }

    @Override
    void cut(Encoder out) throws IOException {
        out.flag(heap.extents().file() != null).number(heap.liveBytes()).number(heap.storedBytes());
        heap.file().cut(out);
        index.file().cut(out);
        heap.file().cutPatches(out);
        index.file().cutPatches(out);
        parked.write(out);
    }

    @Override
    public void flush() throws IOException {
        super.flush();
        heap.extents().sync();
    }
}
