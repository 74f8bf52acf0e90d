package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.engine.compact.Estimator;
import io.logvac.io.NoSpaceException;
import io.logvac.io.sim.Event;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Estimate;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What compaction needs and returns, with the default pages of 8 KiB on blocks of 4 KiB. */
@ExtendWith(CapturedLog.class)
class CompactionSpaceTest {
    private static final int KIB = 1 << 10;
    private static final StoreOptions OPTIONS = StoreOptions.defaults()
            .withPoolBytes(512 * KIB)
            .withVacuum(smallLog().with(Setting.LOG_PAGE_BYTES, 4 * KIB));

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);

    @Test
    void aCopyBesideAWriterSyncsTheLogSeldomAndReadsItselfOnlyOnce() throws IOException {
        try (SimulatedStore sim = unpacked(1, fs, OPTIONS.withSyncCommits(false))) {
            sim.commit(upTo(30_000), number -> value(number, 1000));
            sim.commit(upTo(15_000).stream().map(number -> 2 * number).toList(), number -> null);
            sim.drain();
            int[] steps = {0};
            int[] logSyncs = {0};
            long[] copyReads = {0};
            fs.setFaultHook((operation, path) -> {
                logSyncs[0] += operation == Operation.SYNC && path.toString().endsWith(".log") ? 1 : 0;
                copyReads[0] += operation == Operation.READ && path.endsWith("2.heap") ? 1 : 0;
            });
            sim.store.compact(
                    false,
                    (table, done, total) -> assertThatCode(() -> sim.commit(key(29_999 - 2 * steps[0]++), "new"))
                            .doesNotThrowAnyException());

            assertThat(logSyncs[0]).isBetween(1, steps[0] / 2);
            long pages = sim.table().storage.heap.file().pageCount();
            assertThat(copyReads[0]).isBetween(1L, pages * 5 / 4);
        }
    }

    /** The bound: a slice, which is a quarter of the room; the new index; and 64 KiB of checkpoint, ledger and log. */
    @ParameterizedTest(name = "{0} rows of {1} bytes, one in {2} deleted")
    @CsvSource({"30000, 100, 2", "30000, 100, 10", "2500, 2200, 10", "1000, 9000, 10", "100, 100000, 10"})
    void tightModeNeedsOnlyASliceTheJournalAndTheNewIndex(int rows, int valueBytes, int oneIn) throws IOException {
        try (SimulatedStore sim = open(OPTIONS)) {
            scatter(sim, rows, valueBytes);
            thin(sim, rows, number -> number % oneIn != 0);
            Map<String, String> before = sim.rows();
            long roomBytes = (oneIn > 2 && rows > 10_000 ? 1200L : 600L) * KIB;
            sim.leaveRoom(roomBytes);
            long usedBytes = fs.usedBytes();
            fs.resetPeak();

            assertThat(sim.store.compact(true, QUIET)).singleElement().matches(CompactionResult::tight);

            long indexBytes = fs.allocatedBytes(
                    sim.table().storage.index.file().data().handle().path());
            long sliceBytes = roomBytes / 4 + valueBytes;
            assertThat(fs.peakBytes() - usedBytes).isLessThanOrEqualTo(sliceBytes + indexBytes + 64 * KIB);
            assertThat(fs.count(Event.NO_SPACE)).isZero();
            assertThat(fs.usedBytes()).isLessThan(usedBytes);
            assertThat(sim.rows()).isEqualTo(before);
        }
    }

    @ParameterizedTest(name = "{0} rows of {1} bytes")
    @CsvSource({"30000, 100", "2500, 2200", "60, 100000"})
    void tightModeFinishesInTheLeastRoomThatItIsAdmittedTo(int rows, int valueBytes) throws IOException {
        try (SimulatedStore sim = open(OPTIONS)) {
            scatter(sim, rows, valueBytes);
            thin(sim, rows, number -> number % 20 != 0);
            Map<String, String> before = sim.rows();
            Estimate estimate =
                    Estimator.estimate(sim.store.vacuum(), sim.store.host().files(), sim.table().storage);
            sim.leaveRoom(estimate.tightRoomBytes() + 4 * Compaction.MIN_SLICE_BYTES + 8 * KIB);

            assertThat(sim.store.compact(true, QUIET)).singleElement().matches(CompactionResult::tight);

            assertThat(fs.count(Event.NO_SPACE)).isZero();
            assertThat(sim.rows()).isEqualTo(before);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "thin pages",
                "ends of large values",
                "ranges that cannot be punched",
                "a half-empty index",
                "unvacuumed"
            })
    void theEstimateIsWithinATenthOfTheSaving(String waste) throws IOException {
        fs.setPunchSupported(!waste.startsWith("ranges"));
        try (SimulatedStore sim = open(OPTIONS)) {
            switch (waste) {
                case "thin pages" -> thinPages(sim);
                case "ends of large values" -> {
                    sim.commit(upTo(1500), number -> value(number, 2100 + number));
                    thin(sim, 1500, number -> number % 3 == 0);
                }
                case "ranges that cannot be punched" -> {
                    sim.commit(upTo(8000), number -> value(number, number % 100 == 0 ? 20_000 : number % 500));
                    thin(sim, 8000, number -> number > 6000);
                }
                case "a half-empty index" -> {
                    Session session = sim.begin();
                    for (int number : shuffled(6000, 1)) {
                        write(session, key(number).repeat(1 + number % 60), "");
                    }
                    session.commit();
                    sim.drain();
                }
                default -> {
                    sim.store.vacuum().pause();
                    sim.commit(upTo(10_000), number -> value(number, 100));
                    sim.commit(upTo(10_000), number -> value(number, 50));
                    sim.store.vacuum().releaseSpace();
                }
            }
            long before = sim.tableBytes();
            long written = fs.bytesWritten();
            long estimated = sim.store.estimateCompaction().get(0).savedBytes();
            assertThat(fs.bytesWritten()).isEqualTo(written);

            sim.store.compact(false, QUIET);

            long saved = before - sim.tableBytes();
            assertThat(saved).isGreaterThan(before / 10);
            assertThat(estimated).isBetween(saved - saved / 10, saved + saved / 10);
        }
    }

    @Test
    void aCopyIsRefusedWithoutRoomAndFinishesInTheRoomThatItAskedFor() throws IOException {
        try (SimulatedStore sim = open(OPTIONS.withVacuum(OPTIONS.vacuum.with(Setting.RESERVE_BYTES, 1024L * KIB)))) {
            Map<String, String> rows = thinPages(sim);
            long needed = sim.store.estimateCompaction().get(0).roomBytes();
            sim.leaveRoom(needed - 8 * KIB);
            assertThatThrownBy(() -> sim.store.compact(false, QUIET))
                    .isInstanceOf(NoSpaceException.class)
                    .hasMessageContaining("not enough space to compact table t: a copy needs " + needed);
            assertThat(sim.tableFiles()).containsExactly("1.heap", "1.index");

            sim.leaveRoom(needed + 8 * KIB);
            assertThat(sim.store.compact(true, QUIET)).singleElement().matches(result -> !result.tight());
            assertThat(sim.rows()).isEqualTo(rows);
        }
    }

    @ParameterizedTest(name = "{0} KiB free, values of {1} bytes")
    @CsvSource({"0, 100", "100, 100", "1300, 100", "1800, 100", "2050, 100", "1100, 3000", "1500, 3000"})
    void whereFreeSpaceIsUnknownACopyThatDoesNotFitIsCleanedUp(int freeKib, int valueBytes) throws IOException {
        try (SimulatedStore sim = open(OPTIONS.withVacuum(OPTIONS.vacuum.with(Setting.RESERVE_BYTES, 256L * KIB)))) {
            int count = 2_000_000 / valueBytes;
            sim.commit(upTo(count), number -> value(number, valueBytes));
            thin(sim, count, number -> number % 3 == 0);
            Map<String, String> rows = sim.rows();
            List<String> files = sim.tableFiles();
            fs.setFreeSpaceKnown(false);
            fs.setCapacityBytes(fs.usedBytes() + (long) freeKib * KIB);

            assertThatThrownBy(() -> sim.store.compact(true, QUIET))
                    .isInstanceOf(NoSpaceException.class)
                    .hasMessageContaining("space");

            assertThat(sim.store.vacuum().status().failure()).isNull();
            assertThat(sim.tableFiles()).isEqualTo(files);
            assertThat(sim.rows()).isEqualTo(rows);
            fs.setCapacityBytes(AMPLE_BYTES);
            assertThat(sim.store.compact(false, QUIET)).hasSize(1);
            assertThat(sim.rows()).isEqualTo(rows);
        }
    }

    @Test
    void thePolicyCompactsPastItsWasteRatioAndOnlyThen() throws IOException {
        try (SimulatedStore sim = open(OPTIONS.withCompactAbove(0.5))) {
            sim.commit(upTo(20_000), number -> value(number, 100));
            thin(sim, 20_000, number -> number % 10 > 2);
            sim.scheduler.runUntilIdle();
            assertThat(sim.tableFiles()).containsExactly("1.heap", "1.index");
            long before = sim.tableBytes();

            thin(sim, 20_000, number -> number % 10 == 9);
            sim.scheduler.runUntilIdle();
            sim.drain();
            sim.scheduler.runUntilIdle();

            assertThat(sim.tableFiles()).containsExactly("2.heap", "2.index");
            assertThat(sim.tableBytes()).isLessThan(before / 5);
            assertThat(sim.rows()).hasSize(2000);
        }
    }

    @ParameterizedTest(name = "tight: {0}")
    @ValueSource(booleans = {false, true})
    void aDropAtAnyStepLeavesNoFileOnceItsLastReaderHasGone(boolean tight) throws IOException {
        boolean running = true;
        for (int steps = 0; running; steps++) {
            try (SimulatedStore sim = SimulatedStore.unpacked(steps)) {
                sim.commit(upTo(200), number -> value(number, number));
                Session reader = sim.begin();
                Map<String, String> rows = sim.rows();
                thin(sim, 200, number -> number % 2 == 0);
                Compaction compaction =
                        sim.store.host().rewrites().start(sim.table(), tight).compaction();
                for (int step = 0; step < steps; step++) {
                    running = compaction.step() == Compaction.State.RUNNING;
                }
                Session dropper = sim.begin();
                dropper.dropTable(TABLE);
                dropper.commit();
                sim.drain();

                assertThat(rows(reader)).isEqualTo(rows);
                reader.close();
                sim.drain();
                sim.drain();
                assertThat(sim.tableFiles()).isEmpty();
            }
        }
    }

    @ParameterizedTest(name = "tight: {0}")
    @ValueSource(booleans = {false, true})
    void aCompactionThatACloseInterruptsGoesOnWhereItWas(boolean tight) throws IOException {
        try (SimulatedStore sim = open(OPTIONS)) {
            Map<String, String> rows = thinPages(sim);
            long before = sim.tableBytes();
            long stored = sim.table().storage.heap.storedBytes();
            sim.leaveRoom(tight ? 600 * KIB : 100_000 * KIB);
            assertThatThrownBy(() -> sim.store.compact(true, (table, done, total) -> close(sim.store)))
                    .isInstanceOf(InterruptedIOException.class);
            long capacityBytes = fs.usedBytes() + fs.freeBytes(DIRECTORY);
            assertThat(sim.closeAndVerify()).isEmpty();
            fs.setCapacityBytes(capacityBytes);
            sim.open();
            assertThat(sim.rows()).isEqualTo(rows);

            CompactionResult result = sim.store.compact(false, QUIET).get(0);

            assertThat(result.tight()).isEqualTo(tight);
            assertThat(result.copiedBytes()).isPositive().isLessThan(stored);
            assertThat(sim.tableFiles()).containsExactly("2.heap", "2.index");
            assertThat(sim.tableBytes()).isLessThan(before / 2);
            assertThat(sim.rows()).isEqualTo(rows);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"no punching", "1.heap", "1.values", "1.heap 1.index 1.values"})
    void whereHolesAreNotPunchedSpaceIsUsedAgainAndOnlyACopyReturnsIt(String linked) throws IOException {
        fs.setPunchSupported(!linked.equals("no punching"));
        try (SimulatedStore sim = open(OPTIONS)) {
            List<Path> spared = new ArrayList<>();
            long loaded = 0;
            for (int round = 0; round < 6; round++) {
                int salt = round * 4000;
                sim.commit(
                        shuffled(4000, round),
                        number -> value(salt + number, number % 50 == 0 ? 9000 + salt / 100 : 200));
                sim.drain();
                if (round == 0) {
                    loaded = sim.tableBytes();
                    for (String name : linked.startsWith("1.") ? linked.split(" ", -1) : new String[0]) {
                        spared.add(DIRECTORY.resolve("tables").resolve(name));
                        fs.createLink(Path.of("/" + name), spared.get(spared.size() - 1));
                    }
                    fs.failWhen((operation, path) -> (operation == Operation.PUNCH || operation == Operation.TRUNCATE)
                            && spared.stream()
                                    .anyMatch(file -> file.getFileName().equals(path.getFileName())));
                }
            }
            assertThat(sim.tableBytes()).isLessThan(33 * loaded / 10);
            thin(sim, 4000, number -> number % 150 < 50);
            Map<String, String> rows = sim.rows();

            sim.leaveRoom(300 * KIB);
            assertThatThrownBy(() -> sim.store.compact(true, QUIET))
                    .isInstanceOf(NoSpaceException.class)
                    .hasMessageContaining("tight mode is unavailable");
            fs.setCapacityBytes(AMPLE_BYTES);
            sim.store.compact(true, QUIET);

            assertThat(sim.tableBytes()).isLessThan(4 * loaded / 10);
            assertThat(fs.count(Event.INJECTED_FAULT)).isZero();
            assertThat(sim.rows()).isEqualTo(rows);
        }
    }

    @Test
    void tightModeWaitsWithoutFillingTheDiskIfItsFileGetsASecondLink() throws IOException {
        try (SimulatedStore sim = open(OPTIONS)) {
            Map<String, String> rows = thinPages(sim);
            sim.leaveRoom(400 * KIB);
            sim.store.host().rewrites().start(sim.table(), true).compaction().step();
            fs.createLink(Path.of("/backup"), DIRECTORY.resolve("tables/1.heap"));

            assertThatThrownBy(() -> sim.store.compact(true, QUIET))
                    .isInstanceOf(NoSpaceException.class)
                    .hasMessageContaining("hard links");
            assertThat(sim.rows()).isEqualTo(rows);

            fs.delete(Path.of("/backup"));
            assertThat(sim.store.compact(true, QUIET)).hasSize(1);
            assertThat(fs.count(Event.NO_SPACE)).isZero();
            assertThat(sim.rows()).isEqualTo(rows);
        }
    }

    private SimulatedStore open(StoreOptions options) throws IOException {
        return SimulatedStore.unpacked(1, fs, options);
    }

    /** Loads rows so that the orders of their keys, of their versions and of their large values have nothing in common. */
    private static void scatter(SimulatedStore sim, int rows, int valueBytes) throws IOException {
        sim.commit(shuffled(rows, 1), number -> value(number, valueBytes));
        for (int round = 0; valueBytes > 2048 && round < 12; round++) {
            sim.commit(shuffled(rows, round + 2).subList(0, rows / 5), number -> value(number, valueBytes));
            sim.drain();
        }
    }

    private static Map<String, String> thinPages(SimulatedStore sim) throws IOException {
        sim.commit(upTo(20_000), number -> value(number, 100));
        thin(sim, 20_000, number -> number % 3 == 0);
        return sim.rows();
    }

    private static void thin(SimulatedStore sim, int rows, IntPredicate stays) throws IOException {
        sim.commit(upTo(rows).stream().filter(number -> !stays.test(number)).toList(), number -> null);
        sim.drain();
    }

    private static void close(Store store) {
        try {
            store.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Test
    void aLargeCopyReadsItsSourceOnceAndItselfNever() throws IOException {
        int rows = 60_000;
        StoreOptions options = StoreOptions.defaults().withPoolBytes(16 << 20);
        try (SimulatedStore sim = SimulatedStore.unpacked(1, new SimulatedFileSystem(1, 4096), options)) {
            sim.commit(SimulatedStore.shuffled(rows, 1), number -> SimulatedStore.value(number, 1100));
            sim.commit(SimulatedStore.upTo(rows / 2), number -> null);
            sim.drain();
            sim.crashAndOpen();
            long sourceBytes = sim.tableBytes();
            long before = sim.fs.bytesRead();
            int[] written = {0};

            sim.store.compact(
                    false,
                    (table, done, total) -> assertThatCode(
                                    () -> sim.commit(SimulatedStore.key(rows - ++written[0]), "new"))
                            .doesNotThrowAnyException());

            assertThat(sim.fs.bytesRead() - before).isLessThan(sourceBytes * 11 / 10);
            assertThat(sim.tableBytes()).isLessThan(sourceBytes * 6 / 10);
            assertThat(sim.rows()).hasSize(rows / 2).containsEntry(SimulatedStore.key(rows - written[0]), "new");
        }
    }
}
