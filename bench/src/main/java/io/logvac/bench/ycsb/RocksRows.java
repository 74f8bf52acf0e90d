package io.logvac.bench.ycsb;

import io.logvac.bench.systems.rocks.RocksGuard;
import io.logvac.bench.systems.rocks.RocksOptions;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Transaction;
import org.rocksdb.TransactionDB;
import org.rocksdb.TransactionDBOptions;
import org.rocksdb.WriteOptions;

/** RocksDB's pessimistic transactions, with the log written but not synced. It has one table, whatever the name. */
public final class RocksRows implements RowStore, Closeable {
    @FunctionalInterface
    private interface Write {
        boolean apply(Transaction transaction) throws RocksDBException;
    }

    private final RocksGuard guard = new RocksGuard();
    private final TransactionDB db;
    private final ReadOptions reads;
    private final WriteOptions writes;

    /** Creates a database. */
    public RocksRows(Path folder, long cacheBytes) throws IOException {
        Options options = RocksOptions.create(cacheBytes, RocksOptions.LOOKUP_BLOCK_BYTES, guard);
        reads = guard.own(new ReadOptions());
        writes = guard.own(new WriteOptions());
        TransactionDBOptions transactions = guard.own(new TransactionDBOptions());
        db = guard.open(() -> TransactionDB.open(options, transactions, folder.toString()));
    }

    @Override
    public byte @Nullable [] get(String table, byte[] key) throws IOException {
        return guard.<byte @Nullable []>call(() -> db.get(reads, key));
    }

    @Override
    public List<byte[]> scan(String table, byte[] from, int count) throws IOException {
        return guard.call(() -> {
            try (RocksIterator at = db.newIterator(reads)) {
                List<byte[]> rows = new ArrayList<>();
                for (at.seek(from); at.isValid() && rows.size() < count; at.next()) {
                    rows.add(at.value());
                }
                at.status();
                return rows;
            }
        });
    }

    @Override
    public void put(String table, byte[] key, byte[] value) throws IOException {
        write(transaction -> {
            transaction.put(key, value);
            return true;
        });
    }

    @Override
    public boolean update(String table, byte[] key, UnaryOperator<byte[]> change) throws IOException {
        return write(transaction -> {
            byte[] old = transaction.getForUpdate(reads, key, true);
            if (old != null) {
                transaction.put(key, change.apply(old));
            }
            return old != null;
        });
    }

    @Override
    public boolean delete(String table, byte[] key) throws IOException {
        return write(transaction -> {
            boolean found = transaction.getForUpdate(reads, key, true) != null;
            transaction.delete(key);
            return found;
        });
    }

    @Override
    public void close() throws IOException {
        guard.close();
    }

    private boolean write(Write write) throws IOException {
        return guard.call(() -> {
            try (Transaction transaction = db.beginTransaction(writes)) {
                boolean result = write.apply(transaction);
                transaction.commit();
                return result;
            }
        });
    }
}
