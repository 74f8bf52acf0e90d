package io.logvac.it.damage;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;

/**
 * A small store with something in each of its files: a backlog, a pinned list, dropped files, leftovers and large
 * values. A durable hold keeps the pinned list and a dropped table alive.
 */
final class Specimen {
    static final String HOLD = "backup";

    /** The store some checkpoints before its end, with part of its last log segment written. */
    final List<Image> older = new ArrayList<>();

    final Image image;

    /** The rows by "table/key", as they are now and as the hold sees them. */
    final Map<String, ByteBuffer> rows = new TreeMap<>();

    final Map<String, ByteBuffer> heldRows;

    private final SplittableRandom random;

    /** Makes a store that was closed, or one that was killed with commits after its last checkpoint. */
    Specimen(long seed, boolean killed) throws IOException {
        random = new SplittableRandom(seed);
        SimulatedFileSystem fs = new SimulatedFileSystem(seed);
        ManualScheduler scheduler = new ManualScheduler(seed, seed);
        Store store = Store.open(Image.STORE, options(fs).withScheduler(scheduler));
        try (Session session = store.begin("set-up")) {
            for (String table : List.of("a", "b", "dropped")) {
                session.createTable(table);
            }
            session.commit();
        }
        write(store, 12, "a", "b", "dropped");
        store.vacuum().drain();
        older.add(Image.of(fs));
        store.vacuum().hold(HOLD, Hold.Options.DURABLE);
        heldRows = new TreeMap<>(rows);
        write(store, 4, "a", "b");
        try (Session session = store.begin("drop")) {
            session.dropTable("dropped");
            session.commit();
        }
        rows.keySet().removeIf(row -> row.startsWith("dropped/"));
        store.vacuum().drain();
        store.vacuum().pause();
        write(store, 4, "a", "b");
        store.vacuum().checkpoint();
        older.add(Image.of(fs));
        write(store, 2, "a", "b");
        store.vacuum().checkpoint();
        write(store, 4, "a", "b");
        older.add(Image.of(fs));
        write(store, 1, "a");
        scheduler.step(task -> task.equals("logvac-log-sync") || task.equals("logvac-status"));

        Status status = store.vacuum().status();
        assertThat(status.backlog().blocks()).isPositive();
        assertThat(status.pinned().versions()).isPositive();
        assertThat(status.droppedFiles()).isPositive();
        assertThat(status.space().leftoverExtents()).isPositive();
        if (!killed) {
            store.close();
        }
        image = Image.of(fs);
    }

    static StoreOptions options(FileSystem fs) {
        return SmallStore.options(
                SmallStore.log(512, 3, 32).with(Setting.JOB_ATTEMPTS, 1).with(Setting.RESERVE_BYTES, 8192L),
                64 << 10,
                fs,
                new ManualScheduler(1, 0));
    }

    /** Reads every table that a session sees, and closes the session. */
    static Map<String, ByteBuffer> read(Session session) throws IOException {
        try (session) {
            Map<String, ByteBuffer> found = new TreeMap<>();
            for (String table : session.tables()) {
                session.scan(table, new byte[0], null, (key, value) -> {
                    found.put(table + "/" + new String(key, US_ASCII), ByteBuffer.wrap(value));
                    return true;
                });
            }
            return found;
        }
    }

    /** Checks that a disk holds this store, whole. */
    void assertWhole(FileSystem fs) throws IOException {
        assertThat(Inspection.verify(fs, Image.STORE)).isEmpty();
        try (Store store = Store.open(Image.STORE, options(fs))) {
            store.vacuum().drain();
            assertThat(read(store.begin("check"))).isEqualTo(rows);
            assertThat(read(store.beginAt(store.vacuum().findHold(HOLD).orElseThrow(), "check")))
                    .isEqualTo(heldRows);
        }
    }

    private void write(Store store, int transactions, String... tables) throws IOException {
        for (int i = 0; i < transactions; i++) {
            boolean commits = i % 4 != 2;
            try (Session session = store.begin("writer")) {
                for (int write = 0; write < 4 * tables.length; write++) {
                    String table = tables[write % tables.length];
                    String key = "k" + random.nextInt(16);
                    byte[] value = new byte[random.nextInt(4) == 0 ? random.nextInt(600, 2500) : random.nextInt(80)];
                    random.nextBytes(value);
                    session.put(table, key.getBytes(US_ASCII), value);
                    if (commits) {
                        rows.put(table + "/" + key, ByteBuffer.wrap(value));
                    }
                }
                if (commits) {
                    session.commit();
                }
            }
        }
    }
}
