package io.logvac.it.release;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Vacuum;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.io.Writer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Nested;

/** The reference engine passes the same suite as any other host. */
class EngineContractTest extends HostContract {
    @Override
    protected Subject open(Setup setup) throws IOException {
        return subject(setup, false);
    }

    /** All of the suite again, with a secondary index on each table. */
    @Nested
    class WithIndexes extends HostContract {
        @Override
        protected Subject open(Setup setup) throws IOException {
            return subject(setup, true);
        }
    }

    private static Subject subject(Setup setup, boolean indexed) throws IOException {
        return new EngineSubject(
                Store.open(
                        setup.directory(),
                        SmallStore.options(setup.config(), 1, setup.fileSystem(), setup.scheduler())
                                .withListener(setup.listener())),
                indexed);
    }

    private record EngineReader(Session session) implements Subject.Reader {
        @Override
        public String get(int table, String key) throws IOException {
            byte[] value = session.get("t" + table, key.getBytes(UTF_8));
            return value == null ? null : new String(value, UTF_8);
        }

        @Override
        public void close() throws IOException {
            session.close();
        }
    }

    private record EngineSubject(Store store, boolean indexed) implements Subject {
        private static final String INDEX = "by-value";
        private static final int INDEXED_BYTES = 16;

        @Override
        public Vacuum vacuum() {
            return store.vacuum();
        }

        @Override
        public Writer write() {
            Session session = store.begin("writer");
            return new Writer() {
                @Override
                public void put(int table, String key, String value) throws IOException {
                    if (!session.tables().contains("t" + table)) {
                        session.createTable("t" + table);
                    }
                    session.put("t" + table, key.getBytes(UTF_8), value.getBytes(UTF_8));
                }

                @Override
                public void delete(int table, String key) throws IOException {
                    session.delete("t" + table, key.getBytes(UTF_8));
                }

                @Override
                public void drop(int table) throws IOException {
                    session.dropTable("t" + table);
                }

                @Override
                public void commit() throws IOException {
                    session.commit();
                    if (indexed) {
                        indexNewTables();
                    }
                }

                @Override
                public void abort() throws IOException {
                    session.abort();
                }
            };
        }

        @Override
        public Reader read() {
            return new EngineReader(store.begin("reader"));
        }

        @Override
        public Optional<Index> index() {
            return !indexed
                    ? Optional.empty()
                    : Optional.of(new Index() {
                        @Override
                        public List<String> keysWith(Reader reader, int table, String value) throws IOException {
                            List<String> keys = new ArrayList<>();
                            ((EngineReader) reader)
                                    .session.find(
                                            "t" + table,
                                            INDEX,
                                            value.getBytes(UTF_8),
                                            (value + "\0").getBytes(UTF_8),
                                            (key, found) -> keys.add(new String(key, UTF_8)));
                            return keys;
                        }

                        @Override
                        public long entries() throws IOException {
                            return store.countIndexEntries();
                        }
                    });
        }

        /** An index needs a table that is committed. */
        private void indexNewTables() throws IOException {
            List<String> bare;
            try (Session now = store.begin("tables")) {
                bare = now.tables().stream()
                        .filter(table -> now.indexes(table).isEmpty())
                        .toList();
            }
            for (String table : bare) {
                store.createIndex(table, INDEX, 0, INDEXED_BYTES);
            }
        }

        @Override
        public long storedVersions() throws IOException {
            return store.countVersions();
        }

        @Override
        public void close() throws IOException {
            store.close();
        }
    }
}
