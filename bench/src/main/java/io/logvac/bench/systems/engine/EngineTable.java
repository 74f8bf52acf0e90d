package io.logvac.bench.systems.engine;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.engine.ConflictException;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;

/** A store of the reference engine under a steady load. */
final class EngineTable implements LoadedTable {
    private static final String TABLE = "t";
    private static final int LOAD_TRANSACTION_ROWS = 10_000;
    private static final byte[] START = {};

    private final Path folder;
    private final FileSystem fs = new LocalFileSystem();
    private final Store store;

    EngineTable(StoreOptions options, Path folder) throws IOException {
        this.folder = folder;
        this.store = Store.open(folder, options);
    }

    @Override
    public void load(Load load, RowContent rows) throws IOException {
        for (long from = 0; from < load.rows(); from += LOAD_TRANSACTION_ROWS) {
            try (Session session = store.begin("load")) {
                if (from == 0) {
                    session.createTable(TABLE);
                }
                for (long row = from; row < Math.min(load.rows(), from + LOAD_TRANSACTION_ROWS); row++) {
                    session.put(TABLE, RowContent.key(load.keyOf(row)), rows.value(row, 0));
                }
                session.commit();
            }
        }
        store.vacuum().drain();
    }

    @Override
    public Client connect() {
        return new Sessions();
    }

    @Override
    public Reader snapshot() {
        Session session = store.begin("reader");
        return new Reader() {
            @Override
            public void scan(long endKey, ObjLongConsumer<byte[]> row) throws IOException {
                session.scan(TABLE, START, RowContent.key(endKey), (key, value) -> {
                    row.accept(value, RowContent.number(key));
                    return true;
                });
            }

            @Override
            public void close() throws IOException {
                session.close();
            }
        };
    }

    @Override
    public long dataBytes() throws IOException {
        return Sizes.dataBytes(fs, folder);
    }

    @Override
    public long logBytes() throws IOException {
        return fs.allocatedBytes(folder.resolve("wal"));
    }

    @Override
    public boolean isInProcess() {
        return true;
    }

    @Override
    public boolean collectsDownTo(long versions) throws IOException {
        store.vacuum().collect();
        return store.countVersions() == versions;
    }

    @Override
    public void close() throws IOException {
        store.close();
    }

    private final class Sessions implements Client {
        private byte[] first = START;

        @Override
        public boolean update(long number, Consumer<byte[]> change) throws IOException {
            byte[] key = RowContent.key(number);
            try (Session session = store.begin("client")) {
                byte[] value = Objects.requireNonNull(session.get(TABLE, key), "a row is lost");
                change.accept(value);
                session.put(TABLE, key, value);
                session.commit();
                return true;
            } catch (ConflictException e) {
                return false;
            }
        }

        @Override
        public long rotate(long newKey, byte[] value) throws IOException {
            try (Session session = store.begin("client")) {
                session.scan(TABLE, START, null, (key, old) -> {
                    first = key;
                    return false;
                });
                session.delete(TABLE, first);
                session.put(TABLE, RowContent.key(newKey), value);
                session.commit();
                return RowContent.number(first);
            }
        }

        @Override
        public void put(long key, byte[] value) throws IOException {
            try (Session session = store.begin("client")) {
                session.put(TABLE, RowContent.key(key), value);
                session.commit();
            }
        }

        @Override
        public void delete(long key) throws IOException {
            try (Session session = store.begin("client")) {
                session.delete(TABLE, RowContent.key(key));
                session.commit();
            }
        }

        @Override
        public void close() {
            // Each session has ended.
        }
    }
}
