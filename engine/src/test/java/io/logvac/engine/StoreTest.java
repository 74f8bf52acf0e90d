package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(CapturedLog.class)
class StoreTest {
    @Test
    void aScanHasItsBoundsInUnsignedOrder() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            List<String> keys = List.of("", "\0", "a", "a\0", "\177", "\200", "\377");
            for (String key : keys) {
                sim.commit(key, "");
            }
            Session session = sim.begin();
            for (int from = 0; from < keys.size(); from++) {
                for (int to = 0; to < keys.size(); to++) {
                    List<String> found = new ArrayList<>();
                    session.scan(
                            TABLE, bytes(keys.get(from)), bytes(keys.get(to)), (key, value) -> found.add(text(key)));
                    assertThat(found).isEqualTo(keys.subList(from, Math.max(from, to)));
                }
            }
        }
    }

    @Test
    void aScanThatUpdatesItsRowsMeetsEachOnce() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            sim.commit(upTo(500), number -> "old");
            Session session = sim.begin();
            List<String> met = new ArrayList<>();
            session.scan(TABLE, new byte[0], null, (key, value) -> {
                session.put(TABLE, key, bytes("new"));
                return met.add(text(key));
            });
            session.commit();
            assertThat(met)
                    .isEqualTo(upTo(500).stream().map(SimulatedStore::key).toList());
            assertThat(sim.rows().values()).containsOnly("new");
        }
    }

    @Test
    void theLongestKeyAndValueWorkAndLongerOnesAreRefusedWithoutHarm(@TempDir Path directory) throws IOException {
        byte[] key = bytes(value(1, Store.MAX_KEY_BYTES));
        byte[] value = new byte[Store.MAX_VALUE_BYTES];
        value[value.length - 1] = 7;
        StoreOptions options =
                StoreOptions.defaults().withVacuum(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L));
        try (Store store = Store.open(directory, options);
                Session session = store.begin("limits")) {
            session.createTable(TABLE);
            assertThatThrownBy(() -> session.put(TABLE, new byte[1025], key))
                    .hasMessage("a key has 1025 bytes, and the limit is 1024");
            assertThatThrownBy(() -> session.put(TABLE, key, new byte[value.length + 1]))
                    .hasMessage("a value has 67108865 bytes, and the limit is 67108864");
            assertThatThrownBy(() -> session.createTable("€".repeat(86)))
                    .hasMessage("a table's name has 258 bytes, and the limit is 255");
            session.put(TABLE, key, value);
            session.commit();
            assertThatThrownBy(session::commit).hasMessage("transaction limits has already ended");
        }
        try (Store store = Store.open(directory, options);
                Session session = store.begin("reader")) {
            assertThat(Arrays.mismatch(session.get(TABLE, key), value)).isEqualTo(-1);
        }
    }

    @ParameterizedTest(name = "{0} of 10 rows stay")
    @ValueSource(ints = {0, 5})
    void redoPutsVersionsIntoSlotsThatVacuumFreedAfterTheCheckpoint(int staying) throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            sim.commit(upTo(300), number -> value(number, number % 7 == 0 ? 600 : 30));
            sim.store.vacuum().checkpoint();
            sim.scheduler.stall("logvac-checkpointer"::equals);
            long checkpoints = sim.store.vacuum().status().totals().checkpoints();
            int pages = sim.table().storage.heap.file().endPage();
            List<Integer> going =
                    upTo(300).stream().filter(number -> number % 10 >= staying).toList();
            sim.commit(going, number -> null);
            sim.store.vacuum().collect();
            sim.commit(going, number -> value(-number, 25));
            assertThat(sim.table().storage.heap.file().endPage()).isLessThanOrEqualTo(pages + 1);
            assertThat(sim.store.vacuum().status().totals().checkpoints()).isEqualTo(checkpoints);
            Map<String, String> rows = sim.rows();

            sim.crashAndOpen();

            assertThat(sim.rows()).isEqualTo(rows);
            sim.drain();
            assertThat(sim.versions()).containsExactlyInAnyOrderElementsOf(rows.entrySet());
        }
    }

    @Test
    void vacuumingALargeTableLeavesTheHotPagesInThePool() throws IOException {
        StoreOptions options =
                small().withPoolBytes(256 * 512).withVacuum(smallLog().with(Setting.MODE, Mode.OFF));
        try (SimulatedStore sim = new SimulatedStore(1, new SimulatedFileSystem(1), options)) {
            sim.commit(upTo(10_000), number -> value(number, 80));
            sim.commit(
                    upTo(10_000).stream()
                            .filter(number -> number >= 500 && number % 2 == 0)
                            .toList(),
                    number -> null);
            sim.store.close();
            sim.open();
            long hotBytes = bytesReadFor(sim, 500);
            assertThat(hotBytes).isGreaterThan(128 * 512);

            sim.drain();

            assertThat(sim.store.vacuum().status().totals().versionsRemoved()).isEqualTo(4750);
            assertThat(bytesReadFor(sim, 500)).isZero();
        }
    }

    private static long bytesReadFor(SimulatedStore sim, int rows) throws IOException {
        long before = sim.fs.bytesRead();
        try (Session session = sim.begin()) {
            for (int number = 0; number < rows; number++) {
                assertThat(text(session.get(TABLE, bytes(key(number))))).isEqualTo(value(number, 80));
            }
        }
        return sim.fs.bytesRead() - before;
    }
}
