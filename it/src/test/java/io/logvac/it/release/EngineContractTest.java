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

/** The reference engine passes the same suite as any other host. */
class EngineContractTest extends HostContract {
    @Override
    protected Subject open(Setup setup) throws IOException {
        return new EngineSubject(Store.open(
                setup.directory(),
                SmallStore.options(setup.config(), 1, setup.fileSystem(), setup.scheduler())
                        .withListener(setup.listener())));
    }

    private record EngineSubject(Store store) implements Subject {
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
                }

                @Override
                public void abort() throws IOException {
                    session.abort();
                }
            };
        }

        @Override
        public Reader read() {
            Session session = store.begin("reader");
            return new Reader() {
                @Override
                public String get(int table, String key) throws IOException {
                    byte[] value = session.get("t" + table, key.getBytes(UTF_8));
                    return value == null ? null : new String(value, UTF_8);
                }

                @Override
                public void close() throws IOException {
                    session.close();
                }
            };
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
