package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.ConflictException;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Shortcuts;
import io.logvac.engine.Store;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Overlapping readers read the very versions that workers are shelving, beside writers, copies, builds and counts. */
@Timeout(300)
class ShelfRaceTest {
    private static final int ROWS = 1000;
    private static final int ROUNDS = Integer.getInteger("shelf.rounds", 12);
    private static final int OVERLAPPING = 6;

    @ParameterizedTest
    @ValueSource(ints = {300, 4000})
    void noReaderMissesAVersionAndNoneIsLeftBehind(int frames, @TempDir Path folder) throws Exception {
        long seed = Long.getLong("shelf.seed", 17);
        System.out.println("shelving: seed " + seed);
        AtomicBoolean done = new AtomicBoolean();
        ExecutorService threads = Executors.newCachedThreadPool();
        try (Store store = EagerStore.open(folder, frames)) {
            try (Session session = store.begin("load")) {
                session.createTable("t");
                for (int row = 0; row < ROWS; row++) {
                    session.put("t", key(row), value(row, 0));
                }
                session.commit();
            }
            SplittableRandom random = new SplittableRandom(seed);
            SplittableRandom others = random.split();
            List<Future<Long>> turns = new ArrayList<>();
            turns.add(threads.submit(() -> read(store, done)));
            turns.add(threads.submit(() -> read(store, done)));
            turns.add(threads.submit(() -> {
                long commits = 0;
                for (; !done.get(); commits++) {
                    transfer(store, others);
                }
                return commits;
            }));
            long shelves = 0;
            try {
                for (int round = 0; round < ROUNDS && turns.stream().noneMatch(Future::isDone); round++) {
                    for (int commits = 0; commits < ROWS; commits++) {
                        transfer(store, random);
                    }
                    shelves += Shortcuts.of(store).shelves();
                    disturb(store, round);
                }
            } finally {
                done.set(true);
            }
            for (Future<Long> other : turns) {
                assertThat(other.get()).as("turns of a thread").isGreaterThan(ROUNDS / 4);
            }
            assertThat(shelves).isPositive();
            store.vacuum().drain();
            assertThat(store.countVersions()).isEqualTo(ROWS);
        } finally {
            threads.shutdownNow();
        }
        assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
    }

    private static void disturb(Store store, int round) throws IOException {
        switch (round % 4) {
            case 0 -> store.createIndex("t", "amount", 0, Integer.BYTES);
            case 1 -> store.dropIndex("t", "amount");
            case 2 -> store.compact(false, (table, work, total) -> {});
            default -> assertThat(store.countVersions()).isPositive();
        }
    }

    private static void transfer(Store store, SplittableRandom random) throws IOException {
        try (Session session = store.begin("transfer")) {
            for (int amount : new int[] {1, -1}) {
                int row = random.nextInt(ROWS);
                session.put("t", key(row), value(row, amountOf(session.get("t", key(row))) + amount));
            }
            session.commit();
        } catch (ConflictException e) {
            // The other writer has the row.
        }
    }

    private static long read(Store store, AtomicBoolean done) throws IOException {
        ArrayDeque<Session> open = new ArrayDeque<>();
        long turns = 0;
        try {
            for (; !done.get(); turns++) {
                open.add(store.begin("reader"));
                for (Session session : open) {
                    requireWhole(session);
                }
                if (open.size() > OVERLAPPING) {
                    open.removeFirst().close();
                }
            }
        } finally {
            for (Session session : open) {
                session.close();
            }
        }
        return turns;
    }

    private static void requireWhole(Session session) throws IOException {
        int[] rowsAndSum = {0, 0};
        session.scan("t", new byte[0], null, (key, value) -> {
            assertThat(value).isEqualTo(value(rowsAndSum[0]++, amountOf(value)));
            assertThat(session.get("t", key)).isEqualTo(value);
            rowsAndSum[1] += amountOf(value);
            return true;
        });
        assertThat(rowsAndSum).containsExactly(ROWS, 0);
    }

    private static int amountOf(byte[] value) {
        return ByteBuffer.wrap(value).getInt();
    }

    private static byte[] key(int row) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(row).array();
    }

    private static byte[] value(int row, int amount) {
        return ByteBuffer.allocate(8 + row % 40).putInt(amount).putInt(row).array();
    }
}
