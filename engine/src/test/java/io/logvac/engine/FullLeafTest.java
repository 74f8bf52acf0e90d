package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Hold;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.table.ParkedTree;
import java.io.IOException;
import java.util.NavigableMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** In an index that is large beside the pool, a full leaf's old entries are parked together. No worker runs unless a test says so. */
class FullLeafTest {
    private static final int ROWS = 2000;

    private SimulatedStore test;
    private NavigableMap<String, String> loaded;

    @BeforeEach
    void load() throws IOException {
        test = new SimulatedStore(1);
        test.commit(SimulatedStore.shuffled(ROWS, 1), number -> "old " + number);
        loaded = test.rows();
    }

    @AfterEach
    void verify() throws IOException {
        test.close();
    }

    @Test
    void anOldReaderDoesNotMakeTheMainTreeGrowAndReadsBothTrees() throws IOException {
        int before = mainLeaves();
        try (Session old = test.begin()) {
            updateAll();
            assertThat(mainLeaves()).isLessThan(before * 4 / 3);
            assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
            for (int number = 0; number < ROWS; number++) {
                assertThat(old.get(SimulatedStore.TABLE, SimulatedStore.bytes(SimulatedStore.key(number))))
                        .isEqualTo(SimulatedStore.bytes("old " + number));
            }
            assertThat(test.rows().values()).hasSize(ROWS).containsOnly("new");
            assertThatThrownBy(() -> SimulatedStore.write(old, SimulatedStore.key(0), "late"))
                    .isInstanceOf(ConflictException.class);
        }
        test.drain();
        assertThat(test.store.countVersions()).isEqualTo(ROWS);
    }

    @Test
    void vacuumThatKeepsUpParksThemBeforeAWriterHasTo() throws IOException {
        long byWriters = 0;
        long byVacuum = 0;
        try (Session old = test.begin()) {
            for (int number : SimulatedStore.shuffled(ROWS, 2).subList(0, ROWS / 2)) {
                long before = parkedEntries();
                test.commit(SimulatedStore.key(number), "new");
                long written = parkedEntries();
                test.drain();
                byWriters += written - before;
                byVacuum += parkedEntries() - written;
            }
            assertThat(byVacuum).isGreaterThan(ROWS / 20).isGreaterThan(4 * byWriters);
            assertThat(SimulatedStore.rows(old)).isEqualTo(loaded);
            assertThat(test.rows().values())
                    .hasSize(ROWS)
                    .filteredOn("new"::equals)
                    .hasSize(ROWS / 2);
        }
        test.drain();
        assertThat(parkedEntries()).isZero();
        assertThat(test.store.countVersions()).isEqualTo(ROWS);
    }

    @Test
    void aHoldFindsThemAfterACrash() throws IOException {
        test.store.vacuum().hold("backup", Hold.Options.DURABLE);
        Session old = test.begin();
        updateAll();
        old.close();
        assertThat(test.table().storage.parked.trees()).isNotEmpty();
        test.store.vacuum().checkpoint();
        test.crashAndOpen();
        try (Session held =
                test.store.beginAt(test.store.vacuum().findHold("backup").orElseThrow(), "old")) {
            assertThat(SimulatedStore.rows(held)).isEqualTo(loaded);
        }
    }

    @Test
    void aLiveVersionStaysThoughAHigherInserterOfItsKeyHasCommitted() throws IOException {
        try (Session reader = test.begin();
                Session slow = test.begin()) {
            SimulatedStore.write(slow, "its id is the lowest", "");
            test.commit(SimulatedStore.upTo(2 * ROWS).subList(ROWS, 2 * ROWS), number -> "came and went");
            test.commit(SimulatedStore.upTo(2 * ROWS).subList(ROWS, 2 * ROWS), number -> null);
            for (int number = ROWS; number < 2 * ROWS; number++) {
                SimulatedStore.write(slow, SimulatedStore.key(number), "live");
            }
            slow.commit();
            for (int number = ROWS; number < 2 * ROWS; number++) {
                test.commit(SimulatedStore.key(number) + " fills its leaf", "");
            }
            assertThat(test.rows().values()).filteredOn("live"::equals).hasSize(ROWS);
            assertThat(SimulatedStore.rows(reader)).isEqualTo(loaded);
        }
    }

    @Test
    void aVersionStaysWhileItsSuccessorIsOpenOrAborted() throws IOException {
        try (Session reader = test.begin()) {
            try (Session aborted = test.begin()) {
                for (int number = 0; number < ROWS; number++) {
                    SimulatedStore.write(aborted, SimulatedStore.key(number), "never");
                    test.commit(SimulatedStore.key(number) + " fills its leaf", "");
                }
            }
            for (int number = 0; number < ROWS; number++) {
                test.commit(SimulatedStore.key(number) + " fills it again", "");
            }
            assertThat(test.rows()).containsAllEntriesOf(loaded);
            assertThat(SimulatedStore.rows(reader)).isEqualTo(loaded);
        }
    }

    private void updateAll() throws IOException {
        for (int number : SimulatedStore.shuffled(ROWS, 2)) {
            test.commit(SimulatedStore.key(number), "new");
        }
    }

    private long parkedEntries() throws IOException {
        long[] entries = {0};
        for (ParkedTree parked : test.table().storage.parked.trees()) {
            visitLeaves(parked.tree, (page, offset, length, id, place) -> ++entries[0] > 0);
        }
        return entries[0];
    }

    private int mainLeaves() throws IOException {
        return visitLeaves(test.table().storage.index, (page, offset, length, id, place) -> true);
    }

    private static int visitLeaves(BTree tree, BTree.Visitor visitor) throws IOException {
        int leaves = 0;
        for (Position at = new Position(); !at.isEnd(); leaves++) {
            tree.visitLeaf(at, Position.end(), new Position(), Access.READ, visitor);
        }
        return leaves;
    }
}
