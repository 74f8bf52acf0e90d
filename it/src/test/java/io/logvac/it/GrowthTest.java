package io.logvac.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.logvac.Change;
import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Ten times as many of a thing cost about ten times the work. All of it runs on this thread, with a step of each
 * background task after every call, and is counted: the bytes that are allocated, and those that are read and written.
 */
class GrowthTest {
    private static final Path FOLDER = Path.of("/store");
    private static final byte[] KEY = new byte[8];

    /** Room for a factor of log n. */
    private static final int ABOUT_TEN = 15;

    private enum Order {
        OLDEST_FIRST,
        NEWEST_FIRST,
        SHUFFLED
    }

    private interface Load {
        void run(int count) throws IOException;
    }

    private record Work(long allocatedBytes, long ioBytes) {}

    private SimulatedFileSystem fs;
    private ManualScheduler scheduler;

    @ParameterizedTest
    @EnumSource
    void snapshotsThatEachSeeAllTheSameVersions(Order order) throws IOException {
        assertLinear(300, count -> {
            try (Vacuum vacuum = collector()) {
                long inserter = commit(vacuum, Change.insert(0, KEY, 0));
                List<Snapshot> snapshots = new ArrayList<>();
                for (int i = 0; i < count; i++) {
                    snapshots.add(vacuum.snapshot("reader"));
                    commit(vacuum, Change.insert(1, KEY, i));
                }
                for (int i = 0; i < 5 * count; i++) {
                    commit(vacuum, Change.delete(0, KEY, i, inserter, 10));
                }
                end(vacuum, snapshots, order, 5L * count);
            }
        });
    }

    @ParameterizedTest
    @EnumSource
    void snapshotsWhoseVersionsLiveForRandomTimes(Order order) throws IOException {
        assertLinear(200, count -> {
            try (Vacuum vacuum = collector()) {
                SplittableRandom random = new SplittableRandom(1);
                long[] inserters = new long[count];
                Arrays.fill(inserters, commit(vacuum, Change.insert(0, KEY, 0)));
                List<Snapshot> snapshots = new ArrayList<>();
                for (int i = 0; i < 4 * count; i++) {
                    if (i % 4 == 0) {
                        snapshots.add(vacuum.snapshot("reader"));
                    }
                    int row = random.nextInt(count);
                    inserters[row] = commit(vacuum, Change.update(0, KEY, i, row, inserters[row], 10));
                }
                end(vacuum, snapshots, order, 4L * count);
            }
        });
    }

    @Test
    void openWritersWithASnapshotEachThatCommitOrAbort() throws IOException {
        assertLinear(500, count -> {
            try (Vacuum vacuum = collector()) {
                List<Transaction> writers = new ArrayList<>();
                for (int i = 0; i < count; i++) {
                    vacuum.snapshot("its snapshot");
                    writers.add(vacuum.begin("writer"));
                    writers.get(i).log(Change.insert(0, KEY, i));
                    step();
                }
                vacuum.collect();
                for (Transaction writer : writers) {
                    if (writer.id() % 2 == 0) {
                        writer.commitWithoutSync();
                    }
                    writer.close();
                    step();
                }
                vacuum.drain();
                assertThat(vacuum.status().totals().versionsRemoved()).isEqualTo(count / 2);
            }
        });
    }

    @Test
    void holdsThatAdvance() throws IOException {
        assertLinear(300, count -> {
            try (Vacuum vacuum = collector()) {
                List<Hold> holds = new ArrayList<>();
                for (int i = 0; i < count; i++) {
                    holds.add(vacuum.hold("hold " + i, Hold.Options.VOLATILE.expiringAfter(Duration.ofDays(1))));
                    commit(vacuum, Change.tombstone(0, KEY, i));
                }
                vacuum.collect();
                for (Hold hold : holds) {
                    hold.advance();
                    step();
                }
                vacuum.drain();
                assertThat(vacuum.status().totals().versionsRemoved()).isEqualTo(count);
            }
        });
    }

    @ParameterizedTest
    @EnumSource
    void droppedFilesThatManySnapshotsSeeUnderAnOpenWriter(Order order) throws IOException {
        assertLinear(300, count -> {
            try (Vacuum vacuum = collector()) {
                vacuum.begin("forgotten");
                List<Snapshot> snapshots = new ArrayList<>();
                for (int i = 0; i < count; i++) {
                    snapshots.add(vacuum.snapshot("reader"));
                }
                for (int file = 0; file < count; file++) {
                    Transaction dropper = vacuum.begin("dropper");
                    dropper.dropFile(file, 0);
                    dropper.commitWithoutSync();
                    step();
                }
                end(vacuum, snapshots, order, 0);
                assertThat(vacuum.status().totals().filesDestroyed()).isEqualTo(count);
            }
        });
    }

    @Test
    void tablesThatAreCreatedThinnedCompactedAndDropped() throws IOException {
        assertLinear(30, count -> {
            try (Store store = store()) {
                for (int table = 0; table < count; table++) {
                    try (Session session = store.begin("load")) {
                        session.createTable("t" + table);
                        for (int row = 0; row < 20; row++) {
                            session.put("t" + table, new byte[] {(byte) row}, new byte[80]);
                        }
                        for (int row = 0; row < 20; row += row % 4 == 2 ? 2 : 1) {
                            session.delete("t" + table, new byte[] {(byte) row});
                        }
                        session.commit();
                    }
                }
                store.vacuum().set(Setting.PACK, false);
                store.vacuum().drain();
                assertThat(store.compact(false, (table, done, total) -> {})).hasSize(count);
                for (int table = 0; table < count; table++) {
                    try (Session session = store.begin("drop")) {
                        session.dropTable("t" + table);
                        session.commit();
                    }
                    step();
                }
                store.vacuum().drain();
            }
        });
    }

    @Test
    void versionsOfOneTablesNameUnderAHold() throws IOException {
        assertLinear(50, count -> {
            try (Store store = store()) {
                store.vacuum().hold("backup", Hold.Options.VOLATILE);
                for (int i = 0; i < 2 * count; i++) {
                    try (Session session = store.begin("scratch")) {
                        if (i % 2 == 0) {
                            session.createTable("t");
                        } else {
                            session.dropTable("t");
                        }
                        session.commit();
                    }
                    step();
                }
                assertThat(store.vacuum().status().droppedFiles()).isEqualTo(count);
            }
        });
    }

    @Test
    void versionsOfOneRowUnderAHold() throws IOException {
        assertLinear(2000, count -> {
            try (Store store = store()) {
                Hold hold = store.vacuum().hold("backup", Hold.Options.VOLATILE);
                for (int i = 0; i < count; i++) {
                    try (Session session = store.begin("writer")) {
                        if (i == 0) {
                            session.createTable("t");
                        }
                        session.get("t", KEY);
                        session.put("t", KEY, KEY);
                        session.commit();
                    }
                    step();
                }
                hold.release();
                store.vacuum().drain();
                assertThat(store.countVersions()).isOne();
            }
        });
    }

    private void assertLinear(int count, Load load) throws IOException {
        measure(count, load); // Loads the classes.
        Work few = measure(count, load);
        Work many = measure(10 * count, load);

        System.out.printf(
                "ten times as many: %.1f times the allocation, %.1f times the I/O%n",
                many.allocatedBytes / (double) few.allocatedBytes, many.ioBytes / (double) few.ioBytes);
        assertThat(many.allocatedBytes).as("bytes allocated").isLessThan(ABOUT_TEN * few.allocatedBytes);
        assertThat(many.ioBytes).as("bytes read and written").isLessThan(ABOUT_TEN * few.ioBytes);
    }

    private Work measure(int count, Load load) throws IOException {
        fs = new SimulatedFileSystem(1, 512);
        fs.setCapacityBytes(1L << 40);
        scheduler = new ManualScheduler(1, 0);
        // The clock sets the pace of these two, and no call does.
        scheduler.stall(task -> task.endsWith("status") || task.endsWith("log-sync"));
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long before = threads.getCurrentThreadAllocatedBytes();
        load.run(count);
        return new Work(threads.getCurrentThreadAllocatedBytes() - before, fs.bytesRead() + fs.bytesWritten());
    }

    /** Small buffers, so that what a store takes to open hides no growth. */
    private static VacuumConfig config() {
        return SmallStore.log(1024, 4, 256)
                .with(Setting.WORKERS, 1)
                .with(Setting.LOG_BUFFER_PAGES, 4)
                .with(Setting.SNAPSHOT_MAX_AGE, Duration.ofDays(1))
                .with(Setting.SNAPSHOT_MAX_PINNED_BYTES, 1L << 30);
    }

    private Vacuum collector() throws IOException {
        return Vacuum.builder(FOLDER)
                .config(config())
                .fileSystem(fs)
                .scheduler(scheduler)
                .open(new EmptyHost());
    }

    private Store store() throws IOException {
        return Store.open(
                FOLDER, SmallStore.options(config(), 32 << 10, fs, scheduler).withSyncCommits(false));
    }

    private long commit(Vacuum vacuum, Change change) throws IOException {
        Transaction writer = vacuum.begin("writer");
        writer.log(change);
        writer.commitWithoutSync();
        step();
        return writer.id();
    }

    private void end(Vacuum vacuum, List<Snapshot> snapshots, Order order, long garbage) throws IOException {
        vacuum.collect();
        if (order == Order.NEWEST_FIRST) {
            Collections.reverse(snapshots);
        } else if (order == Order.SHUFFLED) {
            Collections.shuffle(snapshots, new Random(1));
        }
        for (Snapshot snapshot : snapshots) {
            snapshot.close();
            step();
        }
        vacuum.drain();
        assertThat(vacuum.status().totals().versionsRemoved()).isEqualTo(garbage);
    }

    private void step() {
        scheduler.runUntilIdle();
    }

    @Test
    void filesWithMixedPinnedRecordsThatAreDroppedOneByOne() throws IOException {
        assertLinear(60, count -> {
            try (Vacuum vacuum = collector()) {
                Snapshot reader = vacuum.snapshot("reader");
                for (int i = 0; i < 20 * count; i++) {
                    commit(vacuum, Change.tombstone(i * 7 % count, KEY, i));
                }
                vacuum.collect();
                for (int file = 0; file < count; file++) {
                    Transaction dropper = vacuum.begin("dropper");
                    dropper.dropFile(file, dropper.id());
                    dropper.commitWithoutSync();
                    step();
                }
                end(vacuum, new ArrayList<>(List.of(reader)), Order.OLDEST_FIRST, 0);
                for (int second = 0; second < 5; second++) {
                    scheduler.advance(Duration.ofSeconds(1));
                    step();
                }
                List<String> lines = new ArrayList<>();
                vacuum.dump(lines::add);
                assertThat(lines).contains("dropped files: 0");
            }
        });
    }
}
