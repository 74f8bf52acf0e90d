package io.logvac.examples;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.io.Writer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * A host with a log of its own, whose ids are its commit timestamps and whose deletes are tombstones. Its storage is a map
 * that no crash touches.
 */
class StampedStore implements Host, Subject {
    record Row(int table, String key) {}

    /** What outlasts the host. An empty value is a tombstone. */
    static final class Storage {
        final Map<Row, NavigableMap<Long, String>> rows = new HashMap<>();
        final Set<Long> commits = new HashSet<>();
        /** The log of a {@link TimelineStore}. */
        final List<TimelineStore.Commit> log = new ArrayList<>();
    }

    final Storage storage;
    private Vacuum vacuum;

    StampedStore(Storage storage) {
        this.storage = storage;
    }

    Subject open(Setup setup) throws IOException {
        vacuum = setup.builder().open(this);
        return this;
    }

    @Override
    public Vacuum vacuum() {
        return vacuum;
    }

    @Override
    public Writer write() {
        Map<Row, String> writes = new LinkedHashMap<>();
        Set<Integer> drops = new TreeSet<>();
        return new Writer() {
            @Override
            public void put(int table, String key, String value) {
                writes.put(new Row(table, key), value);
            }

            @Override
            public void delete(int table, String key) {
                writes.put(new Row(table, key), "");
            }

            @Override
            public void drop(int table) {
                drops.add(table);
            }

            @Override
            public void commit() throws IOException {
                apply(writes, drops);
            }

            @Override
            public void abort() {}
        };
    }

    void apply(Map<Row, String> writes, Set<Integer> drops) throws IOException {
        long timestamp = now() + 7;
        Transaction transaction = vacuum.begin("commit", timestamp);
        for (Change change : changesOf(writes)) {
            transaction.log(change);
        }
        for (int table : drops) {
            transaction.dropFile(table, 0);
        }
        makeDurable(() -> {
            writes.forEach((row, value) -> versions(row).put(timestamp, value));
            storage.commits.add(timestamp);
        });
        transaction.commitWithoutSync();
    }

    List<Change> changesOf(Map<Row, String> writes) {
        List<Change> changes = new ArrayList<>();
        for (Map.Entry<Row, String> write : writes.entrySet()) {
            int table = write.getKey().table;
            byte[] key = write.getKey().key.getBytes(UTF_8);
            Map.Entry<Long, String> old = versions(write.getKey()).lastEntry();
            if (old != null && !old.getValue().isEmpty()) {
                changes.add(Change.delete(
                        table, key, 0, old.getKey(), old.getValue().length()));
            }
            changes.add(write.getValue().isEmpty() ? Change.tombstone(table, key, 0) : Change.insert(table, key, 0));
        }
        return changes;
    }

    void makeDurable(Runnable ownCommit) throws IOException {
        vacuum.sync();
        ownCommit.run();
    }

    long now() {
        return vacuum.outcomes().nextId() - 1;
    }

    @Override
    public Reader read() {
        long timestamp = now();
        Snapshot snapshot = vacuum.snapshotAt("reader", timestamp);
        return new Reader() {
            @Override
            public String get(int table, String key) {
                Map.Entry<Long, String> seen = versions(new Row(table, key)).floorEntry(timestamp);
                return seen == null || seen.getValue().isEmpty() ? null : seen.getValue();
            }

            @Override
            public void close() {
                snapshot.close();
            }
        };
    }

    @Override
    public void vacuum(Garbage garbage) {
        for (int i = 0; i < garbage.size(); i++) {
            NavigableMap<Long, String> versions =
                    versions(new Row(garbage.fileId(), new String(garbage.key(i), UTF_8)));
            if (garbage.action(i) != Garbage.Action.REMOVE_DEAD) {
                continue; // An aborted commit never reached the storage.
            }
            if (garbage.inserter(i) == Change.BEFORE_ALL) {
                removeTombstone(versions, garbage.deleter(i));
            } else {
                versions.remove(garbage.inserter(i));
            }
        }
    }

    void removeTombstone(NavigableMap<Long, String> versions, long timestamp) {
        versions.headMap(timestamp, true).clear();
    }

    @Override
    public boolean hasCommitted(long timestamp) {
        return storage.commits.contains(timestamp);
    }

    @Override
    public void destroy(int table) {
        storage.rows.keySet().removeIf(row -> row.table == table);
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        return new byte[0];
    }

    @Override
    public long storedVersions() {
        return storage.rows.values().stream().mapToLong(Map::size).sum();
    }

    @Override
    public void close() throws IOException {
        vacuum.close();
    }

    NavigableMap<Long, String> versions(Row row) {
        return storage.rows.computeIfAbsent(row, first -> new TreeMap<>());
    }
}
