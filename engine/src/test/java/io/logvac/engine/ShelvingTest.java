package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.key;
import static io.logvac.engine.SimulatedStore.shuffled;
import static io.logvac.engine.SimulatedStore.upTo;
import static io.logvac.engine.SimulatedStore.value;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

/** Versions that only older readers see leave the pages of the live ones. Packing is off, so nothing else moves them. */
class ShelvingTest {
    private static final int ROWS = 600;
    private static final int VALUE_BYTES = 20;

    /** The map counts the pages of the shelf by their lowest inserters. */
    private record Census(
            int shelved,
            int pagesWithLiveVersions,
            BitSet shelfPages,
            NavigableMap<Long, Integer> pagesByFirstInserter) {}

    private record Reader(Session session, NavigableMap<String, String> rows) {}

    @Test
    void overlappingReadersDoNotSpreadTheLiveRowsOverMorePages() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
            int loadedPages = census(test).pagesWithLiveVersions;
            ArrayDeque<Reader> readers = new ArrayDeque<>();
            for (int round = 0; round < 30; round++) {
                readers.add(new Reader(test.begin(), test.rows()));
                update(test, shuffled(ROWS, round).subList(0, ROWS / 4), round);
                if (readers.size() > 10) {
                    checkAndClose(readers.removeFirst());
                }
            }

            assertThat(census(test).shelved).isGreaterThan(2 * ROWS);
            assertThat(census(test).pagesWithLiveVersions).isLessThan(loadedPages * 3 / 2);

            while (!readers.isEmpty()) {
                checkAndClose(readers.removeLast());
            }
            test.drain();
            assertThat(test.store.countVersions()).isEqualTo(ROWS);
            assertThat(test.table().storage.heap.file().pageCount()).isLessThan(loadedPages * 3 / 2);
        }
    }

    @Test
    void theFewVersionsThatASleeperKeepsAmongThoseOfShortReadersDoNotEachKeepAPage() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
            int loadedPages = test.table().storage.heap.file().pageCount();
            Reader sleeper = new Reader(test.begin(), test.rows());
            List<Integer> rows = shuffled(ROWS, 2);
            for (int round = 0; round < 200; round++) {
                Session brief = test.begin();
                test.commit(rows.subList(0, 23), number -> value(-number, VALUE_BYTES));
                test.commit(rows.subList(100 + 2 * round, 102 + 2 * round), number -> value(-number, VALUE_BYTES));
                test.store.vacuum().collect();
                brief.close();
            }

            assertThat(census(test).shelved).isGreaterThan(ROWS / 2);
            assertThat(test.table().storage.heap.file().pageCount()).isLessThan(loadedPages * 5 / 2);
            checkAndClose(sleeper);
        }
    }

    @Test
    void aPageThatTwoReadersInTurnEmptyIsNotFilledAgainBetweenThem() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
            List<Integer> rows = shuffled(ROWS, 2);
            Session first = test.begin();
            test.commit(rows.subList(0, 50), number -> value(-number, VALUE_BYTES));
            Session second = test.begin();
            test.commit(rows.subList(50, 100), number -> value(-number, VALUE_BYTES));
            test.store.vacuum().collect();
            BitSet shared = census(test).shelfPages;
            assertThat(shared.cardinality()).isGreaterThan(5);
            first.close();
            test.store.vacuum().collect();

            try (Session third = test.begin()) {
                update(test, rows.subList(100, 200), 0);
                second.close();
                test.store.vacuum().collect();

                shared.and(census(test).shelfPages);
                assertThat(shared.cardinality()).isLessThanOrEqualTo(2);
                assertThat(SimulatedStore.rows(third)).hasSize(ROWS);
            }
        }
    }

    @Test
    void writersDoNotFillAPageWhoseOtherVersionsAreAboutToGo() throws IOException {
        try (SimulatedStore test = loaded(upTo(ROWS))) {
            PagedFile heap = test.table().storage.heap.file();
            int loadedPages = heap.pageCount();
            test.commit(upTo(ROWS).stream().filter(number -> number % 2 == 0).toList(), number -> null);
            try (Session reader = test.begin()) {
                test.commit(
                        upTo(ROWS).stream().filter(number -> number % 2 == 1).toList(), number -> null);
                test.store.vacuum().collect();
                test.commit(upTo(2 * ROWS).subList(ROWS, ROWS * 3 / 2), number -> value(number, VALUE_BYTES));
                assertThat(SimulatedStore.rows(reader)).hasSize(ROWS / 2);
            }
            test.store.vacuum().collect();

            assertThat(heap.pageCount()).isLessThan(loadedPages * 2 / 3);
        }
    }

    @Test
    void writersFillAPageWhoseLastDeleterHasAborted() throws IOException {
        try (SimulatedStore test = loaded(upTo(ROWS))) {
            PagedFile heap = test.table().storage.heap.file();
            int loadedPages = heap.pageCount();
            test.commit(upTo(ROWS).stream().filter(number -> number % 5 != 0).toList(), number -> null);
            try (Session aborted = test.begin()) {
                for (int number = 0; number < ROWS; number += 5) {
                    aborted.delete(SimulatedStore.TABLE, SimulatedStore.bytes(key(number)));
                }
                test.store.vacuum().collect();
            }
            test.store.vacuum().collect();
            test.commit(upTo(2 * ROWS).subList(ROWS, ROWS * 3 / 2), number -> value(number, VALUE_BYTES));

            assertThat(heap.pageCount()).isLessThanOrEqualTo(loadedPages);
        }
    }

    @Test
    void inAFullPoolTheFewVersionsThatTheOldestReaderSeesLieTogether() throws IOException {
        int rows = 3 * ROWS;
        try (SimulatedStore test = SimulatedStore.unpacked(
                1, new SimulatedFileSystem(1, 512), SimulatedStore.small().withPoolBytes(1 << 20))) {
            test.commit(upTo(5 * rows).subList(rows, 5 * rows), number -> value(number, 90));
            test.commit(shuffled(rows, 1), number -> value(number, VALUE_BYTES));
            long firstUnseen = test.store.vacuum().status().nextId();
            Reader oldest = new Reader(test.begin(), test.rows());
            List<Session> others = new ArrayList<>();
            List<Integer> order = shuffled(rows, 2);
            for (int round = 0; round < 12; round++) {
                // A quarter are changed for the first time.
                List<Integer> changed = new ArrayList<>(order.subList(0, 300));
                changed.addAll(order.subList(300 + 100 * round, 400 + 100 * round));
                Collections.shuffle(changed, new Random(round));
                test.commit(changed, number -> value(-number, VALUE_BYTES));
                test.store.vacuum().collect();
                others.add(test.begin());
            }

            Census all = census(test);
            assertThat(all.shelved).isGreaterThan(3000);
            assertThat(all.pagesByFirstInserter.headMap(firstUnseen).values().stream()
                            .mapToInt(pages -> pages)
                            .sum())
                    .isLessThan(all.shelfPages.cardinality() * 3 / 4);
            checkAndClose(oldest);
            for (Session other : others) {
                other.close();
            }
        }
    }

    @Test
    void nothingIsShelvedOnANearlyFullDisk() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1));
                Session old = test.begin()) {
            test.leaveRoom(512 << 10);
            update(test, shuffled(ROWS, 2), 0);

            assertThat(census(test).shelved).isZero();
            assertThat(SimulatedStore.rows(old)).hasSize(ROWS);
        }
    }

    @Test
    void rowsThatEndInOrderStayWhereTheyAre() throws IOException {
        try (SimulatedStore test = loaded(upTo(ROWS));
                Session old = test.begin()) {
            NavigableMap<String, String> loaded = test.rows();
            update(test, upTo(ROWS), 0);

            assertThat(census(test).shelved).isLessThan(ROWS / 20);
            assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
        }
    }

    @Test
    void aScanMeetsEachRowOnceWhileItsVersionsAreShelved() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1));
                Session old = test.begin()) {
            NavigableMap<String, String> loaded = test.rows();
            Map<String, String> met = new TreeMap<>();
            old.scan(SimulatedStore.TABLE, new byte[0], null, (key, value) -> {
                assertThat(met.put(SimulatedStore.text(key), SimulatedStore.text(value)))
                        .isNull();
                if (met.size() == 5) {
                    update(test, shuffled(ROWS, 2), 0);
                }
                return true;
            });

            assertThat(census(test).shelved).isGreaterThan(ROWS / 2);
            assertThat(met).isEqualTo(loaded);
        }
    }

    @Test
    void aDurableHoldKeepsItsRowsAndNothingLeaksWhereverThePowerFails() throws IOException {
        int crashes = 0;
        for (boolean crashed = true; crashed; crashes++) {
            try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
                NavigableMap<String, String> loaded = test.rows();
                Hold made = test.store.vacuum().hold("backup", Hold.Options.DURABLE);
                boolean[] isHeld = {true};
                crashed = test.losesPowerIn(1 + 3L * crashes, () -> {
                    update(test, shuffled(ROWS, 2).subList(0, ROWS / 4), 0);
                    assertThat(census(test).shelved).isGreaterThan(ROWS / 8);
                    isHeld[0] = false;
                    made.release();
                    update(test, shuffled(ROWS, 3).subList(0, ROWS / 8), 1);
                });
                test.crashAndOpen();

                Hold hold = test.store.vacuum().findHold("backup").orElse(null);
                assertThat(hold != null || !isHeld[0]).isTrue();
                if (hold != null) {
                    checkAndClose(new Reader(test.store.beginAt(hold, "old"), loaded));
                    hold.release();
                }
                test.drain();
                assertThat(test.store.countVersions()).isEqualTo(ROWS);
            }
        }
        assertThat(crashes).isGreaterThan(20);
    }

    @Test
    void aWriterDoesNotPruneTheOnlyWayToAShelvedVersionAfterACrash() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
            Session old = test.begin();
            test.commit(shuffled(ROWS, 2).subList(0, ROWS / 2), number -> value(-number, VALUE_BYTES));
            test.store.vacuum().checkpoint();
            while (census(test).shelved == 0) {
                test.scheduler.pause();
            }
            test.commit("synced", "with the moves before it");
            assertThat(SimulatedStore.rows(old)).hasSize(ROWS);
            test.crashAndOpen();
            assertThat(census(test).shelved).isPositive();

            for (int write = 0; write < 20 * ROWS; write++) {
                test.commit(key(write / 20), "hot");
            }
            test.drain();

            assertThat(test.store.countVersions()).isEqualTo(ROWS + 1);
        }
    }

    @Test
    void nothingIsShelvedBehindACopy() throws IOException {
        try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
            test.commit(upTo(4 * ROWS).subList(ROWS, 4 * ROWS), number -> "waste");
            test.commit(upTo(4 * ROWS).subList(ROWS, 4 * ROWS), number -> number % 8 == 0 ? "stays" : null);
            test.drain();
            try (Session old = test.begin()) {
                NavigableMap<String, String> loaded = test.rows();
                int[] shelved = {-1};
                test.store.compact(false, (table, done, total) -> {
                    if (shelved[0] < 0) {
                        assertThatCode(() -> {
                                    update(test, shuffled(ROWS, 2), 0);
                                    shelved[0] = census(test).shelved;
                                })
                                .doesNotThrowAnyException();
                    }
                });

                assertThat(shelved[0]).isZero();
                assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
            }
        }
    }

    @Test
    void readingThemForTheirRemovalKeepsToALimitOnIo() throws IOException {
        long limit = 8 << 10;
        try (SimulatedStore test = loaded(shuffled(ROWS, 1))) {
            test.commit(shuffled(ROWS, 1), number -> value(number, 90));
            test.drain();
            test.store.vacuum().hold("replica", Hold.Options.DURABLE);
            update(test, shuffled(ROWS, 2), 0);
            test.drain();
            test.crashAndOpen();
            test.drain();
            test.store.vacuum().set(Setting.IO_BYTES_PER_SECOND, limit);
            long start = test.scheduler.nanoTime();
            long before = test.fs.bytesRead();

            test.store.vacuum().findHold("replica").orElseThrow().release();
            test.drain();

            long seconds = (test.scheduler.nanoTime() - start) / 1_000_000_000;
            assertThat(test.fs.bytesRead() - before).isBetween(ROWS * 90L, limit * (seconds + 2));
            assertThat(test.store.countVersions()).isEqualTo(ROWS);
        }
    }

    private static SimulatedStore loaded(List<Integer> order) throws IOException {
        SimulatedStore test = SimulatedStore.unpacked(
                1, new SimulatedFileSystem(1, 512), SimulatedStore.small().withPoolBytes(1 << 20));
        test.commit(order, number -> value(number, VALUE_BYTES));
        test.drain();
        return test;
    }

    /** Updates rows, a few in each transaction, with vacuum keeping up and taking no checkpoint for that. */
    private static void update(SimulatedStore test, List<Integer> numbers, int round) throws IOException {
        for (int from = 0; from < numbers.size(); from += 25) {
            test.commit(numbers.subList(from, from + 25), number -> value((round + 1) * ROWS + number, VALUE_BYTES));
            test.store.vacuum().collect();
        }
    }

    private static void checkAndClose(Reader reader) throws IOException {
        try (Session session = reader.session) {
            assertThat(SimulatedStore.rows(session)).isEqualTo(reader.rows);
            for (Map.Entry<String, String> row : reader.rows.entrySet()) {
                assertThat(session.get(SimulatedStore.TABLE, SimulatedStore.bytes(row.getKey())))
                        .isEqualTo(SimulatedStore.bytes(row.getValue()));
            }
        }
    }

    private static Census census(SimulatedStore test) throws IOException {
        PagedFile heap = test.table().storage.heap.file();
        int shelved = 0;
        int pages = 0;
        BitSet shelfPages = new BitSet();
        NavigableMap<Long, Integer> byInserter = new TreeMap<>();
        for (int page = heap.nextPage(0); page >= 0; page = heap.nextPage(page + 1)) {
            try (Frame frame = heap.fix(page, Access.COLD_READ)) {
                boolean isInUse = false;
                long lowest = Long.MAX_VALUE;
                for (int slot = 0; slot < HeapPage.slots(frame.bytes); slot++) {
                    int at = HeapPage.offset(frame.bytes, slot);
                    if (at != 0 && Version.isShelved(frame.bytes, at)) {
                        shelved++;
                        shelfPages.set(page);
                        lowest = Math.min(lowest, Version.inserter(frame.bytes, at));
                    }
                    isInUse |= at != 0 && Version.deleter(frame.bytes, at) == 0;
                }
                pages += isInUse ? 1 : 0;
                byInserter.merge(lowest, shelfPages.get(page) ? 1 : 0, Integer::sum);
            }
        }
        return new Census(shelved, pages, shelfPages, byInserter);
    }
}
