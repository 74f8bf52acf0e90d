package io.logvac.engine;

import io.logvac.Hold;
import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.engine.compact.Compactor;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.host.EngineHost;
import io.logvac.engine.host.RowListener;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.secondary.IndexBuilder;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.table.Indexes;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.io.Closer;
import io.logvac.io.LifeCycle;
import io.logvac.io.NoSpaceException;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;

/** An open store of the reference engine. Thread-safe. */
public final class Store implements Closeable {
    /** The longest key. */
    public static final int MAX_KEY_BYTES = Storage.MAX_KEY_BYTES;

    /** The longest value. */
    public static final int MAX_VALUE_BYTES = 64 << 20;

    /** The longest name of a table, an index or a transaction, in UTF-8. */
    public static final int MAX_NAME_BYTES = 255;

    /** The most tables. */
    public static final int MAX_TABLES = Catalog.MAX_TABLES;

    /** The most secondary indexes of a table. */
    public static final int MAX_INDEXES = Indexes.MAX_A_TABLE;

    /** The longest key of a secondary index. With pages of under 8 KiB it is a 32nd of a page. */
    public static final int MAX_INDEX_KEY_BYTES = IndexKey.MAX_LENGTH;

    private final EngineHost host;
    private final Vacuum vacuum;
    private final Catalog catalog;
    private final Compactor compactor;
    private final LifeCycle calls;
    private final boolean syncCommits;

    /** Held during the build of an index, each of which takes a sort's memory. */
    private final ReentrantLock building = new ReentrantLock(true);

    private Store(Path directory, StoreOptions options, EngineHost host, Vacuum vacuum) {
        this.host = host;
        this.vacuum = vacuum;
        this.catalog = host.catalog();
        this.syncCommits = options.syncCommits;
        this.calls = new LifeCycle("the store " + directory + " has been closed");
        this.compactor = new Compactor(
                vacuum,
                host.files(),
                catalog,
                host.rewrites(),
                host.indexDefinitions(),
                options.scheduler,
                options.compactAbove,
                options.compactsInBackground);
    }

    /** Opens a store, recovering it if need be. It throws what {@link Vacuum.Builder#open} throws. */
    public static Store open(Path directory, StoreOptions options) throws IOException {
        EngineHost host = new EngineHost(new EngineHost.Settings(
                directory,
                options.fileSystem,
                options.scheduler,
                options.listener,
                options.pageBytes,
                options.poolBytes,
                options.openFiles));
        Closer opened = new Closer();
        opened.add(host);
        try {
            Vacuum vacuum = opened.add(Vacuum.builder(directory)
                    .config(options.vacuum)
                    .fileSystem(options.fileSystem)
                    .scheduler(options.scheduler)
                    .listener(options.listener == null ? null : new RowListener(options.listener, host))
                    .createIfMissing(options.createIfMissing)
                    .rebuildVacuumData(options.rebuildVacuumData)
                    .open(host));
            return new Store(directory, options, host, vacuum);
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, opened);
            throw e;
        }
    }

    /** Starts a transaction, and takes its snapshot now. The name is for {@link Vacuum#status}. */
    public Session begin(String name) {
        requireName("a transaction's name", name);
        calls.requireOpen();
        return start(name, vacuum.snapshot(name));
    }

    /** Starts a transaction that sees the store as it was at a hold, as a backup does. */
    public Session beginAt(Hold hold, String name) {
        requireName("a transaction's name", name);
        calls.requireOpen();
        return start(name, hold.snapshot(name));
    }

    /**
     * Builds a secondary index, not unique, on {@code length} bytes of each value from {@code offset} on, or on as many of
     * them as it has. It belongs to no transaction, and runs beside open ones. When it returns, the index is durable, and all
     * that see the table can {@link Session#find use} it. If it fails, or the process does, the index is whole or gone.
     *
     * @throws NoSuchTableException if a transaction that began now would not see the table
     * @throws IndexExistsException if the name is taken
     * @throws IllegalArgumentException if it would pass a limit
     * @throws InterruptedIOException if the thread is interrupted
     */
    public void createIndex(String table, String name, int offset, int length) throws IOException {
        requireName("an index's name", name);
        int most = IndexKey.maxLength(host.files().pageBytes());
        if (offset < 0 || length < 0 || length > most) {
            throw new IllegalArgumentException("an index needs an offset of 0 or more and a length from 0 to " + most
                    + ", but has " + offset + " and " + length);
        }
        building.lock();
        try {
            calls.enter();
            try (IndexBuilder builder = beginIndex(table, new IndexKey(name, offset, length))) {
                IndexBuilder.State state = IndexBuilder.State.RUNNING;
                while (state == IndexBuilder.State.RUNNING) {
                    calls.requireOpen();
                    if (Thread.currentThread().isInterrupted()) {
                        throw new InterruptedIOException("the build of index " + name + " was interrupted");
                    }
                    state = builder.step();
                }
                if (state == IndexBuilder.State.DROPPED) {
                    throw new NoSuchTableException(table);
                }
            } finally {
                calls.leave();
            }
        } finally {
            building.unlock();
        }
    }

    /**
     * Drops a secondary index, durably and for everybody at once.
     *
     * @throws NoSuchTableException if a transaction that began now would not see the table
     * @throws NoSuchIndexException if it has no such index
     */
    public void dropIndex(String table, String name) throws IOException {
        calls.enter();
        try (Snapshot now = vacuum.snapshot("unindex")) {
            if (!host.indexDefinitions().drop(table(table, now), name)) {
                throw new NoSuchIndexException(table, name);
            }
            vacuum.sync();
        } finally {
            calls.leave();
        }
    }

    /** Returns the store's collector. The store closes it. */
    public Vacuum vacuum() {
        return vacuum;
    }

    /** Returns the size of the live keys and values. It is exact when no writer is open and all aborts are vacuumed. */
    public long liveBytes() {
        long bytes = 0;
        for (Table table : catalog.current()) {
            Storage storage = table.storage;
            Storage movedTo = storage.movedTo;
            bytes += storage.heap.liveBytes() + (movedTo == null ? 0 : movedTo.heap.liveBytes());
        }
        return bytes;
    }

    /** Counts the versions in all files, dead or not, by reading them. It is exact only if nothing changes meanwhile. */
    public long countVersions() throws IOException {
        calls.enter();
        try {
            long versions = 0;
            for (Storage storage : catalog.storages()) {
                if (storage.enter()) {
                    storage.census.writeLock().lock();
                    try {
                        versions += countVersions(storage.heap.file());
                    } finally {
                        storage.census.writeLock().unlock();
                        storage.leave();
                    }
                }
            }
            return versions;
        } finally {
            calls.leave();
        }
    }

    /** Counts the entries of all secondary indexes in the same way. */
    public long countIndexEntries() throws IOException {
        calls.enter();
        try {
            long[] entries = {0};
            for (SecondaryIndex index : catalog.indexes.all()) {
                if (index.enter()) {
                    try {
                        host.files().pool.admit();
                        try {
                            index.visit(
                                    new Position(),
                                    Position.end(),
                                    Access.COLD_READ,
                                    (leaf, offset, length, inserter, deleter) -> ++entries[0] > 0);
                        } finally {
                            host.files().pool.dismiss();
                        }
                    } finally {
                        index.leave();
                    }
                }
            }
            return entries[0];
        } finally {
            calls.leave();
        }
    }

    private static long countVersions(PagedFile heap) throws IOException {
        long versions = 0;
        for (int page = heap.nextPage(0); page >= 0; page = heap.nextPage(page + 1)) {
            try (Frame frame = heap.find(page, Access.COLD_READ)) {
                versions += frame == null ? 0 : HeapPage.versions(frame.bytes);
            }
        }
        return versions;
    }

    /** Reads every table, and tells what compacting it would bring. */
    public List<CompactionEstimate> estimateCompaction() throws IOException {
        calls.enter();
        try {
            return compactor.estimate().entrySet().stream()
                    .map(table -> new CompactionEstimate(
                            table.getKey(),
                            table.getValue().currentBytes(),
                            table.getValue().compactedBytes(),
                            table.getValue().roomBytes()))
                    .toList();
        } finally {
            calls.leave();
        }
    }

    /**
     * Compacts every table and index that has anything to gain, while transactions go on, and finishes compactions that were
     * interrupted.
     *
     * @param allowTight whether to use tight mode where a plain copy does not fit
     * @throws io.logvac.io.DamagedFileException if a table is damaged, once the others are done
     * @throws NoSpaceException if a table's copy does not fit
     * @throws InterruptedIOException if the store is closed meanwhile
     */
    public List<CompactionResult> compact(boolean allowTight, CompactionProgress progress) throws IOException {
        List<CompactionResult> results = new ArrayList<>();
        compactor.compact(
                true,
                allowTight,
                progress::update,
                done -> results.add(new CompactionResult(
                        done.name(),
                        done.beforeBytes(),
                        done.afterBytes(),
                        done.tight(),
                        done.copiedBytes(),
                        done.longestPauseNanos())));
        return results;
    }

    /**
     * Refuses new calls, lets those in flight end, takes a last checkpoint and closes the files. Every commit that
     * returned is durable, and open transactions count as aborted.
     */
    @Override
    public void close() throws IOException {
        if (calls.beginClosing()) {
            try (Closer closer = new Closer()) {
                closer.add(host);
                closer.add(vacuum);
                closer.add(calls::awaitCalls);
                closer.add(compactor);
            }
        }
    }

    IndexBuilder beginIndex(String table, IndexKey key) throws IOException {
        try (Snapshot now = vacuum.snapshot("index")) {
            IndexBuilder builder = host.indexDefinitions().begin(table(table, now), key);
            if (builder == null) {
                throw new IndexExistsException(table, key.name());
            }
            return builder;
        }
    }

    private Table table(String name, Snapshot now) {
        Table table = catalog.find(name, now, 0);
        if (table == null) {
            throw new NoSuchTableException(name);
        }
        return table;
    }

    Session start(String name, Snapshot snapshot) {
        try {
            return new Session(
                    vacuum,
                    calls,
                    catalog,
                    host.files().pool,
                    host.rows(),
                    host.definitions(),
                    syncCommits,
                    name,
                    snapshot);
        } catch (OutOfMemoryError e) {
            snapshot.close();
            throw e;
        }
    }

    EngineHost host() {
        return host;
    }

    /** Finishes the compactions that were interrupted, and starts none. */
    void finishCompactions() throws IOException {
        compactor.compact(false, true, (table, done, total) -> {}, run -> {});
    }

    static void requireName(String what, String name) {
        // A character takes three bytes at most, so a short name need not be encoded.
        if (name.length() > MAX_NAME_BYTES / 3) {
            requireAtMost(what, name.getBytes(StandardCharsets.UTF_8).length, MAX_NAME_BYTES);
        }
    }

    static void requireAtMost(String what, int bytes, int limit) {
        if (bytes > limit) {
            throw new IllegalArgumentException(what + " has " + bytes + " bytes, and the limit is " + limit);
        }
    }
}
