package io.logvac.it.damage;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.NoSpaceException;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A disk of a simulated size, with a reserve of 1 MiB, that the store or another program fills. */
class FullDiskTest {
    private static final Path STORE = Path.of("/store");
    private static final Path FILLER = Path.of("/filler");
    private static final long CAPACITY_BYTES = 10 << 20;
    private static final long RESERVE_BYTES = 1 << 20;
    private static final int LIVE_BYTES = 1_200_000;
    private static final int BATCH_BYTES = 20_000;

    enum Ending {
        CLOSE,
        KILL,
        POWER_LOSS
    }

    private final SplittableRandom random = new SplittableRandom(5);
    private final Map<String, ByteBuffer> committed = new TreeMap<>();
    private SimulatedFileSystem fs = new SimulatedFileSystem(5);
    private ManualScheduler scheduler;
    private long poolBytes = 8 << 20;

    @BeforeEach
    void limitTheDisk() {
        fs.setCapacityBytes(CAPACITY_BYTES);
    }

    @ParameterizedTest
    @CsvSource({
        "CLOSE, 200, OFF",
        "KILL, 200, OFF",
        "POWER_LOSS, 200, OFF",
        "CLOSE, 20000, OFF",
        "KILL, 20000, OFF",
        "KILL, 200, WATERMARK"
    })
    void vacuumFreesADiskWithNoByteLeft(Ending ending, int valueBytes, Mode mode) throws IOException {
        Store store = create(mode);
        store.begin("a reader that keeps all garbage");
        IOException refusal = writeUntilRefused(store, valueBytes);
        assertThat(refusal).isInstanceOf(NoSpaceException.class).hasMessageContainingAll("space", STORE.toString());
        assertThat(store.vacuum().status().failure()).isNull();
        assertRows(store);
        end(store, ending);
        fillToTheLastByte();

        try (Store reopened = open(Mode.EAGER)) {
            reopened.vacuum().drain();
            assertThat(fs.freeBytes(STORE)).isGreaterThan(2 * RESERVE_BYTES);
            assertRows(reopened);
            commitBatch(reopened, valueBytes);
            scheduler.runUntilIdle();
            assertThat(fs.allocatedBytes(STORE.resolve("reserve"))).isEqualTo(RESERVE_BYTES);
        }
        assertSound();
    }

    @Test
    void writersGoOnOnceVacuumHasMadeRoom() throws IOException {
        try (Store store = create(Mode.OFF)) {
            for (int round = 0; round < 2; round++) {
                assertThat(writeUntilRefused(store, 500)).isInstanceOf(NoSpaceException.class);
                store.vacuum().drain();
                commitBatch(store, 500);
            }
        }
        assertSound();
    }

    /** Nothing has warned the store here, so it has as much unwritten as it ever has. */
    @ParameterizedTest
    @CsvSource({"CLOSE, 200", "KILL, 200", "KILL, 20000"})
    void anotherProgramMayFillTheDiskUnderAnOpenStore(Ending ending, int valueBytes) throws IOException {
        Store store = create(Mode.OFF);
        for (int i = 0; i < 130; i++) {
            commitBatch(store, valueBytes);
            scheduler.runUntilIdle();
        }
        fillToTheLastByte();
        assertThat(writeUntilRefused(store, valueBytes)).hasMessageContaining("space");
        assertRows(store);
        try {
            end(store, ending);
        } catch (IOException stopped) {
            assertThat(stopped).hasMessageContaining("space");
        }

        try (Store reopened = open(Mode.EAGER)) {
            reopened.vacuum().drain();
            assertRows(reopened);
        }
        assertSound();
    }

    /** A delete logs a few bytes, and makes a small pool write a whole page to a new place. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void pagesThatASmallPoolEvictsDoNotFillTheDisk(boolean byVacuum) throws IOException {
        poolBytes = 1;
        try (Store store = create(Mode.OFF)) {
            fs.setCapacityBytes(Long.MAX_VALUE);
            try (Session session = store.begin("load")) {
                for (int row = 0; row < 14_000; row++) {
                    session.put("t", Integer.toString(row).getBytes(US_ASCII), new byte[1000]);
                }
                session.commit();
            }
            store.vacuum().drain();
            if (byVacuum) {
                deleteARowOnEachPage(store);
                store.vacuum().releaseSpace();
            }
            fs.setCapacityBytes(fs.usedBytes() + 3 * RESERVE_BYTES);
            scheduler.runUntilIdle();

            if (!byVacuum) {
                deleteARowOnEachPage(store);
            }
            store.vacuum().drain();
            assertThat(store.countVersions()).isEqualTo(12_000);
        }
    }

    @Test
    void aRecoveryThatDoesNotFitSaysSoAndLosesNothing() throws IOException {
        Store store = create(Mode.OFF);
        for (int i = 0; i < 100; i++) {
            commitBatch(store, 200);
        }
        end(store, Ending.KILL);
        fs.delete(STORE.resolve("reserve"));
        fillToTheLastByte();

        assertThatThrownBy(() -> open(Mode.EAGER))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("space");
        assertSound();
    }

    private static void deleteARowOnEachPage(Store store) throws IOException {
        try (Session session = store.begin("delete")) {
            for (int row = 0; row < 14_000; row += 7) {
                session.delete("t", Integer.toString(row).getBytes(US_ASCII));
            }
            session.commit();
        }
    }

    private Store create(Mode mode) throws IOException {
        Store store = open(mode);
        try (Session session = store.begin("set-up")) {
            session.createTable("t");
            session.commit();
        }
        return store;
    }

    private Store open(Mode mode) throws IOException {
        scheduler = new ManualScheduler(5, 0);
        return Store.open(
                STORE,
                SmallStore.options(
                                SmallStore.log(4096, 7, 40)
                                        .with(Setting.MODE, mode)
                                        .with(Setting.CATALOG_PAGE_BYTES, 4096)
                                        .with(Setting.RESERVE_BYTES, RESERVE_BYTES),
                                poolBytes,
                                fs,
                                scheduler)
                        .withPageBytes(8192));
    }

    private void end(Store store, Ending ending) throws IOException {
        switch (ending) {
            case CLOSE -> store.close();
            case KILL -> fs = fs.kill();
            case POWER_LOSS -> fs = fs.crash();
        }
    }

    private IOException writeUntilRefused(Store store, int valueBytes) {
        return catchThrowableOfType(IOException.class, () -> {
            for (long written = 0; written < 2 * CAPACITY_BYTES; written += BATCH_BYTES) {
                commitBatch(store, valueBytes);
                scheduler.runUntilIdle();
            }
        });
    }

    private void commitBatch(Store store, int valueBytes) throws IOException {
        Map<String, ByteBuffer> batch = new HashMap<>();
        try (Session session = store.begin("writer")) {
            for (int i = 0; i < BATCH_BYTES / valueBytes; i++) {
                String key = Integer.toString(random.nextInt(LIVE_BYTES / valueBytes));
                byte[] value = new byte[valueBytes];
                random.nextBytes(value);
                session.put("t", key.getBytes(US_ASCII), value);
                batch.put(key, ByteBuffer.wrap(value));
            }
            session.commit();
        }
        committed.putAll(batch);
    }

    private void fillToTheLastByte() throws IOException {
        try (FileHandle filler = fs.open(FILLER, FileSystem.Mode.CREATE)) {
            byte[] bytes = new byte[(int) fs.freeBytes(STORE)];
            filler.write(0, bytes, 0, bytes.length);
            filler.sync();
        }
        assertThat(fs.freeBytes(STORE)).isZero();
    }

    private void assertRows(Store store) throws IOException {
        Map<String, ByteBuffer> found = new TreeMap<>();
        try (Session session = store.begin("check")) {
            session.scan("t", new byte[0], null, (key, value) -> {
                found.put(new String(key, US_ASCII), ByteBuffer.wrap(value));
                return true;
            });
        }
        assertThat(found.equals(committed)).as("the rows are those committed").isTrue();
    }

    private void assertSound() throws IOException {
        fs.setCapacityBytes(Long.MAX_VALUE);
        assertThat(Inspection.verify(fs, STORE)).isEmpty();
        try (Store store = open(Mode.EAGER)) {
            assertRows(store);
        }
    }
}
