package io.logvac.examples;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** A {@link TinyStore} with a secondary index on its values, which has an entry for each version and is made anew at opening. */
class IndexedStore extends TinyStore {
    record Entry(Row row, long place, long inserter, String value) {}

    final Set<Entry> entries = new HashSet<>();

    @Override
    public synchronized void redo(long id, Change change) {
        super.redo(id, change);
        if (change.created() != Change.NOWHERE) {
            entries.add(new Entry(
                    new Row(change.fileId(), new String(change.key(), UTF_8)),
                    change.created(),
                    id,
                    new String(change.redo(), UTF_8)));
        }
    }

    @Override
    public synchronized void vacuum(Garbage garbage) {
        for (int i = 0; i < garbage.size(); i++) {
            Row row = new Row(garbage.fileId(), new String(garbage.key(i), UTF_8));
            Version found = at(row, garbage.locator(i));
            if (found != null && garbage.action(i) != Garbage.Action.UNDELETE && isTarget(found, garbage, i)) {
                remove(new Entry(row, garbage.locator(i), found.inserter(), found.value()), garbage.action(i));
            }
        }
        super.vacuum(garbage);
    }

    void remove(Entry entry, Garbage.Action action) {
        entries.remove(entry);
    }

    @Override
    public synchronized void destroy(int table) {
        super.destroy(table);
        entries.removeIf(entry -> entry.row.table() == table);
    }

    @Override
    public synchronized void restore(Vacuum vacuum, byte[] root) throws IOException {
        super.restore(vacuum, root);
        rebuild();
    }

    void rebuild() {
        rows.forEach((row, versions) -> {
            for (int place = 0; place < versions.size(); place++) {
                Version version = versions.get(place);
                if (version != null) {
                    entries.add(new Entry(row, place, version.inserter(), version.value()));
                }
            }
        });
    }

    Subject open(Setup setup) throws IOException {
        return new TinySubject(setup, this) {
            @Override
            public Optional<Index> index() {
                return Optional.of(new Index() {
                    @Override
                    public List<String> keysWith(Reader reader, int table, String value) {
                        return entries.stream()
                                .filter(entry -> entry.row.table() == table
                                        && entry.value.equals(value)
                                        && sees(snapshotOf(reader), entry))
                                .map(entry -> entry.row.key())
                                .toList();
                    }

                    @Override
                    public long entries() {
                        return entries.size();
                    }
                });
            }
        };
    }

    private boolean sees(Snapshot snapshot, Entry entry) {
        Version version = at(entry.row, entry.place);
        return version != null
                && version.inserter() == entry.inserter
                && snapshot.sees(version.inserter(), version.deleter());
    }

    private Version at(Row row, long place) {
        List<Version> versions = rows.getOrDefault(row, List.of());
        return place < versions.size() ? versions.get((int) place) : null;
    }
}
