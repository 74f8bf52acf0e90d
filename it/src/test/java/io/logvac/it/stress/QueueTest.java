package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.ConflictException;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Real threads share queues beside readers of all ages, while workers park and remove what they leave. */
@Timeout(300)
class QueueTest {
    private static final int QUEUES = 2;
    private static final int ROWS = 200;
    private static final int CONSUMERS = 4;
    private static final int TURNS = Integer.getInteger("queue.turns", 4000);

    @Test
    void everyRowIsTakenOnceAndEveryReaderSeesWholeQueues(@TempDir Path folder) throws Exception {
        long seed = Long.getLong("queue.seed", 12);
        System.out.println("queues: seed " + seed);
        VacuumConfig config = SmallStore.log(1024, 4, 256)
                .with(Setting.EAGER_AFTER, Duration.ZERO)
                .with(Setting.SYNC_INTERVAL, Duration.ofMillis(5))
                .with(Setting.CHECKPOINT_LOG_BYTES, 256L << 10);
        Set<Long> taken = ConcurrentHashMap.newKeySet();
        AtomicInteger working = new AtomicInteger(CONSUMERS);
        ExecutorService threads = Executors.newCachedThreadPool();
        try (Store store =
                Store.open(folder, SmallStore.options(config, 512 * 512).withSyncCommits(false))) {
            try (Session session = store.begin("load")) {
                session.createTable("q");
                for (int row = 0; row < QUEUES * ROWS; row++) {
                    session.put("q", key(row / ROWS, row % ROWS), new byte[20]);
                }
                session.commit();
            }
            List<Future<?>> all = new ArrayList<>();
            for (int thread = 0; thread < CONSUMERS + 2; thread++) {
                SplittableRandom random = new SplittableRandom(seed + thread);
                boolean consumes = thread < CONSUMERS;
                all.add(threads.submit(() -> {
                    if (consumes) {
                        consume(store, random, taken, working);
                    } else {
                        read(store, random, working);
                    }
                    return true;
                }));
            }
            for (Future<?> thread : all) {
                thread.get();
            }
            assertThat(taken).hasSize(CONSUMERS * TURNS);
            store.vacuum().drain();
            assertThat(store.countVersions()).isEqualTo(QUEUES * ROWS);
        } finally {
            threads.shutdownNow();
        }
        assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
    }

    private static void consume(Store store, SplittableRandom random, Set<Long> taken, AtomicInteger working)
            throws IOException {
        try {
            for (int left = TURNS; left > 0; ) {
                int queue = random.nextInt(QUEUES);
                try (Session session = store.begin("consumer")) {
                    long first = rows(session, queue, 1).get(0);
                    assertThat(session.delete("q", key(queue, first))).isTrue();
                    session.put("q", key(queue, first + ROWS), new byte[20]);
                    // An insert among the dead rows, which must not be jumped.
                    if (first > 0 && random.nextInt(20) == 0) {
                        long behind = first - 1 - random.nextLong(Math.min(first, 50));
                        session.put("q", key(queue, behind), new byte[1]);
                        assertThat(rows(session, queue, 1)).containsExactly(behind);
                        session.delete("q", key(queue, behind));
                    }
                    if (random.nextInt(10) > 0) {
                        session.commit();
                        assertThat(taken.add(first * QUEUES + queue)).isTrue();
                        left--;
                    }
                } catch (ConflictException e) {
                    // Another has taken the row.
                }
            }
        } finally {
            working.decrementAndGet();
        }
    }

    private static void read(Store store, SplittableRandom random, AtomicInteger working) throws IOException {
        List<Session> open = new ArrayList<>();
        List<List<Long>> seen = new ArrayList<>();
        while (working.get() > 0) {
            if (open.size() < 8) {
                open.add(store.begin("reader"));
                seen.add(rows(open.get(open.size() - 1), 0, Integer.MAX_VALUE));
            }
            int which = random.nextInt(open.size());
            long first = seen.get(which).get(0);
            assertThat(rows(open.get(which), 0, Integer.MAX_VALUE))
                    .isEqualTo(seen.get(which))
                    .isEqualTo(LongStream.range(first, first + ROWS).boxed().toList());
            long from = first + random.nextInt(ROWS - 10);
            assertThat(rows(open.get(which), key(0, from), key(0, from + 10), Integer.MAX_VALUE))
                    .isEqualTo(LongStream.range(from, from + 10).boxed().toList());
            assertThat(rows(open.get(which), key(0, first / 2), key(0, first), 1))
                    .isEmpty();
            assertThat(open.get(which).get("q", key(0, first + random.nextInt(ROWS))))
                    .isNotNull();
            if (random.nextInt(40) == 0) {
                seen.remove(which);
                open.remove(which).close();
            }
        }
        for (Session session : open) {
            session.close();
        }
    }

    private static List<Long> rows(Session session, int queue, int most) throws IOException {
        return rows(session, key(queue, 0), key(queue + 1, 0), most);
    }

    private static List<Long> rows(Session session, byte[] from, byte[] to, int most) throws IOException {
        List<Long> numbers = new ArrayList<>();
        session.scan("q", from, to, (key, value) -> {
            numbers.add(ByteBuffer.wrap(key).getLong(1));
            return numbers.size() < most;
        });
        return numbers;
    }

    private static byte[] key(int queue, long number) {
        return ByteBuffer.allocate(1 + Long.BYTES)
                .put((byte) queue)
                .putLong(number)
                .array();
    }
}
