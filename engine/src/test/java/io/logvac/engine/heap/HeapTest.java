package io.logvac.engine.heap;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.TestPages;
import io.logvac.engine.testing.NoBooks;
import io.logvac.io.DamagedFileException;
import io.logvac.io.NoSpaceException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HeapTest {
    private record Row(long inserter, String key, String value) {}

    private final TestPages.Ranges values = new TestPages.Ranges();
    private final Map<Long, Row> model = new TreeMap<>();
    private TestPages pages;
    private Heap heap;

    @BeforeEach
    void createHeap() throws IOException {
        pages = new TestPages(32);
        heap = new Heap(
                pages.file,
                new Extents(null, () -> pages.dataFile("/values", values)),
                new HeapBooks(new NoBooks(), new NoBooks(), 512),
                0,
                0);
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3})
    void versionsKeepTheirPlaceAndContentAndAllSpaceComesBack(long seed) throws IOException {
        Random random = new Random(seed);
        List<Long> locators = new ArrayList<>();
        for (int id = 1; id <= 6000; id++) {
            if (locators.isEmpty() || random.nextInt(100) < (id / 1000 % 2 == 0 ? 75 : 35)) {
                String value = Character.toString('a' + id % 26).repeat(random.nextInt(id % 9 == 0 ? 900 : 110));
                locators.add(insert(new Row(id, "k".repeat(random.nextInt(65)), value)));
            } else {
                remove(locators.remove(random.nextInt(locators.size())));
            }
            if (id % 500 == 0) {
                assertMatchesModel();
            }
        }
        assertThat(values.inUse).isNotEmpty();
        for (long locator : locators) {
            remove(locator);
        }
        assertThat(pages.file.pageCount()).isZero();
        assertThat(values.inUse).isEmpty();
        assertThat(heap.storedBytes()).isZero();
    }

    @Test
    @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void aPageThatWasWronglyTakenToHaveRoomIsPassedOver() throws IOException {
        for (int id = 1; id <= 100; id++) {
            insert(new Row(id, "key", "v".repeat(80)));
        }
        pages.file.setRoomy(0, true);
        for (int id = 101; id <= 200; id++) {
            assertThat(HeapPage.pageOf(insert(new Row(id, "key", "v".repeat(80)))))
                    .isPositive();
        }
        assertMatchesModel();
    }

    @Test
    void roomInHalfEmptyPagesIsUsedBeforeTheFileGrows() throws IOException {
        for (int id = 1; id <= 1000; id++) {
            insert(new Row(id, "key", "v".repeat(20)));
        }
        int pageCount = pages.file.pageCount();
        for (long locator : List.copyOf(model.keySet())) {
            if (HeapPage.slotOf(locator) % 2 == 0) {
                remove(locator);
            }
        }
        while (model.size() < 1000) {
            insert(new Row(2000, "key", "w".repeat(20)));
        }
        assertThat(pages.file.pageCount()).isEqualTo(pageCount);
        assertMatchesModel();
    }

    @Test
    void redoPutsAVersionInItsSlotAndRefusesOneThatIsTaken() throws IOException {
        long locator = HeapPage.locator(3, 7);
        heap.insertAt(locator, 1, bytes("key"), bytes("value"));
        model.put(locator, new Row(1, "key", "value"));

        assertThatThrownBy(() -> heap.insertAt(locator, 2, bytes("other"), bytes("row")))
                .isInstanceOf(DamagedFileException.class)
                .hasMessageContaining("slot 7");
        assertMatchesModel();
    }

    @Test
    void aMarkedVersionIsNotLiveUntilTheMarkIsCleared() throws IOException {
        long locator = insert(new Row(1, "key", "v".repeat(1000)));
        heap.mark(locator, 1, 2, true, Access.WRITE);
        heap.mark(locator, 1, 3, false, Access.WRITE);
        assertThat(heap.liveBytes()).isZero();
        heap.mark(locator, 1, 0, false, Access.WRITE);
        assertMatchesModel();
    }

    @Test
    void aDamagedLargeValueIsRefused() throws IOException {
        insert(new Row(1, "key", "v".repeat(1000)));
        heap.extents().file().handle().write(TestPages.PAGE_BYTES + 999, new byte[1], 0, 1);
        assertThatThrownBy(this::assertMatchesModel)
                .isInstanceOf(DamagedFileException.class)
                .hasMessageContaining("/values");
    }

    @Test
    void aLargeValueThatCannotBeWrittenTakesNoSpace() {
        pages.fs.setCapacityBytes(4096);
        assertThatThrownBy(() -> insert(new Row(1, "key", "v".repeat(10_000)))).isInstanceOf(NoSpaceException.class);
        assertThat(values.inUse).isEmpty();
    }

    private long insert(Row row) throws IOException {
        long locator = heap.insert(row.inserter, bytes(row.key), bytes(row.value));
        assertThat(model.put(locator, row)).isNull();
        return locator;
    }

    private void remove(long locator) throws IOException {
        heap.remove(locator);
        model.remove(locator);
    }

    private void assertMatchesModel() throws IOException {
        Map<Long, Row> found = new TreeMap<>();
        for (int page = pages.file.nextPage(0); page >= 0; page = pages.file.nextPage(page + 1)) {
            try (Frame frame = pages.file.fix(page, Access.READ)) {
                for (int slot = 0; slot < HeapPage.slots(frame.bytes); slot++) {
                    int at = HeapPage.offset(frame.bytes, slot);
                    if (at != 0) {
                        String key = new String(Version.key(frame.bytes, at), StandardCharsets.UTF_8);
                        String value = new String(heap.value(frame.bytes, at), StandardCharsets.UTF_8);
                        found.put(HeapPage.locator(page, slot), new Row(Version.inserter(frame.bytes, at), key, value));
                    }
                }
            }
        }
        assertThat(found).isEqualTo(model);
        assertThat(heap.liveBytes())
                .isEqualTo(model.values().stream()
                        .mapToLong(row -> row.key.length() + row.value.length())
                        .sum());
    }

    private static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }
}
