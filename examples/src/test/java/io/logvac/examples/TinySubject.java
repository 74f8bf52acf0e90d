package io.logvac.examples;

import io.logvac.Host;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;

/** Lets the test kit drive a {@link TinyStore}, or a store with the same three calls. */
public class TinySubject implements Subject {
    /** What is asked of the store. */
    public interface Rows {
        String get(Snapshot snapshot, int table, String key) throws IOException;

        void write(Vacuum vacuum, Transaction writer, int table, String key, String value) throws IOException;

        long size();
    }

    private final Rows store;
    private final Vacuum vacuum;

    TinySubject(Setup setup, TinyStore tiny) throws IOException {
        this(setup, tiny, new Rows() {
            @Override
            public String get(Snapshot snapshot, int table, String key) {
                return tiny.get(snapshot, table, key);
            }

            @Override
            public void write(Vacuum opened, Transaction writer, int table, String key, String value)
                    throws IOException {
                tiny.write(opened, writer, table, key, value);
            }

            @Override
            public long size() {
                return tiny.size();
            }
        });
    }

    public TinySubject(Setup setup, Host host, Rows rows) throws IOException {
        this.store = rows;
        this.vacuum = setup.builder().open(host);
    }

    @Override
    public Vacuum vacuum() {
        return vacuum;
    }

    @Override
    public Writer write() throws IOException {
        Transaction transaction = vacuum.begin("writer");
        return new Writer() {
            @Override
            public void put(int table, String key, String value) throws IOException {
                store.write(vacuum, transaction, table, key, value);
            }

            @Override
            public void delete(int table, String key) throws IOException {
                store.write(vacuum, transaction, table, key, null);
            }

            @Override
            public void drop(int table) throws IOException {
                transaction.dropFile(table, 0);
            }

            @Override
            public void commit() throws IOException {
                TinySubject.this.commit(transaction);
            }

            @Override
            public void abort() throws IOException {
                transaction.abort();
            }
        };
    }

    void commit(Transaction transaction) throws IOException {
        transaction.commit();
    }

    @Override
    public Reader read() {
        return new SnapshotReader(store, vacuum.snapshot("reader"));
    }

    static Snapshot snapshotOf(Reader reader) {
        return ((SnapshotReader) reader).snapshot;
    }

    private record SnapshotReader(Rows store, Snapshot snapshot) implements Reader {
        @Override
        public String get(int table, String key) throws IOException {
            return store.get(snapshot, table, key);
        }

        @Override
        public void close() {
            snapshot.close();
        }
    }

    @Override
    public long storedVersions() {
        return store.size();
    }

    @Override
    public void close() throws IOException {
        vacuum.close();
    }
}
