package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Status;
import io.logvac.engine.ConflictException;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Real threads read and write the very rows that packing is moving. */
@Timeout(300)
class PackRaceTest {
    private static final int ROWS = 600;
    private static final int ROUNDS = Integer.getInteger("pack.rounds", 30);

    /** Each round brings this many rows for each that stays, and deletes them again. */
    private static final int FILLERS = 3;

    @Test
    void noReaderMissesAMovingRowNoWriteIsLostAndTheTableShrinks(@TempDir Path folder) throws Exception {
        long seed = Long.getLong("pack.seed", 13);
        System.out.println("packing: seed " + seed);
        AtomicBoolean done = new AtomicBoolean();
        ExecutorService threads = Executors.newCachedThreadPool();
        try (Store store = EagerStore.open(folder, 256)) {
            try (Session session = store.begin("load")) {
                session.createTable("t");
                for (int row = 0; row < ROWS; row++) {
                    session.put("t", key(row, 0), value(row, 0));
                }
                session.commit();
            }
            List<Future<Long>> others = new ArrayList<>();
            for (int thread = 0; thread < 3; thread++) {
                SplittableRandom random = new SplittableRandom(seed + thread);
                boolean writes = thread == 0;
                others.add(threads.submit(() -> writes ? transfer(store, random, done) : read(store, random, done)));
            }
            try {
                SplittableRandom random = new SplittableRandom(seed);
                for (int round = 0; round < ROUNDS && others.stream().noneMatch(Future::isDone); round++) {
                    thin(store);
                    if (random.nextInt(20) == 0) {
                        store.compact(false, (table, work, total) -> {});
                    }
                    store.vacuum().drain();
                }
            } finally {
                done.set(true);
            }
            for (Future<Long> other : others) {
                assertThat(other.get()).as("turns of a thread").isGreaterThan(ROUNDS / 4);
            }
            store.vacuum().drain();
            Status status = store.vacuum().status();
            assertThat(status.packed().versions()).isGreaterThan((long) ROUNDS * ROWS / 20);
            assertThat(status.usage().thinBytes()).isLessThan(status.usage().liveBytes() / 2);
            assertThat(store.countVersions()).isEqualTo(ROWS);
        } finally {
            threads.shutdownNow();
        }
        assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
    }

    /** Writes each row anew among fillers, and deletes those. */
    private static void thin(Store store) throws IOException {
        for (int row = 0; row < ROWS; ) {
            try (Session session = store.begin("spread")) {
                session.put("t", key(row, 0), session.get("t", key(row, 0)));
                for (int filler = 1; filler <= FILLERS; filler++) {
                    session.put("t", key(row, filler), value(row, 0));
                }
                session.commit();
                row++;
            } catch (ConflictException e) {
                // The other writer has the row.
            }
        }
        try (Session session = store.begin("thin out")) {
            for (int filler = 0; filler < ROWS * FILLERS; filler++) {
                session.delete("t", key(filler % ROWS, 1 + filler / ROWS));
            }
            session.commit();
        }
    }

    /** Moves an amount between two rows, and reads many first, so that most pages have no garbage of this writer's. */
    private static long transfer(Store store, SplittableRandom random, AtomicBoolean done) throws IOException {
        long commits = 0;
        while (!done.get()) {
            try (Session session = store.begin("transfer")) {
                requireWhole(session);
                for (int amount : new int[] {1, -1}) {
                    int row = random.nextInt(ROWS);
                    session.put(
                            "t",
                            key(row, 0),
                            value(
                                    row,
                                    ByteBuffer.wrap(session.get("t", key(row, 0)))
                                                    .getInt()
                                            + amount));
                }
                if (random.nextInt(5) > 0) {
                    session.commit();
                    commits++;
                }
            } catch (ConflictException e) {
                // The other writer has the row.
            }
        }
        return commits;
    }

    private static long read(Store store, SplittableRandom random, AtomicBoolean done) throws IOException {
        long scans = 0;
        while (!done.get()) {
            try (Session session = store.begin("reader")) {
                for (int left = 1 + random.nextInt(100); left > 0 && !done.get(); left--, scans++) {
                    requireWhole(session);
                }
            }
        }
        return scans;
    }

    private static void requireWhole(Session session) throws IOException {
        int[] rowsAndSum = {0, 0};
        session.scan("t", new byte[0], null, (key, value) -> {
            if (key[Integer.BYTES] == 0) {
                int amount = ByteBuffer.wrap(value).getInt();
                assertThat(value).isEqualTo(value(rowsAndSum[0]++, amount));
                rowsAndSum[1] += amount;
            }
            return true;
        });
        assertThat(rowsAndSum).containsExactly(ROWS, 0);
    }

    private static byte[] key(int row, int filler) {
        return ByteBuffer.allocate(Integer.BYTES + 1)
                .putInt(row)
                .put((byte) filler)
                .array();
    }

    /** Every fifth is too large for its page. */
    private static byte[] value(int row, int amount) {
        return ByteBuffer.allocate(row % 5 == 0 ? 700 : 16)
                .putInt(amount)
                .putInt(row)
                .array();
    }
}
