package io.logvac.examples.rocks;

import io.logvac.Change;
import io.logvac.Snapshot;
import io.logvac.examples.rocks.RocksStore.Row;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteBatch;

/**
 * A transaction with snapshot isolation, named by its start timestamp. Each write locks its row and is prewritten at once. A
 * commit turns the prewrites into versions. An abort, a rollback or a crash leaves them to vacuum. For one thread at a time.
 */
public final class RocksTransaction implements Closeable {
    /** Aborts do not sync, but logvac keeps them until something does. */
    private static final int MAX_UNSYNCED_ENTRIES = 1024;

    /** A point to go back to. */
    public static final class Savepoint {
        private final long position;
        private final int writes;
        private final int drops;

        private Savepoint(long position, int writes, int drops) {
            this.position = position;
            this.writes = writes;
            this.drops = drops;
        }
    }

    /** A write that stands, with the one of the same row that it hides. */
    private record Write(Row row, long number, @Nullable Write hidden) {}

    private enum State {
        OPEN,
        PREPARED,
        STAMPED,
        ENDED
    }

    private final RocksStore store;
    private final long start;
    private final Locks.Owner owner = new Locks.Owner();
    private final List<Write> writes = new ArrayList<>();
    private final Map<Row, Write> newest = new HashMap<>();
    private final List<Integer> drops = new ArrayList<>();
    private final List<Savepoint> savepoints = new ArrayList<>();
    private @Nullable Snapshot snapshot;
    private State state = State.OPEN;
    private boolean prepared;
    private boolean logged;
    private long nextNumber;

    RocksTransaction(RocksStore store, long start, @Nullable Snapshot snapshot) {
        this.store = store;
        this.start = start;
        this.snapshot = snapshot;
    }

    /** Takes up a transaction that was prepared before a restart, with its locks. */
    static RocksTransaction resume(RocksStore store, long start, Decoder in) throws IOException {
        RocksTransaction transaction = new RocksTransaction(store, start, null);
        for (int left = in.count(); left > 0; left--) {
            transaction.drops.add(in.natural());
        }
        while (in.hasMore()) {
            Row row = new Row(in.natural(), in.text());
            store.locks.take(transaction.owner, row);
            transaction.add(row, in.number());
        }
        transaction.state = State.PREPARED;
        transaction.prepared = true;
        transaction.logged = true;
        return transaction;
    }

    /** Returns the timestamp that it reads at, which is also its name. */
    public long startTimestamp() {
        return start;
    }

    /** Returns a row's value, as this transaction sees it. */
    public byte @Nullable [] get(Row row) throws IOException {
        requireState(State.OPEN, "read");
        Write own = newest.get(row);
        if (own == null) {
            return store.get(Objects.requireNonNull(snapshot), row);
        }
        store.calls.enter();
        try {
            return RocksStore.valueOf(prewritten(own));
        } finally {
            store.calls.leave();
        }
    }

    /**
     * Prewrites a row; a null value deletes it.
     *
     * @throws ConflictException if another transaction has the row, or has committed it since this one began
     */
    public void put(Row row, byte @Nullable [] value) throws IOException {
        store.inCall(() -> {
            requireState(State.OPEN, "write");
            store.vacuum().admitWrite(0);
            store.locks.take(owner, row);
            long number = nextNumber++;
            Entry entry = new Entry(start).write(Change.insert(row.table(), row.bytes(), number));
            if (!newest.containsKey(row)) {
                try (RocksIterator versions = store.db.newIterator()) {
                    RocksStore.endNewest(versions, row, start, value != null, entry);
                }
            }
            if (value == null) {
                entry.write(Change.tombstone(row.table(), row.bytes(), 0));
            }
            try (WriteBatch batch = new WriteBatch()) {
                RocksStore.run(() -> batch.put(OwnKey.prewrite(row.table(), start, number), RocksStore.stored(value)));
                append(entry, batch);
            }
            add(row, number);
        });
    }

    /** Drops a table when this transaction commits. Its number must not be used again. */
    public void drop(int table) {
        requireState(State.OPEN, "drop a table");
        drops.add(RocksStore.requireTable(table));
    }

    /** Marks the present point. */
    public Savepoint savepoint() {
        requireState(State.OPEN, "set a savepoint");
        Savepoint savepoint = new Savepoint(store.journal().end(), writes.size(), drops.size());
        savepoints.add(savepoint);
        return savepoint;
    }

    /** Takes back all since a savepoint, and forgets the later savepoints. The rows stay locked. */
    public void rollBackTo(Savepoint savepoint) throws IOException {
        store.inCall(() -> {
            requireState(State.OPEN, "roll back");
            int index = savepoints.indexOf(savepoint);
            if (index < 0) {
                throw new IllegalArgumentException(
                        "the savepoint is another transaction's, or has been rolled back over");
            }
            try (WriteBatch batch = new WriteBatch()) {
                append(new Entry(start).rollBack(savepoint.position), batch);
            }
            savepoints.subList(index + 1, savepoints.size()).clear();
            drops.subList(savepoint.drops, drops.size()).clear();
            while (writes.size() > savepoint.writes) {
                Write last = writes.remove(writes.size() - 1);
                newest.compute(last.row, (row, same) -> last.hidden);
            }
        });
    }

    /** Durably promises that it can commit. From now on it waits for a decision, in {@link RocksStore#prepared} after a restart. */
    public void prepare() throws IOException {
        store.inCall(() -> {
            requireState(State.OPEN, "be prepared");
            Encoder out = new Encoder().number(drops.size());
            drops.forEach(out::number);
            writes.forEach(
                    write -> out.number(write.row.table()).text(write.row.key()).number(write.number));
            try (WriteBatch batch = new WriteBatch()) {
                RocksStore.run(() -> batch.put(OwnKey.prepared(start), out.toBytes()));
                append(new Entry(start).prepare(), batch);
            }
            store.journal().sync();
            state = State.PREPARED;
            prepared = true;
            store.undecided.put(start, this);
            stopReading();
        });
    }

    /**
     * Takes the commit timestamp, unless it has one, and returns it. Commits may then end in any order. Meanwhile, whoever
     * reads these rows at a later timestamp waits.
     */
    public long stamp() {
        if (state == State.OPEN || state == State.PREPARED) {
            store.oracle.stamp(owner);
            state = State.STAMPED;
        }
        requireState(State.STAMPED, "commit");
        return owner.commitTimestamp;
    }

    /** Commits with one sync, and returns the timestamp. If it throws, the outcome is known only after a restart. */
    public long commit() throws IOException {
        long timestamp = stamp();
        store.inCall(() -> {
            if (!logged && drops.isEmpty()) {
                end();
                return;
            }
            Entry entry = new Entry(start).commit(timestamp);
            drops.forEach(table -> entry.drop(table, timestamp));
            try (WriteBatch batch = new WriteBatch()) {
                for (Write write : newest.values()) {
                    byte[] stored = prewritten(write);
                    RocksStore.run(
                            () -> batch.put(VersionKey.of(write.row.table(), write.row.bytes(), timestamp), stored));
                }
                for (Write write : writes) {
                    RocksStore.run(() -> batch.delete(OwnKey.prewrite(write.row.table(), start, write.number)));
                }
                RocksStore.noteCommit(batch, timestamp);
                decide(entry, batch, true);
            }
        });
        return timestamp;
    }

    /** Aborts at once. Only a prepared transaction syncs for that. */
    public void abort() throws IOException {
        store.inCall(() -> {
            if (state == State.ENDED) {
                throw new IllegalStateException("transaction " + start + " cannot abort: it has ended");
            }
            if (!logged) {
                end();
                return;
            }
            try (WriteBatch batch = new WriteBatch()) {
                decide(
                        new Entry(start).abort(),
                        batch,
                        prepared || store.journal().unsynced() >= MAX_UNSYNCED_ENTRIES);
            }
        });
    }

    /** Aborts, unless it has ended or is prepared. */
    @Override
    public void close() throws IOException {
        if (state != State.ENDED && !prepared) {
            abort();
        }
    }

    private void decide(Entry entry, WriteBatch batch, boolean durably) throws IOException {
        if (prepared) {
            RocksStore.run(() -> batch.delete(OwnKey.prepared(start)));
        }
        try {
            append(entry, batch);
            if (durably) {
                store.journal().sync();
            }
        } finally {
            end(); // After a failure the store has stopped, so nobody acts on this.
        }
        store.journal().advance();
    }

    private void end() {
        state = State.ENDED;
        store.undecided.remove(start);
        store.oracle.settle(owner);
        store.locks.release(owner);
        stopReading();
    }

    private void stopReading() {
        if (snapshot != null) {
            snapshot.close();
            snapshot = null;
        }
    }

    private void append(Entry entry, WriteBatch batch) throws IOException {
        store.journal().append(entry, batch);
        logged = true;
    }

    private void add(Row row, long number) {
        Write write = new Write(row, number, newest.get(row));
        writes.add(write);
        newest.put(row, write);
    }

    private byte[] prewritten(Write write) throws IOException {
        byte[] stored = RocksStore.call(() -> store.db.get(OwnKey.prewrite(write.row.table(), start, write.number)));
        if (stored == null) {
            throw new IOException("transaction " + start + " has lost its prewrite of " + write.row);
        }
        return stored;
    }

    private void requireState(State needed, String action) {
        if (state != needed) {
            throw new IllegalStateException("transaction " + start + " cannot " + action + ": it is "
                    + state.name().toLowerCase(Locale.ROOT));
        }
    }
}
