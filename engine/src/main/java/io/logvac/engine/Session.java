package io.logvac.engine;

import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.rows.Definitions;
import io.logvac.engine.rows.RowReader;
import io.logvac.engine.rows.RowWriter;
import io.logvac.engine.rows.WrittenTables;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TreeFile;
import io.logvac.io.LifeCycle;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One transaction under snapshot isolation, in which a write never waits for another transaction: it fails with a
 * {@link ConflictException}. For one thread at a time. Its memory does not grow with the rows that it writes.
 *
 * <p>Any method may throw {@link SnapshotTooOldException} if a limit on snapshots is set, and {@link
 * IllegalStateException} once the session has ended or the store is closed.
 */
public final class Session implements AutoCloseable {
    private static final int MAX_BATCH_ROWS = 1024;

    /** Starts a read, which {@link #leave} ends. */
    @FunctionalInterface
    private interface Entrance {
        TreeFile enter() throws IOException;
    }

    private final Vacuum vacuum;
    private final LifeCycle calls;
    private final Catalog catalog;
    private final BufferPool pool;
    private final RowWriter rows;
    private final Definitions definitions;
    private final boolean syncCommits;
    private final String name;
    private final Snapshot snapshot;
    private final RowReader reader;
    private final WrittenTables written;
    private @Nullable Transaction writer;
    private boolean ended;

    Session(
            Vacuum vacuum,
            LifeCycle calls,
            Catalog catalog,
            BufferPool pool,
            RowWriter rows,
            Definitions definitions,
            boolean syncCommits,
            String name,
            Snapshot snapshot) {
        this.vacuum = vacuum;
        this.calls = calls;
        this.catalog = catalog;
        this.pool = pool;
        this.rows = rows;
        this.definitions = definitions;
        this.syncCommits = syncCommits;
        this.name = name;
        this.snapshot = snapshot;
        this.reader = new RowReader(vacuum, snapshot);
        this.written = new WrittenTables(catalog);
    }

    /** Returns the names of the tables that this session sees, in order. */
    public List<String> tables() {
        requireOpen();
        List<String> names = catalog.names().stream()
                .filter(table -> catalog.find(table, snapshot, reader.own()) != null)
                .sorted()
                .toList();
        snapshot.requireValid();
        return names;
    }

    /** Returns a key's value, or null if this session sees none. */
    public byte @Nullable [] get(String table, byte[] key) throws IOException {
        return get(table(table), key, true);
    }

    /** Visits the rows from {@code from} up to, and not including, {@code to}, in unsigned byte order. */
    public void scan(String table, byte[] from, byte @Nullable [] to, RowVisitor visitor) throws IOException {
        Table source = table(table);
        Position at = new Position().set(from.clone(), Position.NEWEST);
        Position end = to == null ? Position.end() : new Position().set(to.clone(), Position.NEWEST);
        visit(() -> enter(source), at, end, visitor);
    }

    /** Returns the names of a table's secondary indexes, in order. */
    public List<String> indexes(String table) {
        return table(table).indexes.stream()
                .filter(index -> index.ready)
                .map(index -> index.key.name())
                .distinct()
                .sorted()
                .toList();
    }

    /**
     * Visits the rows whose key in a secondary index is from {@code from} up to, and not including, {@code to}, in the unsigned
     * byte order of that key and then of their own. A row whose key in the index the visitor changes may come again, or, if it has
     * not come yet, not at all.
     *
     * @throws NoSuchIndexException if there is no such index, or it is dropped meanwhile
     */
    public void find(String table, String index, byte[] from, byte @Nullable [] to, RowVisitor visitor)
            throws IOException {
        Table source = table(table);
        IndexKey key = index(source, index).key;
        Position at = new Position().set(key.boundOf(from), Position.NEWEST);
        Position end = to == null ? Position.end() : new Position().set(key.boundOf(to), Position.NEWEST);
        visit(() -> enter(source, key), at, end, (entry, nothing) -> {
            byte[] rowKey = key.rowKeyOf(entry);
            byte[] value = get(source, rowKey, true);
            // The visitor may have written the row since its entry was read.
            return value == null || !Arrays.equals(entry, key.entryOf(rowKey, value)) || visitor.visit(rowKey, value);
        });
    }

    /** Inserts a row or replaces it. */
    public void put(String table, byte[] key, byte[] value) throws IOException {
        Table target = table(table);
        Store.requireAtMost("a key", key.length, Math.min(Store.MAX_KEY_BYTES, pool.pageBytes() / 8));
        Store.requireAtMost("a value", value.length, Store.MAX_VALUE_BYTES);
        write(target, key, value);
    }

    /** Deletes a row, and returns true. If this session sees none, that is no write, and never conflicts. */
    public boolean delete(String table, byte[] key) throws IOException {
        Table target = table(table);
        if (get(target, key, false) == null) {
            return false;
        }
        write(target, key, null);
        return true;
    }

    /** Creates a table. */
    public void createTable(String table) throws IOException {
        requireOpen();
        Store.requireName("a table's name", table);
        if (catalog.find(table, snapshot, reader.own()) != null) {
            throw new TableExistsException(table);
        }
        vacuum.admitWrite(4L * pool.pageBytes());
        calls.enter();
        try {
            if (!definitions.create(table, writer(), snapshot, written)) {
                throw conflict("another transaction has created table " + table);
            }
        } finally {
            calls.leave();
        }
    }

    /** Drops a table. Older snapshots go on reading it. It is let through on a full disk, which it helps to empty. */
    public void dropTable(String table) throws IOException {
        Table target = table(table);
        calls.enter();
        try {
            if (!definitions.drop(target, writerOf(target))) {
                throw conflict("another open transaction has written to table " + table);
            }
        } finally {
            calls.leave();
        }
    }

    /** Commits. If it throws, the outcome is known only after the store is opened again. */
    public void commit() throws IOException {
        requireOpen();
        if (writer == null) {
            end();
            return;
        }
        if (!calls.tryEnter()) {
            abort();
            calls.requireOpen();
        }
        try {
            if (syncCommits) {
                writer.commit();
            } else {
                writer.commitWithoutSync();
            }
        } catch (OutOfMemoryError e) {
            // The collector settles the outcome later, and the catalog would not hear of an abort.
            if (written.changeTheCatalog(reader.own())) {
                definitions.giveUp(e);
            }
            throw e;
        } finally {
            end();
            calls.leave();
        }
    }

    /** Aborts, at once whatever was written: vacuum cleans up. */
    public void abort() throws IOException {
        requireOpen();
        try {
            if (writer != null) {
                written.undo(reader.own());
                writer.abort();
            }
        } finally {
            end();
        }
    }

    /** Aborts, unless the session has ended. */
    @Override
    public void close() throws IOException {
        if (!ended) {
            abort();
        }
    }

    long visitedEntries() {
        return reader.visitedEntries();
    }

    /** Returns its id, or 0 before its first write. */
    long id() {
        return writer == null ? 0 : writer.id();
    }

    private void visit(Entrance entrance, Position at, Position end, RowVisitor visitor) throws IOException {
        List<RowReader.Row> batch = new ArrayList<>();
        boolean more = true;
        TreeFile previous = null;
        // The batches start small, since many scans are stopped after a few rows.
        for (int batchRows = 1;
                more;
                batchRows = batch.isEmpty() ? batchRows : Math.min(MAX_BATCH_ROWS, 16 * batchRows)) {
            batch.clear();
            TreeFile storage = entrance.enter();
            try {
                // An index that has been built anew may have a row under a later id, which comes earlier.
                if (!storage.equals(previous) && at.inserter() != Position.PAST_OLDEST) {
                    at.toNewest();
                }
                previous = storage;
                more = reader.scan(storage, at, end, batchRows, batch);
            } finally {
                leave(storage);
            }
            snapshot.requireValid();
            for (RowReader.Row row : batch) {
                if (!visitor.visit(row.key(), row.value())) {
                    return;
                }
            }
        }
    }

    private byte @Nullable [] get(Table table, byte[] key, boolean withValue) throws IOException {
        Storage storage = enter(table);
        byte[] value;
        try {
            value = reader.get(storage, key, withValue);
        } finally {
            leave(storage);
        }
        snapshot.requireValid();
        return value;
    }

    /** Writes a row or, with no value, deletes it. */
    private void write(Table table, byte[] key, byte @Nullable [] value) throws IOException {
        vacuum.admitWrite((long) key.length + (value == null ? 0 : value.length));
        calls.enter();
        try {
            if (!rows.write(table, writerOf(table), reader, key, value)) {
                throw conflict("another transaction has written that key");
            }
        } finally {
            calls.leave();
        }
    }

    /** Counts this session as a table's writer, and returns its transaction. */
    private Transaction writerOf(Table table) throws IOException {
        if (!written.add(table)) {
            throw conflict("another transaction has dropped table " + table.name);
        }
        return writer();
    }

    /** Aborts, and returns the error to throw. */
    private ConflictException conflict(String message) throws IOException {
        abort();
        return new ConflictException(message);
    }

    private Transaction writer() throws IOException {
        Transaction transaction = writer;
        if (transaction == null) {
            transaction = vacuum.begin(name);
            writer = transaction;
            reader.setOwn(transaction.id());
        }
        return transaction;
    }

    private Table table(String table) {
        requireOpen();
        snapshot.requireValid();
        Table found = catalog.find(table, snapshot, reader.own());
        if (found == null) {
            snapshot.requireValid();
            throw new NoSuchTableException(table);
        }
        return found;
    }

    /** Starts a read of a table. {@link #leave} must follow. */
    private Storage enter(Table table) throws IOException {
        requireOpen();
        calls.enter();
        Storage storage = null;
        try {
            storage = table.enter();
            if (storage == null) {
                snapshot.requireValid();
                throw new IllegalStateException("table " + table.name + " was destroyed while a snapshot could see it");
            }
            pool.admit();
            return storage;
        } catch (IOException | RuntimeException | Error e) {
            if (storage != null) {
                storage.leave();
            }
            calls.leave();
            throw e;
        }
    }

    /** Starts a read of an index, or of the one that has been built in its place. */
    private SecondaryIndex enter(Table table, IndexKey key) throws IOException {
        requireOpen();
        calls.enter();
        SecondaryIndex entered = null;
        try {
            while (entered == null) {
                SecondaryIndex index = index(table, key.name());
                if (!index.key.equals(key)) {
                    throw new NoSuchIndexException(table.name, key.name());
                }
                entered = index.enter() ? index : null;
            }
            pool.admit();
            return entered;
        } catch (IOException | RuntimeException | Error e) {
            if (entered != null) {
                entered.leave();
            }
            calls.leave();
            throw e;
        }
    }

    private SecondaryIndex index(Table table, String indexName) {
        SecondaryIndex index = table.index(indexName);
        if (index == null) {
            snapshot.requireValid();
            throw new NoSuchIndexException(table.name, indexName);
        }
        return index;
    }

    private void leave(TreeFile storage) {
        pool.dismiss();
        storage.leave();
        calls.leave();
    }

    private void end() {
        ended = true;
        written.release();
        snapshot.close();
    }

    private void requireOpen() {
        if (ended) {
            throw new IllegalStateException("transaction " + name + " has already ended");
        }
    }
}
