package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.TABLE;
import static io.logvac.engine.SimulatedStore.bytes;
import static io.logvac.engine.SimulatedStore.key;
import static io.logvac.engine.SimulatedStore.text;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Hold;
import io.logvac.engine.table.ParkedTree;
import io.logvac.engine.table.TreeFile;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Many parked trees, among indexes, holds, copies, packing and crashes. */
class ParkedTreesMixTest {
    private static final int ROWS = 300;

    private record Reader(Session session, NavigableMap<String, String> rows) {}

    static LongStream seeds() {
        return LongStream.rangeClosed(1, Long.getLong("mix.seeds", 3));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void everyReaderAgreesWithAModel(long seed) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        StoreOptions options =
                SimulatedStore.small().withPoolBytes((64L << (seed % 4)) * 512).withSyncCommits(true);
        try (SimulatedStore test = new SimulatedStore(seed, new SimulatedFileSystem(seed, 512), options)) {
            NavigableMap<String, String> rows = new TreeMap<>();
            List<Reader> readers = new ArrayList<>();
            TreeMap<String, NavigableMap<String, String>> holds = new TreeMap<>();
            boolean indexed = false;
            int mostTrees = 0;
            for (int round = 0; round < 160; round++) {
                readers.add(new Reader(test.begin(), new TreeMap<>(rows)));
                try (Session session = test.begin()) {
                    NavigableMap<String, String> next = new TreeMap<>(rows);
                    int from = random.nextInt(ROWS);
                    int span = random.nextBoolean() ? 60 : ROWS;
                    for (int left = 150; left > 0; left--) {
                        String key = key((from + random.nextInt(span)) % ROWS);
                        String value = random.nextInt(6) == 0
                                ? null
                                : (char) ('a' + random.nextInt(5)) + "" + round
                                        + "x".repeat(random.nextInt(40) == 0 ? 300 : random.nextInt(30));
                        SimulatedStore.write(session, key, value);
                        next.compute(key, (k, old) -> value);
                    }
                    if (random.nextInt(8) > 0) {
                        session.commit();
                        rows = next;
                    }
                }
                if (random.nextInt(4) > 0) {
                    int[] reads = {seed % 2 == 0 ? random.nextInt(60) : -1};
                    test.fs.failWhen((operation, path) ->
                            operation == Operation.READ && path.toString().endsWith(".index") && reads[0]-- == 0);
                    try {
                        test.drain();
                    } catch (IOException e) {
                        assertThat(reads[0]).isNegative();
                    }
                    test.fs.setFaultHook(null);
                    test.drain();
                }
                mostTrees =
                        Math.max(mostTrees, test.table().storage.parked.trees().size());
                switch (random.nextInt(60)) {
                    case 0 -> test.store.compact(true, SimulatedStore.QUIET);
                    case 1, 2 -> {
                        if (!indexed) {
                            test.store.createIndex(TABLE, "i", 0, 1);
                        }
                        indexed = true;
                    }
                    case 3, 4, 5, 6, 7, 8, 9, 10 -> {
                        test.store.vacuum().hold("h" + (1000 + round), Hold.Options.DURABLE);
                        holds.put("h" + (1000 + round), rows);
                    }
                    case 11, 12, 13, 14, 15, 16, 17 -> {
                        if (!holds.isEmpty()) {
                            hold(test, holds.pollFirstEntry().getKey()).release();
                        }
                    }
                    case 18 -> {
                        test.crashAndOpen();
                        readers.clear();
                    }
                    case 19, 20, 21 -> test.store.vacuum().collect();
                    default -> {}
                }
                if (!holds.isEmpty() && round % 3 == 0) {
                    String name = List.copyOf(holds.keySet()).get(random.nextInt(holds.size()));
                    try (Session session = test.store.beginAt(hold(test, name), name)) {
                        check(session, holds.get(name), indexed, random);
                    }
                }
                while (readers.size() > 5 + seed % 3 * 15) {
                    Reader reader = readers.remove(random.nextInt(4) == 0 ? random.nextInt(readers.size()) : 0);
                    try (Session session = reader.session) {
                        check(session, reader.rows, indexed, random);
                        for (Map.Entry<String, String> row : reader.rows.entrySet()) {
                            if (!rows.containsKey(row.getKey())) {
                                assertThatThrownBy(() -> SimulatedStore.write(session, row.getKey(), "z"))
                                        .isInstanceOf(ConflictException.class);
                                break;
                            }
                        }
                    }
                }
            }
            for (Reader reader : readers) {
                reader.session.close();
            }
            for (String name : holds.keySet()) {
                hold(test, name).release();
            }
            test.store.vacuum().collect();
            test.drain();
            System.out.println("seed=" + seed + " trees=" + mostTrees);
            assertThatAllIsGone(test.store, rows.size(), indexed);
        }
    }

    @Test
    void readersOnThreadsSeeOneStateWhileTreesFillAndEmpty(@TempDir Path folder) throws Exception {
        long until = System.nanoTime() + TimeUnit.SECONDS.toNanos(Long.getLong("mix.seconds", 2));
        for (int frames : List.of(1024, 160)) {
            long end = frames == 160 ? until : (until + System.nanoTime()) / 2;
            Path directory = folder.resolve("s" + frames);
            try (Store store = Store.open(
                    directory,
                    SmallStore.options(SmallStore.log(4096, 4, 256), frames * 512L)
                            .withSyncCommits(false))) {
                try (Session session = store.begin("load")) {
                    session.createTable(TABLE);
                    for (int row = 0; row < 2 * ROWS; row++) {
                        SimulatedStore.write(session, key(row), "a");
                    }
                    session.commit();
                }
                store.createIndex(TABLE, "i", 0, 1);
                List<CompletableFuture<?>> threads = new ArrayList<>();
                for (int number = 0; number < 4; number++) {
                    int own = number;
                    threads.add(CompletableFuture.runAsync(
                            () -> {
                                try {
                                    if (own < 2) {
                                        write(store, own, end);
                                    } else {
                                        read(store, own, end);
                                    }
                                } catch (IOException e) {
                                    throw new AssertionError(e);
                                }
                            },
                            task -> new Thread(task).start()));
                }
                for (CompletableFuture<?> thread : threads) {
                    thread.get(60, TimeUnit.SECONDS);
                }
                store.vacuum().collect();
                System.out.println("frames=" + frames + " trees="
                        + store.host()
                                .catalog()
                                .newest(TABLE)
                                .storage
                                .parked
                                .trees()
                                .size());
                assertThatAllIsGone(store, 2 * ROWS, true);
            }
            assertThat(Inspection.verify(StoreOptions.defaults().fileSystem, directory))
                    .isEmpty();
        }
    }

    private static void write(Store store, int half, long end) throws IOException {
        SplittableRandom random = new SplittableRandom(half);
        while (System.nanoTime() < end) {
            try (Session session = store.begin("writer")) {
                for (int left = 10; left > 0; left--) {
                    String value = (char) ('a' + random.nextInt(5)) + "" + random.nextInt();
                    SimulatedStore.write(session, key(2 * random.nextInt(ROWS) + half), value);
                }
                session.commit();
            }
        }
    }

    private static void read(Store store, int seed, long end) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        ArrayDeque<Reader> open = new ArrayDeque<>();
        while (System.nanoTime() < end || !open.isEmpty()) {
            if (System.nanoTime() < end) {
                Session session = store.begin("reader");
                open.add(new Reader(session, SimulatedStore.rows(session)));
            }
            if (open.size() > 15 || System.nanoTime() >= end) {
                Reader reader = open.removeFirst();
                try (Session session = reader.session) {
                    assertThat(reader.rows).hasSize(2 * ROWS);
                    check(session, reader.rows, true, random);
                }
            }
        }
    }

    private static void assertThatAllIsGone(Store store, int rows, boolean indexed) throws IOException {
        assertThat(store.countVersions()).isEqualTo(rows);
        assertThat(store.countIndexEntries()).isEqualTo(indexed ? rows : 0);
        for (TreeFile file : store.host().catalog().treeFiles()) {
            for (ParkedTree parked : file.parked.trees()) {
                assertThat(parked.tree.isEmpty()).isTrue();
            }
        }
    }

    private static Hold hold(SimulatedStore test, String name) {
        return test.store.vacuum().findHold(name).orElseThrow();
    }

    private static void check(
            Session session, NavigableMap<String, String> rows, boolean indexed, SplittableRandom random)
            throws IOException {
        List<String> found = new ArrayList<>();
        RowVisitor visitor = (key, value) -> found.add(text(key) + "=" + text(value));
        session.scan(TABLE, new byte[0], null, visitor);
        assertThat(found)
                .isEqualTo(rows.entrySet().stream().map(Objects::toString).toList());
        found.clear();
        int from = random.nextInt(ROWS);
        int to = from + random.nextInt(80);
        session.scan(TABLE, bytes(key(from)), bytes(key(to)), visitor);
        assertThat(found)
                .isEqualTo(rows.subMap(key(from), key(to)).entrySet().stream()
                        .map(Objects::toString)
                        .toList());
        for (int row = from; row < to; row++) {
            assertThat(text(session.get(TABLE, bytes(key(row))))).isEqualTo(rows.get(key(row)));
        }
        if (indexed) {
            found.clear();
            session.find(TABLE, "i", new byte[0], null, visitor);
            assertThat(found)
                    .isEqualTo(rows.entrySet().stream()
                            .sorted(Comparator.comparing(row -> row.getValue().charAt(0)))
                            .map(Objects::toString)
                            .toList());
        }
    }
}
