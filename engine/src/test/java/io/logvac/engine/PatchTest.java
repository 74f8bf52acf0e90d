package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Small changes are kept beside a page, which then need not be written. */
class PatchTest {
    private static final int PAGE_BYTES = 4096;
    private static final int ROWS = 20_000;

    private SimulatedStore test;

    @BeforeEach
    void load() throws IOException {
        test = new SimulatedStore(
                1,
                new SimulatedFileSystem(1, 512),
                SimulatedStore.small().withPageBytes(PAGE_BYTES).withPoolBytes(256L * PAGE_BYTES));
        test.commit(SimulatedStore.upTo(ROWS), number -> SimulatedStore.value(number, 100));
        test.drain();
    }

    @AfterEach
    void verify() throws IOException {
        test.close();
    }

    @Test
    void scatteredDeletesAndTheirCollectionWriteFewHeapPages() throws IOException {
        int[] writes = {0};
        test.fs.setFaultHook((operation, path) ->
                writes[0] += operation == Operation.WRITE && path.toString().endsWith(".heap") ? 1 : 0);
        long[] before = test.table().storage.heap.file().offsetsInUse();
        deleteEvery(20, 0);
        test.drain();
        int pages = test.table().storage.heap.file().pageCount();
        assertThat(writes[0]).isLessThan(pages / 10);
        assertThat(Arrays.copyOf(test.table().storage.heap.file().offsetsInUse(), pages - 1))
                .isEqualTo(Arrays.copyOf(before, pages - 1));
        assertThat(test.store.countVersions()).isEqualTo(ROWS - ROWS / 20);
    }

    @Test
    void scatteredUpdatesAndTheirCollectionWriteFewLeaves() throws IOException {
        // The load has filled the leaves, and a copy leaves a little room in each.
        deleteEvery(3, 0);
        test.drain();
        test.store.compact(false, SimulatedStore.QUIET);
        PagedFile index = test.table().storage.index.file();
        long[] before = Arrays.copyOf(index.offsetsInUse(), index.pageCount());
        NavigableMap<String, String> rows = test.rows();

        for (int number = 1; number < ROWS; number += 99) {
            test.commit(SimulatedStore.key(number), "changed");
            rows.put(SimulatedStore.key(number), "changed");
        }
        test.store.vacuum().set(Setting.PACK, false);
        test.drain();
        test.crashAndOpen();

        assertThat(test.table().storage.index.file().offsetsInUse()).startsWith(before);
        assertThat(test.rows()).isEqualTo(rows);
    }

    @Test
    void patchesOutlastEvictionsAndCrashesAndGoWithTheirPages() throws IOException {
        NavigableMap<String, String> rows = test.rows();
        for (int first = 0; first < 12; first++) {
            deleteEvery(12, first).forEach(number -> rows.remove(SimulatedStore.key(number)));
            if (first % 3 == 0) {
                test.store.vacuum().checkpoint();
            } else if (first % 3 == 1) {
                test.store.vacuum().collect();
            }
            test.crashAndOpen();
            assertThat(test.rows()).isEqualTo(rows);
            assertThat(test.store.host().files().pool.patchBytes()).isLessThanOrEqualTo(33L * PAGE_BYTES);
        }
        test.drain();
        assertThat(test.store.countVersions()).isZero();
        assertThat(test.store.host().files().pool.patchBytes()).isZero();
        assertThat(test.store.host().files().pool.unwrittenBytes()).isZero();
    }

    private List<Integer> deleteEvery(int step, int first) throws IOException {
        List<Integer> numbers = SimulatedStore.upTo(ROWS).stream()
                .filter(number -> number % step == first)
                .toList();
        test.commit(numbers, number -> null);
        return numbers;
    }
}
