package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Change;
import io.logvac.Hold;
import io.logvac.Host;
import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.ManualScheduler;
import io.logvac.it.EmptyHost;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/** A program that takes a store to one of its limits and one step past it. Its arguments are the case and a folder. */
final class AtTheLimit {
    private static final int MAX_OPEN = Setting.MAX_OPEN.defaultValue();
    private static final StoreOptions OPTIONS = StoreOptions.defaults().withSyncCommits(false);
    private static final byte[] KEY = {1};

    private static volatile Object[] hog;

    private final Path folder;

    private AtTheLimit(Path folder) {
        this.folder = folder;
    }

    public static void main(String[] arguments) throws Exception {
        AtTheLimit.class.getDeclaredMethod(arguments[0]).invoke(new AtTheLimit(Path.of(arguments[1])));
    }

    void tables() throws IOException {
        try (Store store = Store.open(folder, OPTIONS)) {
            createTables(store, "t");
            try (Session session = store.begin("one more")) {
                assertThatThrownBy(() -> session.createTable("more")).hasMessageContaining("10000 tables");
                session.dropTable("t0");
                session.createTable("more");
                session.commit();
            }
        }
        try (Store store = Store.open(folder, OPTIONS);
                Session session = store.begin("reader")) {
            assertThat(session.tables()).hasSize(Store.MAX_TABLES);
            for (int table = 1; table < Store.MAX_TABLES; table++) {
                assertThat(session.get("t" + table, KEY)).asString().isEqualTo("t" + table);
            }
        }
    }

    void droppedTables() throws IOException {
        try (Store store = Store.open(folder, OPTIONS)) {
            Hold hold = store.vacuum().hold("backup", Hold.Options.VOLATILE);
            for (int round = 0; round < 3; round++) {
                createTables(store, "t");
                try (Session session = store.begin("drop")) {
                    for (String table : session.tables()) {
                        session.dropTable(table);
                    }
                    session.commit();
                }
            }
            try (Session session = store.begin("one more")) {
                assertThatThrownBy(() -> session.createTable("more")).hasMessageContaining("30000 tables");
            }
            hold.release();
            store.vacuum().drain();
            assertGoesOn(store);
        }
    }

    void writersSnapshotsAndHolds() throws IOException {
        try (Store store = withTable()) {
            List<Session> sessions = new ArrayList<>();
            List<Hold> holds = new ArrayList<>();
            for (int i = 0; i < MAX_OPEN; i++) {
                sessions.add(store.begin("w".repeat(Store.MAX_NAME_BYTES)));
                sessions.get(i).put("t", ByteBuffer.allocate(4).putInt(i).array(), KEY);
                holds.add(store.vacuum().hold("hold " + i, Hold.Options.VOLATILE));
            }
            store.vacuum().drain();
            assertThatThrownBy(() -> store.begin("more")).hasMessageContaining("max-open");
            assertThatThrownBy(() -> store.vacuum().begin("more")).hasMessageContaining("max-open");
            assertThatThrownBy(() -> store.vacuum().hold("more", Hold.Options.VOLATILE))
                    .hasMessageContaining("max-open");
            ManagementFactory.getMemoryMXBean().gc();
            assertThat(ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed())
                    .isLessThan(100 << 20);
            for (int i = 0; i < MAX_OPEN; i++) {
                sessions.get(i).close();
                holds.get(i).release();
            }
            assertGoesOn(store);
        }
    }

    void largestRow() throws IOException {
        try (Store store = withTable()) {
            byte[] key = new byte[Store.MAX_KEY_BYTES];
            for (int round = 0; round < 2; round++) {
                try (Session session = store.begin("writer")) {
                    assertThatThrownBy(() -> session.put("t", new byte[key.length + 1], KEY))
                            .hasMessageContaining("limit");
                    assertThatThrownBy(() -> session.put("t", key, new byte[Store.MAX_VALUE_BYTES + 1]))
                            .hasMessageContaining("limit");
                    session.put("t", key, new byte[Store.MAX_VALUE_BYTES]);
                    session.commit();
                }
            }
            store.compact(false, (table, done, total) -> {});
            try (Session session = store.begin("reader")) {
                assertThat(session.get("t", key).length).isEqualTo(Store.MAX_VALUE_BYTES);
            }
        }
    }

    /** The checkpoint's cut stays before the change, so that opening has to redo it. */
    void largestChange() throws IOException {
        AtomicInteger redone = new AtomicInteger();
        Host host = new EmptyHost() {
            @Override
            public void redo(long id, Change change) {
                redone.addAndGet(change.redo().length + change.key().length);
            }
        };
        Vacuum stopped =
                Vacuum.builder(folder).scheduler(new ManualScheduler(0, 0)).open(host);
        Transaction writer = stopped.begin("writer");
        assertThatThrownBy(() -> new Change(0, KEY, 0, null, new byte[Change.MAX_REDO_BYTES + 1]))
                .isInstanceOf(IllegalArgumentException.class);
        writer.log(new Change(0, new byte[Change.MAX_KEY_BYTES], 0, null, new byte[Change.MAX_REDO_BYTES]));
        writer.commit();
        stopped.stop(new IOException("as in a crash"));
        assertThatThrownBy(stopped::close).hasMessageContaining("as in a crash");

        try (Vacuum vacuum = Vacuum.builder(folder).open(host)) {
            vacuum.drain();
            assertThat(redone).hasValue(Change.MAX_KEY_BYTES + Change.MAX_REDO_BYTES);
        }
    }

    void droppedFiles() throws IOException {
        try (Vacuum vacuum = Vacuum.builder(folder).open(new EmptyHost())) {
            Snapshot reader = vacuum.snapshot("reader");
            for (int file = 0; file < 100_000; file++) {
                Transaction dropper = vacuum.begin("dropper");
                dropper.dropFile(file, 0);
                dropper.commitWithoutSync();
            }
            try (Transaction dropper = vacuum.begin("one more")) {
                assertThatThrownBy(() -> dropper.dropFile(100_000, 0)).hasMessageContaining("the limit");
            }
            reader.close();
            vacuum.drain();
            assertThat(vacuum.status().totals().filesDestroyed()).isEqualTo(100_000);
        }
    }

    void abortedIds() throws IOException {
        try (Vacuum vacuum = Vacuum.builder(folder).open(new EmptyHost())) {
            vacuum.pause();
            for (long range = 0; range < 16_384; range++) {
                try (Transaction aborting = vacuum.begin("aborts", 4096 * range + 1)) {
                    aborting.log(Change.insert(0, KEY, range));
                }
                if (range < MAX_OPEN) {
                    vacuum.snapshot("reader");
                }
            }
            assertThatThrownBy(() -> vacuum.begin("one more")).hasMessageContaining("too many aborted");
            vacuum.drain();
            vacuum.begin("afterwards").commit();
        }
    }

    void longestFile() throws IOException {
        try (Vacuum vacuum = Vacuum.builder(folder).open(new EmptyHost())) {
            FileSpace file = vacuum.space().manage(Files.createFile(folder.resolve("data")), 0);
            file.allocate((16L << 40) - 1);
            assertThatThrownBy(() -> file.allocate(1)).hasMessageContaining("16 TiB");
            vacuum.drain();
        }
    }

    void workers() throws IOException {
        try (Store store = withTable()) {
            store.vacuum().set(Setting.WORKERS, 50);
            assertThatThrownBy(() -> store.vacuum().set(Setting.WORKERS, 51)).hasMessageContaining("1 to 50");
            store.vacuum().pause();
            while (store.vacuum().status().backlog().blocks() < 60) {
                try (Session session = store.begin("writer")) {
                    for (int i = 0; i < 500; i++) {
                        session.put("t", ByteBuffer.allocate(4).putInt(i).array(), new byte[1000]);
                    }
                    session.commit();
                }
            }
            store.vacuum().set(Setting.JOB_BLOCKS, 1);
            store.vacuum().drain();
            assertThat(store.vacuum().status().workers()).hasSize(50);
        }
    }

    /** The application fills the heap until the background work has run into that. */
    void fullHeap() throws Exception {
        try (Store store = withTable()) {
            assertGoesOn(store);
            stayBusy(0); // Links its calls while there is memory for that.
            fillHeap();
            stayBusy(700_000_000);
            hog = null;
            assertGoesOn(store);
        }
    }

    private static void stayBusy(long nanos) {
        long since = System.nanoTime();
        boolean busy = true;
        while (busy) {
            busy = System.nanoTime() - since < nanos;
        }
    }

    /** An abort runs out of memory, and the store closes before anything has finished it. */
    void abortInAFullHeap() throws IOException {
        try (Store store = Store.open(folder, OPTIONS.withScheduler(new ManualScheduler(0, 0)))) {
            assertGoesOn(store);
            for (int round = 0; round < 2; round++) {
                Session session = store.begin("aborts");
                session.delete("t", KEY);
                // The first round links the calls.
                if (round == 1) {
                    fillHeap();
                }
                try {
                    session.abort();
                } catch (OutOfMemoryError expected) {
                    hog = null;
                }
                assertThat(hog == null).as("the abort ran out of memory").isTrue();
            }
        }
        try (Store store = Store.open(folder, OPTIONS);
                Session session = store.begin("reader")) {
            assertThat(session.get("t", KEY)).isEqualTo(KEY);
        }
    }

    /** With less free than the margin, what is refused is refused harmlessly, and what has begun can end. */
    void tablesInATightHeap() throws IOException {
        try (Store store = Store.open(folder, OPTIONS.withScheduler(new ManualScheduler(0, 0)))) {
            assertGoesOn(store);
            Session creator = store.begin("creates");
            creator.createTable("u");
            Session dropper = store.begin("drops");
            Object[] spare = new Object[100];
            Arrays.setAll(spare, i -> new byte[4000]);
            fillHeap();
            Arrays.fill(spare, null);
            creator.commit();
            try {
                dropper.dropTable("t");
            } catch (OutOfMemoryError refused) {
                hog = null;
            }
            hog = null;
            dropper.close();
            assertGoesOn(store);
        }
    }

    private static void fillHeap() {
        int bytes = 1 << 20;
        while (bytes > 0) {
            try {
                hog = new Object[] {hog, new byte[bytes]};
            } catch (OutOfMemoryError full) {
                bytes /= 4;
            }
        }
    }

    private Store withTable() throws IOException {
        Store store = Store.open(folder, OPTIONS);
        assertGoesOn(store);
        return store;
    }

    private static void createTables(Store store, String prefix) throws IOException {
        for (int table = 0; table < Store.MAX_TABLES; table++) {
            try (Session session = store.begin("create")) {
                session.createTable(prefix + table);
                session.put(prefix + table, KEY, (prefix + table).getBytes(StandardCharsets.UTF_8));
                session.commit();
            }
        }
    }

    private static void assertGoesOn(Store store) throws IOException {
        try (Session session = store.begin("writer")) {
            if (!session.tables().contains("t")) {
                session.createTable("t");
            }
            session.put("t", KEY, KEY);
            session.put("t", KEY, KEY);
            session.commit();
        }
        store.vacuum().drain();
        assertThat(store.countVersions()).isOne();
        assertThat(store.vacuum().status().failure()).isNull();
    }
}
