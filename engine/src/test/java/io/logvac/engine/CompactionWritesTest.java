package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.engine.page.BufferPool;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAccumulator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Who writes the pages of a copy, and how many may wait for that. */
class CompactionWritesTest {
    private static final int POOL_BYTES = 64 << 20;
    private static final int ROWS = 30_000;

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private final StoreOptions options = StoreOptions.defaults().withPoolBytes(POOL_BYTES);

    @Test
    void fewWaitEvenIfNoOtherThreadComes() throws IOException {
        assertThat(mostUnwrittenBytes(1L << 30)).isBetween(1L << 20, 5L << 20);
    }

    @Test
    void noneWaitsWhereTheDiskCouldFill() throws IOException {
        assertThat(mostUnwrittenBytes(POOL_BYTES)).isZero();
    }

    @ParameterizedTest(name = "the background thread comes first: {0}")
    @ValueSource(booleans = {false, true})
    void aWriteThatFailsOnceGivesUpTheCopyAndNotTheStore(boolean backgroundRuns) throws IOException {
        try (SimulatedStore test = SimulatedStore.unpacked(1, fs, options)) {
            test.commit(SimulatedStore.upTo(ROWS / 10), number -> SimulatedStore.value(number, 1000));
            test.commit(SimulatedStore.shuffled(ROWS / 10, 1).subList(0, ROWS / 40), number -> null);
            test.drain();
            boolean[] hasFailed = {false};
            fs.setFaultHook((operation, path) -> {
                if (operation == Operation.WRITE
                        && path.endsWith("2.heap")
                        && !test.store.host().catalog().copyings().isEmpty()
                        && !hasFailed[0]) {
                    hasFailed[0] = true;
                    throw new IOException("over the quota");
                }
            });

            assertThatThrownBy(() -> test.store.compact(false, (table, done, total) -> {
                        if (backgroundRuns) {
                            test.scheduler.step(name -> name.contains("compactor"));
                        }
                    }))
                    .hasMessageContaining("over the quota");

            test.commit("after", "the failure");
            assertThat(test.store.compact(false, SimulatedStore.QUIET)).hasSize(1);
        }
    }

    @Test
    @Timeout(120)
    void theBackgroundThreadWritesWhileACallerCopies() throws IOException {
        fs.setCapacityBytes(SimulatedStore.AMPLE_BYTES);
        try (Store store = Store.open(SimulatedStore.DIRECTORY, options.withFileSystem(fs))) {
            try (Session session = store.begin("load")) {
                session.createTable(SimulatedStore.TABLE);
                for (int row = 0; row < ROWS; row++) {
                    SimulatedStore.write(session, SimulatedStore.key(row / 2), SimulatedStore.value(row, 1000));
                }
                session.commit();
            }
            CountDownLatch written = new CountDownLatch(1);
            fs.setFaultHook((operation, path) -> {
                if (operation == Operation.WRITE
                        && Thread.currentThread().getName().contains("compactor")) {
                    written.countDown();
                }
            });

            store.compact(
                    false,
                    (table, done, total) ->
                            assertThat(done < total / 8 || awaits(written)).isTrue());

            assertThat(written.getCount()).isZero();
            assertThat(store.countVersions()).isEqualTo(ROWS / 2);
        }
        assertThat(Inspection.verify(fs, SimulatedStore.DIRECTORY)).isEmpty();
    }

    private static boolean awaits(CountDownLatch latch) {
        try {
            return latch.await(1, TimeUnit.MINUTES);
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
    }

    /** Looks after each step of the copy's first half. */
    private long mostUnwrittenBytes(long roomBytes) throws IOException {
        try (SimulatedStore test = SimulatedStore.unpacked(1, fs, options)) {
            test.commit(SimulatedStore.upTo(ROWS), number -> SimulatedStore.value(number, 1000));
            test.commit(SimulatedStore.shuffled(ROWS, 1).subList(0, ROWS / 4), number -> null);
            test.drain();
            test.leaveRoom(roomBytes);
            BufferPool pool = test.store.host().files().pool;
            LongAccumulator most = new LongAccumulator(Math::max, 0);
            assertThat(test.store.compact(
                            false,
                            (table, done, total) -> most.accumulate(done < total / 2 ? pool.unwrittenBytes() : 0)))
                    .hasSize(1);
            return most.get();
        }
    }
}
