package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Hold;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The entries of versions that only older readers see leave the main tree, and those readers do not notice. */
class ParkingTest {
    private static final int ROWS = 300;

    private SimulatedStore test;
    private NavigableMap<String, String> loaded;

    @BeforeEach
    void load() throws IOException {
        test = new SimulatedStore(
                1, new SimulatedFileSystem(1, 512), SimulatedStore.small().withPoolBytes(1 << 20));
        test.commit(SimulatedStore.shuffled(ROWS, 1), number -> "old " + number);
        loaded = test.rows();
    }

    @AfterEach
    void verify() throws IOException {
        test.close();
    }

    @Test
    void anOlderReaderReadsBothTreesInOrderAndVacuumEmptiesBoth() throws IOException {
        try (Session old = test.begin()) {
            changeTwoThirds();
            assertThat(entries()).containsExactly(2 * ROWS / 3, 2 * ROWS / 3);
            assertThat(List.copyOf(SimulatedStore.rows(old).entrySet())).isEqualTo(List.copyOf(loaded.entrySet()));
            for (Map.Entry<String, String> row : loaded.entrySet()) {
                assertThat(old.get(SimulatedStore.TABLE, SimulatedStore.bytes(row.getKey())))
                        .isEqualTo(SimulatedStore.bytes(row.getValue()));
            }
        }
        test.drain();
        assertThat(entries()).containsExactly(2 * ROWS / 3, 0);
    }

    @Test
    void aScanMeetsEachRowOnceWhileItsEntriesAreParked() throws IOException {
        try (Session old = test.begin()) {
            List<String> keys = new ArrayList<>();
            old.scan(SimulatedStore.TABLE, new byte[0], null, (key, value) -> {
                keys.add(SimulatedStore.text(key));
                if (keys.size() == 5) {
                    changeTwoThirds();
                }
                return true;
            });
            assertThat(keys).isEqualTo(List.copyOf(loaded.keySet()));
        }
    }

    @Test
    void writingARowThatWasDeletedAndParkedBehindOnesBackConflicts() throws IOException {
        try (Session old = test.begin()) {
            changeTwoThirds();
            assertThatThrownBy(() -> SimulatedStore.write(old, SimulatedStore.key(0), "late"))
                    .isInstanceOf(ConflictException.class);
        }
    }

    @Test
    void aDurableHoldFindsItsParkedRowsAfterACrash() throws IOException {
        test.store.vacuum().hold("backup", Hold.Options.DURABLE);
        changeTwoThirds();
        test.crashAndOpen();
        assertThat(entries()).containsExactly(2 * ROWS / 3, 2 * ROWS / 3);
        Hold hold = test.store.vacuum().findHold("backup").orElseThrow();
        try (Session old = test.store.beginAt(hold, "old")) {
            assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
        }
        hold.release();
        test.drain();
        assertThat(entries()).containsExactly(2 * ROWS / 3, 0);
    }

    @Test
    void aCopyThatCatchesUpFindsWhatWasParkedMeanwhile() throws IOException {
        test.commit(SimulatedStore.upTo(2 * ROWS).subList(ROWS, 2 * ROWS), number -> "waste");
        test.commit(SimulatedStore.upTo(2 * ROWS).subList(ROWS, 2 * ROWS), number -> null);
        try (Session old = test.begin()) {
            boolean[] changed = {false};
            test.store.compact(false, (table, done, total) -> {
                if (!changed[0]) {
                    changed[0] = true;
                    assertThatCode(this::changeTwoThirds).doesNotThrowAnyException();
                }
            });
            assertThat(changed[0]).isTrue();
            assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
        }
    }

    @Test
    void aRangeScanEndsAtItsLimitThoughAGapReachesFurther() throws IOException {
        try (Session old = test.begin()) {
            test.commit(
                    SimulatedStore.upTo(ROWS).stream()
                            .filter(number -> number % 2 == 1)
                            .toList(),
                    number -> null);
            test.drain();
            for (int number = 0; number < ROWS; number += 2) {
                SimulatedStore.write(old, SimulatedStore.key(number), null);
            }
            NavigableMap<String, String> all = SimulatedStore.rows(old);
            for (int from = 0; from < ROWS; from += 7) {
                String start = SimulatedStore.key(from);
                String end = SimulatedStore.key(from + 10);
                List<String> keys = new ArrayList<>();
                old.scan(
                        SimulatedStore.TABLE,
                        SimulatedStore.bytes(start),
                        SimulatedStore.bytes(end),
                        (key, value) -> keys.add(SimulatedStore.text(key)));
                assertThat(keys).isEqualTo(List.copyOf(all.subMap(start, end).keySet()));
            }
        }
    }

    @Test
    void anOlderReaderReadsEachLargeValueOnce() throws IOException {
        test.commit(SimulatedStore.upTo(ROWS), number -> number < 40 ? SimulatedStore.value(number, 300_000) : null);
        test.commit("last", SimulatedStore.value(0, 4_000_000));
        test.drain();
        try (Session old = test.begin()) {
            test.commit(SimulatedStore.upTo(40), number -> null);
            test.drain();
            long before = test.fs.bytesRead();
            assertThat(SimulatedStore.rows(old)).hasSize(41);
            assertThat(test.fs.bytesRead() - before).isBetween(16_000_000L, 17_000_000L);
        }
    }

    @Test
    void aHoldAtAnIdThatSeesTwoVersionsOfAKeyReadsTheSameOneAfterParking() throws IOException {
        Hold hold = test.store.vacuum().hold("backup", Hold.Options.VOLATILE);
        try (Session slow = test.begin()) {
            SimulatedStore.write(slow, "other", "first");
            test.commit("twice", "of the higher id");
            long higher = test.store.vacuum().outcomes().nextId() - 1;
            test.commit("twice", null);
            SimulatedStore.write(slow, "twice", "of the lower id");
            slow.commit();
            hold.advanceTo(higher);
        }
        try (Session old = test.store.beginAt(hold, "old")) {
            for (int round = 0; round < 2; round++) {
                assertThat(SimulatedStore.text(old.get(SimulatedStore.TABLE, SimulatedStore.bytes("twice"))))
                        .isEqualTo("of the higher id");
                assertThat(SimulatedStore.rows(old)).containsEntry("twice", "of the higher id");
                test.drain();
            }
        }
    }

    @Test
    void whatWasParkedIsParkedAgainInACopy() throws IOException {

        try (Session old = test.begin()) {
            changeTwoThirds();
            test.commit(SimulatedStore.upTo(8 * ROWS).subList(ROWS, 8 * ROWS), number -> "waste");
            test.commit(SimulatedStore.upTo(8 * ROWS).subList(ROWS, 8 * ROWS), number -> null);
            // Each step's records reach a worker before the swap.
            assertThat(test.store.compact(
                            false,
                            (table, done, total) ->
                                    assertThatCode(test.store.vacuum()::collect).doesNotThrowAnyException()))
                    .hasSize(1);
            assertThat(entries()).containsExactly(2 * ROWS / 3, 2 * ROWS / 3);
            assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
        }
    }

    private void changeTwoThirds() throws IOException {
        test.commit(
                SimulatedStore.upTo(ROWS).stream()
                        .filter(number -> number % 3 < 2)
                        .toList(),
                number -> number % 3 == 0 ? null : "new");
        test.drain();
    }

    private List<Integer> entries() throws IOException {
        List<Integer> counts = new ArrayList<>();
        for (BTree tree : test.table().storage.trees()) {
            int[] count = {0};
            for (Position at = new Position(); !at.isEnd(); ) {
                tree.visitLeaf(
                        at,
                        Position.end(),
                        new Position(),
                        Access.READ,
                        (leaf, offset, length, inserter, locator) -> ++count[0] > 0);
            }
            counts.add(count[0]);
        }
        return counts;
    }
}
