package io.logvac.bench.ycsb;

import io.logvac.bench.systems.RocksOptions;
import io.logvac.io.Closer;
import io.logvac.io.LifeCycle;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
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

    private final Closer closer = new Closer();
    /** A call into a closed RocksDB would kill the JVM. */
    private final LifeCycle calls = new LifeCycle("the database has been closed");

    private final TransactionDB db;
    private final ReadOptions reads;
    private final WriteOptions writes;

    /** Creates a database. */
    public RocksRows(Path folder, long cacheBytes) throws IOException {
        org.rocksdb.Options options = RocksOptions.create(cacheBytes, closer);
        reads = new ReadOptions();
        closer.add(reads::close);
        writes = new WriteOptions();
        closer.add(writes::close);
        TransactionDBOptions transactions = new TransactionDBOptions();
        closer.add(transactions::close);
        try {
            db = TransactionDB.open(options, transactions, folder.toString());
        } catch (RocksDBException e) {
            Closer.closeAfter(e, closer);
            throw failure(e);
        }
        closer.add(db::close);
    }

    @Override
    public byte @Nullable [] get(String table, byte[] key) throws IOException {
        calls.enter();
        try {
            return db.get(reads, key);
        } catch (RocksDBException e) {
            throw failure(e);
        } finally {
            calls.leave();
        }
    }

    @Override
    public List<byte[]> scan(String table, byte[] from, int count) throws IOException {
        calls.enter();
        try (RocksIterator at = db.newIterator(reads)) {
            List<byte[]> rows = new ArrayList<>();
            for (at.seek(from); at.isValid() && rows.size() < count; at.next()) {
                rows.add(at.value());
            }
            at.status();
            return rows;
        } catch (RocksDBException e) {
            throw failure(e);
        } finally {
            calls.leave();
        }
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
        if (calls.beginClosing()) {
            calls.awaitCalls();
            closer.close();
        }
    }

    private boolean write(Write write) throws IOException {
        calls.enter();
        try (Transaction transaction = db.beginTransaction(writes)) {
            boolean result = write.apply(transaction);
            transaction.commit();
            return result;
        } catch (RocksDBException e) {
            throw failure(e);
        } finally {
            calls.leave();
        }
    }

    private static IOException failure(RocksDBException e) {
        return new IOException("RocksDB: " + e.getMessage(), e);
    }
}
