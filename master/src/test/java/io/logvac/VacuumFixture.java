package io.logvac;

import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;

/** A collector with a {@link MemoryHost}, a simulated disk and a manual clock. About ten commits fill a block. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@ExtendWith(CapturedLog.class)
abstract class VacuumFixture {
    static final Path FOLDER = Path.of("/store");
    static final int BLOCK_BYTES = 1024;
    private static final Duration TICK = Duration.ofMillis(100);

    VacuumConfig config = VacuumConfig.defaults()
            .with(Setting.LOG_PAGE_BYTES, 256)
            .with(Setting.BLOCK_PAGES, 4)
            .with(Setting.SEGMENT_PAGES, 10)
            .with(Setting.CATALOG_PAGE_BYTES, 128)
            .with(Setting.RESERVE_BYTES, 0L)
            .with(Setting.WORKERS, 4);
    SimulatedFileSystem fs = new SimulatedFileSystem(1);
    ManualScheduler scheduler = new ManualScheduler(1, 1_000_000);
    RemovalListener listener;
    MemoryHost host;
    Vacuum vacuum;

    @BeforeEach
    final void open() throws IOException {

        open(new MemoryHost());
    }

    final void open(MemoryHost newHost) throws IOException {
        scheduler = new ManualScheduler(1, scheduler.epochMillis());
        host = newHost;
        vacuum = builder().open(host);
    }

    final Vacuum.Builder builder() {
        return Vacuum.builder(FOLDER)
                .config(config)
                .fileSystem(fs)
                .scheduler(scheduler)
                .listener(listener);
    }

    final void crash() throws IOException {
        fs = fs.crash();
        open();
    }

    final void restart() throws IOException {
        vacuum.close();
        crash();
    }

    /** Writes a row of file 0 in a transaction of its own, and returns that one's id. */
    final long put(int key) throws IOException {
        return put(0, key);
    }

    final long put(int fileId, int key) throws IOException {
        Transaction writer = vacuum.begin("put");
        host.write(writer, fileId, key, true);
        writer.commit();
        return writer.id();
    }

    /** Writes the first {@code keys} rows, {@code times} over. */
    final void churn(int keys, int times) throws IOException {
        for (int i = 0; i < keys * times; i++) {
            put(i % keys);
        }
    }

    final Map<Integer, Long> read() {
        try (Snapshot now = vacuum.snapshot("read")) {
            return host.read(now);
        }
    }

    /** Lets the background work run while the clock moves on. */
    final void runForMillis(long millis) {
        scheduler.runUntilIdle();
        for (long left = millis; left > 0; left -= TICK.toMillis()) {
            scheduler.advance(Duration.ofMillis(Math.min(left, TICK.toMillis())));
            scheduler.runUntilIdle();
        }
    }

    /** Leaves the store alone for longer than any default delay of an idle one. */
    final void idle() {
        runForMillis(6000);
    }

    final long backlog() {
        return vacuum.status().backlog().blocks();
    }

    final Status.Totals totals() {
        return vacuum.status().totals();
    }

    final List<String> dump() throws IOException {
        List<String> lines = new ArrayList<>();
        vacuum.dump(lines::add);
        return lines;
    }
}
