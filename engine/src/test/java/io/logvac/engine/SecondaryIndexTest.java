package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.QUIET;
import static io.logvac.engine.SimulatedStore.TABLE;
import static io.logvac.engine.SimulatedStore.bytes;
import static io.logvac.engine.SimulatedStore.key;
import static io.logvac.engine.SimulatedStore.shuffled;
import static io.logvac.engine.SimulatedStore.text;
import static io.logvac.engine.SimulatedStore.upTo;
import static io.logvac.engine.SimulatedStore.value;
import static io.logvac.engine.SimulatedStore.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.secondary.IndexBuilder;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.io.NoSpaceException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SecondaryIndexTest {
    private static final String INDEX = "i";

    @Test
    void entriesAreInTheOrderOfTheirPartsForAnyLengthAndBound() {
        long seed = Long.getLong("index.seed", 1);
        System.out.println("index.seed=" + seed);
        SplittableRandom random = new SplittableRandom(seed);
        for (int round = 0; round < 20_000; round++) {
            IndexKey index = new IndexKey(INDEX, random.nextInt(3), random.nextInt(20));
            byte[] key = alike(random);
            byte[] otherKey = alike(random);
            byte[] value = alike(random);
            byte[] other = alike(random);
            int order = Arrays.compareUnsigned(part(index, value), part(index, other));
            byte[] entry = index.entryOf(key, value);

            assertThat(Integer.signum(Arrays.compareUnsigned(entry, index.entryOf(otherKey, other))))
                    .isEqualTo(Integer.signum(order != 0 ? order : Arrays.compareUnsigned(key, otherKey)));
            assertThat(index.agree(value, other)).isEqualTo(order == 0);
            assertThat(index.rowKeyOf(entry)).isEqualTo(key);
            assertThat(Arrays.compareUnsigned(entry, index.boundOf(other)) < 0)
                    .isEqualTo(Arrays.compareUnsigned(part(index, value), other) < 0);
        }
    }

    @Test
    void anIndexThatIsBuiltLateAnswersOlderSnapshotsAndOpenWriters() throws IOException {
        try (SimulatedStore db = new SimulatedStore(1)) {
            db.commit("x", "a1");
            db.commit("y", "b1");
            try (Session old = db.begin()) {
                db.commit("x", "c2");
                try (Session writer = db.begin()) {
                    write(writer, "y", "d3");
                    write(writer, "z", "");
                    db.store.createIndex(TABLE, INDEX, 0, 1);
                    db.drain();

                    assertThat(found(old)).containsExactly("x=a1", "y=b1");
                    assertThat(found(writer)).containsExactly("z=", "x=c2", "y=d3");
                }
            }
            db.drain();

            assertThat(found(db)).containsExactly("y=b1", "x=c2");
            assertThat(db.store.countIndexEntries()).isEqualTo(2);
        }
    }

    @Test
    void anUpdateThatKeepsThePartNeitherLogsForTheIndexNorChangesItsFile() throws IOException {
        try (SimulatedStore db = indexed(2, 500)) {
            long[] places = index(db).index.file().offsetsInUse();
            long made = db.store.vacuum().status().totals().versionsMade();
            try (Session old = db.begin()) {
                db.commit(shuffled(500, 2), row -> value(row, 20) + "changed");
                db.drain();
                assertThat(found(old)).hasSize(500).noneMatch(row -> row.endsWith("changed"));
            }
            db.drain();

            assertThat(db.store.vacuum().status().totals().versionsMade() - made)
                    .isEqualTo(500);
            assertThat(index(db).index.file().offsetsInUse()).isEqualTo(places);
            assertThat(found(db)).hasSize(500).allMatch(row -> row.endsWith("changed"));
        }
    }

    @Test
    void aPartThatATransactionLeavesAndComesBackToKeepsItsRow() throws IOException {
        try (SimulatedStore db = indexed(3, 0)) {
            for (boolean commits : List.of(true, false)) {
                try (Session session = db.begin()) {
                    for (String value : List.of("b", "a", "b", "a", commits ? "a" : "c")) {
                        write(session, "k", value);
                        assertThat(found(session)).containsExactly("k=" + value);
                    }
                    if (commits) {
                        session.commit();
                    }
                }
                db.drain();

                assertThat(found(db)).containsExactly("k=a");
                assertThat(db.store.countIndexEntries()).isEqualTo(1);
            }
        }
    }

    @Test
    void findingTheFirstRowCostsTheSameHoweverManyEntriesAReaderKeeps() throws IOException {
        assertThat(entriesVisitedAfter(3000)).isLessThanOrEqualTo(entriesVisitedAfter(300) + 16);
    }

    @Test
    void vacuumReadsAsMuchOfAnIndexTenTimesLarger() throws IOException {
        assertThat(readsToCollect(20_000)).isLessThan(readsToCollect(2000) * 2);
    }

    @Test
    void aCrashAtAnyStepOfABuildLeavesTheWholeIndexOrNoFile() throws IOException {
        int whole = 0;
        int gone = 0;
        for (long step = 1; whole < 3; step += 1 + step / 8) {
            try (SimulatedStore db = new SimulatedStore(step)) {
                db.commit(shuffled(2500, 1), row -> value(row, 20));
                db.drain();
                List<String> files = db.tableFiles();
                boolean crashed = db.losesPowerIn(step, () -> db.store.createIndex(TABLE, INDEX, 0, 16));
                db.crashAndOpen();
                db.drain();
                try (Session session = db.begin()) {
                    if (crashed && session.indexes(TABLE).isEmpty()) {
                        assertThat(db.tableFiles()).isEqualTo(files);
                        gone++;
                    } else {
                        assertThat(found(session)).hasSize(2500);
                        whole++;
                    }
                }
            }
        }
        assertThat(gone).isGreaterThan(10);
    }

    @Test
    void aDroppedIndexIsGoneForOpenSessionsAndItsFileGoes() throws IOException {
        try (SimulatedStore db = indexed(4, 200)) {
            try (Session open = db.begin()) {
                write(open, key(1), "other");
                db.store.dropIndex(TABLE, INDEX);

                assertThatThrownBy(() -> found(open)).isInstanceOf(NoSuchIndexException.class);
                open.commit();
            }
            db.crashAndOpen();
            db.drain();

            assertThat(db.tableFiles()).containsExactlyInAnyOrder("1.heap", "1.index");
        }
    }

    @Test
    void theIndexesOfADroppedTableServeOlderSnapshotsAndThenGo() throws IOException {
        try (SimulatedStore db = indexed(5, 200)) {
            try (Session old = db.begin()) {
                try (Session drop = db.begin()) {
                    drop.dropTable(TABLE);
                    db.store.createIndex(TABLE, "late", 1, 2);
                    drop.commit();
                }
                db.drain();

                assertThat(found(old)).hasSize(200);
                assertThat(old.indexes(TABLE)).containsExactly(INDEX, "late");
            }
            db.drain();

            assertThat(db.tableFiles()).isEmpty();
        }
    }

    @Test
    void packingGivesBackTheLeavesThatDeletesHaveThinned() throws IOException {
        try (SimulatedStore db = indexed(6, 4000)) {
            int pages = index(db).index.file().pageCount();
            thin(db, 4000);

            assertThat(index(db).index.file().pageCount()).isLessThan(pages * 3 / 4);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void compactionShrinksAnIndexUnderAnOlderSnapshot(boolean tight) throws IOException {
        try (SimulatedStore db = SimulatedStore.unpacked(7)) {
            db.commit(upTo(9000), row -> value(row, 20));
            db.store.createIndex(TABLE, INDEX, 0, 16);
            thin(db, 9000);
            int pages = index(db).index.file().pageCount();
            try (Session old = db.begin()) {
                List<String> before = found(old);
                db.commit(upTo(100), row -> value(-row, 20));
                List<CompactionResult> results = db.store.compact(true, (name, done, total) -> {
                    if (tight && name.equals(TABLE) && done == total) {
                        leaveRoom(db, 100_000);
                    }
                });

                assertThat(results.get(results.size() - 1))
                        .matches(result -> result.isIndex() && result.tight() == tight);
                assertThat(index(db).index.file().pageCount()).isLessThan(pages * 4 / 5);
                assertThat(found(old)).isEqualTo(before);
            }
        }
    }

    @Test
    void aFindMissesNoRowWhenARebuiltIndexTakesOverBetweenTwoOfItsSteps() throws IOException {
        try (SimulatedStore db = indexed(13, 2000)) {
            // The old index has these rows under the id that began their runs, and the new one under this later id.
            db.commit(upTo(2000), row -> value(row, 20) + "changed");
            try (Session old = db.begin()) {
                // With parked entries to look at, a step of this session is one leaf.
                db.commit(upTo(2000), row -> row % 4 == 0 ? null : value(row, 20));
                db.commit(upTo(500), row -> value(-row - 1, 20));
                db.drain();
                assertThat(index(db).parked.trees()).isNotEmpty();
                try (IndexBuilder builder = db.store.host().indexDefinitions().beginAgain(index(db))) {
                    SecondaryIndex rebuilt = builder.index();
                    while (rebuilt.written != null) {
                        builder.step();
                    }
                    int takeovers = 0;
                    db.fs.setFaultHook((operation, path) -> rebuilt.ready |= path.endsWith("2.index"));
                    for (int row : upTo(2000)) {
                        rebuilt.ready = false;
                        List<String> first = new ArrayList<>();
                        old.find(
                                TABLE,
                                INDEX,
                                bytes(value(row, 20).substring(0, 16)),
                                null,
                                (key, value) -> !first.add(text(key)));
                        assertThat(first).containsExactly(key(row));
                        takeovers += rebuilt.ready ? 1 : 0;
                    }
                    db.fs.setFaultHook(null);
                    assertThat(takeovers).isGreaterThan(1000);
                }
            }
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aRebuildThatIsGivenUpAfterItsIndexWasDroppedLeavesNothing(boolean isDestroyed) throws IOException {
        try (SimulatedStore db = new SimulatedStore(14)) {
            db.commit(upTo(2000), row -> value(row, 20));
            db.drain();
            List<String> files = db.tableFiles();
            db.store.createIndex(TABLE, INDEX, 0, 16);
            try (IndexBuilder builder = db.store.host().indexDefinitions().beginAgain(index(db))) {
                builder.step();
                db.store.dropIndex(TABLE, INDEX);
                if (isDestroyed) {
                    db.drain();
                }
            }
            db.drain();

            assertThat(db.tableFiles()).isEqualTo(files);
            assertThat(db.store.vacuum().status().droppedFiles()).isZero();
            db.crashAndOpen();
            db.store.createIndex(TABLE, INDEX, 0, 16);
            assertThat(found(db)).hasSize(2000);
        }
    }

    @Test
    void aBuildThatFindsTheDiskFullLeavesTheStoreAsItWas() throws IOException {
        try (SimulatedStore db = new SimulatedStore(8)) {
            db.commit(upTo(9000), row -> value(row, 20));
            db.drain();
            List<String> files = db.tableFiles();
            db.leaveRoom(100_000);

            assertThatThrownBy(() -> db.store.createIndex(TABLE, INDEX, 0, 16)).isInstanceOf(NoSpaceException.class);
            db.drain();
            assertThat(db.tableFiles()).isEqualTo(files);
            db.commit("k", "v");
        }
    }

    @Test
    void wrongDefinitionsAreRefusedWithTheirLimit() throws IOException {
        try (SimulatedStore db = indexed(9, 0)) {
            assertThatThrownBy(() -> db.store.createIndex(TABLE, INDEX, 0, 1)).isInstanceOf(IndexExistsException.class);
            assertThatThrownBy(() -> db.store.createIndex("none", "a", 0, 1)).isInstanceOf(NoSuchTableException.class);
            assertThatThrownBy(() -> db.store.createIndex(TABLE, "a", -1, 1)).hasMessageContaining("0 or more");
            assertThatThrownBy(() -> db.store.createIndex(TABLE, "a", 0, 17)).hasMessageContaining("from 0 to 16");
            assertThatThrownBy(() -> db.store.dropIndex(TABLE, "a")).isInstanceOf(NoSuchIndexException.class);
            for (int more = 1; more < Store.MAX_INDEXES; more++) {
                db.store.createIndex(TABLE, "n" + more, Integer.MAX_VALUE, more);
            }
            assertThatThrownBy(() -> db.store.createIndex(TABLE, "a", 0, 1)).hasMessageContaining("16 indexes");
            db.commit("k", "v");
            db.store.compact(false, QUIET);
        }
    }

    @Test
    void verifyFindsAMissingEntryAndAStrayOne() throws IOException {
        SimulatedStore db = indexed(10, 0);
        db.commit("k", "v");
        long inserter = db.store.vacuum().outcomes().nextId() - 1;
        SecondaryIndex index = index(db);
        index.index.remove(new Position().set(index.key.entryOf(bytes("k"), bytes("v")), inserter), Access.WRITE);
        for (String stray : List.of("x", "y")) {
            index.index.put(new Position().set(index.key.entryOf(bytes(stray), bytes("v")), inserter), 0, Access.WRITE);
        }

        assertThat(String.join("\n", db.closeAndVerify()))
                .contains("2.index", "no entry for the version", "2 live entries for 1 live rows");
    }

    private static long entriesVisitedAfter(int rotations) throws IOException {
        try (SimulatedStore db = indexed(11, 0)) {
            db.commit(upTo(rotations + 10), row -> "new");
            long visited = 0;
            try (Session keeper = db.begin()) {
                for (int turn = 0; turn < rotations; turn++) {
                    try (Session session = db.begin()) {
                        session.find(TABLE, INDEX, bytes("new"), null, (key, value) -> {
                            session.put(TABLE, key, bytes("done"));
                            return false;
                        });
                        visited += turn >= rotations - 100 ? session.visitedEntries() : 0;
                        session.commit();
                    }
                }
                assertThat(found(keeper)).hasSize(rotations + 10).allMatch(row -> row.endsWith("new"));
            }
            return visited / 100;
        }
    }

    private static long readsToCollect(int rows) throws IOException {
        try (SimulatedStore db = indexed(12, rows)) {
            db.store.vacuum().pause();
            db.commit(shuffled(rows, 3).subList(0, 20), row -> value(-row - 1, 20));
            // With an empty pool, which would otherwise hold more of the smaller index.
            db.store.vacuum().checkpoint();
            db.crashAndOpen();
            long[] reads = {0};
            db.fs.setFaultHook((operation, path) -> reads[0] += path.toString().endsWith("2.index") ? 1 : 0);
            db.store.vacuum().collect();
            db.fs.setFaultHook(null);
            assertThat(db.store.countIndexEntries()).isEqualTo(rows);
            assertThat(reads[0]).isPositive();
            return reads[0];
        }
    }

    /** Deletes two rows in five, so that no two leaves merge. */
    private static void thin(SimulatedStore db, int rows) throws IOException {
        List<Integer> byPart = upTo(rows).stream()
                .sorted(Comparator.comparing(row -> value(row, 20)))
                .toList();
        db.commit(
                IntStream.range(0, rows)
                        .filter(place -> place % 5 < 2)
                        .mapToObj(byPart::get)
                        .toList(),
                row -> null);
        db.drain();
    }

    private static void leaveRoom(SimulatedStore db, long bytes) {
        try {
            db.drain();
            db.leaveRoom(bytes);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static SimulatedStore indexed(long seed, int rows) throws IOException {
        SimulatedStore db = new SimulatedStore(seed);
        db.commit(upTo(rows), row -> value(row, 20));
        db.store.createIndex(TABLE, INDEX, 0, 16);
        db.drain();
        return db;
    }

    private static SecondaryIndex index(SimulatedStore db) {
        return db.table().index(INDEX);
    }

    private static List<String> found(SimulatedStore db) throws IOException {
        try (Session session = db.begin()) {
            return found(session);
        }
    }

    private static List<String> found(Session session) throws IOException {
        List<String> rows = new ArrayList<>();
        session.find(TABLE, INDEX, new byte[0], null, (key, value) -> rows.add(text(key) + "=" + text(value)));
        return rows;
    }

    /** Returns bytes that mostly agree with others, and have the values that the encoding uses itself. */
    private static byte[] alike(SplittableRandom random) {
        byte[] bytes = new byte[random.nextInt(24)];
        for (int at = 0; at < bytes.length; at++) {
            bytes[at] = random.nextInt(12) > 0 ? 0 : new byte[] {1, 8, 9, -1}[random.nextInt(4)];
        }
        return bytes;
    }

    private static byte[] part(IndexKey index, byte[] value) {
        int from = Math.min(value.length, index.offset());
        return Arrays.copyOfRange(value, from, Math.min(value.length, from + index.length()));
    }
}
