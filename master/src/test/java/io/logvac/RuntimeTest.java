package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.StoreInUseException;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.FileSpace;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stores on real threads, with and without a runtime. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@ExtendWith(CapturedLog.class)
class RuntimeTest {
    private static final VacuumConfig SMALL = VacuumConfig.defaults()
            .with(Setting.LOG_PAGE_BYTES, 256)
            .with(Setting.BLOCK_PAGES, 4)
            .with(Setting.WORKERS, 3)
            .with(Setting.JOB_BLOCKS, 1)
            .with(Setting.RESERVE_BYTES, 1L << 20)
            .with(Setting.SEAL_AFTER, Duration.ofMillis(20))
            .with(Setting.CHECKPOINT_IDLE, Duration.ofMillis(50))
            .with(Setting.PUNCH_DELAY, Duration.ofMillis(50));

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private final List<Shard> shards = new ArrayList<>();
    private final CountDownLatch testEnds = new CountDownLatch(1);
    private VacuumRuntime runtime;

    private record Shard(Path folder, MemoryHost host, Vacuum vacuum) {
        void churn(int times) throws IOException {
            for (int i = 0; i < times; i++) {
                Transaction writer = vacuum.begin("put");
                host.write(writer, 0, 0, true);
                writer.commit();
            }
        }
    }

    @BeforeEach
    void start() throws IOException {
        runtime = VacuumRuntime.start(SMALL, fs, Path.of("/shared"));
    }

    @AfterEach
    void stop() throws IOException {
        testEnds.countDown();
        for (Shard shard : shards) {
            shard.vacuum.close();
        }
        runtime.close();
        assertThat(threads()).noneMatch(name -> name.startsWith("logvac-runtime") || name.contains("/shard-"));
    }

    @Test
    void manyStoresAreCollectedByNoMoreWorkersThanTheRuntimeHas() throws Exception {
        AtomicInteger busy = new AtomicInteger();
        AtomicInteger most = new AtomicInteger();
        for (int i = 0; i < 30; i++) {
            Shard shard = open(true);
            shard.host.hook = garbage -> {
                most.accumulateAndGet(busy.incrementAndGet(), Math::max);
                assertThat(Thread.currentThread().getName())
                        .startsWith("logvac-worker-")
                        .endsWith(" " + shard.folder);
                LockSupport.parkNanos(1_000_000);
                busy.decrementAndGet();
            };
            shard.vacuum.pause();
            shard.churn(40);
        }
        shards.forEach(shard -> shard.vacuum.resume());
        await(() -> shards.stream().allMatch(shard -> shard.host.versions().size() == 1));
        assertThat(most.get()).isBetween(1, 3);
        assertThat(fs.allocatedBytes(Path.of("/shared/reserve"))).isGreaterThanOrEqualTo(1 << 20);
        assertThat(fs.kind(shards.get(0).folder.resolve("reserve"))).isEqualTo(FileSystem.Kind.MISSING);
        await(() -> threads().stream()
                        .filter(name -> name.startsWith("logvac-runtime") || name.contains("/shard-"))
                        .count()
                == 3);
    }

    @Test
    void storesThatHangOrStopHoldUpNoOther() throws Exception {
        Shard greedy = open(true);
        AtomicInteger stuck = new AtomicInteger();
        greedy.host.hook = garbage -> hang(stuck);
        greedy.vacuum.pause();
        greedy.churn(500);
        greedy.vacuum.resume();
        await(() -> stuck.get() == 2);
        for (int i = 0; i < 10; i++) {
            greedy.vacuum.startTask("hangs", Duration.ofMillis(1), () -> hang(stuck));
        }
        await(() -> stuck.get() == 12);
        Shard stopped = open(true);
        stopped.churn(100);
        stopped.vacuum.stop(new IOException("the disk is gone"));
        Shard quiet = open(true);
        quiet.churn(30);
        quiet.vacuum.drain();
        assertThat(quiet.host.versions()).hasSize(1);
        assertThatThrownBy(stopped.vacuum::close).hasMessageContaining("the disk is gone");
    }

    @Test
    void twoStoresWhoseJobsHangLeaveAWorker() throws Exception {
        runtime.close();
        runtime = VacuumRuntime.start(SMALL.with(Setting.WORKERS, 8), fs, Path.of("/shared"));
        for (int least : new int[] {6, 1}) {
            Shard greedy = open(true);
            AtomicInteger stuck = new AtomicInteger();
            greedy.host.hook = garbage -> hang(stuck);
            greedy.vacuum.set(Setting.WORKERS, 8);
            greedy.vacuum.pause();
            greedy.churn(500);
            greedy.vacuum.resume();
            await(() -> stuck.get() >= least);
        }
        Shard quiet = open(true);
        quiet.churn(30);
        await(() -> quiet.host.versions().size() == 1);
    }

    /** They may be waiting for a master, as {@code drain} does. */
    @Test
    void theTasksOfHostsCannotTakeEveryThread() throws Exception {
        Shard waiting = open(true);
        AtomicInteger stuck = new AtomicInteger();
        for (int i = 0; i < 70; i++) {
            waiting.vacuum.startTask("waits", Duration.ofMillis(1), () -> hang(stuck));
        }
        await(() -> stuck.get() == 64);
        Shard quiet = open(true);
        quiet.churn(30);
        await(() -> quiet.host.versions().size() == 1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void anInterruptThatOneStepLeavesDoesNotReachTheNext(boolean shared) throws Exception {
        AtomicInteger steps = new AtomicInteger();
        AtomicInteger interrupted = new AtomicInteger();
        open(shared).vacuum.startTask("interrupts", Duration.ofDays(1), () -> {
            interrupted.addAndGet(Thread.currentThread().isInterrupted() ? 1 : 0);
            Thread.currentThread().interrupt();
            return steps.incrementAndGet() < 100 ? 1 : 0;
        });
        await(() -> steps.get() >= 100);
        assertThat(interrupted).hasValue(0);
    }

    @Test
    void aQuietStoreGetsTheOnlyWorkerBetweenTheJobsOfABusyOne() throws Exception {
        runtime.close();
        runtime = VacuumRuntime.start(SMALL.with(Setting.WORKERS, 1), fs, Path.of("/shared"));
        Shard busy = open(true);
        Shard quiet = open(true);
        busy.vacuum.pause();
        busy.churn(3000);
        busy.host.hook = garbage -> LockSupport.parkNanos(quiet.host.versions().size() == 1 ? 0 : 100_000_000);
        busy.vacuum.resume();
        await(() -> !busy.host.batchFiles.isEmpty());
        quiet.churn(3);
        quiet.vacuum.collect();
        assertThat(busy.host.batchFiles.size()).isLessThan(200);
        assertThat(quiet.host.versions()).hasSize(1);
    }

    @Test
    void aRuntimeOutlastsItsStoresAndSaysWhichAreOpen() throws IOException {
        Shard shard = open(true);
        assertThatThrownBy(runtime::close).hasMessageContaining("1 are open, such as [/shard-0]");
        assertThatThrownBy(() -> VacuumRuntime.start(SMALL, fs, Path.of("/shared")))
                .isInstanceOf(StoreInUseException.class);
        shard.churn(2);
        shard.vacuum.drain();
        shard.vacuum.close();
        runtime.close();
        assertThatThrownBy(() -> open(true)).hasMessageContaining("its runtime has been closed");
    }

    @Test
    @Timeout(value = 25, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void aStoreStaysAwakeForAWriterThatWaitsForRoom() throws IOException {
        Vacuum vacuum = open(true).vacuum;
        fs.setCapacityBytes(fs.usedBytes() + (3 << 20));
        vacuum.admitWrite(1 << 20);
        // That write never comes, and the next has room only when its promise has lapsed.
        vacuum.admitWrite(1 << 20);
        assertThat(vacuum.status().failure()).isNull();
    }

    /** Nothing here is asked of a store that would wake it by itself, and each wait is shorter than its own look round. */
    @Test
    void aSleepingStoreWakesForEachKindOfUse() throws Exception {
        for (int i = 0; i < 10; i++) {
            open(i % 2 == 0).churn(1);
        }
        List<Snapshot> readers = new ArrayList<>();
        List<FileSpace> spaces = new ArrayList<>();
        for (int i = 0; i < 2; i++) {
            readers.add(shards.get(4 + i).vacuum.snapshot("leaves"));
            shards.get(4 + i).churn(1);
            Path file = shards.get(6 + i).folder.resolve("data");
            try (FileHandle data = fs.open(file, FileSystem.Mode.CREATE)) {
                spaces.add(shards.get(6 + i).vacuum.space().manage(file, 0));
                data.write(spaces.get(i).allocate(1 << 16), new byte[1 << 16], 0, 1 << 16);
            }
            shards.get(8 + i).vacuum.hold("lease", Hold.Options.DURABLE.expiringAfter(Duration.ofSeconds(4)));
            shards.get(8 + i).churn(1);
        }
        await(() -> shards.stream().limit(8).allMatch(shard -> shard.host.isLeftAlone()));
        for (int i = 0; i < 2; i++) {
            shards.get(i).churn(1);
            shards.get(2 + i).vacuum.snapshot("comes");
            readers.get(i).close();
            spaces.get(i).free(0, 1 << 16);
        }
        for (int i = 0; i < 2; i++) {
            int n = i;
            await(() -> shards.get(n).host.versions().size() == 1);
            await(() -> Vacuum.publishedStatus(fs, shards.get(2 + n).folder)
                            .orElseThrow()
                            .holderCount()
                    == 1);
            await(() -> shards.get(4 + n).host.versions().size() == 1);
            await(() -> fs.allocatedBytes(shards.get(6 + n).folder.resolve("data")) == 0);
            await(() -> shards.get(8 + n).host.versions().size() == 1);
        }
        assertThat(threads()).contains("logvac-master /shard-1");
    }

    @Test
    void aStoreThatFallsIdleStillPacksAfterItsDelay() throws Exception {
        CountDownLatch packed = new CountDownLatch(2);
        for (boolean shared : List.of(true, false)) {
            Shard shard = open(shared);
            Books books = shard.vacuum.packing().open(0, 0, (region, mover) -> {
                packed.countDown();
                return true;
            });
            books.clear();
            shard.churn(2);
            books.add(0, 1 << 20, 1 << 10);
            books.thinned(0, 1 << 19);
        }
        await(() -> packed.getCount() == 0);
    }

    private Shard open(boolean shared) throws IOException {
        Path folder = Path.of("/shard-" + shards.size());
        MemoryHost host = new MemoryHost();
        Shard shard = new Shard(
                folder,
                host,
                Vacuum.builder(folder)
                        .fileSystem(fs)
                        .config(shared ? SMALL.withRuntime(runtime) : SMALL)
                        .open(host));
        shards.add(shard);
        return shard;
    }

    private int hang(AtomicInteger count) {
        count.incrementAndGet();
        try {
            testEnds.await();
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
        return 0;
    }

    private static List<String> threads() {
        return Thread.getAllStackTraces().keySet().stream().map(Thread::getName).toList();
    }

    private static void await(Callable<Boolean> condition) throws Exception {
        long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(20);
        while (!condition.call()) {
            assertThat(deadline - System.nanoTime()).as("the time that is left").isPositive();
            LockSupport.parkNanos(5_000_000);
        }
    }
}
