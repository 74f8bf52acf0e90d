package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Hold;
import io.logvac.Snapshot;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;

/** After a drain the heap holds what some snapshot or the present sees, and nothing else. No value occurs twice. */
@ExtendWith(CapturedLog.class)
class ExactCollectionTest {
    private static final int KEYS = 40;

    private record Reader(Session session, Map<String, String> rows) {}

    private final Map<String, String> present = new TreeMap<>();
    private final List<Reader> readers = new ArrayList<>();
    private int writes;

    static LongStream seeds() {
        return LongStream.range(0, 16);
    }

    @ParameterizedTest(name = "seed {0}")
    @org.junit.jupiter.params.provider.MethodSource("seeds")
    void holdsExactlyWhatUpToEightSnapshotsReleasedInAnyOrderSee(long seed) throws IOException {
        Random random = new Random(seed);
        int mostReaders = 0;
        try (SimulatedStore sim = new SimulatedStore(seed)) {
            for (int step = 0; step < 400; step++) {
                int choice = random.nextInt(100);
                if (choice < 16 && readers.size() < 8) {
                    readers.add(new Reader(sim.begin(), Map.copyOf(present)));
                } else if (choice < 24 && !readers.isEmpty()) {
                    readers.remove(random.nextInt(readers.size())).session.close();
                } else if (choice < 34) {
                    assertExactAfterDrain(sim);
                } else if (choice < 36 && seed % 2 == 1) {
                    sim.store.host().rewrites().start(sim.table(), random.nextBoolean());
                    sim.store.finishCompactions();
                } else {
                    transact(sim, random);
                }
                sim.scheduler.advance(Duration.ofMillis(random.nextInt(300)));
                for (int steps = random.nextInt(8); steps > 0; steps--) {
                    sim.scheduler.step();
                }
                mostReaders = Math.max(mostReaders, readers.size());
            }
            assertThat(mostReaders).isEqualTo(8);
            while (!readers.isEmpty()) {
                readers.remove(random.nextInt(readers.size())).session.close();
                assertExactAfterDrain(sim);
            }
            assertThat(sim.store.vacuum().status().pinned().versions()).isZero();
        }
    }

    @Test
    void aWatermarkThatPassesAnOpenSnapshotIsCaught() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            replaceAll(sim, KEYS);
            // Vacuum is told that the snapshot has ended, while the session goes on reading through it.
            Snapshot forgotten = sim.store.vacuum().snapshot("forgotten");
            readers.add(new Reader(sim.store.start("forgotten", forgotten), Map.copyOf(present)));
            replaceAll(sim, KEYS);
            assertExactAfterDrain(sim);

            forgotten.close();

            assertThatThrownBy(() -> assertExactAfterDrain(sim))
                    .isInstanceOf(AssertionError.class)
                    .hasMessageContaining("versions that are seen and gone");
        }
    }

    @Test
    void aCrashAtAnyStepOfEmptyingAFullPinnedListLosesAndLeaksNothing() throws IOException {
        boolean crashed = true;
        for (int step = 1; crashed; step += 1 + step / 8) {
            try (SimulatedStore sim = new SimulatedStore(step)) {
                present.clear();
                for (int reader = 0; reader < 3; reader++) {
                    replaceAll(sim, 300);
                    readers.add(new Reader(sim.begin(), Map.copyOf(present)));
                }
                replaceAll(sim, 300);
                Session neverCommitted = sim.begin();
                write(neverCommitted, key(1), "open");
                write(neverCommitted, key(2), null);
                sim.drain();
                assertThat(sim.store.vacuum().status().pinned().versions()).isGreaterThanOrEqualTo(900);
                assertThat(sim.store.vacuum().status().log().segments()).isLessThanOrEqualTo(2);

                readers.get(1).session.close();
                readers.clear();
                crashed = sim.losesPowerIn(step, sim::drain);
                sim.crashAndOpen();

                assertExactAfterDrain(sim);
                assertThat(sim.store.vacuum().status().pinned().versions()).isZero();
            }
        }
    }

    @Test
    void aCrashUnderADurableHoldLosesAndLeaksNothing() throws IOException {
        boolean crashed = true;
        for (int step = 1; crashed; step += 1 + step / 8) {
            try (SimulatedStore sim = new SimulatedStore(step)) {
                replaceAll(sim, 200);
                replaceAll(sim, 200);
                Map<String, String> held = Map.copyOf(present);
                sim.store.vacuum().hold("backup", Hold.Options.DURABLE);
                replaceAll(sim, 200);
                sim.drain();
                replaceAll(sim, 200);

                crashed = sim.losesPowerIn(step, sim::drain);
                sim.crashAndOpen();

                sim.drain();
                Hold hold = sim.store.vacuum().findHold("backup").orElseThrow();
                try (Session backup = sim.store.beginAt(hold, "backup")) {
                    assertThat(rows(backup)).isEqualTo(held);
                }
                assertThat(sim.versions())
                        .as("all that was deleted after the hold, and the present")
                        .hasSize(600);
                assertThat(sim.closeAndVerify()).isEmpty();
                sim.open();
                sim.store.vacuum().findHold("backup").orElseThrow().release();
                assertExactAfterDrain(sim);
            }
        }
    }

    private void replaceAll(SimulatedStore sim, int keys) throws IOException {
        upTo(keys).forEach(number -> present.put(key(number), nextValue()));
        sim.commit(upTo(keys), number -> present.get(key(number)));
    }

    private String nextValue() {
        return ++writes + (writes % 11 == 0 ? ".".repeat(400) : "");
    }

    private void transact(SimulatedStore sim, Random random) throws IOException {
        Map<String, String> changed = new HashMap<>();
        try (Session session = sim.begin()) {
            for (int left = 1 + random.nextInt(12); left > 0; left--) {
                String key = key(random.nextInt(KEYS));
                changed.put(key, random.nextInt(4) == 0 ? null : nextValue());
                write(session, key, changed.get(key));
                if (random.nextInt(60) == 0) {
                    sim.drain();
                }
            }
            if (random.nextInt(5) > 0) {
                session.commit();
                changed.forEach((key, value) -> present.compute(key, (same, old) -> value));
            }
        }
    }

    private void assertExactAfterDrain(SimulatedStore sim) throws IOException {
        sim.drain();
        Set<Map.Entry<String, String>> seen = new HashSet<>(present.entrySet());
        readers.forEach(reader -> seen.addAll(reader.rows.entrySet()));
        List<Map.Entry<String, String>> kept = sim.versions();
        Set<Map.Entry<String, String>> distinct = new HashSet<>(kept);
        assertThat(seen.stream().filter(version -> !distinct.contains(version)))
                .as("versions that are seen and gone")
                .isEmpty();
        assertThat(kept.stream().filter(version -> !seen.contains(version)))
                .as("versions that nobody sees")
                .isEmpty();
        assertThat(kept).hasSameSizeAs(seen);
        assertThat(sim.rows()).isEqualTo(present);
        for (Reader reader : readers) {
            assertThat(rows(reader.session)).isEqualTo(reader.rows);
        }
    }
}
