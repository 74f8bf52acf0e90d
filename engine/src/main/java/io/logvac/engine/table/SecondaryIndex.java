package io.logvac.engine.table;

import io.logvac.Books;
import io.logvac.Change;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.LeafPacker;
import io.logvac.engine.index.LeafPatch;
import io.logvac.engine.index.Position;
import io.logvac.engine.index.TreeAudit;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A table's rows by a part of their values, under a file id of its own. Thread-safe.
 *
 * <p>An entry stands for all versions of a row in a run that have the same part. It has an {@link IndexKey}, the id that
 * began the run and, where the table's tree has a locator, the id that ended it or 0. To logvac it is a version like any
 * other. It leads to the row's key and not to a slot, so an update that keeps the part, a move and a copy leave it alone.
 *
 * <p>Saved as its {@link IndexKey}, its page map, its patches and the {@link ParkedIndex}.
 */
public final class SecondaryIndex extends TreeFile {
    /** The highest id that an entry can hold as its deleter. */
    public static final long MAX_DELETER = (1L << 48) - 1;

    /** The locator that is logged for every entry. */
    private static final long NO_PLACE = 0;

    public final IndexKey key;

    /** The table whose writers keep it up to date. */
    public volatile @Nullable Table table;

    /** While it is being built, the keys that writers have written since that began. Null once it is complete. */
    public volatile @Nullable KeyFilter written;

    /** Whether it is complete and durable, and so may be read. */
    public volatile boolean ready;

    /** Whether it is to be dropped, and that has not been finished. */
    public volatile boolean abandoned;

    private final Books books;

    private SecondaryIndex(int id, IndexKey key, TableFiles files, PagedFile nodes, List<ParkedIndex.Saved> saved)
            throws IOException {
        super(id, files, nodes, saved);
        this.key = key;
        this.books = nodes.books().books;
    }

    /** Opens one as a checkpoint saved it, or creates one. */
    static SecondaryIndex open(
            int id,
            IndexKey key,
            TableFiles files,
            @Nullable Decoder saved,
            Root root,
            int firstStamp,
            Storage.Packers packers)
            throws IOException {
        TableFiles.Kind kind = TableFiles.Kind.INDEX;
        Closer opened = new Closer();
        try {
            Books books = files.packing.open(id, kind.part, packers.of(id, kind));
            opened.add(books::discard);
            DataFile file = saved == null ? files.create(id, kind) : files.open(id, kind);
            if (saved == null) {
                books.clear();
                opened.add(() -> files.delete(file.handle().path()));
            }
            opened.add(file.handle());
            PageBooks kept = new PageBooks(books, new Gauge(books), files.pageBytes());
            PagedFile nodes = new PagedFile(files.pool, file, saved, firstStamp, kind.lives, kept);
            nodes.allowPatches(LeafPatch.kind(files.pageBytes()), saved);
            return new SecondaryIndex(id, key, files, nodes, saved == null ? List.of() : ParkedIndex.read(saved, root));
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, opened);
            throw e;
        }
    }

    /** Returns the change that begins an entry's run. */
    public Change beginning(byte[] entry) {
        return Change.insert(id, entry, NO_PLACE);
    }

    /** Returns the change that ends an entry's run. */
    public Change ending(byte[] entry, long inserter) {
        return Change.delete(id, entry, NO_PLACE, inserter, BTree.entryBytes(entry.length));
    }

    /** Makes one of those changes. Inside the gate, under the row's key lock. */
    public void apply(long writer, Change change, Position scratch) throws IOException {
        Change.Ended ended = change.ended();
        int length = change.key().length;
        if (ended == null) {
            // There is one already if the same transaction has left this part and come back to it.
            countEnded(length, index.put(scratch.set(change.key(), writer), 0, Access.WRITE), 0);
        } else if (!index.use(scratch.set(change.key(), ended.inserter()), Access.WRITE, old -> {
            countEnded(length, old, writer);
            return writer;
        })) {
            throw index.file().damaged("it lacks an entry of id " + ended.inserter() + " that the log names");
        }
    }

    /** Enters in the books that an entry's deleter has changed. Either may be {@link BTree#ABSENT}. */
    public void countEnded(int keyLength, long oldDeleter, long newDeleter) {
        long bytes = (long) BTree.entryBytes(keyLength) * ((newDeleter > 0 ? 1 : 0) - (oldDeleter > 0 ? 1 : 0));
        if (bytes != 0) {
            books.addEnded(bytes, bytes);
        }
    }

    /** Visits the entries of all its trees from a position on and before a limit. */
    public void visit(Position from, Position limit, Access access, BTree.Visitor visitor) throws IOException {
        Position fence = new Position();
        for (BTree tree : trees()) {
            for (Position at = new Position().copyOf(from); at.isBefore(limit); ) {
                if (!tree.visitLeaf(at, limit, fence, access, visitor)) {
                    return;
                }
            }
        }
    }

    @Override
    public List<PagedFile> pagedFiles() {
        return List.of(index.file());
    }

    @Override
    public List<DataFile> dataFiles() {
        return List.of(index.file().data());
    }

    @Override
    public List<Books> books() {
        return List.of(books);
    }

    @Override
    public long storedBytes() {
        return books.usedBytes();
    }

    @Override
    void cut(Encoder out) throws IOException {
        key.write(out);
        index.file().cut(out);
        index.file().cutPatches(out);
        parked.write(out);
    }

    private record Gauge(Books books) implements PageBooks.Gauge {
        @Override
        public int usedBytes(byte[] page) {
            return LeafPacker.usedBytes(page);
        }

        @Override
        public void enter(int number, byte[] page) {
            long bytes = TreeAudit.markedBytes(page);
            books.addEnded(bytes, bytes);
        }
    }
}
