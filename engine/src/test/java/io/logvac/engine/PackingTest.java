package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.shuffled;
import static io.logvac.engine.SimulatedStore.upTo;
import static io.logvac.engine.SimulatedStore.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.VacuumConfig;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Packing makes the disk follow the live rows, and nobody notices. */
class PackingTest {
    private static final int ROWS = 4000;

    @ParameterizedTest
    @CsvSource({
        "40, 10, true",
        "40, 50, true",
        "40, 74, true",
        "40, 74, false",
        "1, 55, false",
        "1, 2, true",
        "200, 20, true",
        "700, 30, true"
    })
    void anIdleStoreComesDownToWhatItsRowsTakeWhenFreshlyLoaded(int valueBytes, int keptPercent, boolean inNoOrder)
            throws IOException {
        List<Integer> order = inNoOrder ? shuffled(ROWS, 1) : upTo(ROWS);
        Set<Integer> kept = new TreeSet<>(shuffled(ROWS, 2).subList(0, ROWS * keptPercent / 100));
        try (SimulatedStore test = new SimulatedStore(1);
                SimulatedStore fresh = new SimulatedStore(1)) {
            fresh.commit(order.stream().filter(kept::contains).toList(), number -> value(number, valueBytes));
            fresh.drain();
            test.commit(order, number -> value(number, valueBytes));
            test.commit(order.stream().filter(number -> !kept.contains(number)).toList(), number -> null);

            idle(test, 20);

            assertThat(test.tableBytes()).isLessThan(fresh.tableBytes() * 13 / 10 + 16 * 512);
            assertThat(test.tableFiles()).as("no copy was needed").contains("1.heap");
            assertThat(test.rows()).isEqualTo(fresh.rows());
        }
    }

    @Test
    void leavesThatAFewUpdatesHaveSplitAreJoinedAgain() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.commit(upTo(ROWS), number -> "old");
            int loaded = test.table().storage.index.file().pageCount();
            test.commit(shuffled(ROWS, 1).subList(0, ROWS / 16), number -> "new");
            assertThat(test.table().storage.index.file().pageCount()).isGreaterThan(loaded * 3 / 2);

            idle(test, 20);

            assertThat(test.table().storage.index.file().pageCount()).isLessThan(loaded * 13 / 10);
        }
    }

    @Test
    void withPackingOffThinPagesStayAndShowAsSuch() throws IOException {
        try (SimulatedStore test = open(SimulatedStore.smallLog().with(Setting.PACK, false))) {
            thin(test, ROWS);
            test.drain();
            Status.Usage thin = test.store.vacuum().status().usage();
            assertThat(thin.thinBytes()).isGreaterThan(thin.liveBytes());

            test.crashAndOpen();
            test.store.vacuum().set(Setting.PACK, true);
            idle(test, 20);

            Status.Usage packed = test.store.vacuum().status().usage();
            assertThat(packed.thinBytes()).isLessThan(packed.liveBytes() / 4);
        }
    }

    @Test
    void anIdleStoreComesToRest() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            thin(test, ROWS);
            idle(test, 20);
            long written = test.fs.bytesWritten();
            long read = test.fs.bytesRead();

            idle(test, 120);

            assertThat(moved(test)).isPositive();
            assertThat(test.fs.bytesWritten()).isEqualTo(written);
            assertThat(test.fs.bytesRead()).isEqualTo(read);
        }
    }

    @Test
    void versionsThatAReaderKeepsAreMovedAndStillReadAndThenRemoved() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            thin(test, ROWS);
            try (Session old = test.begin()) {
                NavigableMap<String, String> seen = SimulatedStore.rows(old);
                test.commit(upTo(ROWS), number -> null);
                test.drain();

                assertThat(moved(test)).isGreaterThan(ROWS / 10);
                assertThat(SimulatedStore.rows(old)).isEqualTo(seen);
                Status status = test.store.vacuum().status();
                assertThat(status.pinned().bytes()).isEqualTo(seen.size() * 48L);
                assertThat(status.usage().keptBytes()).isGreaterThan(seen.size() * 48L);
                assertThat(status.usage().waitingBytes()).isZero();
            }
            test.drain();
            assertThat(test.versions()).isEmpty();
        }
    }

    @Test
    void pagesThatAnOpenWriterIsInArePackedOnceItHasEnded() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            thin(test, ROWS);
            try (Session writer = test.begin()) {
                for (String key : SimulatedStore.rows(writer).keySet()) {
                    SimulatedStore.write(writer, key, null);
                }
                idle(test, 20);
                assertThat(moved(test)).isZero();
                long read = test.fs.bytesRead();
                idle(test, 20);
                assertThat(test.fs.bytesRead()).isEqualTo(read);
            }
            idle(test, 20);
            assertThat(moved(test)).isGreaterThan(ROWS / 10);
            assertThat(test.rows()).hasSize(ROWS / 4);
        }
    }

    @Test
    void aRowWhoseAbortedDeleteWasUndoneBeforeItMovedSurvivesACrash() throws IOException {
        try (SimulatedStore test = open(SimulatedStore.smallLog()
                .with(Setting.CHECKPOINT_IDLE, Duration.ofHours(1))
                .with(Setting.CHECKPOINT_INTERVAL, Duration.ofHours(1)))) {
            thin(test, 400);
            NavigableMap<String, String> rows = test.rows();
            try (Session aborted = test.begin()) {
                for (String key : rows.keySet()) {
                    SimulatedStore.write(aborted, key, null);
                }
            }
            idle(test, 10);
            assertThat(moved(test)).isPositive();

            test.crashAndOpen();
            idle(test, 10);
            test.drain();

            assertThat(test.rows()).isEqualTo(rows);
        }
    }

    @Test
    void aCrashAtEveryStepLosesNothingAndLeaksNothing() throws IOException {
        int crashes = 0;
        for (boolean crashed = true; crashed; crashes++) {
            try (SimulatedStore test = new SimulatedStore(crashes)) {
                test.store.vacuum().set(Setting.PACK, false);
                test.commit(shuffled(240, 1), number -> value(number, number % 5 == 0 ? 200 : 40));
                test.commit(upTo(240).stream().filter(number -> number % 3 != 0).toList(), number -> null);
                test.drain();
                NavigableMap<String, String> before = test.rows();
                test.store.vacuum().hold("backup", Hold.Options.DURABLE);
                test.commit(upTo(120), number -> null);
                NavigableMap<String, String> after = test.rows();
                test.store.vacuum().set(Setting.PACK, true);

                crashed = test.losesPowerIn(crashes + 1, test::drain);
                test.crashAndOpen();
                test.drain();

                Hold hold = test.store.vacuum().findHold("backup").orElseThrow();
                try (Session old = test.store.beginAt(hold, "old")) {
                    assertThat(SimulatedStore.rows(old)).isEqualTo(before);
                }
                assertThat(test.table().storage.heap.file().pageCount()).isLessThan(15);
                hold.release();
                test.drain();
                assertThat(test.rows()).isEqualTo(after);
                assertThat(test.versions()).hasSize(after.size());
            }
        }
        assertThat(crashes).isGreaterThan(30);
    }

    /** In no order, each moved row may cost a leaf. So the rows are few beside the leaves, in either table. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theSameGarbageInATableTenTimesAsLargeCostsAboutTheSame(boolean inNoOrder) throws IOException {
        long small = bytesToPack(10_000, inNoOrder);
        long large = bytesToPack(100_000, inNoOrder);

        System.out.println("bytes written to pack: " + small + " and " + large);
        assertThat(large).isLessThanOrEqualTo(small * 3 / 2);
    }

    @Test
    void packingObeysTheLimitOnIo() throws IOException {
        try (SimulatedStore test = open(SimulatedStore.smallLog().with(Setting.PACK, false))) {
            thin(test, ROWS);
            test.drain();
            test.store.vacuum().set(Setting.IO_BYTES_PER_SECOND, 50_000L);
            test.store.vacuum().set(Setting.PACK, true);
            long written = test.fs.bytesWritten();
            long start = test.scheduler.nanoTime();

            test.drain();

            double seconds = (test.scheduler.nanoTime() - start) / 1e9;
            assertThat(moved(test)).isPositive();
            assertThat((test.fs.bytesWritten() - written) / seconds).isLessThan(1.25 * 50_000);
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {40, 200})
    void packingNeedsNoRoomBeyondTheReserve(int valueBytes) throws IOException {
        try (SimulatedStore test =
                open(SimulatedStore.smallLog().with(Setting.PACK, false).with(Setting.RESERVE_BYTES, 131_072L))) {
            test.commit(shuffled(4 * ROWS, 1), number -> value(number, valueBytes));
            test.commit(
                    upTo(4 * ROWS).stream().filter(number -> number % 4 != 0).toList(), number -> null);
            test.drain();
            long before = test.tableBytes();
            test.fs.setCapacityBytes(test.fs.usedBytes());
            idle(test, 1);
            test.store.vacuum().set(Setting.PACK, true);

            test.drain();

            assertThat(test.tableBytes()).isLessThan(before * 6 / 10);
        }
    }

    @Test
    void collectingABacklogGrowsTheFolderByLessThan64MiB() throws IOException {
        StoreOptions options = StoreOptions.defaults()
                .withPoolBytes(256 << 20)
                .withVacuum(VacuumConfig.defaults().with(Setting.MODE, Mode.OFF).with(Setting.PACK, false));
        IntFunction<String> longKey = number -> value(number, 900);
        try (SimulatedStore test = new SimulatedStore(1, new SimulatedFileSystem(1, 4096), options)) {
            for (int step : new int[] {1, 3}) {
                try (Session session = test.begin()) {
                    for (int number = 0; number < 75_000; number += step) {
                        SimulatedStore.write(session, longKey.apply(number), step == 1 ? "" : null);
                    }
                    session.commit();
                }
            }
            test.store.vacuum().releaseSpace();
            idle(test, 1);
            long before = test.fs.usedBytes();
            test.fs.resetPeak();

            test.drain();

            assertThat(test.store.countVersions()).isEqualTo(50_000);
            assertThat(test.fs.peakBytes() - before).isLessThan(64 << 20);
        }
    }

    @Test
    void roomThatOnlyAPatchTellsOfIsFilledAfterARestart() throws IOException {
        try (SimulatedStore test = SimulatedStore.unpacked(1)) {
            test.commit(upTo(70), number -> value(number, 40));
            test.drain();
            test.commit(upTo(70).stream().filter(number -> number % 2 == 0).toList(), number -> null);
            test.drain();
            int pages = test.table().storage.heap.file().pageCount();
            assertThat(test.store.host().files().pool.patchBytes()).isPositive();
            test.crashAndOpen();

            test.commit(upTo(100).subList(70, 100), number -> value(number, 40));

            assertThat(test.table().storage.heap.file().pageCount()).isEqualTo(pages);
        }
    }

    @Test
    void whereHolesReturnNothingAnIdleStoreCopiesTheTableOnceItHasRoom() throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(1, 512);
        fs.setPunchSupported(false);
        try (SimulatedStore test = new SimulatedStore(1, fs, SimulatedStore.small())) {
            thin(test, 8 * ROWS);
            test.store.vacuum().checkpoint();
            long before = test.tableBytes();
            NavigableMap<String, String> rows = test.rows();

            test.drain();
            test.leaveRoom(test.store.estimateCompaction().get(0).roomBytes() - 20_000);
            idle(test, 20);
            assertThat(test.tableFiles()).contains("1.heap");
            test.fs.setCapacityBytes(SimulatedStore.AMPLE_BYTES);
            idle(test, 20);
            assertThat(test.tableBytes()).isLessThan(before * 3 / 10);
            idle(test, 60);

            assertThat(test.tableFiles()).containsExactly("2.heap", "2.index");
            assertThat(test.rows()).isEqualTo(rows);
        }
    }

    @Test
    void thePartsOfTheSizeAddUpToTheFolderAndReadNoTable() throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.store.vacuum().pause();
            thin(test, ROWS);
            test.store.vacuum().releaseSpace();
            long read = test.fs.bytesRead();

            Status.Usage usage = test.store.vacuum().status().usage();

            assertThat(test.fs.bytesRead()).isEqualTo(read);
            assertThat(usage.totalBytes()).isEqualTo(test.fs.allocatedBytes(SimulatedStore.DIRECTORY));
            assertThat(usage.waitingBytes()).isEqualTo(ROWS * 3 / 4 * (23 + 8 + 40 + 2 + 26));
            assertThat(usage.keptBytes()).isZero();
            assertThat(usage.otherBytes()).isLessThan(usage.totalBytes() / 10);
        }
    }

    @Test
    void theSizeOfAClosedStoreAddsUpTooWithItsReserve() throws IOException {
        try (SimulatedStore test = open(SimulatedStore.smallLog().with(Setting.RESERVE_BYTES, 131_072L))) {
            thin(test, ROWS);
            test.fs = test.fs.crash();

            Status.Usage usage =
                    Inspection.status(test.fs, SimulatedStore.DIRECTORY).usage();

            assertThat(usage.totalBytes()).isEqualTo(test.fs.allocatedBytes(SimulatedStore.DIRECTORY));
            assertThat(usage.otherBytes()).isGreaterThanOrEqualTo(131_072);
            test.open();
        }
    }

    private static long bytesToPack(int rows, boolean inNoOrder) throws IOException {
        try (SimulatedStore test = open(SimulatedStore.smallLog().with(Setting.PACK, false))) {
            List<Integer> order = inNoOrder ? shuffled(rows, 1) : upTo(rows);
            test.commit(order, number -> value(number, 40));
            test.commit(
                    IntStream.range(0, 760)
                            .filter(place -> place % 4 != 0)
                            .mapToObj(order::get)
                            .toList(),
                    number -> null);
            test.drain();
            long written = test.fs.bytesWritten();
            test.store.vacuum().set(Setting.PACK, true);
            test.drain();
            assertThat(moved(test)).isGreaterThan(100);
            return test.fs.bytesWritten() - written;
        }
    }

    private static SimulatedStore open(VacuumConfig config) throws IOException {
        return new SimulatedStore(
                1, new SimulatedFileSystem(1, 512), SimulatedStore.small().withVacuum(config));
    }

    /** Leaves every fourth row. */
    private static void thin(SimulatedStore test, int rows) throws IOException {
        test.commit(shuffled(rows, 1), number -> value(number, 40));
        test.commit(upTo(rows).stream().filter(number -> number % 4 != 0).toList(), number -> null);
    }

    private static long moved(SimulatedStore test) {
        return test.store.vacuum().status().packed().versions();
    }

    private static void idle(SimulatedStore test, int seconds) {
        for (int step = 0; step < 4 * seconds; step++) {
            test.scheduler.advance(Duration.ofMillis(250));
            for (int work = 1; work > 0; ) {
                work = test.scheduler.step(name -> true);
            }
        }
    }
}
