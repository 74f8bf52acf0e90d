package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.key;
import static io.logvac.engine.SimulatedStore.shuffled;
import static io.logvac.engine.SimulatedStore.upTo;
import static io.logvac.engine.SimulatedStore.value;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.RemovalListener;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import org.junit.jupiter.api.Test;

/** Pages of the shelf go whole once their last reader has. */
class WholePageTest {
    private static final int ROWS = 600;
    private static final int PAGE_BYTES = 512;

    @Test
    void theyAreNotReadForThatUnlessAListenerIsToHearOfEachVersionFirst() throws IOException {
        List<RemovalListener.Removal> heard = new ArrayList<>();
        long withListener = bytesReadAfterTheReader(new RemovalListener() {
            @Override
            public void versionRemoved(Removal removal) {
                heard.add(removal);
            }

            @Override
            public void fileDestroyed(int fileId) {
                // No table is dropped.
            }
        });

        assertThat(heard).hasSize(ROWS);
        assertThat(bytesReadAfterTheReader(null)).isLessThan(withListener - ROWS * 80L);
    }

    @Test
    void aPageStaysWhileAReaderSeesOneOfItsVersions() throws IOException {
        try (SimulatedStore test = loaded(SimulatedStore.small())) {
            List<Integer> rows = shuffled(ROWS, 2);
            for (int from = 0; from < 100; from += 4) {
                Session first = test.begin();
                update(test, rows.subList(from, from + 2));
                try (Session second = test.begin()) {
                    NavigableMap<String, String> seen = test.rows();
                    update(test, rows.subList(from + 2, from + 4));
                    test.store.vacuum().collect();
                    first.close();
                    test.store.vacuum().collect();

                    assertThat(SimulatedStore.rows(second)).isEqualTo(seen);
                }
                test.store.vacuum().collect();
            }
        }
    }

    /** Writers remember the number of their last page. Vacuum frees that, and for some of these counts the shelf ends in it. */
    @Test
    void aRowThatAWriterHasPutIntoOneStays() throws IOException {
        for (int changed = 2; changed < 30; changed++) {
            try (SimulatedStore test = loaded(SimulatedStore.small())) {
                try (Session old = test.begin()) {
                    update(test, shuffled(ROWS, 2).subList(0, changed));
                    test.commit(upTo(ROWS + 12).subList(ROWS, ROWS + 12), number -> value(number, 90));
                    test.commit(upTo(ROWS + 12).subList(ROWS, ROWS + 12), number -> null);
                    test.store.vacuum().collect();
                    test.commit(key(2 * ROWS), "late");
                    assertThat(SimulatedStore.rows(old)).hasSize(ROWS);
                }
                test.drain();

                assertThat(test.rows()).hasSize(ROWS + 1);
            }
        }
    }

    @Test
    void noRowIsLostAndNothingLeaksWhereverThePowerFails() throws IOException {
        int crashes = 0;
        for (boolean crashed = true; crashed; crashes++) {
            try (SimulatedStore test = loaded(SimulatedStore.small())) {
                ArrayDeque<Session> readers = new ArrayDeque<>();
                crashed = test.losesPowerIn(1 + 7L * crashes, () -> {
                    for (int round = 0; round < 6; round++) {
                        readers.add(test.begin());
                        update(test, shuffled(ROWS, round).subList(0, 40));
                        test.store.vacuum().collect();
                        if (readers.size() > 2) {
                            readers.removeFirst().close();
                        }
                    }
                });
                test.crashAndOpen();
                test.drain();

                assertThat(test.rows()).hasSize(ROWS);
                assertThat(test.store.countVersions()).isEqualTo(ROWS);
            }
        }
        assertThat(crashes).isGreaterThan(20);
    }

    private static long bytesReadAfterTheReader(RemovalListener listener) throws IOException {
        try (SimulatedStore test = loaded(SimulatedStore.small().withListener(listener))) {
            try (Session old = test.begin()) {
                List<Integer> rows = shuffled(ROWS, 2);
                for (int from = 0; from < ROWS; from += 20) {
                    update(test, rows.subList(from, from + 20));
                    test.store.vacuum().collect();
                }
                // These push the shelf out of the pool.
                test.commit(upTo(6 * ROWS).subList(ROWS, 6 * ROWS), number -> value(number, 90));
                test.drain();
                assertThat(old.get(SimulatedStore.TABLE, SimulatedStore.bytes(key(0))))
                        .isEqualTo(SimulatedStore.bytes(value(0, 90)));
            }
            long before = test.fs.bytesRead();
            test.store.vacuum().collect();
            long read = test.fs.bytesRead() - before;
            assertThat(test.store.countVersions()).isEqualTo(6 * ROWS);
            return read;
        }
    }

    private static SimulatedStore loaded(StoreOptions options) throws IOException {
        SimulatedStore test = SimulatedStore.unpacked(
                1, new SimulatedFileSystem(1, PAGE_BYTES), options.withPoolBytes(512 * PAGE_BYTES));
        test.commit(shuffled(ROWS, 1), number -> value(number, 90));
        test.drain();
        return test;
    }

    private static void update(SimulatedStore test, List<Integer> numbers) throws IOException {
        test.commit(numbers, number -> value(-number, 90));
    }
}
