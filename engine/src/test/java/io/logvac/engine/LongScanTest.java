package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LongScanTest {
    private static final int HOT_ROWS = 700;
    private static final StoreOptions OPTIONS =
            StoreOptions.defaults().withPoolBytes(4 << 20).withSyncCommits(false);

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);

    /** With short rows, the index alone is larger than the pool. */
    @ParameterizedTest(name = "{0} rows of {1} bytes")
    @CsvSource({"20000, 1000", "300000, 10"})
    void aScanOfManyTimesThePoolLeavesThePagesOfOtherClientsInIt(int rows, int valueBytes) throws IOException {
        try (SimulatedStore sim = unpacked(1, fs, OPTIONS)) {
            sim.commit(upTo(rows), number -> value(number, valueBytes));
            sim.drain();
            long coldBytes = bytesReadForHotRows(sim, rows);
            assertThat(sim.rows()).hasSize(rows);
            bytesReadForHotRows(sim, rows);
            assertThat(sim.rows()).hasSize(rows);
            assertThat(bytesReadForHotRows(sim, rows)).isLessThan(coldBytes / 4);
        }
    }

    @Test
    void scatteredRowsThatFitThePoolAreNotReadAgainAndAgain() throws IOException {
        int rows = 2000;
        try (SimulatedStore sim = unpacked(1, fs, OPTIONS)) {
            sim.commit(shuffled(rows, 1), number -> value(number, 1000));
            sim.commit(upTo(10 * rows).stream().map(number -> rows + number).toList(), number -> value(number, 1000));
            sim.drain();
            long before = 0;
            for (int scan = 0; scan < 4; scan++) {
                before = fs.bytesRead();
                try (Session session = sim.store.begin("reader")) {
                    session.scan(TABLE, bytes(key(0)), bytes(key(rows)), (key, value) -> true);
                }
            }
            assertThat(fs.bytesRead() - before).isLessThan(rows * 1000L / 10);
        }
    }

    private long bytesReadForHotRows(SimulatedStore sim, int rows) throws IOException {
        long before = fs.bytesRead();
        try (Session session = sim.store.begin("client")) {
            for (int row = rows / 4; row < rows / 4 + HOT_ROWS; row++) {
                assertThat(session.get(TABLE, bytes(key(row)))).isNotNull();
            }
        }
        return fs.bytesRead() - before;
    }
}
