package io.logvac.engine.table;

import io.logvac.Books;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.Closer;
import io.logvac.io.Encoder;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.concurrent.locks.StampedLock;
import java.util.stream.Stream;

/** What lies under one file id: a tree, its {@link ParkedIndex}, and for a table the versions that they lead to. */
public abstract sealed class TreeFile implements Closeable permits Storage, SecondaryIndex {
    public final int id;
    public final BTree index;
    public final ParkedIndex parked;

    /** Held shared by vacuum and exclusively by a copy that catches up, which reuses slots behind vacuum's back. */
    public final ReentrantReadWriteLock copyLock = new ReentrantReadWriteLock();

    /** The stored bytes at which the waste policy last read it in vain. Only the compactor uses it. */
    public long misjudgedAtBytes = Long.MIN_VALUE / 2;

    private final TableFiles files;

    /** Held shared by whoever is in the files, so that they are not closed under a read. */
    private final StampedLock visitors = new StampedLock();

    private volatile boolean destroyed;

    /** Uses the trees in a file of nodes, which gets a root if it is new. */
    TreeFile(int id, TableFiles files, PagedFile nodes, List<ParkedIndex.Saved> savedParked) throws IOException {
        if (nodes.pageCount() == 0) {
            BTree.createRoot(nodes);
        }
        this.id = id;
        this.files = files;
        this.index = new BTree(nodes, BTree.FIRST_ROOT, new Gaps(files.gapBudget));
        this.parked = new ParkedIndex(nodes, files, savedParked);
    }

    /** Returns its files of pages. */
    public abstract List<PagedFile> pagedFiles();

    /** Returns all its files. */
    public abstract List<DataFile> dataFiles();

    /** Returns the books of all its files. */
    public abstract List<Books> books();

    /** Returns about what it would take without any waste. */
    public abstract long storedBytes();

    abstract void cut(Encoder out) throws IOException;

    /** Enters the files, unless they have been destroyed. {@link #leave} must follow, on any thread. */
    public boolean enter() {
        visitors.readLock();
        if (destroyed) {
            leave();
            return false;
        }
        return true;
    }

    public void leave() {
        visitors.tryUnlockRead();
    }

    /** Waits until those who are in the files now have left. */
    public void awaitVisitors() {
        visitors.unlockWrite(visitors.writeLock());
    }

    /** Uses the entry at a position in any tree, if there is one. Its version does not move meanwhile, unless by this. */
    public void use(Position at, Access access, BTree.Use use) throws IOException {
        if (index.use(at, access, use)) {
            return;
        }
        for (ParkedTree other : parked.trees()) {
            if (other.bounds.inserters().has(at.inserter()) && other.tree.use(at, access, use)) {
                return;
            }
        }
    }

    /** Tells whether the trees take over half the pool, which then cannot be sure to hold them. */
    public boolean isLarge() {
        return (long) index.file().pageCount() * files.pageBytes() > files.pool.capacityBytes() / 2;
    }

    /** Returns the main tree, and then the parked ones. */
    public List<BTree> trees() {
        return Stream.concat(Stream.of(index), parked.trees().stream().map(other -> other.tree))
                .toList();
    }

    /** Returns the locator at a position in any tree, or {@link BTree#ABSENT}. */
    public long find(Position at, Access access) throws IOException {
        long locator = index.find(at, access);
        for (ParkedTree other : parked.trees()) {
            if (locator == BTree.ABSENT && other.bounds.inserters().has(at.inserter())) {
                locator = other.tree.find(at, access);
            }
        }
        return locator;
    }

    /** Does what it can of the next cut before writers are paused. */
    public void prepareCut() throws IOException {
        if (enter()) {
            try {
                for (PagedFile file : pagedFiles()) {
                    file.prepareCut();
                }
            } finally {
                leave();
            }
        }
    }

    /** Writes what the last cut owes, and syncs. */
    public void flush() throws IOException {
        for (PagedFile file : pagedFiles()) {
            file.flush();
        }
    }

    /** Waits for the reads in flight, and has the files deleted once the next checkpoint no longer names them. */
    public void destroy() throws IOException {
        destroyed = true;
        awaitVisitors();
        pagedFiles().forEach(PagedFile::discard);
        books().forEach(Books::discard);
        trees().forEach(tree -> tree.gaps.clear());
        for (DataFile file : dataFiles()) {
            files.delete(file.handle().path());
        }
        close();
    }

    @Override
    public void close() throws IOException {
        try (Closer closer = new Closer()) {
            dataFiles().forEach(file -> closer.add(file.handle()));
        }
    }
}
