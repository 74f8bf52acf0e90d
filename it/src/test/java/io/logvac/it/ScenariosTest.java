package io.logvac.it;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.LogCursor;
import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.Scheduler;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.FutureTask;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Situations that are known to break a log-driven vacuum. Each is staged step by step on a simulated disk, and ends
 * with a store that verifies. A block is 1 KiB, a segment two and a half blocks, and a page of vacuum data has three
 * entries.
 */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@ExtendWith(CapturedLog.class)
class ScenariosTest {
    private static final Path FOLDER = Path.of("/store");
    private static final String TABLE = "t";
    private static final int BLOCK_BYTES = 1024;
    private static final int SEGMENT_BYTES = 2560;
    private static final VacuumConfig CONFIG = SmallStore.log(256, 4, 10)
            .with(Setting.CATALOG_PAGE_BYTES, 128)
            .with(Setting.SUMMARY_QUEUE, 4)
            .with(Setting.JOB_BLOCKS, 1)

            // So that the block of a failing key stays in vacuum data.
            .with(Setting.JOB_BACKOFF, Duration.ofHours(1));

    /** The rows that the table should have. */
    private final Map<String, String> rows = new TreeMap<>();
    /** The key of each version that vacuum has removed. */
    private final List<String> removed = new ArrayList<>();
    /** Keys whose job fails, so that its block stays unvacuumed. */
    private final Set<String> failing = new HashSet<>();

    private SimulatedFileSystem fs;
    private ManualScheduler scheduler;
    private Runnable onNextClockRead;
    private Store store;
    private int writes;

    @BeforeEach
    void create() throws IOException {

        create(1);
    }

    @AfterEach
    void noRowIsLostAndNothingLeaks() throws IOException {

        verify();
    }

    @Test
    void writersGoOnWhileAllWorkersAreStuckAndTheQueueOverflows() throws IOException {
        scheduler.stall(task -> task.contains("worker"));
        for (int round = 0; round < 3; round++) {
            for (int i = 0; i < 100; i++) {
                put("a");
            }
            scheduler.runUntilIdle();
        }
        assertThat(removed).isEmpty();
        assertThat(status().totals().blocksRebuilt()).isGreaterThan(10);

        scheduler.stall(task -> false);
        idle();

        assertThat(removed).hasSize(299);
    }

    @Test
    void aRecordThatSpansManyBlocksIsVacuumedOnceAndKeepsItsLogUntilThen() throws IOException {
        put("a");
        store.vacuum().drain();
        long blocks = status().totals().blocksVacuumed();
        store.vacuum().pause();
        put("a", "x".repeat(20 * BLOCK_BYTES));
        idle();
        assertThat(status().backlog().blocks()).isOne();
        assertThat(status().log().segments()).isGreaterThan(8);

        store.vacuum().resume();
        idle();

        assertThat(removed).containsExactly("a");
        assertThat(status().totals().blocksVacuumed()).isEqualTo(blocks + 1);
        assertThat(status().log().segments()).isOne();
    }

    @Test
    void logWithNoMvccRecordCostsNoJobAndOldSegmentsGo() throws IOException {
        store.vacuum().set(Setting.CHECKPOINT_LOG_BYTES, 4096L);
        for (int round = 0; round < 60; round++) {
            logWithoutMvcc(BLOCK_BYTES);
            scheduler.runUntilIdle();
            assertThat(status().log().segments()).isLessThanOrEqualTo(4);
        }

        assertThat(nextBlock()).isGreaterThanOrEqualTo(60);
        assertThat(status().totals().jobTime().count()).isZero();
    }

    @Test
    void bothSegmentsOfAStraddlingOpenBlockStayThoughVacuumDataIsEmpty() throws IOException {
        logUpTo(2 * BLOCK_BYTES);
        put("a");
        put("a");
        logUpTo(SEGMENT_BYTES + 100);

        store.vacuum().checkpoint();

        assertThat(blocksInVacuumData()).isEmpty();
        assertThat(nextBlock()).isEqualTo(2);
        assertThat(fs.list(FOLDER.resolve("wal"))).hasSize(2);
        crash();
        idle();
        assertThat(removed).containsExactly("a");
    }

    @Test
    void theFirstBlocksToArriveInEmptyVacuumDataWhileSegmentsAreReleasedKeepTheirLog() throws IOException {
        logWithoutMvcc(4 * SEGMENT_BYTES);
        store.vacuum().pause();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.DELETE && path.startsWith(FOLDER.resolve("wal"))) {
                fs.setFaultHook(null);
                for (int i = 0; i < 80; i++) {
                    put("a");
                }
                scheduler.step("logvac-master"::equals);
            }
        });

        store.vacuum().checkpoint();

        assertThat(blocksInVacuumData()).isNotEmpty();
        store.vacuum().drain();
        assertThat(removed).hasSize(79);
    }

    @Test
    void logThatRecoveryWritesReleasesNoSegmentAndLeavesNoHalfKnownBlock() throws IOException {
        SlotHost host = new SlotHost();
        Vacuum vacuum = host.open(fs);
        host.write(vacuum, 1, 0);
        host.write(vacuum, 1, 1);
        List<Path> segments = fs.list(SlotHost.FOLDER.resolve("wal"));

        crash();
        host.whileRecovering = opening -> {
            for (int slot = 2; slot < 100; slot++) {
                host.write(opening, 1, slot);
            }
        };
        vacuum = host.open(fs);

        assertThat(fs.list(SlotHost.FOLDER.resolve("wal")))
                .containsAll(segments)
                .hasSizeGreaterThan(2);
        assertThat(problemsOf(vacuum)).isEmpty();
        vacuum.drain();
        assertThat(host.slots).containsOnlyKeys(99L);
    }

    @Test
    void oldestVisibleIdsNeverDecreaseWhenALaterLostBlockHoldsAnOlderTransaction() throws IOException {
        put("a");
        idle();
        store.vacuum().pause();
        Session older = store.begin("older");
        older.put(TABLE, bytes("b"), bytes("first"));
        for (int i = 0; i < 30; i++) {
            put("a");
        }
        store.vacuum().checkpoint();
        for (int i = 0; i < 30; i++) {
            put("a");
        }
        logWithoutMvcc(BLOCK_BYTES);
        older.put(TABLE, bytes("b"), bytes("second"));
        older.commit();
        rows.put("b", "second");

        crash();

        assertThat(status().totals().blocksRebuilt()).isGreaterThan(2);
        assertThat(field("oldest_visible=")).isSorted().allMatch(id -> id > 0);
        List<Long> newest = field("newest=");
        assertThat(newest.get(newest.size() - 1)).isLessThan(newest.get(newest.size() - 2));
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void aCrashAfterJobsHaveEmptiedAMiddleOrTheLastPageLosesNoBlock(int emptiedPage) throws IOException {
        List<Long> blocks = stageBlocks(9);
        List<Long> left = new ArrayList<>();
        for (int i = 0; i < 9; i++) {
            if (i / 3 != emptiedPage) {
                failing.add("k" + i);
                left.add(blocks.get(i));
            }
        }
        store.vacuum().resume();
        idle();
        assertThat(field("next_page=")).hasSize(2);
        long nextBlock = nextBlock();

        failing.clear();
        crash();

        assertThat(blocksInVacuumData()).isEqualTo(left);
        assertThat(nextBlock()).isGreaterThanOrEqualTo(nextBlock);
        put("k0");
        store.vacuum().drain();
        assertThat(removed).hasSize(10);
    }

    @Test
    void theJobCursorNeitherSkipsNorRepeatsWhenThePageUnderItIsFreed() throws IOException {
        stageBlocks(9);
        store.vacuum().set(Setting.WORKERS, 1);
        store.vacuum().resume();

        // With one job at a time, each page is freed while the cursor is at its last entry.
        scheduler.runUntilIdle();
        assertThat(field("next_page=")).isEmpty();
        put("k0");
        idle();

        assertThat(removed).containsExactly("k0", "k1", "k2", "k3", "k4", "k5", "k6", "k7", "k8", "k0");
    }

    @Test
    void aStatusChangeSurvivesTheEvictionOfItsPage() throws IOException {
        List<Long> blocks = stageBlocks(45);
        // One block keeps each of the 15 pages alive, which is more than are cached.
        IntStream.range(0, 15).forEach(page -> failing.add("k" + 3 * page));
        store.vacuum().resume();
        idle();
        assertThat(removed).hasSize(30);

        failing.clear();
        crash();

        assertThat(blocksInVacuumData())
                .isEqualTo(IntStream.range(0, 15)
                        .mapToObj(page -> blocks.get(3 * page))
                        .toList());
        store.vacuum().drain();
        assertThat(removed).hasSize(45).doesNotHaveDuplicates();
    }

    @Test
    void aCrashAtAnyStepOfLinkingANewVacuumDataPageLosesNoBlock() throws IOException {
        boolean finished = false;
        for (int step = 1; !finished; step++) {
            verify();
            create(step);
            List<Long> blocks = new ArrayList<>(stageBlocks(3));
            blocks.add(updateInABlockOfItsOwn("k0"));
            fs.powerLossAfter(step);
            try {
                store.vacuum().checkpoint();
                finished = true;
            } catch (IOException e) {
                assertThat(fs.hasLostPower()).isTrue();
            }

            crash();

            assertThat(blocksInVacuumData()).as("step %d", step).isEqualTo(blocks);
            assertThat(field("next_page=")).hasSize(2);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aJobThatRunsAgainLeavesTheNewTenantOfAPageThatItFreedAlone(boolean checkpointed) throws IOException {
        removeTwentyRowsInAJobThatDoesNotFinish();
        Set<Long> freed = Set.copyOf(field("deletes="));
        int earlier = field("creates=").size();
        for (int i = 0; i < 20; i++) {
            put("k" + i, "new tenant".repeat(4));
        }
        assertThat(field("creates=").stream().skip(earlier))
                .as("the new rows' places")
                .containsAnyElementsOf(freed);
        if (checkpointed) {
            store.vacuum().checkpoint();
        }

        crash();
        removed.clear();
        store.vacuum().drain();

        assertThat(removed).hasSize(20);
        assertThat(read()).hasSize(20).isEqualTo(rows);
    }

    @Test
    void aJobThatRunsAgainAndFindsFewerSlotsThanTheLogNamesFinishes() throws IOException {
        removeTwentyRowsInAJobThatDoesNotFinish();
        put("alone");
        store.vacuum().checkpoint();

        crash();
        store.vacuum().drain();

        assertThat(removed).hasSize(20);
        assertThat(status().totals().jobsFailed()).isZero();
    }

    @Test
    void aBlockThatShutdownsOwnRecordsCloseIsVacuumedAfterTheNextStart() throws IOException {
        SlotHost host = new SlotHost();
        Vacuum closing = host.open(fs);
        host.write(closing, 1, 0);
        host.write(closing, 1, 1);
        host.whileCheckpointing = vacuum -> vacuum.log(new byte[2 * BLOCK_BYTES], 0, 2 * BLOCK_BYTES);
        closing.close();
        host.whileCheckpointing = vacuum -> {};
        assertThat(host.slots).hasSize(2);

        crash();
        Vacuum vacuum = host.open(fs);
        assertThat(problemsOf(vacuum)).isEmpty();
        assertThat(vacuum.status().backlog().blocks()).isOne();
        vacuum.drain();

        assertThat(host.slots).containsOnlyKeys(1L);
    }

    @Test
    void theWatermarkDoesNotPassASnapshotThatIsHalfTaken() throws Exception {
        put("a", "old");
        Session writer = store.begin("writer");
        writer.put(TABLE, bytes("a"), bytes("new"));
        rows.put("a", "new");
        FutureTask<Boolean> commitAndVacuum = new FutureTask<>(() -> {
            writer.commit();
            store.vacuum().drain();
            return true;
        });
        // A snapshot reads the clock after the transaction table, and before it is registered.
        onNextClockRead = () -> {
            Thread other = new Thread(commitAndVacuum);
            other.start();
            while (other.getState() != Thread.State.BLOCKED && other.isAlive()) {
                Thread.onSpinWait();
            }
        };

        try (Session reader = store.begin("reader")) {
            assertThat(commitAndVacuum.get()).isTrue();
            assertThat(reader.get(TABLE, bytes("a"))).isEqualTo(bytes("old"));
            assertThat(removed).isEmpty();
        }
    }

    @Test
    void aScanMissesNoRowWhenVacuumFreesThePagesThatItLetGoOf() throws IOException {
        for (int i = 0; i < 600; i++) {
            put("k" + (1000 + i));
        }
        for (int i = 0; i < 600; i++) {
            if (i >= 20 && i % 50 != 0) {
                delete("k" + (1000 + i));
            }
        }
        List<String> seen = new ArrayList<>();

        try (Session reader = store.begin("scan")) {
            reader.scan(TABLE, new byte[0], null, (key, value) -> {
                store.vacuum().drain();
                return seen.add(text(key));
            });
        }

        assertThat(removed).hasSize(600 - rows.size());
        assertThat(seen).containsExactlyElementsOf(rows.keySet());
    }

    @Test
    void theBacklogOfATableThatIsDroppedFirstThingAfterARestartIsSkipped() throws IOException {
        fillOtherTable();
        store.close();
        crash();

        dropOtherTable();
        store.vacuum().drain();

        assertThat(removed).isEmpty();
        assertThat(status().totals().recordsSkipped()).isEqualTo(50);
        assertThat(status().totals().filesDestroyed()).isOne();
    }

    @Test
    void theGarbageOfANewFileWithADroppedFilesIdIsCollected() throws IOException {
        SlotHost host = new SlotHost();
        Vacuum vacuum = host.open(fs);
        host.write(vacuum, 7, 0);
        host.write(vacuum, 7, 1);
        Transaction dropper = vacuum.begin("drop");
        dropper.dropFile(7, 0);
        dropper.commit();
        vacuum.collect();
        assertThat(host.slots).isEmpty();

        Transaction creator = vacuum.begin("create");
        creator.createFile(7);
        creator.commit();
        host.write(vacuum, 7, 0);
        host.write(vacuum, 7, 1);
        List<String> dump = new ArrayList<>();
        vacuum.dump(dump::add);
        assertThat(dump).contains("dropped files: 1");
        vacuum.drain();

        assertThat(host.slots).containsOnlyKeys(1L);
        assertThat(problemsOf(vacuum)).isEmpty();
    }

    @Test
    void aDropThatIsRedoneInRecoveryWaitsForNoWorker() throws IOException {
        fillOtherTable();
        store.vacuum().checkpoint();
        dropOtherTable();

        crash();
        assertThat(status().workers()).isEmpty();
        assertThat(status().droppedFiles()).isOne();
        scheduler.stall(task -> task.contains("worker") || task.contains("master"));
        scheduler.runUntilIdle();

        assertThat(status().totals().filesDestroyed()).isOne();
    }

    private void create(long seed) throws IOException {
        fs = new SimulatedFileSystem(seed);
        rows.clear();
        open();
        try (Session session = store.begin("create")) {
            session.createTable(TABLE);
            session.commit();
        }
    }

    private void open() throws IOException {
        scheduler = new ManualScheduler(1, 0);
        store = Store.open(
                FOLDER,
                SmallStore.options(CONFIG, 1 << 16, fs, new WatchedClock()).withListener(new Listener()));
    }

    private void crash() throws IOException {
        fs = fs.crash();
        open();
    }

    private void verify() throws IOException {
        assertThat(read()).isEqualTo(rows);
        store.close();
        assertThat(Inspection.verify(fs, FOLDER)).isEmpty();
    }

    private void idle() {
        for (int tick = 0; tick < 40; tick++) {
            scheduler.runUntilIdle();
            scheduler.advance(Duration.ofMillis(100));
        }
    }

    private void put(String key) throws IOException {
        put(key, "value " + writes++);
    }

    private void put(String key, String value) throws IOException {
        try (Session session = store.begin("put")) {
            session.put(TABLE, bytes(key), bytes(value));
            session.commit();
        }
        rows.put(key, value);
    }

    private void delete(String key) throws IOException {
        try (Session session = store.begin("delete")) {
            session.delete(TABLE, bytes(key));
            session.commit();
        }
        rows.remove(key);
    }

    private Map<String, String> read() throws IOException {
        Map<String, String> found = new TreeMap<>();
        try (Session session = store.begin("read")) {
            session.scan(TABLE, new byte[0], null, (key, value) -> found.put(text(key), text(value)) == null);
        }
        return found;
    }

    /** Pauses vacuum with consecutive blocks waiting, of which the i-th has a dead version of the key "k" + i. */
    private List<Long> stageBlocks(int count) throws IOException {
        for (int i = 0; i < count; i++) {
            put("k" + i);
        }
        store.vacuum().drain();
        store.vacuum().pause();
        List<Long> blocks = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            blocks.add(updateInABlockOfItsOwn("k" + i));
        }
        store.vacuum().checkpoint();
        assertThat(blocksInVacuumData()).isEqualTo(blocks);
        return blocks;
    }

    private long updateInABlockOfItsOwn(String key) throws IOException {
        long block = logEnd() / BLOCK_BYTES;
        put(key);
        logUpTo((block + 1) * BLOCK_BYTES);
        return block;
    }

    /** Leaves the table empty and its pages freed, by a job that stops one step before its report. */
    private void removeTwentyRowsInAJobThatDoesNotFinish() throws IOException {
        for (int i = 0; i < 20; i++) {
            put("k" + i, "old tenant".repeat(4));
        }
        store.vacuum().drain();
        for (int i = 0; i < 20; i++) {
            delete("k" + i);
        }
        logWithoutMvcc(BLOCK_BYTES);
        store.vacuum().checkpoint();
        store.vacuum().set(Setting.JOB_BLOCKS, 32);
        scheduler.step("logvac-master"::equals);
        while (removed.size() < 20) {
            assertThat(scheduler.step(task -> task.contains("worker"))).isPositive();
        }
        assertThat(status().workers()).contains(Status.WorkerState.EXECUTE);
        removed.clear();
    }

    private void fillOtherTable() throws IOException {
        try (Session session = store.begin("fill")) {
            session.createTable("other");
            for (int i = 0; i < 50; i++) {
                session.put("other", bytes("a"), bytes("value " + i));
            }
            session.commit();
        }
    }

    private void dropOtherTable() throws IOException {
        try (Session session = store.begin("drop")) {
            session.dropTable("other");
            session.commit();
        }
    }

    private void logWithoutMvcc(int bytes) throws IOException {
        logUpTo(logEnd() + bytes);
    }

    private void logUpTo(long lsa) throws IOException {
        while (logEnd() < lsa) {
            store.vacuum().begin("empty").commit();
        }
    }

    private long logEnd() throws IOException {
        try (LogCursor cursor = store.vacuum().follow()) {
            return cursor.position();
        }
    }

    private Status status() {
        return store.vacuum().status();
    }

    private long nextBlock() throws IOException {
        return field("next block ").get(0);
    }

    private List<Long> blocksInVacuumData() throws IOException {
        return numbers("^ +block (\\d+) (?:AVAILABLE|IN_PROGRESS)");
    }

    private List<Long> field(String label) throws IOException {
        return numbers(label + "(-?\\d+)");
    }

    private List<Long> numbers(String regex) throws IOException {
        Pattern pattern = Pattern.compile(regex);
        List<Long> found = new ArrayList<>();
        store.vacuum()
                .dump(line ->
                        pattern.matcher(line).results().forEach(match -> found.add(Long.valueOf(match.group(1)))));
        return found;
    }

    private static List<String> problemsOf(Vacuum vacuum) throws IOException {
        List<String> problems = new ArrayList<>();
        vacuum.verify(problems::add);
        return problems;
    }

    private static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }

    private static String text(byte[] bytes) {
        return new String(bytes, StandardCharsets.UTF_8);
    }

    private final class Listener implements RemovalListener {
        @Override
        public void versionRemoved(Removal removal) throws IOException {
            if (failing.contains(text(removal.key()))) {
                throw new IOException("the listener is not ready");
            }
            removed.add(text(removal.key()));
        }

        @Override
        public void fileDestroyed(int fileId) {}
    }

    private final class WatchedClock implements Scheduler {
        private final Scheduler tasks = scheduler;

        @Override
        public Task start(String name, Duration rest, Step step) {
            return tasks.start(name, rest, step);
        }

        @Override
        public void pause() throws InterruptedIOException {
            tasks.pause();
        }

        @Override
        public long nanoTime() {
            return tasks.nanoTime();
        }

        @Override
        public long epochMillis() {
            Runnable action = onNextClockRead;
            onNextClockRead = null;
            if (action != null) {
                action.run();
            }
            return tasks.epochMillis();
        }
    }

    /** For what the engine never does. It has one row, whose versions are in slots that no crash loses. */
    private static final class SlotHost implements Host {
        static final Path FOLDER = Path.of("/small");

        interface Action {
            void run(Vacuum vacuum) throws IOException;
        }

        /** The inserter of the version in each slot. */
        final Map<Long, Long> slots = new TreeMap<>();

        Action whileRecovering = opening -> {};
        Action whileCheckpointing = running -> {};
        private Vacuum collector;

        Vacuum open(FileSystem disk) throws IOException {
            return Vacuum.builder(FOLDER)
                    .config(CONFIG)
                    .fileSystem(disk)
                    .scheduler(new ManualScheduler(1, 0))
                    .open(this);
        }

        /** Writes a version that replaces the one in the slot before, if there is one. */
        void write(Vacuum vacuum, int fileId, long slot) throws IOException {
            Transaction writer = vacuum.begin("write");
            byte[] key = {};
            writer.log(
                    slot == 0
                            ? Change.insert(fileId, key, slot)
                            : Change.update(fileId, key, slot, slot - 1, slots.get(slot - 1), 1));
            writer.commit();
            slots.put(slot, writer.id());
        }

        @Override
        public void restore(Vacuum vacuum, byte[] root) throws IOException {
            collector = vacuum;
            whileRecovering.run(vacuum);
        }

        @Override
        public void vacuum(Garbage garbage) {
            for (int i = 0; i < garbage.size(); i++) {
                slots.remove(garbage.locator(i), garbage.inserter(i));
            }
        }

        @Override
        public byte[] checkpoint(Cut cut) throws IOException {
            whileCheckpointing.run(collector);
            return new byte[0];
        }

        @Override
        public void destroy(int fileId) {
            slots.clear();
        }
    }
}
