package io.logvac.it.release;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.ManualScheduler;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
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
    private static final String HOLD = "backup";

    @ParameterizedTest
    @ValueSource(strings = {"format-1.zip"})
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
    @ValueSource(strings = {"compacting-1.zip"})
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

    /** Writes both fixtures in today's format, to the zip files that are its arguments. */
    public static void main(String[] args) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        try (Store store = Store.open(folder, options())) {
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
