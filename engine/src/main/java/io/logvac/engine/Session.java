package io.logvac.engine;

import io.logvac.Change;
import io.logvac.Outcomes;
import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Transaction;
import io.logvac.engine.index.Position;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/**
 * One transaction under snapshot isolation, in which a write never waits for another transaction: it fails with a
 * {@link ConflictException}. For one thread at a time. Its memory does not grow with the rows that it writes.
 *
 * <p>Any method may throw {@link SnapshotTooOldException} if a limit on snapshots is set, and {@link
 * IllegalStateException} once the session has ended or the store is closed.
 */
public final class Session implements AutoCloseable {
    private static final int FIRST_BATCH_ROWS = 16;
    private static final byte[] NO_VALUE = {};

    private final Core core;
    private final String name;
    private final Snapshot snapshot;
    private final RowReader reader;
    private final WrittenTables written;
    private @Nullable Transaction writer;
    private boolean ended;

    Session(Core core, String name, Snapshot snapshot) {
        this.core = core;
        this.name = name;
        this.snapshot = snapshot;
        this.reader = new RowReader(snapshot);
        this.written = new WrittenTables(core.catalog());
    }

    /** Returns the names of the tables that this session sees, in order. */
    public List<String> tables() {
        requireOpen();
        List<String> names = core.catalog().names().stream()
                .filter(table -> core.catalog().find(table, snapshot, reader.own) != null)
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
        List<RowReader.Row> rows = new ArrayList<>();
        boolean more = true;
        // The batches start small, since many scans are stopped after a few rows.
        for (int batchRows = FIRST_BATCH_ROWS; more; batchRows = Math.min(1024, 2 * batchRows)) {
            rows.clear();
            Storage storage = enter(source);
            try {
                more = reader.scan(storage, at, to, batchRows, rows);
            } finally {
                leave(storage);
            }
            snapshot.requireValid();
            for (RowReader.Row row : rows) {
                if (!visitor.visit(row.key(), row.value())) {
                    return;
                }
            }
        }
    }

    /** Inserts a row or replaces it. */
    public void put(String table, byte[] key, byte[] value) throws IOException {
        Table target = table(table);
        Store.requireAtMost("a key", key.length, Math.min(Store.MAX_KEY_BYTES, core.pageBytes() / 8));
        Store.requireAtMost("a value", value.length, Store.MAX_VALUE_BYTES);
        write(target, key.length + value.length, () -> writeRow(target, key, value));
    }

    /** Deletes a row, and returns true. If this session sees none, that is no write, and never conflicts. */
    public boolean delete(String table, byte[] key) throws IOException {
        Table target = table(table);
        if (get(target, key, false) == null) {
            return false;
        }
        write(target, key.length, () -> writeRow(target, key, null));
        return true;
    }

    /** Creates a table. */
    public void createTable(String table) throws IOException {
        requireOpen();
        Store.requireName("a table's name", table);
        Catalog catalog = core.catalog();
        if (catalog.find(table, snapshot, reader.own) != null) {
            throw new TableExistsException(table);
        }
        core.vacuum().admitWrite(4L * core.pageBytes());
        core.calls().enter();
        try {
            Transaction transaction = writer();
            core.gate().pass(() -> {
                synchronized (catalog) {
                    requireFreeName(table);
                    catalog.requireRoom();
                    int fileId = catalog.reserveFileId();
                    transaction.createFile(fileId);
                    Table created = new Table(table, transaction.id(), catalog.createStorage(fileId));
                    core.gate().whole(() -> {
                        new EngineRecord.TableCreated(fileId, transaction.id(), table).logTo(core.vacuum());
                        catalog.add(created);
                        written.add(created);
                    });
                }
            });
        } catch (ConflictException e) {
            abort();
            throw e;
        } finally {
            core.calls().leave();
        }
    }

    /** Drops a table. Older snapshots go on reading it. It is let through on a full disk, which it helps to empty. */
    public void dropTable(String table) throws IOException {
        Table target = table(table);
        write(
                target,
                -1,
                () -> core.gate().pass(() -> {
                    Transaction transaction = writer();
                    if (!target.markDropped(transaction.id())) {
                        throw new ConflictException("another open transaction has written to table " + table);
                    }
                    try {
                        transaction.dropFile(target.storage.id, target.creator);
                        new EngineRecord.TableDropped(target.storage.id, transaction.id()).logTo(core.vacuum());
                        core.catalog().count(target, false);
                    } catch (IOException | RuntimeException e) {
                        target.dropper = 0;
                        throw e;
                    }
                }));
    }

    /** Commits. If it throws, the outcome is known only after the store is opened again. */
    public void commit() throws IOException {
        requireOpen();
        if (writer == null) {
            end();
            return;
        }
        if (!core.calls().tryEnter()) {
            abort();
            core.calls().requireOpen();
        }
        try {
            if (core.options().syncCommits) {
                writer.commit();
            } else {
                writer.commitWithoutSync();
            }
        } catch (OutOfMemoryError e) {
            // The collector settles the outcome later, and the catalog would not hear of an abort.
            if (written.changeTheCatalog(reader.own)) {
                core.gate().stop(e);
            }
            throw e;
        } finally {
            end();
            core.calls().leave();
        }
    }

    /** Aborts, at once whatever was written: vacuum cleans up. */
    public void abort() throws IOException {
        requireOpen();
        try {
            if (writer != null) {
                written.undo(reader.own);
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

    /** Runs a write to a table, with its storage fixed. A negative size is not checked against the disk's room. */
    private void write(Table table, int bytes, Gate.Step step) throws IOException {
        if (bytes >= 0) {
            core.vacuum().admitWrite(bytes);
        }
        core.calls().enter();
        try {
            if (!written.add(table)) {
                throw new ConflictException("another transaction has dropped table " + table.name);
            }
            TableRewrite.lockForWrite(core, table);
            try {
                step.run();
            } finally {
                table.writes.readLock().unlock();
            }
        } catch (ConflictException e) {
            abort();
            throw e;
        } finally {
            core.calls().leave();
        }
    }

    private void writeRow(Table table, byte[] key, byte @Nullable [] value) throws IOException {
        Storage storage = table.storage;
        Transaction transaction = writer();
        long id = transaction.id();
        Lock lock = core.keyLocks().of(table, key);
        lock.lock();
        try {
            Change.Ended old = checkWrite(storage, key, value != null);
            snapshot.requireValid();
            core.gate().pass(() -> {
                // A large value that finds the disk full fails this write alone.
                byte[] version = value == null ? null : storage.heap.prepare(id, key, value);
                core.gate().whole(() -> {
                    long created = version == null ? Change.NOWHERE : storage.heap.insert(version);
                    Change change = new Change(storage.id, key, created, old, value == null ? NO_VALUE : value);
                    transaction.log(change);
                    storage.link(id, change, reader.scratch());
                });
            });
        } finally {
            lock.unlock();
        }
    }

    private Change.@Nullable Ended checkWrite(Storage storage, byte[] key, boolean supersedes) throws IOException {
        core.files().pool.admit();
        try {
            return reader.checkWrite(storage, key, core.vacuum().outcomes(), supersedes);
        } finally {
            core.files().pool.dismiss();
        }
    }

    private void requireFreeName(String table) {
        Outcomes now = core.vacuum().outcomes();
        Table other = core.catalog().newest(table);
        while (other != null && now.hasAborted(other.creator)) {
            other = other.older;
        }
        long dropper = other == null ? 0 : other.dropper;
        if (other != null && dropper != reader.own && (dropper == 0 || !now.hasCommitted(dropper))) {
            throw new ConflictException("another transaction has created table " + table);
        }
        snapshot.requireValid();
    }

    private Transaction writer() throws IOException {
        Transaction transaction = writer;
        if (transaction == null) {
            transaction = core.vacuum().begin(name);
            writer = transaction;
            reader.own = transaction.id();
        }
        return transaction;
    }

    private Table table(String table) {
        requireOpen();
        snapshot.requireValid();
        Table found = core.catalog().find(table, snapshot, reader.own);
        if (found == null) {
            snapshot.requireValid();
            throw new NoSuchTableException(table);
        }
        return found;
    }

    /** Starts a read of a table. {@link #leave} must follow. */
    private Storage enter(Table table) throws IOException {
        requireOpen();
        core.calls().enter();
        Storage storage = null;
        try {
            storage = table.enter();
            if (storage == null) {
                snapshot.requireValid();
                throw new IllegalStateException("table " + table.name + " was destroyed while a snapshot could see it");
            }
            core.files().pool.admit();
            return storage;
        } catch (IOException | RuntimeException | Error e) {
            if (storage != null) {
                storage.leave();
            }
            core.calls().leave();
            throw e;
        }
    }

    private void leave(Storage storage) {
        core.files().pool.dismiss();
        storage.leave();
        core.calls().leave();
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
