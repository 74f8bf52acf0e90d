package io.logvac.examples.rocks;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.io.Closer;
import io.logvac.io.LifeCycle;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/**
 * Versions under {@code key + commit timestamp} in RocksDB, as distributed SQL stores keep them. Thread-safe.
 *
 * <p>The timestamps are logvac's ids. RocksDB's log makes a commit durable; logvac's runs beside it, and holds only what
 * vacuum needs. A stored value is the row's bytes after a 1, and an empty one is a tombstone.
 *
 * <p>A call into a closed RocksDB kills the JVM. So {@link #close} waits for the calls in flight, and later ones throw an
 * {@link IllegalStateException}.
 */
public final class RocksStore implements Host, Closeable {
    /** Table 0 holds the last commit's timestamp. */
    private static final byte[] LAST_COMMIT = VersionKey.startOf(0);

    private static final int MAX_KEY_BYTES = 1024;
    private static final String CLOSED = "the store has been closed";

    private final Options options = new Options().setCreateIfMissing(true);
    private final WriteOptions durable = new WriteOptions().setSync(true);
    private final WriteOptions buffered = new WriteOptions();
    private final LifeCycle calls = new LifeCycle(CLOSED);
    /** These go on while the collector closes. */
    private final LifeCycle collectorCalls = new LifeCycle(CLOSED);

    private final RocksDB db;
    private @Nullable Vacuum vacuum;

    /** A row's name. */
    public record Row(int table, String key) {
        /** Checks the limits. */
        public Row {
            if (table < 1 || key.length() > MAX_KEY_BYTES) {
                throw new IllegalArgumentException(
                        "tables start at 1, and keys have up to " + MAX_KEY_BYTES + " characters");
            }
        }

        byte[] bytes() {
            return key.getBytes(StandardCharsets.UTF_8);
        }
    }

    private RocksStore(Path folder) throws IOException {
        db = call(() -> RocksDB.open(options, folder.toString()));
    }

    /** Opens RocksDB in a folder, and then the collector, which asks it about the commit that a crash left in doubt. */
    public static RocksStore open(Path folder, Vacuum.Builder collector) throws IOException {
        RocksDB.loadLibrary();
        RocksStore store = new RocksStore(folder);
        try {
            store.vacuum = collector.open(store);
            return store;
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, store);
            throw e;
        }
    }

    /** Returns the collector. */
    public Vacuum vacuum() {
        return Objects.requireNonNull(vacuum);
    }

    /** Returns a timestamp at which all commits so far are seen. */
    public synchronized long now() {
        calls.enter();
        try {
            return vacuum().outcomes().nextId() - 1;
        } finally {
            calls.leave();
        }
    }

    /** Takes a snapshot of the present. */
    public synchronized Snapshot snapshot() {
        return snapshotAt(now());
    }

    /** Takes a snapshot at a timestamp, which vacuum must not have passed and no later commit may be below. */
    public synchronized Snapshot snapshotAt(long timestamp) {
        calls.enter();
        try {
            return vacuum().snapshotAt("read at " + timestamp, timestamp);
        } finally {
            calls.leave();
        }
    }

    /** Returns the value that a snapshot sees. */
    public byte @Nullable [] get(Snapshot snapshot, Row row) throws IOException {
        calls.enter();
        try (RocksIterator versions = db.newIterator()) {
            byte[] stored = seek(versions, VersionKey.of(row.table, row.bytes(), snapshot.nextId() - 1))
                    ? versions.value()
                    : new byte[0];
            snapshot.requireValid();
            return stored.length == 0 ? null : Arrays.copyOfRange(stored, 1, stored.length);
        } finally {
            calls.leave();
        }
    }

    /** Commits some writes, of which a null value deletes, and some drops, at a timestamp above all earlier ones. */
    public synchronized void commit(long timestamp, Map<Row, byte @Nullable []> writes, Set<Integer> drops)
            throws IOException {
        calls.enter();
        try {
            vacuum().admitWrite(0);
            try (Transaction transaction = vacuum().begin("commit", timestamp);
                    RocksIterator versions = db.newIterator();
                    WriteBatch batch = new WriteBatch()) {
                for (Map.Entry<Row, byte @Nullable []> write : writes.entrySet()) {
                    stage(transaction, write.getKey(), write.getValue(), versions, batch);
                }
                for (int table : drops) {
                    transaction.dropFile(table, 0);
                }
                run(() -> batch.put(
                        LAST_COMMIT,
                        ByteBuffer.allocate(Long.BYTES).putLong(timestamp).array()));
                // logvac's records come first, so that RocksDB never holds garbage that vacuum has not heard of.
                vacuum().sync();
                try {
                    run(() -> db.write(durable, batch));
                } catch (IOException e) {
                    vacuum().stop(e); // The batch may be in RocksDB's log, so this must not be logged as an abort.
                    throw e;
                }
                transaction.commitWithoutSync();
            }
        } finally {
            calls.leave();
        }
    }

    private void stage(
            Transaction transaction, Row row, byte @Nullable [] value, RocksIterator versions, WriteBatch batch)
            throws IOException {
        byte[] key = row.bytes();
        byte[] versionKey = VersionKey.of(row.table, key, transaction.id());
        int oldBytes = seek(versions, versionKey) ? versions.value().length : 0;
        long old = oldBytes == 0 ? 0 : VersionKey.timestamp(versions.key());
        // The key and the timestamp find a version, so every locator is 0.
        if (value != null) {
            transaction.log(
                    old == 0 ? Change.insert(row.table, key, 0) : Change.update(row.table, key, 0, 0, old, oldBytes));
            run(() -> batch.put(
                    versionKey,
                    ByteBuffer.allocate(1 + value.length)
                            .put((byte) 1)
                            .put(value)
                            .array()));
        } else if (old != 0) {
            transaction.log(Change.delete(row.table, key, 0, old, oldBytes));
            transaction.log(Change.tombstone(row.table, key, 0));
            run(() -> batch.put(versionKey, new byte[0]));
        }
    }

    /** Commits come one at a time, so only the last can be in doubt. */
    @Override
    public boolean hasCommitted(long timestamp) throws IOException {
        collectorCalls.enter();
        try {
            byte[] last = call(() -> Objects.requireNonNullElse(db.get(LAST_COMMIT), new byte[Long.BYTES]));
            return ByteBuffer.wrap(last).getLong() == timestamp;
        } finally {
            collectorCalls.leave();
        }
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        collectorCalls.enter();
        try {
            garbage.sortByKey();
            try (WriteBatch batch = new WriteBatch();
                    RocksIterator versions = db.newIterator()) {
                for (int i = 0; i < garbage.size(); i++) {
                    // An aborted commit never reached RocksDB, so it has left nothing to undo.
                    if (garbage.action(i) != Garbage.Action.REMOVE_DEAD) {
                        continue;
                    }
                    boolean tombstone = garbage.inserter(i) == Change.BEFORE_ALL;
                    byte[] target = VersionKey.of(
                            garbage.fileId(), garbage.key(i), tombstone ? garbage.deleter(i) : garbage.inserter(i));
                    run(() -> batch.delete(target));
                    // What a tombstone hides must go with it, even if that is another job's work, or it would show
                    // again.
                    for (boolean more = tombstone && seek(versions, target); more; more = isAt(versions, target)) {
                        run(() -> batch.delete(versions.key()));
                        versions.next();
                    }
                }
                run(() -> db.write(buffered, batch));
            }
        } finally {
            collectorCalls.leave();
        }
    }

    @Override
    public void destroy(int table) throws IOException {
        collectorCalls.enter();
        try {
            run(() -> db.deleteRange(VersionKey.startOf(table), VersionKey.startOf(table + 1)));
        } finally {
            collectorCalls.leave();
        }
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        collectorCalls.enter();
        try {
            run(db::syncWal);
            return new byte[0];
        } finally {
            collectorCalls.leave();
        }
    }

    /** Counts the versions and tombstones, by reading them all. */
    public long size() throws IOException {
        calls.enter();
        try (RocksIterator all = db.newIterator()) {
            long count = 0;
            for (all.seek(VersionKey.startOf(1)); all.isValid(); all.next()) {
                count++;
            }
            run(all::status);
            return count;
        } finally {
            calls.leave();
        }
    }

    /** Closes the collector, whose last checkpoint still needs RocksDB, and then RocksDB. */
    @Override
    public void close() throws IOException {
        if (!calls.beginClosing()) {
            return;
        }
        calls.awaitCalls();
        try (Closer closer = new Closer()) {
            List.of(options, durable, buffered, db).forEach(owned -> closer.add(owned::close));
            closer.add(() -> {
                collectorCalls.beginClosing();
                collectorCalls.awaitCalls();
            });
            if (vacuum != null) {
                closer.add(vacuum);
            }
        }
    }

    /** Returns RocksDB itself, to the thread that will close the store. */
    RocksDB db() {
        calls.requireOpen();
        return db;
    }

    /** Moves to a row's newest version at or before a key's timestamp, and returns false if there is none. */
    private static boolean seek(RocksIterator versions, byte[] versionKey) throws IOException {
        versions.seek(versionKey);
        return isAt(versions, versionKey);
    }

    private static boolean isAt(RocksIterator versions, byte[] versionKey) throws IOException {
        run(versions::status);
        return versions.isValid() && VersionKey.sameRow(versions.key(), versionKey);
    }

    interface Action {
        void run() throws RocksDBException;
    }

    private interface Query<T> {
        T get() throws RocksDBException;
    }

    static void run(Action action) throws IOException {
        call(() -> {
            action.run();
            return true;
        });
    }

    private static <T> T call(Query<T> query) throws IOException {
        try {
            return query.get();
        } catch (RocksDBException e) {
            throw new IOException("RocksDB: " + e.getMessage(), e);
        }
    }
}
