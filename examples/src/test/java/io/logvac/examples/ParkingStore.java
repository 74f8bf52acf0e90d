package io.logvac.examples;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Garbage;
import io.logvac.Horizon;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.Versions;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** A {@link TinyStore} that prunes the row which it writes, and keeps what only older snapshots see in a second store. */
class ParkingStore extends TinyStore {
    /** No snapshot outlasts a restart, and this host has no holds, so no checkpoint saves these. */
    final Map<Row, List<Version>> parked = new HashMap<>();

    long seenBefore;

    @Override
    public synchronized String get(Snapshot snapshot, int table, String key) {
        String value = super.get(snapshot, table, key);
        return value != null || snapshot.commitOrder() >= seenBefore
                ? value
                : parked.getOrDefault(new Row(table, key), List.of()).stream()
                        .filter(version -> snapshot.sees(version.inserter(), version.deleter()))
                        .map(Version::value)
                        .findAny()
                        .orElse(null);
    }

    @Override
    public synchronized void write(Vacuum vacuum, Transaction writer, int table, String key, String value)
            throws IOException {
        Horizon horizon = vacuum.horizon();
        rows.getOrDefault(new Row(table, key), new ArrayList<>())
                .replaceAll(old -> old == null || mayGo(horizon.needOf(old.inserter(), old.deleter())) ? null : old);
        super.write(vacuum, writer, table, key, value);
    }

    boolean mayGo(Horizon.Need need) {
        return need == Horizon.Need.NOBODY;
    }

    @Override
    public synchronized void park(Versions kept, long order) {
        seenBefore = Math.max(seenBefore, order);
        for (int i = 0; i < kept.size(); i++) {
            Row row = new Row(kept.fileId(), new String(kept.key(i), UTF_8));
            List<Version> places = rows.getOrDefault(row, List.of());
            int place = (int) kept.locator(i);
            Version found = place < places.size() ? places.get(place) : null;
            if (found != null && found.inserter() == kept.inserter(i) && found.deleter() == kept.deleter(i)) {
                parked.computeIfAbsent(row, first -> new ArrayList<>()).add(places.set(place, null));
            }
        }
    }

    @Override
    public synchronized void vacuum(Garbage garbage) {
        super.vacuum(garbage);
        IntStream.range(0, garbage.size()).forEach(i -> removeParked(garbage, i));
    }

    void removeParked(Garbage garbage, int i) {
        parked.getOrDefault(new Row(garbage.fileId(), new String(garbage.key(i), UTF_8)), new ArrayList<>())
                .removeIf(version -> garbage.action(i) == Garbage.Action.REMOVE_DEAD && isTarget(version, garbage, i));
    }

    @Override
    public synchronized void destroy(int table) {
        super.destroy(table);
        parked.keySet().removeIf(row -> row.table() == table);
    }

    @Override
    public synchronized long size() {
        return super.size() + parked.values().stream().mapToLong(List::size).sum();
    }
}
