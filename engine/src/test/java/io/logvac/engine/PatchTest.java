package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Garbage;
import io.logvac.Setting;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Storage;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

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

    @Test
    void vacuumRemovesScatteredVersionsWithoutReadingTheirPages() throws IOException {
        NavigableMap<String, String> rows = test.rows();
        test.store.vacuum().set(Setting.PACK, false);
        deleteEvery(20, 0).forEach(number -> rows.remove(SimulatedStore.key(number)));
        int[] reads = {0};
        test.fs.setFaultHook((operation, path) ->
                reads[0] += operation == Operation.READ && path.toString().endsWith(".heap") ? 1 : 0);

        test.store.vacuum().collect();

        assertThat(reads[0]).isLessThan(test.table().storage.heap.file().pageCount() / 20);
        assertThat(test.versions()).hasSize(rows.size());
        test.crashAndOpen();
        assertThat(test.rows()).isEqualTo(rows);
    }

    @Test
    void writersGetTheRoomOfPagesThatVacuumHasNotRead() throws IOException {
        test.store.vacuum().set(Setting.PACK, false);
        PagedFile heap = test.table().storage.heap.file();
        int pages = heap.pageCount();
        deleteEvery(3, 0);
        int[] reads = {0};
        test.fs.setFaultHook((operation, path) ->
                reads[0] += operation == Operation.READ && path.toString().endsWith(".heap") ? 1 : 0);

        test.store.vacuum().collect();

        assertThat(reads[0]).isLessThan(pages / 20);
        assertThat(heap.roomyPage()).isZero();
        test.store.vacuum().checkpoint();
        test.crashAndOpen();
        test.commit(
                SimulatedStore.upTo(ROWS + ROWS / 4).subList(ROWS, ROWS + ROWS / 4),
                number -> SimulatedStore.value(number, 100));
        assertThat(test.table().storage.heap.file().pageCount()).isLessThan(pages * 21 / 20);
    }

    @Test
    void norDoesItReadThoseThatWritersHaveFilledAgainWhileAReaderKeptTheVersions() throws IOException {
        test.store.vacuum().set(Setting.PACK, false);
        deleteEvery(3, 0);
        test.drain();
        PagedFile heap = test.table().storage.heap.file();
        int pages = heap.pageCount();
        Session old = test.begin();
        deleteEvery(15, 1);
        test.store.vacuum().collect();
        test.commit(
                SimulatedStore.upTo(ROWS + ROWS / 4).subList(ROWS, ROWS + ROWS / 4),
                number -> SimulatedStore.value(number, 100));
        test.store.vacuum().collect();
        test.store.vacuum().checkpoint();
        assertThat(heap.pageCount()).isLessThan(pages * 21 / 20);
        int[] reads = {0};
        test.fs.setFaultHook((operation, path) ->
                reads[0] += operation == Operation.READ && path.toString().endsWith(".heap") ? 1 : 0);

        old.close();
        test.store.vacuum().collect();

        assertThat(reads[0]).isLessThan(pages / 5);
        NavigableMap<String, String> rows = test.rows();
        assertThat(test.versions()).hasSize(rows.size());
        test.crashAndOpen();
        assertThat(test.rows()).isEqualTo(rows);
    }

    /** Packing may put a version into the slot that another of the same deleter has left, whose record is still to come. */
    @Test
    void aMarkDoesNotPassToAVersionThatMovesIntoItsSlot() throws IOException {
        test.store.vacuum().set(Setting.PACK, false);
        Heap heap = test.table().storage.heap;
        long deleter = 1001;
        heap.mark(HeapPage.locator(0, 0), firstInserter(heap), deleter, false, Access.WRITE);
        pushOutFirstPage();
        try (Frame first = heap.file().fix(0, Access.WRITE);
                Frame last = heap.file().fix(heap.file().endPage() - 1, Access.WRITE)) {
            long away = heap.placeIn(last, Version.length(first.bytes, HeapPage.offset(first.bytes, 0)));
            first.modify();
            heap.move(first, 0, last, away);
            heap.move(last, HeapPage.slotOf(away), first, HeapPage.locator(0, 0));
        }
        test.store.vacuum().checkpoint();
        pushOutFirstPage();

        test.store
                .host()
                .vacuum(new Stale(test.table().storage.id, HeapPage.locator(0, 0), SimulatedStore.bytes("gone")));

        assertThat(test.versions()).hasSize(ROWS);
        heap.mark(HeapPage.locator(0, 0), firstInserter(heap), 0, false, Access.WRITE);
    }

    /** Pages get room, are emptied and are filled again, so that a removal which was not logged, or a wrong count, would show. */
    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void unreadRemovalsKeepTheBooksAndTheLogRight(int seed) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        NavigableMap<String, String> rows = test.rows();
        for (int round = 0; round < 24; round++) {
            for (int writes = 0; writes < 1500; writes++) {
                int number = random.nextInt(ROWS);
                int length = random.nextInt(50) == 0 ? PAGE_BYTES / 4 - random.nextInt(64) : random.nextInt(200);
                String value = random.nextBoolean() ? null : SimulatedStore.value(round, length);
                test.commit(SimulatedStore.key(number), value);
                rows.compute(SimulatedStore.key(number), (key, old) -> value);
            }
            test.store.vacuum().collect();
            if (round % 6 == 5) {
                test.crashAndOpen();
                assertThat(test.rows()).isEqualTo(rows);
            }
        }
        test.drain();
        assertThat(test.store.countVersions()).isEqualTo(rows.size());
    }

    /** A record may come after its version has gone and another has the slot. */
    @Test
    void aStaleRecordRemovesNothingFromAnUnreadPage() throws IOException {
        deleteEvery(20, 0);
        NavigableMap<String, String> rows = test.rows();
        pushOutFirstPage();
        Storage storage = test.table().storage;

        for (int slot = 0; slot < 2; slot++) {
            test.store.host().vacuum(new Stale(storage.id, HeapPage.locator(0, slot), SimulatedStore.bytes("gone")));
        }

        assertThat(test.versions()).hasSize(ROWS);
        assertThat(test.rows()).isEqualTo(rows);
    }

    @Test
    void aPageThatIsEmptiedBitByBitIsFreed() throws IOException {
        test.store.vacuum().set(Setting.PACK, false);
        for (int first = 0; first < 16; first++) {
            deleteEvery(16, first);
            test.store.vacuum().collect();
        }
        assertThat(test.table().storage.heap.file().pageCount()).isZero();
    }

    private void pushOutFirstPage() throws IOException {
        try (Session crowder = test.store.begin("crowder")) {
            for (int number = ROWS / 10; number < ROWS; number++) {
                crowder.get(SimulatedStore.TABLE, SimulatedStore.bytes(SimulatedStore.key(number)));
            }
        }
        assertThat(test.table().storage.heap.file().resident(0)).isNull();
    }

    private static long firstInserter(Heap heap) throws IOException {
        try (Frame first = heap.file().fix(0, Access.READ)) {
            return Version.inserter(first.bytes, HeapPage.offset(first.bytes, 0));
        }
    }

    private List<Integer> deleteEvery(int step, int first) throws IOException {
        List<Integer> numbers = SimulatedStore.upTo(ROWS).stream()
                .filter(number -> number % step == first)
                .toList();
        test.commit(numbers, number -> null);
        return numbers;
    }

    /** One dead version, of ids that have made none. */
    @SuppressWarnings("ArrayRecordComponent")
    private record Stale(int fileId, long place, byte[] keys) implements Garbage {
        @Override
        public int size() {
            return 1;
        }

        @Override
        public void sortByLocator() {}

        @Override
        public void sortByKey() {}

        @Override
        public long locator(int index) {
            return place;
        }

        @Override
        public long inserter(int index) {
            return 1000;
        }

        @Override
        public long deleter(int index) {
            return 1001;
        }

        @Override
        public int sizeBytes(int index) {
            return 108;
        }

        @Override
        public int keyOffset(int index) {
            return 0;
        }

        @Override
        public int keyLength(int index) {
            return keys.length;
        }

        @Override
        public Action action(int index) {
            return Action.REMOVE_DEAD;
        }
    }
}
