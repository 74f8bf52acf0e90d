package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.io.Closer;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Counts the index entries that a client looks at, beside some garbage and beside ten times as much. */
class GarbageCostTest {
    private static final String TABLE = SimulatedStore.TABLE;
    private static final int LITTLE = 400;
    private static final int MEASURED = 64;

    /** Stepping over the dead entries that are too few for a gap, judging them again, and finding the row. */
    private static final int FEW_ENTRIES = 48;

    /** What keeps the garbage there. */
    enum Keeper {
        VACUUM_IS_PAUSED,
        SNAPSHOT,
        HOLD,
        OPEN_WRITER_AND_HOLD
    }

    @FunctionalInterface
    private interface Work {
        void run(Session session, int number) throws IOException;
    }

    @ParameterizedTest
    @EnumSource
    void takingTheHeadOfAQueueCostsTheSameBehindAnyGarbage(Keeper keeper) throws IOException {
        assertCostsTheSame(keeper, 10 * LITTLE + MEASURED, (session, number) -> {
            assertThat(takeFirst(session)).isEqualTo(SimulatedStore.key(number));
            SimulatedStore.write(session, SimulatedStore.key(100_000 + number), "new");
        });
    }

    @ParameterizedTest
    @EnumSource
    void readingAndTogglingAKeyCostsTheSameBehindAnyGarbage(Keeper keeper) throws IOException {
        String key = SimulatedStore.key(0);
        assertCostsTheSame(keeper, 1, (session, number) -> {
            assertThat(session.get(TABLE, SimulatedStore.bytes(key)) != null).isEqualTo(number % 2 == 0);
            SimulatedStore.write(session, key, number % 2 == 0 ? null : "taken");
        });
    }

    @Test
    void aTransactionDoesNotStepOverItsOwnDeletesAgainAndAgain() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.commit(SimulatedStore.upTo(4000), number -> "row");
            try (Session session = test.begin()) {
                for (int number = 0; number < 4000; number++) {
                    assertThat(takeFirst(session)).isEqualTo(SimulatedStore.key(number));
                }
                assertThat(session.visitedEntries()).isLessThan(4000L * FEW_ENTRIES);
                assertThat(test.rows()).hasSize(4000);
            }
            assertThat(test.rows()).hasSize(4000);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void onlyTheFirstReaderStepsOverAMassOfDeletesOrAbortedInserts(boolean aborts) throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.commit("last", "row");
            try (Session session = test.begin()) {
                for (int number = 0; number < 5000; number++) {
                    SimulatedStore.write(session, SimulatedStore.key(number), "row");
                }
                if (!aborts) {
                    session.commit();
                    test.commit(SimulatedStore.upTo(5000), number -> null);
                }
            }
            assertThat(test.rows()).containsOnlyKeys("last");
            try (Session second = test.begin()) {
                assertThat(SimulatedStore.rows(second)).containsOnlyKeys("last");
                assertThat(second.visitedEntries()).isLessThan(FEW_ENTRIES);
            }
            // The first has asked vacuum to hurry, so no time need pass.
            test.scheduler.runUntilIdle();
            assertThat(test.store.countVersions()).isOne();
        }
    }

    @Test
    void tooManyShortRunsOfGarbageAreNotJudgedTwiceInEveryScan() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.store.vacuum().pause();
            test.commit(SimulatedStore.upTo(30_000), number -> "row");
            test.commit(
                    SimulatedStore.upTo(30_000).stream()
                            .filter(number -> number % 20 > 0)
                            .toList(),
                    number -> null);
            assertThat(test.rows()).isEqualTo(test.rows());
            try (Session later = test.begin()) {
                assertThat(SimulatedStore.rows(later)).hasSize(1500);
                assertThat(later.visitedEntries()).isLessThan(31_000);
            }
        }
    }

    @Test
    void theOldestReaderJumpsTheNewerVersionsOfAHotKey() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.commit("hot", "first");
            Hold hold = test.store.vacuum().hold("backup", Hold.Options.VOLATILE);
            for (int number = 0; number < 3000; number++) {
                test.commit("hot", "later");
            }
            for (int round = 0; round < 2; round++) {
                try (Session old = test.store.beginAt(hold, "old")) {
                    assertThat(SimulatedStore.rows(old)).isEqualTo(Map.of("hot", "first"));
                    assertThat(old.get(TABLE, SimulatedStore.bytes("hot"))).isNotNull();
                    assertThat(old.visitedEntries()).isLessThan(FEW_ENTRIES);
                }
                test.drain();
            }
        }
    }

    @Test
    void theOldestReaderPassesLeavesOfNewerEntriesUntilOneOfItsOwnIsParkedThere() throws IOException {
        // The pool keeps every leaf, since one that is evicted forgets its lowest inserter anyway.
        StoreOptions roomy = SimulatedStore.small().withPoolBytes(16 << 20);
        try (SimulatedStore test = new SimulatedStore(1, new SimulatedFileSystem(1, 512), roomy)) {
            Map<Boolean, List<Integer>> isOld = SimulatedStore.upTo(30_000).stream()
                    .collect(Collectors.partitioningBy(number -> number < 3000 || number % 5000 == 0));
            test.commit(isOld.get(true), number -> "old");
            try (Session oldest = test.begin()) {
                test.commit(isOld.get(false), number -> "newer");
                try (Session newer = test.begin()) {
                    test.commit(isOld.get(false), number -> null);
                    test.drain();
                    Map<String, String> rows = SimulatedStore.rows(oldest);
                    assertThat(rows).hasSameSizeAs(isOld.get(true));
                    assertThat(oldest.visitedEntries()).isLessThan(2L * rows.size());

                    test.commit(isOld.get(true), number -> null);
                    test.drain();
                    assertThat(SimulatedStore.rows(oldest)).isEqualTo(rows);
                    assertThat(SimulatedStore.rows(newer)).hasSize(30_000);
                }
            }
        }
    }

    @Test
    void aHotKeySplitsNoLeafWhileVacuumLags() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.commit("hot", "first");
            try (Session old = test.begin()) {
                for (int number = 0; number < 3000; number++) {
                    test.commit("hot", "later");
                }
                assertThat(test.table().storage.index.file().pageCount()).isOne();
                assertThat(SimulatedStore.rows(old)).isEqualTo(Map.of("hot", "first"));
            }
        }
    }

    private static void assertCostsTheSame(Keeper keeper, int rows, Work work) throws IOException {
        for (boolean vacuumRuns : List.of(false, true)) {
            double little = entriesATransaction(keeper, vacuumRuns, rows, LITTLE, work);
            double much = entriesATransaction(keeper, vacuumRuns, rows, 10 * LITTLE, work);
            assertThat(much).isBetween(1.0, Math.min(FEW_ENTRIES, 1.25 * little));
        }
    }

    private static double entriesATransaction(Keeper keeper, boolean vacuumRuns, int rows, int before, Work work)
            throws IOException {
        try (SimulatedStore test = new SimulatedStore(1);
                Closer kept = new Closer()) {
            test.commit(SimulatedStore.upTo(rows), number -> "row");
            switch (keeper) {
                case VACUUM_IS_PAUSED -> test.store.vacuum().pause();
                case SNAPSHOT -> kept.add(test.begin()::close);
                case HOLD -> test.store.vacuum().hold("backup", Hold.Options.VOLATILE);
                case OPEN_WRITER_AND_HOLD -> {
                    kept.add(test.store.vacuum().begin("slow")::close);
                    test.store.vacuum().hold("backup", Hold.Options.VOLATILE);
                }
            }
            long visited = 0;
            for (int number = 0; number < before + MEASURED; number++) {
                try (Session session = test.begin()) {
                    work.run(session, number);
                    visited += number < before ? 0 : session.visitedEntries();
                    session.commit();
                }
                if (vacuumRuns && number % 100 == 99) {
                    test.scheduler.advance(Duration.ofSeconds(1));
                    test.scheduler.runUntilIdle();
                }
            }
            return (double) visited / MEASURED;
        }
    }

    private static String takeFirst(Session session) throws IOException {
        String[] first = {null};
        session.scan(TABLE, new byte[0], null, (key, value) -> {
            first[0] = SimulatedStore.text(key);
            return false;
        });
        SimulatedStore.write(session, first[0], null);
        return first[0];
    }
}
