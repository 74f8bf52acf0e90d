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
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.LongAccumulator;
import java.util.concurrent.atomic.LongAdder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Memory and log stay bounded whatever the size. {@code -Dlarge.percent=100 -DargLine=-Xmx256m} is the full size. */
class LargeStoreTest {
    private static final int PERCENT = Integer.getInteger("large.percent", 1);
    private static final int BATCH_ROWS = 1000;
    /** What brings on a checkpoint, what is logged while it runs, and the blocks that wait for the watermark. */
    private static final long MOST_LOG_BYTES = 192 << 20;

    @TempDir
    Path folder;

    @Test
    void tenMillionUpdatesUnderOneSnapshotKeepTwoVersionsOfARowAndLittleLog() throws IOException {
        int rows = 1000 * PERCENT;
        long mostLogBytes = 0;
        try (Store store = open()) {
            load(store, rows, 100);
            try (Session reader = store.begin("long reader")) {
                for (int pass = 1; pass <= 100; pass++) {
                    for (int from = 0; from < rows; from += BATCH_ROWS) {
                        write(store, from, pass, 100);
                        mostLogBytes = Math.max(
                                mostLogBytes, store.vacuum().status().log().bytes());
                    }
                }
                store.vacuum().drain();

                assertThat(store.countVersions()).isEqualTo(2L * rows);
                for (int row = 0; row < rows; row++) {
                    assertThat(reader.get("t", key(row))).isEqualTo(value(row, 0, 100));
                }
            }
        }
        System.out.printf(Locale.ROOT, "%,d updates: at most %d MiB of log%n", 100L * rows, mostLogBytes >> 20);
        assertThat(mostLogBytes).isLessThan(MOST_LOG_BYTES);
    }

    @Test
    void aTableTenTimesTheHeapIsVacuumedAndCompactsUnderAWriter() throws Exception {
        int rows = 27_000 * PERCENT;
        try (Store store = open()) {
            load(store, rows, 1000);
            store.vacuum().set(Setting.PACK, false);
            for (int from = 0; from < rows; from += BATCH_ROWS) {
                try (Session session = store.begin("thin out")) {
                    for (int row = from + 1; row < from + BATCH_ROWS; row += 2) {
                        session.delete("t", key(row));
                    }
                    session.commit();
                }
            }
            store.vacuum().drain();
            assertThat(store.countVersions()).isEqualTo(rows / 2);

            LongAccumulator longestNanos = new LongAccumulator(Math::max, 0);
            LongAdder commits = new LongAdder();
            long start = System.nanoTime();
            CompactionResult result;
            try (Crew crew = new Crew(1)) {
                crew.repeat("writer", random -> {
                    longestNanos.accumulate(rewriteARow(store, rows, random));
                    commits.increment();
                    crew.runFor(Duration.ofMillis(1));
                });
                result = store.compact(false, (table, done, total) -> {}).get(0);
            }
            System.out.printf(
                    Locale.ROOT,
                    "%d MiB to %d MiB in %.1f s; longest of %,d commits %d ms%n",
                    result.beforeBytes() >> 20,
                    result.afterBytes() >> 20,
                    (System.nanoTime() - start) / 1e9,
                    commits.sum(),
                    longestNanos.get() / 1_000_000);

            assertThat(result.afterBytes()).isLessThan(result.beforeBytes() * 6 / 10);
            int[] row = {0};
            try (Session session = store.begin("check")) {
                session.scan("t", new byte[0], null, (key, value) -> {
                    assertThat(value).isEqualTo(value(row[0], 0, 1000));
                    row[0] += 2;
                    return true;
                });
            }
            assertThat(row[0]).isEqualTo(rows);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), folder.resolve("store")))
                .isEmpty();
    }

    private static long rewriteARow(Store store, int rows, SplittableRandom random) throws IOException {
        int row = 2 * random.nextInt(rows / 2);
        long start = System.nanoTime();
        try (Session session = store.begin("writer")) {
            session.put("t", key(row), value(row, 0, 1000));
            session.commit();
        }
        return System.nanoTime() - start;
    }

    private Store open() throws IOException {
        return Store.open(folder.resolve("store"), StoreOptions.defaults().withSyncCommits(false));
    }

    private static void load(Store store, int rows, int valueBytes) throws IOException {
        try (Session session = store.begin("create")) {
            session.createTable("t");
            session.commit();
        }
        for (int from = 0; from < rows; from += BATCH_ROWS) {
            write(store, from, 0, valueBytes);
        }
    }

    private static void write(Store store, int from, int pass, int valueBytes) throws IOException {
        try (Session session = store.begin("writer")) {
            for (int row = from; row < from + BATCH_ROWS; row++) {
                session.put("t", key(row), value(row, pass, valueBytes));
            }
            session.commit();
        }
    }

    private static byte[] key(int row) {
        return ByteBuffer.allocate(Long.BYTES).putLong(row).array();
    }

    private static byte[] value(int row, int pass, int bytes) {
        return ByteBuffer.allocate(bytes).putInt(row).putInt(pass).array();
    }
}
