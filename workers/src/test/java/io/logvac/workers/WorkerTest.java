package io.logvac.workers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import io.logvac.droppedfiles.DroppedFile;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.droppedfiles.Handshake;
import io.logvac.io.ManualScheduler;
import io.logvac.io.RateLimiter;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.mvcc.IdSet;
import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Keepers;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Point;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogPosition;
import io.logvac.wal.LogRecovery;
import io.logvac.wal.MvccOp;
import io.logvac.wal.Segments;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WorkerTest {
    private static final long AMPLE_BYTES = 1 << 26;
    private static final Picture ALL_COMMITTED = picture(Point.of(1000, new long[0], IdSet.EMPTY));

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private final ManualScheduler scheduler = new ManualScheduler(1, 0);
    private final RateLimiter budget = new RateLimiter(scheduler, 0);
    private final List<String> cleaned = new ArrayList<>();
    private Worker.Cleaner cleaner = batch -> {
        batch.sortByLocator();
        note(batch);
    };
    private Log log;
    private PinnedList pinned;
    private DroppedFiles dropped;
    private WorkerPool pool;

    @BeforeEach
    void open() throws IOException {
        Segments segments = new Segments(fs, Path.of("/wal"), new LogGeometry(16_384, 31, 256), 42);
        log = new Log(segments, LogRecovery.recover(segments, 0, LogPosition.START, 0, record -> {}), 8, 64, () -> 0);
        pinned = PinnedList.open(fs, Path.of("/pinned"), 42, 2048, new byte[0]);
        dropped = DroppedFiles.open(fs, Path.of("/dropped"), 42, 128, new byte[0], new Handshake(50));
        pool = new WorkerPool(new WorkerPool.Surroundings(
                segments, pinned, dropped, batch -> cleaner.clean(batch), budget, scheduler, () -> {}));
    }

    @Test
    void eachRecordIsJudgedByItsTransactionAndTheSnapshots() throws IOException {
        update(2, 0, 10, 1);
        update(3, 0, 20, 2);
        update(4, 0, 30, 3);
        update(5, 0, 40, 1);
        update(5, 0, 41, 5);
        update(6, 0, 50, 1);
        Point now = Point.of(7, new long[] {6}, IdSet.EMPTY.with(5));
        Keeper snapshot = new Keeper(1, Point.of(3, new long[0], IdSet.EMPTY), false);

        Job.Report report =
                run(new Job(blocks(), new Picture(now, Keepers.NONE.with(snapshot), Keepers.NONE)), AMPLE_BYTES);

        assertThat(cleaned)
                .containsExactly(
                        "0 SUPERSEDED 10",
                        "0 SUPERSEDED 30",
                        "0 ABORTED_DELETE 40",
                        "0 ABORTED_INSERT 41",
                        "0 ABORTED_INSERT 42");
        assertThat(List.of(report.removed(), report.undeleted())).containsExactly(4L, 1L);
        assertThat(pinned.amountOf(1).versions()).isOne();
        assertThat(pinned.amountOf(Picture.writerKey(6)).versions()).isOne();

        cleaned.clear();
        pinned.review(picture(now.end(6, false, 0)));
        run(new Job(pinned.takeDue(9), picture(now.end(6, false, 0))), AMPLE_BYTES);
        assertThat(cleaned).containsExactly("0 SUPERSEDED 20", "0 ABORTED_DELETE 50", "0 ABORTED_INSERT 51");
    }

    @Test
    void aWorkerReadsAllItsBlocksThenCleansThemSortedTogetherThenRests() throws IOException {
        for (long locator : new long[] {30, 10, 20}) {
            update(2, 0, locator, 1);
            log.seal();
        }
        pool.submit(new Job(blocks(), ALL_COMMITTED), AMPLE_BYTES);
        Set<Worker.State> states = new LinkedHashSet<>();
        while (scheduler.step() > 0) {
            states.addAll(pool.states());
        }

        assertThat(states).containsExactly(Worker.State.PROCESS_LOG, Worker.State.EXECUTE, Worker.State.INACTIVE);
        assertThat(cleaned).containsExactly("0 SUPERSEDED 10", "0 SUPERSEDED 20", "0 SUPERSEDED 30");
    }

    @Test
    void workersAreStartedOnDemandUpToFifty() {
        Job job = new Job(List.of(), ALL_COMMITTED);
        assertThat(pool.states()).isEmpty();
        run(job, AMPLE_BYTES);
        run(job, AMPLE_BYTES);
        assertThat(pool.states()).hasSize(1);

        for (int i = 0; i < 50; i++) {
            pool.submit(job, AMPLE_BYTES);
        }

        assertThat(pool.states()).hasSize(50);
        assertThatThrownBy(() -> pool.submit(job, AMPLE_BYTES)).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void aJobLargerThanItsMemoryIsCleanedInPiecesAndMissesNothing() throws IOException {
        for (int i = 0; i < 1000; i++) {
            update(2, i % 2, i, 1);
        }
        cleaner = batch -> {
            assertThat(batch.usedBytes()).isLessThan(2200);
            note(batch);
        };

        assertThat(run(new Job(blocks(), ALL_COMMITTED), 2048).failure()).isNull();
        assertThat(cleaned).hasSize(1000).doesNotHaveDuplicates();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void onlyTargetsThatComeInOrderAreCleanedBeforeTheJobIsRead(boolean inOrder) throws IOException {
        int records = 100_000;
        for (int i = 0; i < records; i++) {
            update(2, 0, inOrder ? i : i ^ 1, 1);
        }
        List<Integer> sizes = new ArrayList<>();
        cleaner = batch -> {
            sizes.add(batch.size());
            note(batch);
        };

        assertThat(run(new Job(blocks(), ALL_COMMITTED), AMPLE_BYTES).removed()).isEqualTo(records);

        assertThat(Set.copyOf(cleaned)).hasSize(records);
        assertThat(sizes.size() > 1).as("batches of %s", sizes).isEqualTo(inOrder);
    }

    @Test
    void aFileDroppedAfterItsRecordsWereReadIsNotEnteredAndTheOneInUseIsNotClear() throws IOException {
        update(2, 0, 10, 1);
        update(2, 1, 20, 1);
        DroppedFile inUse = new DroppedFile(0, 5, 0, 4, 0, false);
        cleaner = batch -> {
            dropped.register(inUse);
            dropped.register(new DroppedFile(1, 5, 0, 4, 0, false));
            assertThat(dropped.isClearOfWorkers(inUse)).isFalse();
            note(batch);
        };

        Job.Report report = run(new Job(blocks(), ALL_COMMITTED), AMPLE_BYTES);

        assertThat(report.failure()).isNull();
        assertThat(report.skipped()).isOne();
        assertThat(cleaned).containsExactly("0 SUPERSEDED 10");
        assertThat(dropped.isClearOfWorkers(inUse)).isTrue();
    }

    @Test
    void aFailureInOneFileFailsTheJobAfterTheOthersAndNotTheNextJob() throws IOException {
        update(2, 0, 10, 1);
        update(2, 1, 20, 1);
        Job job = new Job(blocks(), ALL_COMMITTED);
        cleaner = batch -> {
            if (batch.fileId() == 0) {
                throw new IOException("bad page");
            }
            note(batch);
        };

        assertThat(run(job, AMPLE_BYTES).failure()).hasMessage("bad page");
        assertThat(cleaned).containsExactly("1 SUPERSEDED 20");
        cleaner = this::note;
        assertThat(run(job, AMPLE_BYTES).failure()).isNull();
        assertThat(cleaned).hasSize(3);
    }

    @Test
    void aLogThatCannotBeReadFailsTheJob() throws IOException {
        update(2, 0, 10, 1);
        Job job = new Job(blocks(), ALL_COMMITTED);
        fs.failWhen((operation, path) -> operation == Operation.READ);

        assertThat(run(job, AMPLE_BYTES).failure()).hasMessageContaining("simulated");
        assertThat(pool.states()).containsExactly(Worker.State.INACTIVE);
    }

    @Test
    void aWarmWorkerAllocatesNothingPerRecord() throws IOException {
        int records = 50_000;
        SplittableRandom random = new SplittableRandom(1);
        for (int i = 0; i < records; i++) {
            update(2, 1000 + i % 3, random.nextLong(1L << 40), 1);
        }
        dropped.register(new DroppedFile(5, 5, 0, 4, 0, false));
        Job job = new Job(blocks(), ALL_COMMITTED);
        cleaner = Targets::sortByKey;
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        run(job, AMPLE_BYTES);

        long before = threads.getCurrentThreadAllocatedBytes();
        Job.Report report = run(job, AMPLE_BYTES);
        long allocated = threads.getCurrentThreadAllocatedBytes() - before;

        assertThat(report.removed()).isEqualTo(records);
        assertThat(allocated).as("bytes allocated for %d records", records).isLessThan(records);
    }

    private static Picture picture(Point now) {
        return new Picture(now, Keepers.NONE, Keepers.NONE);
    }

    /** Logs the replacement of the version at a locator by one at the next. */
    private void update(long id, int fileId, long locator, long inserter) throws IOException {
        MvccOp op = new MvccOp();
        op.transactionId = id;
        op.fileId = fileId;
        op.flags = MvccOp.CREATES | MvccOp.ENDS | MvccOp.SUPERSEDES;
        op.created = locator + 1;
        op.ended = locator;
        op.endedInserter = inserter;
        op.key = ByteBuffer.allocate(Long.BYTES).putLong(locator).array();
        op.keyLength = Long.BYTES;
        log.append(op, new byte[0]);
    }

    private List<Work> blocks() throws IOException {
        log.seal();
        log.sync(log.endLsa());
        return log.summaries().stream()
                .<Work>map(block -> new Work.Block(block.block(), block.startLsa(), block.newestId()))
                .toList();
    }

    private Job.Report run(Job job, long memoryBytes) {
        pool.submit(job, memoryBytes);
        scheduler.runUntilIdle();
        return pool.nextReport();
    }

    private void note(Targets batch) {
        for (int i = 0; i < batch.size(); i++) {
            cleaned.add(batch.fileId() + " " + batch.kind(i) + " " + batch.locator(i));
        }
    }
}
