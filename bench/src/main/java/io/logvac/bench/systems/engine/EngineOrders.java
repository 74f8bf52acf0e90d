package io.logvac.bench.systems.engine;

import io.logvac.bench.orders.OrderStore;
import io.logvac.bench.orders.Relation;
import io.logvac.engine.ConflictException;
import io.logvac.engine.RowVisitor;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.workers.Work;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;

/** Order entry on the reference engine. */
public final class EngineOrders implements OrderStore {
    private static final String INDEX = "index";

    private final Path folder;
    private final FileSystem fs = new LocalFileSystem();
    private final Store store;

    public EngineOrders(StoreOptions options, Path folder) throws IOException {
        this.folder = folder;
        this.store = Store.open(folder, options);
    }

    @Override
    public void create() throws IOException {
        for (Relation table : Relation.values()) {
            try (Session session = store.begin("create")) {
                session.createTable(table.name());
                session.commit();
            }
            if (table.indexedBytes > 0) {
                store.createIndex(table.name(), INDEX, 0, table.indexedBytes);
            }
        }
    }

    @Override
    public Work begin() {
        return new InSession(store.begin("clerk"));
    }

    @Override
    public boolean isConflict(Exception failure) {
        return failure instanceof ConflictException;
    }

    @Override
    public long collect() throws IOException {
        store.vacuum().drain();
        return store.countVersions() + store.countIndexEntries();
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
    public void close() throws IOException {
        store.close();
    }

    private record InSession(Session session) implements Work {
        @Override
        public byte[] get(Relation table, byte[] key) throws IOException {
            return Objects.requireNonNull(session.get(table.name(), key), "a row is lost");
        }

        @Override
        public void insert(Relation table, byte[] key, byte[] value) throws IOException {
            session.put(table.name(), key, value);
        }

        @Override
        public void update(Relation table, byte[] key, byte[] value) throws IOException {
            session.put(table.name(), key, value);
        }

        @Override
        public void delete(Relation table, byte[] key) throws IOException {
            session.delete(table.name(), key);
        }

        @Override
        public void scan(Relation table, byte[] from, byte[] to, RowVisitor visitor) throws IOException {
            session.scan(table.name(), from, to, visitor);
        }

        @Override
        public void find(Relation table, byte[] from, byte[] to, RowVisitor visitor) throws IOException {
            session.find(table.name(), INDEX, from, to, visitor);
        }

        @Override
        public void commit() throws IOException {
            session.commit();
        }

        @Override
        public void close() throws IOException {
            session.close();
        }
    }
}
