package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.engine.table.ParkedIndex;
import io.logvac.engine.table.ParkedTree;
import io.logvac.engine.table.ParkedTree.Bounds;
import io.logvac.engine.table.ParkedTree.Ids;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** While readers come and go, vacuum parks in one tree after another. */
class ParkedTreesTest {
    private static final long SEED = 7;
    private static final int ROWS = 150;
    private static final int FRAMES = 1024;

    private record Reader(Session session, NavigableMap<String, String> rows) {}

    private final SplittableRandom random = new SplittableRandom(SEED);
    private final ArrayDeque<Reader> readers = new ArrayDeque<>();
    private SimulatedStore test;

    @BeforeEach
    void load() throws IOException {
        System.out.println("seed=" + SEED);
        test = new SimulatedStore(
                SEED, new SimulatedFileSystem(SEED, 512), SimulatedStore.small().withPoolBytes(FRAMES * 512));
        test.commit(SimulatedStore.shuffled(ROWS, SEED), number -> "old " + number);
    }

    @AfterEach
    void verify() throws IOException {
        test.close();
    }

    @ParameterizedTest
    @ValueSource(ints = {20, 300})
    void eachReaderSeesItsRowsAndEmptyTreesAreUsedAgain(int overlapping) throws IOException {
        for (int round = 0; round < 250; round++) {
            addAReaderAndChangeRows();
            if (readers.size() > overlapping) {
                checkAndClose(readers.removeFirst());
            }
        }
        assertThat(parked().trees()).hasSizeBetween(overlapping == 20 ? 3 : 12, overlapping == 20 ? 5 : 16);

        while (!readers.isEmpty()) {
            checkAndClose(random.nextBoolean() ? readers.removeFirst() : readers.removeLast());
        }
        assertThatAllIsGone();
    }

    @Test
    void oneReaderHasOneTree() throws IOException {
        test.commit(SimulatedStore.upTo(3 * FRAMES), number -> "old");
        try (Session old = test.begin()) {
            for (int from = 0; from < 3 * FRAMES; from += FRAMES / 2) {
                test.commit(SimulatedStore.upTo(from + FRAMES / 2).subList(from, from + FRAMES / 2), number -> "new");
                test.drain();
            }

            assertThat(parked().trees()).hasSize(1);
            assertThat(SimulatedStore.rows(old).values()).hasSize(3 * FRAMES).containsOnly("old");
        }
    }

    @Test
    void aDurableHoldReadsAllTreesAfterACrashAndVacuumEmptiesThem() throws IOException {
        NavigableMap<String, String> rows = null;
        for (int round = 0; round < 40; round++) {
            if (round == 11) {
                test.store.vacuum().hold("backup", Hold.Options.DURABLE);
                rows = test.rows();
            }
            addAReaderAndChangeRows();
        }
        test.crashAndOpen();
        test.drain();

        assertThat(parked().trees()).hasSizeGreaterThan(2);
        Hold hold = test.store.vacuum().findHold("backup").orElseThrow();
        checkAndClose(new Reader(test.store.beginAt(hold, "backup"), rows));
        hold.release();
        assertThatAllIsGone();
    }

    @Test
    void anEmptyTreeThatAWorkerIsAboutToFillKeepsItsBounds() throws IOException {
        List<ParkedTree> begun = new ArrayList<>();
        for (long id = 1; id <= 4; id++) {
            begun.add(parked().beginFilling(new Bounds(id, new Ids(id, id), new Ids(id, id)), FRAMES));
        }

        assertThat(begun).extracting(tree -> tree.bounds().deleters().lowest()).containsExactly(1L, 2L, 3L, 4L);
        begun.forEach(parked()::endFilling);
    }

    private void addAReaderAndChangeRows() throws IOException {
        readers.add(new Reader(test.begin(), test.rows()));
        String value = "new " + random.nextInt();
        test.commit(
                SimulatedStore.upTo(ROWS).stream()
                        .filter(number -> random.nextInt(3) > 0)
                        .toList(),
                number -> random.nextInt(10) == 0 ? null : value);
        test.drain();
    }

    private static void checkAndClose(Reader reader) throws IOException {
        try (Session session = reader.session) {
            List<String> scanned = new ArrayList<>();
            session.scan(
                    SimulatedStore.TABLE,
                    new byte[0],
                    null,
                    (key, value) -> scanned.add(SimulatedStore.text(key) + "=" + SimulatedStore.text(value)));
            assertThat(scanned)
                    .isEqualTo(reader.rows.entrySet().stream()
                            .map(Object::toString)
                            .toList());
            for (int number = 0; number < ROWS; number++) {
                byte[] value = session.get(SimulatedStore.TABLE, SimulatedStore.bytes(SimulatedStore.key(number)));
                assertThat(value == null ? null : SimulatedStore.text(value))
                        .isEqualTo(reader.rows.get(SimulatedStore.key(number)));
            }
        }
    }

    private void assertThatAllIsGone() throws IOException {
        test.drain();
        for (ParkedTree tree : parked().trees()) {
            assertThat(tree.tree.isEmpty()).isTrue();
        }
        assertThat(test.store.countVersions()).isEqualTo(test.rows().size());
    }

    private ParkedIndex parked() {
        return test.table().storage.parked;
    }
}
