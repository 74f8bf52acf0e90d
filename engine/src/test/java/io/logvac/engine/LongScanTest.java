package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.List;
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
    void aScanThatFollowsAnotherLeavesThemInItToo() throws IOException {
        int rows = 30_000;
        int step = 1500;
        try (SimulatedStore sim = unpacked(1, fs, OPTIONS.withPoolBytes(8 << 20));
                Session leader = loadAndBegin(sim, rows);
                Session follower = sim.store.begin("follower")) {
            long coldBytes = bytesReadForHotRows(sim, rows);
            for (int from = 0; from < rows; from += step) {
                for (Session session : List.of(leader, follower)) {
                    session.scan(TABLE, bytes(key(from)), bytes(key(from + step)), (key, value) -> true);
                }
            }
            assertThat(bytesReadForHotRows(sim, rows)).isLessThan(coldBytes / 4);
        }
    }

    private static Session loadAndBegin(SimulatedStore sim, int rows) throws IOException {
        sim.commit(upTo(rows), number -> value(number, 600));
        sim.drain();
        return sim.store.begin("leader");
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
