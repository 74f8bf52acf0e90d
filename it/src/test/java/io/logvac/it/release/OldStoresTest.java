package io.logvac.it.release;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Shortcuts;
import io.logvac.engine.SteppedBuild;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.Closer;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A store of each format version opens, whole.
 *
 * <p>The first kind is a store as a kill left it, with log to redo, a backlog, a pinned list under a durable hold, a
 * dropped table that the hold keeps, an open writer, and leftovers between large values.
 */
class OldStoresTest {
    private static final int ROWS = 60;
    private static final int PATCHED_ROWS = 250;
    private static final String HOLD = "backup";

    @ParameterizedTest
    @ValueSource(strings = {"format-1.zip", "format-2.zip", "format-3.zip", "format-4.zip", "format-5.zip"})
    void anOldStoreOpensWithAllItsRowsAndVacuumsToTheEnd(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);
        FileSystem fs = new LocalFileSystem();
        assertThat(Inspection.verify(fs, store)).isEmpty();
        try (Store opened = Store.open(store, options())) {
            Status status = opened.vacuum().status();
            assertThat(status.backlog().blocks()).isPositive();
            assertThat(status.pinned().versions()).isPositive();
            assertThat(status.droppedFiles()).isEqualTo(1);
            assertThat(status.space().leftoverBytes()).isPositive();

            opened.vacuum().drain();
            Hold hold = opened.vacuum().findHold(HOLD).orElseThrow();
            try (Session then = opened.beginAt(hold, "then")) {
                assertThat(then.tables()).containsExactly("dropped", "rows");
                assertThat(then.get("dropped", key(0))).isEqualTo(value(0, 0));
                assertRows(then, 1);
            }
            hold.release();
            opened.vacuum().drain();
            try (Session now = opened.begin("now")) {
                assertThat(now.tables()).containsExactly("rows");
                assertRows(now, 3);
            }
            assertThat(opened.countVersions()).isEqualTo(ROWS);
        }
        assertThat(Inspection.verify(fs, store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"format-1.zip"})
    void theStatusThatAnOldProgramPublishesIsRead(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);
        FileSystem fs = new LocalFileSystem();
        try (Closeable asIfOpen = fs.lock(store.resolve("lock"), false)) {
            Status status = Vacuum.publishedStatus(fs, store).orElseThrow();
            assertThat(status.failure()).isNull();
            assertThat(status.space().canPunch()).isTrue();
            assertThat(status.space().noPunchReason()).isEmpty();
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "compacting-1.zip",
                "compacting-2.zip",
                "compacting-3.zip",
                "compacting-4.zip",
                "compacting-5.zip"
            })
    void anOldStoreGoesOnWithItsCompaction(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);
        List<String> dump = new ArrayList<>();
        Inspection.dump(new LocalFileSystem(), store, dump::add);
        assertThat(dump).anyMatch(line -> line.contains("compacting="));

        try (Store opened = Store.open(store, options())) {
            opened.compact(false, (table, done, total) -> {});
            opened.vacuum().drain();
            try (Session now = opened.begin("now")) {
                assertRows(now, 4);
            }
            assertThat(opened.countVersions()).isEqualTo(ROWS);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "patched-2.zip",
                "moved-2.zip",
                "patched-3.zip",
                "moved-3.zip",
                "patched-4.zip",
                "patched-5.zip",
                "moved-4.zip",
                "moved-5.zip"
            })
    void anOldStoreAppliesItsPatches(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);
        try (Store opened = Store.open(store, options());
                Session now = opened.begin("now")) {
            assertThat(Shortcuts.of(opened).patchBytes()).isPositive();
            for (int row = 0; row < PATCHED_ROWS; row++) {
                assertThat(now.get("rows", new byte[] {(byte) row}) == null).isEqualTo(row % 10 < 2);
            }
        }
        assertThat(Inspection.verify(new LocalFileSystem(), store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"format-1.zip", "patched-2.zip"})
    void aStoreWithoutBooksGetsThemInTheBackgroundAndKeepsThem(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);
        ManualScheduler scheduler = new ManualScheduler(1, 1);
        try (Store opened = Store.open(store, options().withScheduler(scheduler))) {
            assertThat(opened.vacuum().status().usage().counted()).isFalse();
            opened.vacuum()
                    .findHold(HOLD)
                    .ifPresent(hold -> assertThatCode(hold::release).doesNotThrowAnyException());
            for (int step = 0; step < 1000; step++) {
                scheduler.advance(Duration.ofMillis(20));
                scheduler.step(name -> true);
            }
        }
        try (Store opened = Store.open(store, options())) {
            Status.Usage usage = opened.vacuum().status().usage();
            assertThat(usage.counted()).isTrue();
            assertThat(usage.liveBytes()).isGreaterThan(opened.liveBytes());
        }
        assertThat(Inspection.verify(new LocalFileSystem(), store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"indexed-3.zip", "indexed-4.zip", "indexed-5.zip"})
    void anOldStoreKeepsItsIndexAndDropsTheOneThatWasBeingBuilt(String fixture, @TempDir Path store)
            throws IOException {
        Fixtures.unpack(fixture, store);
        try (Store opened = Store.open(store, options());
                Session now = opened.begin("now");
                Session then = opened.beginAt(opened.vacuum().findHold(HOLD).orElseThrow(), "then")) {
            opened.vacuum().drain();
            assertThat(now.indexes("rows")).containsExactly("start");
            assertFound(now, 3);
            assertFound(then, 1);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"parked-4.zip", "parked-5.zip"})
    void anOldStoreReadsAndEmptiesAllItsParkedTrees(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);

        try (Store opened = Store.open(store, options())) {
            assertThat(Shortcuts.of(opened).furtherTrees()).isGreaterThan(1);
            Hold hold = opened.vacuum().findHold(HOLD).orElseThrow();
            try (Session then = opened.beginAt(hold, "then")) {
                for (int row = 0; row < ROWS; row++) {
                    assertThat(then.get("rows", new byte[] {(byte) row})).containsExactly(2);
                }
            }
            hold.release();
            opened.vacuum().drain();
            assertThat(opened.countVersions()).isEqualTo(ROWS);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"shelved-5.zip"})
    void anOldStoreReadsAndRemovesItsShelvedVersions(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);

        try (Store opened = Store.open(store, options())) {
            Hold hold = opened.vacuum().findHold(HOLD).orElseThrow();
            try (Session then = opened.beginAt(hold, "then")) {
                for (int row = 0; row < ROWS; row++) {
                    assertThat(then.get("rows", new byte[] {(byte) row})).isEqualTo(new byte[100]);
                }
            }
            hold.release();
            opened.vacuum().drain();
            assertThat(opened.countVersions()).isEqualTo(ROWS);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), store)).isEmpty();
    }

    /** The first opening saves the catalog in today's format, with the checkpoint that it always takes. */
    @Test
    void aCrashAtAnyStepOfTheFirstOpeningLeavesAnOldStoreWhole(@TempDir Path unpacked) throws IOException {
        Fixtures.unpack("format-1.zip", unpacked);
        Path store = Path.of("/store");
        boolean crashed = true;
        for (int step = 1; crashed; step++) {
            SimulatedFileSystem fs = copyOf(unpacked, store, step);
            fs.powerLossAfter(step);
            try (Store opened = Store.open(store, options().withFileSystem(fs))) {
                opened.vacuum().drain();
            } catch (IOException e) {
                assertThat(fs.hasLostPower()).as("%s", e).isTrue();
            }
            crashed = fs.hasLostPower();
            try (Store opened = Store.open(store, options().withFileSystem(fs.crash()));
                    Session now = opened.begin("now");
                    Session then = opened.beginAt(opened.vacuum().findHold(HOLD).orElseThrow(), "then")) {
                assertRows(now, 3);
                assertRows(then, 1);
            }
        }
    }

    private static SimulatedFileSystem copyOf(Path folder, Path store, long seed) throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(seed);
        try (Stream<Path> files = Files.walk(folder)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                Path copy = store.resolve(folder.relativize(file).toString());
                byte[] bytes = Files.readAllBytes(file);
                fs.createDirectories(copy.getParent());
                try (FileHandle handle = fs.open(copy, FileSystem.Mode.CREATE)) {
                    handle.write(0, bytes, 0, bytes.length);
                    handle.sync();
                }
                fs.syncDirectory(copy.getParent());
            }
        }
        return fs;
    }

    /** Writes the seven fixtures in today's format, to the zip files that are its arguments. */
    public static void main(String[] args) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        try (Store store = Store.open(folder, unpacked())) {
            try (Session session = store.begin("create")) {
                session.createTable("rows");
                session.createTable("dropped");
                session.put("dropped", key(0), value(0, 0));
                session.commit();
            }
            write(store, 0, 1).commit();
            write(store, 1, 2).commit();
            store.vacuum().drain();
            write(store, 1, 1).commit();
            store.vacuum().drain();
            store.vacuum().hold(HOLD, Hold.Options.DURABLE);
            Session dropper = write(store, 2, 1);
            dropper.dropTable("dropped");
            dropper.commit();
            store.vacuum().drain();
            write(store, 9, 2).abort();
            store.vacuum().checkpoint();
            write(store, 3, 1).commit();
            write(store, 9, 3);
            store.vacuum().sync();
            Fixtures.pack(folder, args[0]);
        }
        writeHalfCompacted(args[1]);
        writePatched(args[2], false);
        writePatched(args[3], true);
        writeIndexed(args[4]);
        writeParked(args[5]);
        writeShelved(args[6]);
    }

    /** Versions that a hold keeps on the shelf: some in the checkpoint, and the moves of others in the log. */
    private static void writeShelved(String zipFile) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        try (Store store = Store.open(folder, unpacked().withPageBytes(512).withPoolBytes(1 << 20))) {
            try (Session session = store.begin("load")) {
                session.createTable("rows");
                for (int row = 0; row < ROWS; row++) {
                    session.put("rows", new byte[] {(byte) (row * 7 % ROWS)}, new byte[100]);
                }
                session.commit();
            }
            store.vacuum().hold(HOLD, Hold.Options.DURABLE);
            for (int half = 0; half < 2; half++) {
                store.vacuum().checkpoint();
                try (Session session = store.begin("update")) {
                    for (int row = half; row < ROWS; row += 2) {
                        session.put("rows", new byte[] {(byte) row}, new byte[] {1});
                    }
                    session.commit();
                }
                store.vacuum().collect();
            }
            assertThat(Shortcuts.of(store).shelves()).isPositive();
            Fixtures.pack(folder, zipFile);
        }
    }

    /** Several trees of parked entries, of which a hold sees some and the readers that saw the others are gone. */
    private static void writeParked(String zipFile) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        try (Store store = Store.open(folder, options().withPageBytes(512).withPoolBytes(64 * 512));
                Closer readers = new Closer()) {
            for (int round = 0; round < 6; round++) {
                readers.add(store.begin("reader")::close);
                if (round == 3) {
                    store.vacuum().hold(HOLD, Hold.Options.DURABLE);
                }
                try (Session session = store.begin("round")) {
                    if (round == 0) {
                        session.createTable("rows");
                    }
                    for (int row = 0; row < ROWS; row++) {
                        session.put("rows", new byte[] {(byte) row}, new byte[] {(byte) round});
                    }
                    session.commit();
                }
                store.vacuum().drain();
            }
            Fixtures.pack(folder, zipFile);
        }
    }

    /** An index with parked entries and log to redo, one that is dropped, and one that is half built. */
    private static void writeIndexed(String zipFile) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        try (Store store = Store.open(folder, options())) {
            try (Session session = store.begin("create")) {
                session.createTable("rows");
                session.commit();
            }
            write(store, 1, 1).commit();
            store.createIndex("rows", "start", 0, 16);
            store.createIndex("rows", "dropped", 1, 1);
            store.vacuum().hold(HOLD, Hold.Options.DURABLE);
            write(store, 2, 1).commit();
            store.vacuum().drain();
            try (SteppedBuild build = new SteppedBuild(store, "rows", "unfinished", 2, 2)) {
                build.step();
                store.vacuum().checkpoint();
                write(store, 3, 1).commit();
                store.dropIndex("rows", "dropped");
                write(store, 9, 3);
                store.vacuum().sync();
                Fixtures.pack(folder, zipFile);
            }
        }
    }

    private static void assertFound(Session session, int round) throws IOException {
        List<byte[]> values = new ArrayList<>();
        session.find("rows", "start", new byte[0], null, (key, value) -> values.add(value));
        assertThat(values)
                .containsExactlyElementsOf(IntStream.range(0, ROWS)
                        .mapToObj(row -> value(row, round))
                        .sorted(Arrays::compareUnsigned)
                        .toList());
    }

    /** Heap pages that have an emptied slot and a delete mark in their patches; perhaps with moves in the log. */
    private static void writePatched(String zipFile, boolean moved) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        ManualScheduler scheduler = new ManualScheduler(1, 1);
        try (Store store = Store.open(folder, options().withPageBytes(512).withScheduler(scheduler))) {
            for (int round = 0; round < 3; round++) {
                store.vacuum().drain();
                try (Session session = store.begin("round")) {
                    if (round == 0) {
                        session.createTable("rows");
                    }
                    for (int row = 0; row < PATCHED_ROWS; row++) {
                        if (round == 0) {
                            session.put("rows", new byte[] {(byte) row}, new byte[10]);
                        } else if (row % 10 == round - 1) {
                            session.delete("rows", new byte[] {(byte) row});
                        }
                    }
                    session.commit();
                }
            }
            if (moved) {
                store.vacuum().collect();
            }
            store.vacuum().checkpoint();
            while (moved && store.vacuum().status().packed().versions() == 0) {
                scheduler.advance(Duration.ofSeconds(1));
                scheduler.step(name -> name.contains("packer") || name.contains("master"));
            }
            store.vacuum().sync();
            Fixtures.pack(folder, zipFile);
        }
    }

    /** A compaction that has saved its copy, and then a collection whose freed slots are only in the log. */
    private static void writeHalfCompacted(String zipFile) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        try (Store store = Store.open(folder, options())) {
            try (Session session = store.begin("create")) {
                session.createTable("rows");
                session.commit();
            }
            for (int round = 0; round < 4; round++) {
                write(store, round, 1).commit();
            }
            boolean[] packed = {false};
            store.compact(false, (table, done, total) -> {
                try {
                    if (!packed[0]) {
                        packed[0] = true;
                        store.vacuum().checkpoint();
                        write(store, 4, 1).commit();
                        store.vacuum().collect();
                        Fixtures.pack(folder, zipFile);
                    }
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            });
        }
    }

    private static StoreOptions options() {
        return StoreOptions.defaults()
                .withScheduler(new ManualScheduler(1, 1))
                .withVacuum(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L));
    }

    /** Packing would take the leftovers away. */
    private static StoreOptions unpacked() {
        return options()
                .withVacuum(
                        VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L).with(Setting.PACK, false));
    }

    private static Session write(Store store, int round, int stride) throws IOException {
        Session session = store.begin("round " + round);
        for (int row = 0; row < ROWS; row += stride) {
            session.put("rows", key(row), value(row, round));
        }
        return session;
    }

    private static void assertRows(Session session, int round) throws IOException {
        for (int row = 0; row < ROWS; row++) {
            assertThat(session.get("rows", key(row))).as("row %d", row).isEqualTo(value(row, round));
        }
    }

    /** Some keys are long enough to be compressed in the log. */
    private static byte[] key(int row) {
        return ("row " + row).repeat(row % 7 == 0 ? 80 : 1).getBytes(UTF_8);
    }

    /** Every third value is in an extent. */
    private static byte[] value(int row, int round) {
        return (row + " of round " + round + ";").repeat(row % 3 == 0 ? 400 : 4).getBytes(UTF_8);
    }
}
