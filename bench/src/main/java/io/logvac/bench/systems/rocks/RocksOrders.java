package io.logvac.bench.systems.rocks;

import io.logvac.bench.orders.OrderStore;
import io.logvac.bench.orders.Relation;
import io.logvac.bench.trial.Load;
import io.logvac.engine.RowVisitor;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;
import java.util.Set;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.Status;
import org.rocksdb.Transaction;
import org.rocksdb.TransactionDB;
import org.rocksdb.TransactionDBOptions;
import org.rocksdb.TransactionOptions;
import org.rocksdb.WriteOptions;

/**
 * Order entry on RocksDB's pessimistic transactions, each with a snapshot. A key starts with a byte for its table or index.
 * An index entry is the indexed bytes and the row's key, and an update does not touch it.
 */
final class RocksOrders implements OrderStore {
    private static final byte[] NOTHING = {};
    private static final int INDEX_PREFIX = 64;

    private final Path folder;
    private final RocksGuard guard = new RocksGuard();
    private final TransactionDB db;
    private final WriteOptions writes;
    private final TransactionOptions withSnapshot;

    RocksOrders(Load load, Path folder) throws IOException {
        this.folder = folder;
        Options options = RocksOptions.create(Load.CACHE_BYTES, RocksOptions.LOOKUP_BLOCK_BYTES, guard);
        writes = guard.own(new WriteOptions()).setSync(load.synced());
        withSnapshot = guard.own(new TransactionOptions()).setSetSnapshot(true).setDeadlockDetect(true);
        TransactionDBOptions transactions = guard.own(new TransactionDBOptions());
        db = guard.open(() -> TransactionDB.open(options, transactions, folder.toString()));
    }

    @Override
    public void create() {
        // A table is a prefix.
    }

    @Override
    public Work begin() throws IOException {
        return guard.call(() -> new InTransaction(db.beginTransaction(writes, withSnapshot)));
    }

    @Override
    public boolean isConflict(Exception failure) {
        return failure.getCause() instanceof RocksDBException cause
                && cause.getStatus() != null
                && Set.of(Status.Code.Busy, Status.Code.TimedOut, Status.Code.TryAgain)
                        .contains(cause.getStatus().getCode());
    }

    @Override
    public long collect() throws IOException {
        return guard.call(() -> RocksTable.compactAndCount(db));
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
    public void close() throws IOException {
        guard.close();
    }

    @SuppressWarnings("EnumOrdinal") // No store outlasts a run.
    private static byte[] prefixed(Relation table, boolean ofIndex, byte[] key) {
        return ByteBuffer.allocate(1 + key.length)
                .put((byte) (table.ordinal() + (ofIndex ? INDEX_PREFIX : 0)))
                .put(key)
                .array();
    }

    private final class InTransaction implements Work {
        private final Transaction transaction;
        private final ReadOptions reads;

        InTransaction(Transaction transaction) {
            this.transaction = transaction;
            this.reads = new ReadOptions().setSnapshot(transaction.getSnapshot());
        }

        @Override
        public byte[] get(Relation table, byte[] key) throws IOException {
            return guard.call(
                    () -> Objects.requireNonNull(transaction.get(reads, prefixed(table, false, key)), "a row is lost"));
        }

        /** A new row's key comes from its district's row, which is locked already. So it is not checked for conflicts. */
        @Override
        public void insert(Relation table, byte[] key, byte[] value) throws IOException {
            guard.run(() -> {
                transaction.putUntracked(prefixed(table, false, key), value);
                if (table.indexedBytes > 0) {
                    byte[] entry = ByteBuffer.allocate(table.indexedBytes + key.length)
                            .put(value, 0, table.indexedBytes)
                            .put(key)
                            .array();
                    transaction.putUntracked(prefixed(table, true, entry), NOTHING);
                }
            });
        }

        @Override
        public void update(Relation table, byte[] key, byte[] value) throws IOException {
            guard.run(() -> transaction.put(prefixed(table, false, key), value));
        }

        @Override
        public void delete(Relation table, byte[] key) throws IOException {
            guard.run(() -> transaction.delete(prefixed(table, false, key)));
        }

        @Override
        public void scan(Relation table, byte[] from, byte[] to, RowVisitor visitor) throws IOException {
            visit(
                    prefixed(table, false, from),
                    prefixed(table, false, to),
                    (key, value) -> visitor.visit(Arrays.copyOfRange(key, 1, key.length), value));
        }

        @Override
        public void find(Relation table, byte[] from, byte[] to, RowVisitor visitor) throws IOException {
            visit(prefixed(table, true, from), prefixed(table, true, to), (entry, nothing) -> {
                byte[] key = Arrays.copyOfRange(entry, 1 + table.indexedBytes, entry.length);
                return visitor.visit(key, get(table, key));
            });
        }

        @Override
        public void commit() throws IOException {
            guard.run(transaction::commit);
        }

        @Override
        public void close() {
            reads.close();
            transaction.close();
        }

        private void visit(byte[] from, byte[] to, RowVisitor visitor) throws IOException {
            try (Slice end = new Slice(to);
                    ReadOptions bounded = new ReadOptions(reads);
                    RocksIterator at = guard.call(() -> transaction.getIterator(bounded.setIterateUpperBound(end)))) {
                at.seek(from);
                while (at.isValid() && visitor.visit(at.key(), at.value())) {
                    at.next();
                }
                guard.run(at::status);
            }
        }
    }
}
