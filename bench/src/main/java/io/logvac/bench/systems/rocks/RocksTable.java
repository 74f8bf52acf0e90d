package io.logvac.bench.systems.rocks;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import org.rocksdb.CompactRangeOptions;
import org.rocksdb.CompactRangeOptions.BottommostLevelCompaction;
import org.rocksdb.LiveFileMetaData;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.Snapshot;
import org.rocksdb.Transaction;
import org.rocksdb.TransactionDB;
import org.rocksdb.TransactionDBOptions;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/** RocksDB's pessimistic transactions under a steady load. */
final class RocksTable implements LoadedTable {
    private static final int LOAD_BATCH_ROWS = 10_000;

    private final Path folder;
    private final RocksGuard guard = new RocksGuard();
    private final TransactionDB db;
    private final ReadOptions reads;
    private final WriteOptions writes;

    RocksTable(Load load, Path folder) throws IOException {
        this.folder = folder;
        Options options = RocksOptions.create(Load.CACHE_BYTES, RocksOptions.LOOKUP_BLOCK_BYTES, guard);
        reads = guard.own(new ReadOptions());
        writes = guard.own(new WriteOptions()).setSync(load.synced());
        TransactionDBOptions transactions = guard.own(new TransactionDBOptions());
        db = guard.open(() -> TransactionDB.open(options, transactions, folder.toString()));
    }

    @Override
    public void load(Load load, RowContent rows) throws IOException {
        guard.run(() -> {
            try (WriteBatch batch = new WriteBatch();
                    WriteOptions unlogged = new WriteOptions()) {
                for (long row = 0; row < load.rows(); row++) {
                    batch.put(RowContent.key(load.keyOf(row)), rows.value(row, 0));
                    if (batch.count() == LOAD_BATCH_ROWS || row == load.rows() - 1) {
                        db.write(unlogged.setDisableWAL(true), batch);
                        batch.clear();
                    }
                }
            }
            db.compactRange();
        });
    }

    @Override
    public Client connect() throws IOException {
        return new Transactions(guard.call(() -> db.beginTransaction(writes)));
    }

    @Override
    public Reader snapshot() throws IOException {
        Snapshot snapshot = guard.call(db::getSnapshot);
        return new Reader() {
            @Override
            public void scan(long endKey, ObjLongConsumer<byte[]> row) throws IOException {
                guard.run(() -> {
                    try (ReadOptions options = new ReadOptions();
                            Slice end = new Slice(RowContent.key(endKey));
                            RocksIterator at =
                                    db.newIterator(options.setSnapshot(snapshot).setIterateUpperBound(end))) {
                        for (at.seekToFirst(); at.isValid(); at.next()) {
                            row.accept(at.value(), RowContent.number(at.key()));
                        }
                        at.status();
                    }
                });
            }

            @Override
            public void close() throws IOException {
                guard.run(() -> db.releaseSnapshot(snapshot));
            }
        };
    }

    @Override
    public long dataBytes() throws IOException {
        return Sizes.allocatedBytes(new LocalFileSystem(), folder, name -> name.endsWith(".sst"));
    }

    @Override
    public long logBytes() throws IOException {
        return Sizes.allocatedBytes(new LocalFileSystem(), folder, name -> name.endsWith(".log"));
    }

    @Override
    public boolean isInProcess() {
        return true;
    }

    @Override
    public boolean collectsDownTo(long versions) throws IOException {
        return guard.call(() -> compactAndCount(db)) == versions;
    }

    /** Compacts everything, and returns how many entries are left. */
    static long compactAndCount(RocksDB db) throws RocksDBException {
        try (CompactRangeOptions options = new CompactRangeOptions()) {
            db.compactRange(
                    db.getDefaultColumnFamily(),
                    null,
                    null,
                    options.setBottommostLevelCompaction(BottommostLevelCompaction.kForceOptimized));
        }
        return db.getLiveFilesMetaData().stream()
                .mapToLong(LiveFileMetaData::numEntries)
                .sum();
    }

    @Override
    public void close() throws IOException {
        guard.close();
    }

    /** Uses one native transaction again and again, as RocksDB's manual advises. */
    private final class Transactions implements Client {
        private final Transaction transaction;

        Transactions(Transaction transaction) {
            this.transaction = transaction;
        }

        @Override
        public boolean update(long number, Consumer<byte[]> change) throws IOException {
            byte[] key = RowContent.key(number);
            commit(() -> {
                byte[] value = transaction.getForUpdate(reads, key, true);
                change.accept(value);
                transaction.put(key, value);
            });
            return true;
        }

        @Override
        public long rotate(long newKey, byte[] value) throws IOException {
            byte[] first = guard.call(() -> {
                try (RocksIterator at = transaction.getIterator(reads)) {
                    at.seekToFirst();
                    at.status();
                    return at.isValid() ? at.key() : RowContent.key(-1);
                }
            });
            commit(() -> {
                transaction.delete(first);
                transaction.put(RowContent.key(newKey), value);
            });
            return RowContent.number(first);
        }

        @Override
        public void put(long key, byte[] value) throws IOException {
            commit(() -> transaction.put(RowContent.key(key), value));
        }

        @Override
        public void delete(long key) throws IOException {
            commit(() -> transaction.delete(RowContent.key(key)));
        }

        @Override
        public void close() {
            transaction.close();
        }

        private void commit(RocksGuard.Action writing) throws IOException {
            guard.run(() -> {
                writing.run();
                transaction.commit();
                db.beginTransaction(writes, transaction);
            });
        }
    }
}
