package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.QUIET;
import static io.logvac.engine.SimulatedStore.TABLE;
import static io.logvac.engine.SimulatedStore.bytes;
import static io.logvac.engine.SimulatedStore.key;
import static io.logvac.engine.SimulatedStore.shuffled;
import static io.logvac.engine.SimulatedStore.upTo;
import static io.logvac.engine.SimulatedStore.value;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.engine.compact.Rewrites;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.NoSpaceException;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the store does when space, I/O or turns are short, on one thread and a clock of its own. */
@ExtendWith(CapturedLog.class)
class ScarcityTest {
    @Test
    void aWriterWaitsForTheSpaceThatVacuumIsAboutToFree() throws IOException {
        StoreOptions withReserve =
                SimulatedStore.small().withVacuum(SimulatedStore.smallLog().with(Setting.RESERVE_BYTES, 64L << 10));
        try (SimulatedStore sim = new SimulatedStore(1, new SimulatedFileSystem(1, 512), withReserve)) {
            sim.commit(upTo(500), row -> value(row, 60));
            sim.drain();
            leaveRoom(sim, 3 * sim.tableBytes());

            // Nothing runs in the background unless a writer waits, so the log alone would fill this disk many times.
            for (int row : shuffled(5000, 1)) {
                sim.commit(key(row % 500), value(row, 60));
            }

            assertThat(sim.rows()).hasSize(500);
        }
    }

    @Test
    void aRefusalsNumbersAddUp() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            leaveRoom(sim, 100_000);

            Throwable refusal = catchThrowable(() -> sim.commit(upTo(5000), row -> value(row, 60)));

            assertThat(refusal).isInstanceOf(NoSpaceException.class);
            Matcher numbers = Pattern.compile("(\\d+) bytes are free.* than (\\d+) \\((\\d+) .*, (\\d+) .*, (\\d+) ")
                    .matcher(refusal.getMessage());
            assertThat(numbers.find()).as(refusal.getMessage()).isTrue();
            long[] found = IntStream.rangeClosed(1, 5)
                    .mapToLong(group -> Long.parseLong(numbers.group(group)))
                    .toArray();
            assertThat(found[1]).isEqualTo(found[2] + found[3] + found[4]).isGreaterThanOrEqualTo(found[0]);
            sim.leaveRoom(1 << 20);
        }
    }

    @Test
    void twoLargeWritesAreNotPromisedTheSameRoom() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            sim.drain();
            leaveRoom(sim, 3 << 20);
            sim.store.vacuum().admitWrite(1 << 20);
            long before = sim.scheduler.nanoTime();

            sim.store.vacuum().admitWrite(1 << 20);

            assertThat(sim.scheduler.nanoTime())
                    .as("the second waited for the first")
                    .isGreaterThan(before);
        }
    }

    @Test
    void aLargeValueThatFindsTheDiskFullFailsAlone() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            sim.commit("first", value(1, 5000));
            sim.fs.setFaultHook((operation, path) -> {
                if (operation == Operation.WRITE && path.toString().endsWith(".values")) {
                    throw new NoSpaceException(path, null);
                }
            });
            assertThatThrownBy(() -> sim.commit("second", value(2, 5000))).isInstanceOf(NoSpaceException.class);

            sim.fs.setFaultHook(null);
            sim.commit("third", value(3, 5000));

            assertThat(sim.rows()).containsOnlyKeys("first", "third");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {".heap", ".index"})
    void aTableThatGetsNoFileFailsAloneAndLeavesNothing(String suffix) throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1);
                Session session = sim.begin()) {
            sim.fs.failWhen((operation, path) -> operation == Operation.OPEN && path.endsWith("2" + suffix));
            assertThatThrownBy(() -> session.createTable("u")).isInstanceOf(IOException.class);

            sim.fs.setFaultHook(null);
            session.createTable("u");
            session.commit();
            sim.drain();

            assertThat(sim.tableFiles()).containsExactly("1.heap", "1.index", "3.heap", "3.index");
        }
    }

    @Test
    void theIoLimitCoversWhatVacuumHasTheCheckpointWrite() throws IOException {
        long limit = 64 << 10;
        StoreOptions roomy = SimulatedStore.small().withPoolBytes(4 << 20);
        try (SimulatedStore sim = new SimulatedStore(1, new SimulatedFileSystem(1, 512), roomy)) {
            sim.commit(upTo(8000), row -> value(row, 20));
            Hold hold = sim.store.vacuum().hold("replica", Hold.Options.VOLATILE);
            sim.commit(shuffled(8000, 1).subList(0, 4000), row -> null);
            sim.drain();
            sim.store.vacuum().set(Setting.IO_BYTES_PER_SECOND, limit);
            Map<Long, Long> writtenBySecond = new TreeMap<>();
            long[] counted = {sim.fs.bytesWritten()};
            sim.fs.setFaultHook((operation, path) -> {
                writtenBySecond.merge(
                        sim.scheduler.nanoTime() / 1_000_000_000, sim.fs.bytesWritten() - counted[0], Long::sum);
                counted[0] = sim.fs.bytesWritten();
            });

            hold.release();
            sim.drain();

            sim.fs.setFaultHook(null);
            assertThat(writtenBySecond).hasSizeGreaterThan(5);
            assertThat(Collections.max(writtenBySecond.values())).isLessThan(limit * 3 / 2);
            assertThat(sim.store.countVersions()).isEqualTo(4000);
        }
    }

    @Test
    void ofTablesThatComeAndGoUnderAnOpenWriterTwoSecondsWorthWaitAtMost() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1);
                Session forgotten = sim.begin()) {
            forgotten.put(TABLE, bytes("k"), bytes("v"));
            for (int tenth = 0; tenth < 100; tenth++) {
                try (Session session = sim.begin()) {
                    session.createTable("scratch");
                    session.dropTable("scratch");
                    session.commit();
                }
                sim.scheduler.advance(Duration.ofMillis(100));
                sim.scheduler.runUntilIdle();
                assertThat(sim.tableFiles()).hasSizeLessThanOrEqualTo(2 + 2 * 20);
            }
        }
    }

    @Test
    void aTableIsCompactedBesideOneThatOutwritesItWithTheLogBounded() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            sim.store.vacuum().set(Setting.CHECKPOINT_LOG_BYTES, 64L << 10);
            thinOut(sim);
            try (Session session = sim.begin()) {
                session.createTable("busy");
                session.commit();
            }
            List<Long> logBytes = new ArrayList<>();

            List<CompactionResult> results = sim.store.compact(false, (table, done, total) -> {
                try (Session session = sim.begin()) {
                    session.put(TABLE, bytes(key(0)), bytes(value(logBytes.size(), 20)));
                    for (int i = 0; i < 20; i++) {
                        session.put("busy", bytes("k"), new byte[10_000]);
                    }
                    session.commit();
                    sim.drain();
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
                logBytes.add(sim.store.vacuum().status().log().bytes());
                assertThat(logBytes).hasSizeLessThan(40);
            });

            assertThat(results).extracting(CompactionResult::table).contains(TABLE);
            assertThat(Collections.max(logBytes))
                    .as("the log, of which each step adds 200 kB")
                    .isLessThan(700_000);
            assertThat(sim.rows()).hasSize(300).containsEntry(key(0), value(logBytes.size() - 1, 20));
        }
    }

    @Test
    void aSwapAtTheLimitOnWritersHappensOnceAndItsOldFileGoesLater() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            thinOut(sim);
            sim.store.vacuum().set(Setting.MAX_OPEN, 1);
            try (Session only = sim.begin()) {
                only.put(TABLE, bytes("a"), bytes("before"));
                assertThatThrownBy(() -> sim.store.compact(false, QUIET)).hasMessageContaining("max-open");
                assertThat(Rewrites.of(sim.table())).isNull();
                only.put(TABLE, bytes("b"), bytes("after"));
                only.commit();
            }

            sim.scheduler.runUntilIdle();
            sim.drain();

            assertThat(sim.tableFiles()).containsExactly("2.heap", "2.index");
            assertThat(sim.rows()).hasSize(302);
        }
    }

    @Test
    void aDamagedTableKeepsNoLogAndCanBeDropped() throws IOException {
        try (SimulatedStore sim = new SimulatedStore(1)) {
            sim.commit(upTo(100), row -> value(row, 20));
            sim.commit(upTo(100), row -> row % 2 == 0 ? null : "new");
            sim.store.close();
            try (FileHandle heap =
                    sim.fs.open(SimulatedStore.DIRECTORY.resolve("tables/1.heap"), FileSystem.Mode.WRITE)) {
                heap.write(2 * 512 + 300, new byte[] {1, 2, 3, 4}, 0, 4);
            }
            sim.open();
            try (Session session = sim.begin()) {
                session.createTable("sound");
                for (int i = 0; i < 3000; i++) {
                    session.put("sound", bytes("k"), new byte[60]);
                }
                session.commit();
            }

            assertThatThrownBy(sim::drain).hasMessageContaining("1.heap is damaged");

            assertThat(sim.store.vacuum().status().log().segments()).isLessThanOrEqualTo(2);
            try (Session session = sim.begin()) {
                for (int i = 0; i < 3000; i++) {
                    session.put("sound", bytes(key(i)), new byte[20]);
                }
                session.commit();
            }
            try (Session session = sim.begin()) {
                for (int i = 0; i < 3000; i += 2) {
                    session.delete("sound", bytes(key(i)));
                }
                session.commit();
            }
            assertThatThrownBy(() -> sim.store.compact(false, QUIET)).hasMessageContaining("1.heap is damaged");
            assertThat(sim.tableFiles()).containsExactly("1.heap", "1.index", "3.heap", "3.index");
            try (Session session = sim.begin()) {
                session.dropTable(TABLE);
                session.commit();
            }
            sim.drain();
        }
    }

    private static void thinOut(SimulatedStore sim) throws IOException {
        sim.commit(upTo(3000), row -> value(row, 20));
        sim.commit(upTo(3000).stream().filter(row -> row % 10 > 0).toList(), row -> null);
        sim.drain();
    }

    /** Shrinks the disk, and lets the store notice. */
    private static void leaveRoom(SimulatedStore sim, long bytes) throws IOException {
        sim.leaveRoom(bytes);
        sim.scheduler.runUntilIdle();
    }
}
