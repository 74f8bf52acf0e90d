package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.engine.CompactionResult;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.LongAdder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Real threads use a table so large that its copy is sorted as it grows, and hands its frames back page by page. */
@Timeout(300)
class CompactionRaceTest {
    private static final long SEED = Long.getLong("compaction.seed", 29);
    private static final int PAGE_BYTES = Integer.getInteger("compaction.page", 8192);
    private static final int POOL_BYTES = Integer.getInteger("compaction.pool", 2 << 20);
    private static final int ROUNDS = Integer.getInteger("compaction.rounds", 1);
    private static final int ROWS = 40_000;
    private static final int VALUE_BYTES = 900;
    private static final int BATCH_ROWS = 1000;
    private static final int WRITERS = 2;

    /** What each row holds. A writer has the rows whose number leaves its own as the remainder. */
    private final int[] amounts = new int[ROWS];

    private final LongAdder commits = new LongAdder();

    @Test
    void noReaderMissesARowAndNoWriteIsLostWhileALargeTableIsCopied(@TempDir Path folder) throws Exception {
        System.out.println("compaction: seed " + SEED);
        StoreOptions options = StoreOptions.defaults()
                .withSyncCommits(false)
                .withPageBytes(PAGE_BYTES)
                .withPoolBytes(POOL_BYTES);
        try (Store store = Store.open(folder, options)) {
            store.vacuum().set(Setting.PACK, false);
            load(store);
            store.vacuum().set(Setting.CHECKPOINT_LOG_BYTES, 1L << 20);
            try (Session old = store.begin("old reader");
                    Crew crew = new Crew(SEED)) {
                assertThat(scan(old)).containsOnly(0);
                for (int writer = 0; writer < WRITERS; writer++) {
                    int own = writer;
                    crew.repeat("writer " + own, random -> {
                        transfer(store, own, random);
                        // At full speed they would keep the copy catching up for most of a minute.
                        crew.runFor(Duration.ofMillis(2));
                    });
                }
                crew.repeat("reader", random -> {
                    try (Session session = store.begin("reader")) {
                        assertThat(Arrays.stream(scan(session)).sum()).isZero();
                    }
                });
                for (int round = 0; round < ROUNDS; round++) {
                    long before = commits.sum();
                    CompactionResult result =
                            store.compact(false, (table, done, total) -> {}).get(0);

                    assertThat(result.copiedBytes()).isGreaterThan(32 << 20);
                    assertThat(commits.sum()).as("commits beside the copy").isGreaterThan(before);
                    assertThat(scan(old)).containsOnly(0);
                }
            }
            store.vacuum().drain();
            assertThat(store.countVersions()).isEqualTo(ROWS);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
        try (Store store = Store.open(folder, options);
                Session session = store.begin("check")) {
            assertThat(scan(session)).isEqualTo(amounts);
        }
    }

    /** Writes the rows, with a filler after every fourth, and deletes the fillers. */
    private static void load(Store store) throws IOException {
        try (Session session = store.begin("create")) {
            session.createTable("t");
            session.commit();
        }
        for (int from = 0; from < ROWS; from += BATCH_ROWS) {
            try (Session session = store.begin("load")) {
                for (int row = from; row < from + BATCH_ROWS; row++) {
                    session.put("t", key(row), value(row, 0));
                    if (row % 4 == 0) {
                        session.put("t", key(ROWS + row), value(row, 0));
                    }
                }
                session.commit();
            }
        }
        try (Session session = store.begin("thin out")) {
            for (int row = 0; row < ROWS; row += 4) {
                session.delete("t", key(ROWS + row));
            }
            session.commit();
        }
        store.vacuum().drain();
    }

    /** Moves one between two of a writer's rows, or aborts. */
    private void transfer(Store store, int writer, SplittableRandom random) throws IOException {
        int from = random.nextInt(ROWS / WRITERS) * WRITERS + writer;
        int to = (from + random.nextInt(1, ROWS / WRITERS) * WRITERS) % ROWS;
        try (Session session = store.begin("transfer")) {
            assertThat(session.get("t", key(from))).isEqualTo(value(from, amounts[from]));
            assertThat(session.delete("t", key(from))).isTrue();
            session.put("t", key(from), value(from, amounts[from] - 1));
            session.put("t", key(to), value(to, amounts[to] + 1));
            if (random.nextInt(5) > 0) {
                session.commit();
                amounts[from]--;
                amounts[to]++;
                commits.increment();
            }
        }
    }

    /** Returns the amounts, and checks that each row is there once, and whole. */
    private static int[] scan(Session session) throws IOException {
        int[] found = new int[ROWS];
        int[] rows = {0};
        session.scan("t", new byte[0], null, (key, value) -> {
            int row = rows[0]++;
            found[row] = ByteBuffer.wrap(value).getInt();
            assertThat(Arrays.equals(key, key(row)) && Arrays.equals(value, value(row, found[row])))
                    .as("row %d is next, and whole", row)
                    .isTrue();
            return true;
        });
        assertThat(rows[0]).isEqualTo(ROWS);
        return found;
    }

    private static byte[] key(int row) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(row).array();
    }

    private static byte[] value(int row, int amount) {
        byte[] value = new byte[VALUE_BYTES];
        Arrays.fill(value, (byte) (row + amount));
        return ByteBuffer.wrap(value).putInt(amount).putInt(row).array();
    }
}
