package io.logvac.examples.rocks;

import io.logvac.Timeline;
import io.logvac.Vacuum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/**
 * The host's own log, as logvac hears of it. Each {@link Entry} goes into RocksDB in one batch with the writes that it tells
 * of, in the order of the positions, so a crash keeps some first part of both. Thread-safe.
 */
final class Journal {
    private final RocksDB db;
    private final WriteOptions buffered;
    private final Path folder;
    private final Oracle oracle;
    private final Vacuum vacuum;
    private long end;
    private long syncedEnd;
    private long trimmedTo;
    private volatile @Nullable IOException failure;

    Journal(RocksDB db, WriteOptions buffered, Path folder, Oracle oracle, Vacuum vacuum) throws IOException {
        this.db = db;
        this.buffered = buffered;
        this.folder = folder;
        this.oracle = oracle;
        this.vacuum = vacuum;
        byte[] state = RocksStore.call(() -> db.get(OwnKey.STATE));
        if (state != null) {
            Decoder in = new Decoder(folder, state);
            end = in.number();
            oracle.pass(in.number());
        }
        syncedEnd = end;
    }

    /** Tells of the entries from a position on, and returns the end. */
    synchronized long replay(Timeline timeline, long from) throws IOException {
        RocksStore.run(db::syncWal);
        for (long position = from; position < end; position++) {
            byte[] key = OwnKey.journal(position);
            byte[] entry = RocksStore.call(() -> db.get(key));
            if (entry == null) {
                throw new DamagedFileException(
                        folder, "the journal lacks position " + position + "; is logvac's folder older than this one?");
            }
            Entry.tell(timeline, position, new Decoder(folder, entry));
        }
        return end;
    }

    /** Returns the position of the next entry. */
    synchronized long end() {
        return end;
    }

    /** Returns how many entries wait for a sync. */
    synchronized long unsynced() {
        return end - syncedEnd;
    }

    /** Writes an entry with a batch. Neither is durable yet. */
    synchronized void append(Entry entry, WriteBatch batch) throws IOException {
        byte[] bytes = entry.toBytes();
        orStop(() -> {
            batch.put(OwnKey.journal(end), bytes);
            batch.put(
                    OwnKey.STATE,
                    new Encoder().number(end + 1).number(oracle.now()).toBytes());
            Entry.tell(vacuum.timeline(), end, new Decoder(folder, bytes));
            db.write(buffered, batch);
        });
        end++;
    }

    /** Makes the entries so far durable. This is a commit's one sync. */
    void sync() throws IOException {
        long target = end();
        orStop(db::syncWal);
        synchronized (this) {
            syncedEnd = Math.max(syncedEnd, target);
        }
    }

    /** Lets vacuum go on to what is durable. */
    void advance() throws IOException {
        long floor = oracle.floor();
        long position;
        synchronized (this) {
            position = syncedEnd;
        }
        vacuum.timeline().advance(position, floor);
    }

    /** Removes the entries that no replay will ask for. For one thread at a time. */
    void trim() throws IOException {
        long saved = vacuum.timeline().savedPosition();
        if (saved > trimmedTo) {
            RocksStore.run(() -> db.deleteRange(OwnKey.journal(trimmedTo), OwnKey.journal(saved)));
            trimmedTo = saved;
        }
    }

    void requireHealthy() throws IOException {
        if (failure != null) {
            throw new IOException("the store has stopped: " + failure.getMessage(), failure);
        }
    }

    /** After a failure, RocksDB and logvac may disagree on what has happened until a replay. */
    private void orStop(Step step) throws IOException {
        requireHealthy();
        try {
            step.run();
        } catch (RocksDBException | IOException | RuntimeException e) {
            IOException cause = e instanceof IOException known
                    ? known
                    : new IOException("cannot write the journal: " + e.getMessage(), e);
            failure = cause;
            vacuum.stop(cause);
            throw cause;
        }
    }

    private interface Step {
        void run() throws RocksDBException, IOException;
    }
}
