package io.logvac.examples.rocks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RocksStoreTest extends HostContract {
    /** What a coordinator knows of the transactions that it has had prepared. */
    private final Map<String, Long> starts = new HashMap<>();

    @Override
    protected Subject open(Setup setup) throws IOException {
        RocksStore store = RocksStore.open(setup.scratch().resolve("rocksdb"), setup.builder(), Duration.ofHours(1));
        return new RocksSubject(store, starts);
    }

    @Test
    void logvacAndTheScanLeaveTheSameVersions(@TempDir Path scratch) throws IOException {
        // The comparison itself throws unless each side leaves exactly one version a row.
        assertThat(ScanComparison.compare(scratch, 2000, 10).deadVersions()).isEqualTo(200);
    }

    private record RocksSubject(RocksStore store, Map<String, Long> starts) implements Subject {
        @Override
        public Vacuum vacuum() {
            return store.vacuum();
        }

        @Override
        public Writer write() {
            return writerOf(store.begin());
        }

        @Override
        public Writer prepared(String name) {
            return writerOf(store.prepared().stream()
                    .filter(transaction -> transaction.startTimestamp() == starts.get(name))
                    .findAny()
                    .orElseThrow());
        }

        @Override
        public void letTimePass() throws IOException {
            store.sync();
            Subject.super.letTimePass();
        }

        private Writer writerOf(RocksTransaction transaction) {
            return new Writer() {
                @Override
                public void put(int table, String key, String value) throws IOException {
                    transaction.put(new RocksStore.Row(table, key), value.getBytes(UTF_8));
                }

                @Override
                public void delete(int table, String key) throws IOException {
                    transaction.put(new RocksStore.Row(table, key), null);
                }

                @Override
                public void drop(int table) {
                    transaction.drop(table);
                }

                @Override
                public Optional<Savepoint> savepoint() {
                    RocksTransaction.Savepoint savepoint = transaction.savepoint();
                    return Optional.of(() -> transaction.rollBackTo(savepoint));
                }

                @Override
                public boolean prepare(String name) throws IOException {
                    transaction.prepare();
                    starts.put(name, transaction.startTimestamp());
                    return true;
                }

                @Override
                public void commit() throws IOException {
                    transaction.commit();
                }

                @Override
                public void abort() throws IOException {
                    transaction.abort();
                }
            };
        }

        @Override
        public Reader read() {
            Snapshot snapshot = store.snapshot();
            return new Reader() {
                @Override
                public String get(int table, String key) throws IOException {
                    byte[] value = store.get(snapshot, new RocksStore.Row(table, key));
                    return value == null ? null : new String(value, UTF_8);
                }

                @Override
                public void close() {
                    snapshot.close();
                }
            };
        }

        @Override
        public long storedVersions() throws IOException {
            return store.size();
        }

        @Override
        public void close() throws IOException {
            store.close();
        }
    }
}
