package io.logvac;

import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;

/** A collector with a {@link ClockHost}, a simulated disk and a manual clock. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@ExtendWith(CapturedLog.class)
abstract class ClockFixture {
    final ClockHost host = new ClockHost();
    VacuumConfig config = VacuumConfig.defaults()
            .with(Setting.LOG_PAGE_BYTES, 256)
            .with(Setting.BLOCK_PAGES, 4)
            .with(Setting.SEGMENT_PAGES, 40)
            .with(Setting.RESERVE_BYTES, 0L)
            .with(Setting.WORKERS, 3);
    SimulatedFileSystem fs = new SimulatedFileSystem(1);
    ManualScheduler scheduler = new ManualScheduler(1, 1_000_000);
    Vacuum vacuum;

    @BeforeEach
    final void open() throws IOException {
        scheduler = new ManualScheduler(host.end(), scheduler.epochMillis());
        vacuum = Vacuum.builder(VacuumFixture.FOLDER)
                .config(config)
                .fileSystem(fs)
                .scheduler(scheduler)
                .open(host);
    }

    final void crash() throws IOException {
        fs = fs.crash();
        open();
    }

    final void pass(Duration time) {
        scheduler.advance(time);
        scheduler.runUntilIdle();
    }

    /** Drains, and returns the writers whose cells are left. */
    final List<Long> left() throws IOException {
        vacuum.drain();
        return host.cells.stream().map(ClockHost.Cell::writer).sorted().toList();
    }

    /** Writes row 0 at some timestamps, each by the writer of the same number. */
    final void history(long... timestamps) throws IOException {
        long last = 0;
        for (long timestamp : timestamps) {
            host.write(timestamp, 0, last, last);
            host.commit(timestamp, timestamp);
            last = timestamp;
        }
    }
}
