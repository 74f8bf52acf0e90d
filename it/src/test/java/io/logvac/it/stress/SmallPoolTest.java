package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Shortcuts;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/**
 * Real threads change random rows of a table that is several times the pool, under overlapping readers. So writers park
 * the entries of full leaves, and vacuum removes versions from pages that have left the pool. {@code -Dpool.rounds} makes
 * it longer, and {@code -Dpool.seed} changes its choices.
 */
@Timeout(600)
class SmallPoolTest {
    private static final int ROUNDS = Integer.getInteger("pool.rounds", 1);
    private static final int WRITERS = 3;
    private static final int ROWS = 2000 * WRITERS;
    private static final int COMMITS_A_ROUND = 150;
    private static final int WRITES_A_COMMIT = 16;

    /** A row's history, newest first. A row has one writer, whose commits are numbered. A null value is a delete. */
    private record Past(long commit, ByteBuffer value, Past older) {}

    private final AtomicReferenceArray<Past> model = new AtomicReferenceArray<>(ROWS);
    private final Semaphore commits = new Semaphore(0);

    @Test
    void everySnapshotSeesItsRowsAndAllGarbageGoes(@TempDir Path folder) throws Exception {
        long seed = Long.getLong("pool.seed", 15);
        System.out.println("pool.seed=" + seed);
        SplittableRandom random = new SplittableRandom(seed);
        StoreOptions options = options(192 << 10);

        try (Store store = Store.open(folder, options)) {
            load(store, random);
            store.vacuum().hold("backup", Hold.Options.DURABLE);
            store.vacuum().pause();
            race(store, random, false);
            assertThat(Shortcuts.of(store).parkedTrees())
                    .as("trees that writers alone have parked in")
                    .isPositive();
            store.vacuum().resume();
        }
        for (int round = 0; round < ROUNDS; round++) {
            try (Store store = Store.open(folder, options)) {
                race(store, random, round % 2 == 0);
                Hold hold = store.vacuum().findHold("backup").orElseThrow();
                try (Session backup = store.beginAt(hold, "backup")) {
                    checkAll(backup);
                }
                hold.release();
                store.vacuum().drain();
                checkNoGarbage(store);
                store.vacuum().hold("backup", Hold.Options.DURABLE);
            }
            assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
        }
    }

    /** With a pool that holds the index, it is vacuum that parks, in one tree after another. */
    @Test
    void everySnapshotSeesItsRowsWhileParkedTreesFillAndEmpty(@TempDir Path folder) throws Exception {
        long seed = Long.getLong("pool.seed", 15);
        System.out.println("pool.seed=" + seed);
        SplittableRandom random = new SplittableRandom(seed);
        try (Store store = Store.open(folder, options(2 << 20))) {
            load(store, random);
            ArrayDeque<Session> old = new ArrayDeque<>();
            for (int round = 0; round < 8 * ROUNDS || !old.isEmpty(); round++) {
                if (round < 8 * ROUNDS) {
                    old.add(store.begin("old"));
                    race(store, random, false);
                    store.vacuum().collect();
                }
                if (round >= 2) {
                    try (Session oldest = old.remove()) {
                        checkAll(oldest);
                    }
                }
            }
            assertThat(Shortcuts.of(store).furtherTrees()).isPositive();
            store.vacuum().drain();
            checkNoGarbage(store);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
    }

    private static StoreOptions options(long poolBytes) {
        return Workload.options()
                .withVacuum(SmallStore.log(4096, 16, 64)
                        .with(Setting.EAGER_AFTER, Duration.ofMillis(20))
                        .with(Setting.WORKERS, 2)
                        .with(Setting.JOB_BLOCKS, 2)
                        .with(Setting.CHECKPOINT_LOG_BYTES, 512L << 10))
                .withPoolBytes(poolBytes)
                .withSyncCommits(false);
    }

    private void load(Store store, SplittableRandom random) throws IOException {
        try (Session session = store.begin("load")) {
            session.createTable("rows");
            session.createTable("counts");
            for (int row = 0; row < ROWS; row++) {
                byte[] value = value(row, random);
                session.put("rows", key(row), value);
                model.set(row, new Past(0, ByteBuffer.wrap(value), null));
            }
            for (int writer = 0; writer < WRITERS; writer++) {
                session.put("counts", key(writer), bytesOf(0));
            }
            session.commit();
        }
    }

    /** Lets writers and readers run until there have been enough commits. */
    private void race(Store store, SplittableRandom random, boolean compacts) throws Exception {
        try (Crew crew = new Crew(random.nextLong())) {
            for (int i = 0; i < WRITERS; i++) {
                int writer = i;
                crew.repeat("writer " + i, dice -> write(store, writer, dice));
            }
            crew.repeat("short reader", dice -> read(store, crew, dice, 20));
            crew.repeat("long reader", dice -> read(store, crew, dice, 300));
            awaitCommits(crew);
            if (compacts) {
                store.compact(false, (table, done, total) -> {});
                awaitCommits(crew);
            }
        }
    }

    private void awaitCommits(Crew crew) throws InterruptedException {
        commits.drainPermits();
        while (!commits.tryAcquire(COMMITS_A_ROUND, 1, TimeUnit.SECONDS)) {
            if (crew.runFor(Duration.ZERO)) {
                return;
            }
        }
    }

    /** Updates and deletes some of a writer's rows, a few of them twice, and mostly commits. */
    private void write(Store store, int writer, SplittableRandom random) throws IOException {
        try (Session session = store.begin("writer")) {
            long commit = counts(session)[writer] + 1;
            Map<Integer, Past> written = new HashMap<>();
            for (int i = 0, row = writer; i < WRITES_A_COMMIT; i++) {
                row = i > 0 && random.nextInt(10) == 0 ? row : random.nextInt(ROWS / WRITERS) * WRITERS + writer;
                byte[] value = random.nextInt(8) == 0 ? null : value(row, random);
                if (value == null) {
                    assertThat(session.delete("rows", key(row)))
                            .isEqualTo(written.getOrDefault(row, model.get(row)).value != null);
                } else {
                    session.put("rows", key(row), value);
                }
                written.put(row, new Past(commit, value == null ? null : ByteBuffer.wrap(value), model.get(row)));
            }
            if (random.nextInt(8) > 0) {
                session.put("counts", key(writer), bytesOf(commit));
                written.forEach(model::set);
                session.commit();
                commits.release();
            }
        }
    }

    /** Keeps a snapshot for up to some milliseconds, and then checks what it sees. */
    private void read(Store store, Crew crew, SplittableRandom random, int millis) throws Exception {
        try (Session session = store.begin("reader")) {
            long[] counts = counts(session);
            crew.runFor(Duration.ofMillis(random.nextInt(millis)));
            for (int row : random.ints(40, 0, ROWS).toArray()) {
                byte[] value = session.get("rows", key(row));
                assertThat(value == null ? null : ByteBuffer.wrap(value))
                        .as("row %d", row)
                        .isEqualTo(expected(row, counts));
            }
            if (random.nextInt(16) == 0) {
                checkAll(session);
            }
        }
    }

    /** Scans the table, and returns the number of its rows. */
    private long checkAll(Session session) throws IOException {
        long[] counts = counts(session);
        ByteBuffer[] seen = new ByteBuffer[ROWS];
        session.scan("rows", new byte[0], null, (key, value) -> {
            int row = ByteBuffer.wrap(value).getInt();
            if (seen[row] != null || !Arrays.equals(key, key(row))) {
                throw new AssertionError("row " + row + " comes twice, or under another key");
            }
            seen[row] = ByteBuffer.wrap(value);
            return true;
        });
        assertThat(IntStream.range(0, ROWS).filter(row -> !Objects.equals(seen[row], expected(row, counts))))
                .as("wrong rows at the counts %s", Arrays.toString(counts))
                .isEmpty();
        return Arrays.stream(seen).filter(value -> value != null).count();
    }

    private void checkNoGarbage(Store store) throws IOException {
        try (Session session = store.begin("check")) {
            assertThat(store.countVersions()).isEqualTo(checkAll(session) + WRITERS);
        }
    }

    private ByteBuffer expected(int row, long[] counts) {
        Past past = model.get(row);
        while (past.commit > counts[row % WRITERS]) {
            past = past.older;
        }
        return past.value;
    }

    private static long[] counts(Session session) throws IOException {
        long[] counts = new long[WRITERS];
        for (int writer = 0; writer < WRITERS; writer++) {
            counts[writer] = ByteBuffer.wrap(session.get("counts", key(writer))).getLong();
        }
        return counts;
    }

    private static byte[] key(int row) {
        return bytesOf(row * 0x9E3779B97F4A7C15L);
    }

    private static byte[] bytesOf(long number) {
        return ByteBuffer.allocate(Long.BYTES).putLong(number).array();
    }

    /** A few are about as long as a page can take, on either side of that. */
    private static byte[] value(int row, SplittableRandom random) {
        byte[] value = new byte[random.nextInt(50) == 0 ? random.nextInt(210, 250) : random.nextInt(8, 40)];
        random.nextBytes(value);
        return ByteBuffer.wrap(value).putInt(row).array();
    }
}
