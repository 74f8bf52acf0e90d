package io.logvac.examples.rocks;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Snapshot;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.Vacuum;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.LifeCycle;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/**
 * A store in the manner of Percolator, as distributed SQL stores keep them: versions under {@code key + commit timestamp} in
 * RocksDB, start and commit timestamps from an {@link Oracle}, and locks on what is prewritten. Thread-safe.
 *
 * <p>RocksDB's log makes a commit durable, and logvac hears of it through the {@link Journal}. A stored value is the row's
 * bytes after a 1, and an empty one is a tombstone.
 *
 * <p>A call into a closed RocksDB kills the JVM. So {@link #close} waits for the calls in flight, and later ones throw an
 * {@link IllegalStateException}.
 */
public final class RocksStore implements TimelineHost, Closeable {
    static final String CLOSED = "the store has been closed";

    private static final int MAX_KEY_BYTES = 1024;
    private static final String WINDOW = "retention";

    final Oracle oracle = new Oracle();
    final Locks locks = new Locks();
    /** The prepared transactions, by their start. */
    final Map<Long, RocksTransaction> undecided = new ConcurrentSkipListMap<>();

    final LifeCycle calls = new LifeCycle(CLOSED);
    final RocksDB db;

    private final Options options = new Options().setCreateIfMissing(true);
    private final WriteOptions buffered = new WriteOptions();
    /** These go on while the collector closes. */
    private final LifeCycle collectorCalls = new LifeCycle(CLOSED);

    private final Path folder;
    private @Nullable Vacuum vacuum;
    private @Nullable Journal journal;

    /** A row's name. */
    public record Row(int table, String key) {
        /** Checks the limits. */
        public Row {
            requireTable(table);
            if (key.length() > MAX_KEY_BYTES) {
                throw new IllegalArgumentException(
                        "a key has up to " + MAX_KEY_BYTES + " characters, but this one has " + key.length());
            }
        }

        byte[] bytes() {
            return key.getBytes(StandardCharsets.UTF_8);
        }
    }

    private RocksStore(Path folder, Consumer<Options> tuning) throws IOException {
        this.folder = folder;
        tuning.accept(options);
        db = call(() -> RocksDB.open(options, folder.toString()));
    }

    /** Opens RocksDB in a folder, and then the collector. A RocksDB from before the collector is taken over, by one scan. */
    public static RocksStore open(Path folder, Vacuum.Builder collector) throws IOException {
        return open(folder, collector, null, options -> {});
    }

    /** Opens it so that any timestamp of the last {@code window} can be read. A store keeps its window until it is given another. */
    public static RocksStore open(Path folder, Vacuum.Builder collector, Duration window) throws IOException {
        return open(folder, collector, window, options -> {});
    }

    static RocksStore open(Path folder, Vacuum.Builder collector, @Nullable Duration window, Consumer<Options> tuning)
            throws IOException {
        RocksDB.loadLibrary();
        RocksStore store = new RocksStore(folder, tuning);
        try {
            store.vacuum = collector.open(store);
            store.start(window);
            return store;
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, store);
            throw e;
        }
    }

    private void start(@Nullable Duration window) throws IOException {
        Timeline timeline = vacuum().timeline();
        oracle.pass(timeline.floor());
        if (window != null) {
            vacuum().retain(WINDOW, window);
        }
        if (!timeline.hasAdopted()) {
            Takeover.run(db, oracle, timeline);
        }
        for (long writer : timeline.prepared()) {
            byte[] writes = call(() -> db.get(OwnKey.prepared(writer)));
            if (writes == null) {
                throw new DamagedFileException(folder, "the prepared transaction " + writer + " is missing");
            }
            undecided.put(writer, RocksTransaction.resume(this, writer, new Decoder(folder, writes)));
        }
        journal().advance();
    }

    /** Returns the collector. */
    public Vacuum vacuum() {
        return Objects.requireNonNull(vacuum);
    }

    /** Returns a timestamp at which all commits so far are seen. */
    public long now() {
        calls.requireOpen();
        return oracle.now();
    }

    /** Takes a snapshot of the present. */
    public Snapshot snapshot() {
        synchronized (oracle) { // Or the floor could pass the timestamp first.
            return snapshotAt(now());
        }
    }

    /** Takes a snapshot at a timestamp, which vacuum must not have passed. Every later commit is above it. */
    public Snapshot snapshotAt(long timestamp) {
        calls.enter();
        try {
            Snapshot snapshot = vacuum().timeline().snapshotAt("read at " + timestamp, timestamp);
            oracle.pass(timestamp);
            return snapshot;
        } finally {
            calls.leave();
        }
    }

    /** Starts a transaction. */
    public RocksTransaction begin() {
        synchronized (oracle) {
            long start = oracle.next();
            return new RocksTransaction(this, start, snapshotAt(start));
        }
    }

    /** Returns the transactions that are prepared and wait for a decision, oldest first. */
    public List<RocksTransaction> prepared() {
        calls.requireOpen();
        return List.copyOf(undecided.values());
    }

    /** Returns the value that a snapshot sees. */
    public byte @Nullable [] get(Snapshot snapshot, Row row) throws IOException {
        calls.enter();
        try {
            long timestamp = snapshot.nextId() - 1;
            locks.awaitCommit(row, timestamp);
            try (RocksIterator versions = db.newIterator()) {
                byte[] value = seek(versions, VersionKey.of(row.table, row.bytes(), timestamp))
                        ? valueOf(versions.value())
                        : null;
                journal().requireHealthy();
                snapshot.requireValid();
                return value;
            }
        } finally {
            calls.leave();
        }
    }

    /**
     * Commits in one phase: some writes, of which a null value deletes, and some drops, at a timestamp above all earlier ones.
     *
     * @throws ConflictException if a transaction has one of the rows
     */
    public synchronized void commit(long timestamp, Map<Row, byte @Nullable []> writes, Set<Integer> drops)
            throws IOException {
        inCall(() -> {
            drops.forEach(RocksStore::requireTable);
            vacuum().admitWrite(0);
            Locks.Owner owner = new Locks.Owner();
            try (WriteBatch batch = new WriteBatch()) {
                for (Row row : writes.keySet()) {
                    locks.take(owner, row);
                }
                oracle.stamp(owner, timestamp);
                Entry entry = stage(timestamp, writes, batch).commit(timestamp);
                drops.forEach(table -> entry.drop(table, timestamp));
                noteCommit(batch, timestamp);
                journal().append(entry, batch);
                journal().sync();
            } finally {
                oracle.settle(owner);
                locks.release(owner);
            }
            journal().advance();
        });
    }

    private Entry stage(long timestamp, Map<Row, byte @Nullable []> writes, WriteBatch batch) throws IOException {
        Entry entry = new Entry(timestamp);
        try (RocksIterator versions = db.newIterator()) {
            for (Map.Entry<Row, byte @Nullable []> write : writes.entrySet()) {
                Row row = write.getKey();
                endNewest(versions, row, timestamp, write.getValue() != null, entry);
                if (write.getValue() == null) {
                    entry.write(Change.tombstone(row.table, row.bytes(), 0));
                }
                run(() -> batch.put(VersionKey.of(row.table, row.bytes(), timestamp), stored(write.getValue())));
            }
        }
        return entry;
    }

    /** Lets vacuum have the transactions that have aborted since the last commit, at the price of a sync. */
    public void sync() throws IOException {
        inCall(() -> {
            journal().sync();
            journal().advance();
        });
    }

    @Override
    public void restore(Vacuum opened, byte[] root) throws IOException {
        collectorCall(() -> {
            oracle.pass(lastCommit());
            journal = new Journal(db, buffered, folder, oracle, opened);
        });
    }

    @Override
    public long replay(Timeline timeline, long position) throws IOException {
        collectorCalls.enter();
        try {
            return journal().replay(timeline, position);
        } finally {
            collectorCalls.leave();
        }
    }

    /** Tells whether the last commit had a timestamp. Only a collector's folder from before the timeline leaves one in doubt. */
    @Override
    public boolean hasCommitted(long timestamp) throws IOException {
        collectorCalls.enter();
        try {
            return lastCommit() == timestamp;
        } finally {
            collectorCalls.leave();
        }
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        collectorCall(() -> {
            garbage.sortByKey();
            try (WriteBatch batch = new WriteBatch();
                    RocksIterator versions = db.newIterator()) {
                for (int i = 0; i < garbage.size(); i++) {
                    remove(garbage, i, versions, batch);
                }
                run(() -> db.write(buffered, batch));
            }
        });
    }

    /** A version has no delete mark here, so there is none to clear. */
    private static void remove(Garbage garbage, int i, RocksIterator versions, WriteBatch batch) throws IOException {
        if (garbage.action(i) == Garbage.Action.REMOVE_ABORTED) {
            run(() -> batch.delete(OwnKey.prewrite(garbage.fileId(), garbage.inserter(i), garbage.locator(i))));
        } else if (garbage.action(i) == Garbage.Action.REMOVE_DEAD && garbage.inserter(i) != Change.BEFORE_ALL) {
            run(() -> batch.delete(VersionKey.of(garbage.fileId(), garbage.key(i), garbage.inserter(i))));
        } else if (garbage.action(i) == Garbage.Action.REMOVE_DEAD) {
            byte[] tombstone = VersionKey.of(garbage.fileId(), garbage.key(i), garbage.deleter(i));
            // A transaction that deleted the row and then wrote it again has left a value here, which stays.
            boolean more = seek(versions, tombstone)
                    && Arrays.equals(versions.key(), tombstone)
                    && versions.value().length == 0;
            // What a tombstone hides must go with it, even if that is another job's work, or it would show again.
            for (; more; more = isAt(versions, tombstone)) {
                run(() -> batch.delete(versions.key()));
                versions.next();
            }
        }
    }

    @Override
    public void destroy(int table) throws IOException {
        collectorCall(() -> {
            run(() -> db.deleteRange(VersionKey.startOf(table), VersionKey.startOf(table + 1)));
            run(() -> db.deleteRange(OwnKey.prewrite(table, 0, 0), OwnKey.prewrite(table + 1, 0, 0)));
        });
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        collectorCall(() -> {
            journal().trim();
            run(db::syncWal);
        });
        return new byte[0];
    }

    /** Counts the versions, tombstones and prewrites, by reading them all. */
    public long size() throws IOException {
        calls.enter();
        try (RocksIterator all = db.newIterator()) {
            long count = 0;
            for (all.seek(OwnKey.prewrite(0, 0, 0)); all.isValid(); all.next()) {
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
        locks.close();
        calls.awaitCalls();
        try (Closer closer = new Closer()) {
            List.of(options, buffered, db).forEach(owned -> closer.add(owned::close));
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

    Journal journal() {
        return Objects.requireNonNull(journal);
    }

    void inCall(Work work) throws IOException {
        calls.enter();
        try {
            work.run();
        } finally {
            calls.leave();
        }
    }

    private void collectorCall(Work work) throws IOException {
        collectorCalls.enter();
        try {
            work.run();
        } finally {
            collectorCalls.leave();
        }
    }

    private long lastCommit() throws IOException {
        return ByteBuffer.wrap(call(() -> Objects.requireNonNullElse(db.get(OwnKey.LAST_COMMIT), new byte[Long.BYTES])))
                .getLong();
    }

    static void noteCommit(WriteBatch batch, long timestamp) throws IOException {
        run(() -> batch.put(
                OwnKey.LAST_COMMIT,
                ByteBuffer.allocate(Long.BYTES).putLong(timestamp).array()));
    }

    /** Adds to an entry that a locked row's newest version ends, if it has one. A tombstone goes by itself. */
    static void endNewest(RocksIterator versions, Row row, long start, boolean superseded, Entry entry)
            throws IOException {
        if (seek(versions, VersionKey.of(row.table, row.bytes(), Long.MAX_VALUE))) {
            long timestamp = VersionKey.timestamp(versions.key());
            if (timestamp > start) {
                throw new ConflictException(row, "was committed at " + timestamp + ", after the start at " + start);
            }
            int sizeBytes = versions.value().length;
            if (sizeBytes > 0) {
                entry.write(new Change(
                        row.table,
                        row.bytes(),
                        Change.NOWHERE,
                        new Change.Ended(0, timestamp, sizeBytes, superseded),
                        new byte[0]));
            }
        }
    }

    static int requireTable(int table) {
        if (table < 1 || table == Integer.MAX_VALUE) {
            throw new IllegalArgumentException(
                    "a table must be from 1 to " + (Integer.MAX_VALUE - 1) + ", but is " + table);
        }
        return table;
    }

    static byte[] stored(byte @Nullable [] value) {
        return value == null
                ? new byte[0]
                : ByteBuffer.allocate(1 + value.length).put((byte) 1).put(value).array();
    }

    static byte @Nullable [] valueOf(byte[] stored) {
        return stored.length == 0 ? null : Arrays.copyOfRange(stored, 1, stored.length);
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

    interface Work {
        void run() throws IOException;
    }

    interface Query<T> {
        T get() throws RocksDBException;
    }

    static void run(Action action) throws IOException {
        call(() -> {
            action.run();
            return true;
        });
    }

    static <T> T call(Query<T> query) throws IOException {
        try {
            return query.get();
        } catch (RocksDBException e) {
            throw new IOException("RocksDB: " + e.getMessage(), e);
        }
    }
}
