package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.io.LocalFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/**
 * One store lives many lives, on real threads and files: tellers, readers, a compactor, an indexer and an operator, who are
 * interrupted, run out of memory, and have the store closed under them. {@code -Dstress.seconds=600} makes it longer, and
 * {@code -Dstress.seed} repeats its choices, though not the threads' timing.
 */
@ExtendWith(CapturedLog.class)
class StressTest {
    private static final int SECONDS = Integer.getInteger("stress.seconds", 10);
    private static final Duration PATIENCE = Duration.ofSeconds(90);
    private static final long MAX_LOG_BYTES = 32 << 20;

    /** Those of the collector and the workers, beside the tables' own. */
    private static final int OTHER_FILES = 32;

    /** A table's copy and an index's build may sort at once. Each merges up to 64 runs into one. */
    private static final int MAX_RUNS = 2 * 65;

    private enum Weather {
        /** Interrupts only. Nothing may stop the store. */
        CALM,
        /** Allocations fail for a while. The store goes on, or stops and says why. */
        SHORT,
        /** So do those inside the calls for files. */
        VERY_SHORT
    }

    @TempDir
    Path directory;

    private final AtomicLongArray acknowledged = new AtomicLongArray(Tellers.COUNT);
    private final Map<String, Long> tally = new ConcurrentSkipListMap<>();

    @Test
    void nothingIsLostEverybodyGetsATurnAndTheLogStaysBounded() throws Exception {
        long seed = Long.getLong("stress.seed", System.nanoTime());
        System.out.println("stress.seed=" + seed);
        SplittableRandom random = new SplittableRandom(seed);

        try {
            try (Store store = Store.open(directory, Workload.options())) {
                Tellers.setUp(store);
            }
            long end = System.nanoTime() + Duration.ofSeconds(SECONDS).toNanos();
            for (int life = 0; life < Weather.values().length || System.nanoTime() < end; life++) {
                new Life(Weather.values()[life % Weather.values().length], random.split()).run();
            }
        } finally {

            System.out.println(tally);
        }
        try (Store store = Store.open(directory, Workload.options())) {
            assertNothingIsLost(store);
        }
        assertThat(Inspection.verify(new LocalFileSystem(), directory)).isEmpty();
    }

    private void assertNothingIsLost(Store store) throws IOException {
        try (Session session = store.begin("audit")) {
            long[] counts = Tellers.audit(session);
            for (int teller = 0; teller < counts.length; teller++) {
                assertThat(counts[teller])
                        .as("teller %d's commits", teller)
                        .isGreaterThanOrEqualTo(acknowledged.get(teller));
                acknowledged.set(teller, counts[teller]);
            }
        }
    }

    private void count(String what) {
        tally.merge(what, 1L, Long::sum);
    }

    private final class Life {
        private final Weather weather;
        private final SplittableRandom random;
        private final Shortages shortages;
        private final int openFiles;
        private final Store store;
        private final Crew crew;
        private final List<Thread> threads = new ArrayList<>();
        private final Map<String, AtomicLong> turns = new ConcurrentSkipListMap<>();
        private volatile boolean closing;

        Life(Weather weather, SplittableRandom random) throws IOException {
            this.weather = weather;
            this.random = random;
            shortages = new Shortages(random.nextLong());
            openFiles = random.nextInt(8, 64);
            crew = new Crew(random.nextLong());
            store = Store.open(
                    directory,
                    Workload.options()
                            .withVacuum(Workload.config()
                                    .with(Setting.WORKERS, 4)
                                    .with(Setting.JOB_BLOCKS, 8)
                                    .with(Setting.JOB_BACKOFF, Duration.ofMillis(5))
                                    .with(Setting.WRITER_DELAY_BLOCKS, 256))
                            .withFileSystem(shortages.files())
                            .withScheduler(shortages)
                            .withOpenFiles(openFiles)
                            .withPoolBytes(random.nextBoolean() ? 1 : 1 << 20)
                            // A store that stops is left as by a crash, which may lose the commits that were not
                            // synced.
                            .withSyncCommits(weather != Weather.CALM));
        }

        void run() throws Exception {
            assertNothingIsLost(store);
            count("lives");
            try (crew) {
                try {
                    startCrew();
                    awaitTurns();
                    if (weather != Weather.CALM) {
                        shortages.spikes.incrementAndGet();
                        awaitTurns();
                        assertThat(hasStopped())
                                .as("a shortage between steps stops the store")
                                .isFalse();
                        starve();
                        awaitTurns();
                    }
                    crew.runFor(Duration.ofMillis(random.nextLong(random.nextInt(10) == 0 ? 20L * SECONDS : 200)));
                } finally {
                    close();
                }
            }
            assertThat(shortages.mostOpen.get()).as("open files").isLessThanOrEqualTo(openFiles + OTHER_FILES);
            assertThat(shortages.mostOpenRuns.get()).as("open runs").isLessThanOrEqualTo(MAX_RUNS);
            tally.merge("most other files", (long) shortages.mostOpen.get() - openFiles, Math::max);
            tally.merge("most runs", (long) shortages.mostOpenRuns.get(), Math::max);
            if (weather == Weather.CALM) {
                assertThat(shortages.openFiles()).as("files open after closing").isZero();
            }
        }

        private void startCrew() {
            for (int i = 0; i < Tellers.COUNT; i++) {
                int teller = i;
                start("teller " + i, dice -> {
                    long count = Tellers.transfer(store, teller, dice);
                    acknowledged.accumulateAndGet(teller, count, Math::max);
                    if (count > 0) {
                        count("commits");
                    }
                    return count > 0;
                });
            }
            start("reader 1", dice -> read(0));
            start("reader 2", dice -> read(0));
            start("long reader", dice -> read(dice.nextInt(500)));
            start("compactor", dice -> {
                store.compact(false, (table, done, total) -> {
                    // A whole pass over the tables may be longer than the time between two interrupts.
                    if (done == total) {
                        count("compactions");
                        turns.get("compactor").incrementAndGet();
                    }
                });
                return !crew.runFor(Duration.ofMillis(dice.nextInt(200)));
            });
            start("indexer", dice -> {
                Tellers.toggleIndex(store);
                count("indexes built or dropped");
                return !crew.runFor(Duration.ofMillis(dice.nextInt(100)));
            });
            start("operator", this::operate);
            List<Thread> victims = List.copyOf(threads);
            crew.repeat("interrupter", dice -> {
                victims.get(dice.nextInt(victims.size())).interrupt();
                crew.runFor(Duration.ofMillis(dice.nextInt(200)));
            });
        }

        private boolean read(long betweenMillis) throws Exception {
            long[] before = IntStream.range(0, Tellers.COUNT)
                    .mapToLong(acknowledged::get)
                    .toArray();
            try (Session session = store.begin("reader")) {
                long[] counts = Tellers.audit(session);
                for (int teller = 0; teller < counts.length; teller++) {
                    assertThat(counts[teller]).isGreaterThanOrEqualTo(before[teller]);
                }
                crew.runFor(Duration.ofMillis(betweenMillis));
                assertThat(Tellers.audit(session)).isEqualTo(counts);
                count("audits");
                return true;
            }
        }

        private boolean operate(SplittableRandom dice) throws Exception {
            Vacuum vacuum = store.vacuum();
            assertThat(vacuum.status().log().bytes()).as("the log").isLessThan(MAX_LOG_BYTES);
            switch (dice.nextInt(4)) {
                case 0 -> vacuum.drain();
                case 1 -> vacuum.checkpoint();
                case 2 -> {
                    Optional<Hold> hold = vacuum.findHold("replica");
                    if (hold.isEmpty()) {
                        vacuum.hold("replica", Hold.Options.VOLATILE);
                    } else {
                        try (Session session = store.beginAt(hold.get(), "backup")) {
                            Tellers.audit(session);
                        }
                        hold.get().release();
                    }
                }
                default -> vacuum.status();
            }
            return !crew.runFor(Duration.ofMillis(dice.nextInt(100)));
        }

        /** Repeats a turn, which may fail only for a reason that this life has given it. */
        private void start(String name, Turn turn) {
            AtomicLong taken = new AtomicLong();
            turns.put(name, taken);
            threads.add(crew.repeat(name, dice -> {
                try {
                    taken.addAndGet(turn.take(dice) ? 1 : 0);
                } catch (InterruptedException | InterruptedIOException e) {
                    count(closing ? "waits ended by closing" : "interrupts");
                    pauseAfterFailure();
                } catch (IOException | RuntimeException | OutOfMemoryError e) {
                    if (!(isPlanted(e)
                            || (closing && String.valueOf(e.getMessage()).contains("closed")))) {
                        throw e;
                    }
                    pauseAfterFailure();
                } finally {
                    Thread.interrupted();
                }
            }));
        }

        /** Leaves the processor to the other threads. */
        private static void pauseAfterFailure() {
            Thread.interrupted();
            LockSupport.parkNanos(5_000_000);
        }

        private boolean isPlanted(Throwable error) {
            return weather != Weather.CALM
                    && error != null
                    && (error instanceof OutOfMemoryError
                            || String.valueOf(error.getMessage()).contains("out of memory")
                            || isPlanted(error.getCause()));
        }

        private void starve() throws InterruptedException {
            shortages.strikesFiles = weather == Weather.VERY_SHORT;
            long goal = random.nextInt(5, 40);
            shortages.strikes = random.nextInt(20, 200);
            await(() -> shortages.failures.get() >= goal, () -> "no allocation fails");
            shortages.strikes = 0;
        }

        /** Waits until each thread, vacuum and the checkpointer have had some turns, or the store has said why not. */
        private void awaitTurns() throws InterruptedException {
            Map<String, Long> before = turnsNow();
            Supplier<List<String>> behind = () -> turnsNow().entrySet().stream()
                    .filter(now -> now.getValue()
                            <= before.get(now.getKey()) + (now.getKey().startsWith("teller") ? 5 : 0))
                    .map(Map.Entry::getKey)
                    .toList();
            await(() -> behind.get().isEmpty() || hasStopped(), () -> behind.get() + " get no turn");
        }

        private Map<String, Long> turnsNow() {
            Status.Totals totals = store.vacuum().status().totals();
            Map<String, Long> now = new TreeMap<>(Map.of(
                    "vacuum",
                    totals.versionsRemoved(),
                    "the reaper",
                    totals.filesDestroyed(),
                    "checkpoints",
                    totals.checkpoints()));
            turns.forEach((name, taken) -> now.put(name, taken.get()));
            return now;
        }

        private void await(BooleanSupplier goal, Supplier<String> complaint) throws InterruptedException {
            long end = System.nanoTime() + PATIENCE.toNanos();
            while (!goal.getAsBoolean() && !crew.runFor(Duration.ofMillis(20))) {
                if (System.nanoTime() > end) {
                    throw new AssertionError(complaint.get() + "\n"
                            + Arrays.toString(
                                    ManagementFactory.getThreadMXBean().dumpAllThreads(true, true)));
                }
            }
        }

        private boolean hasStopped() {
            String failure = store.vacuum().status().failure();
            assertThat(failure == null || (weather != Weather.CALM && failure.matches("(?i).*out ?of ?memory.*")))
                    .as("stopped: %s", failure)
                    .isTrue();
            return failure != null;
        }

        /** Closes the store while all the threads are still at work. */
        private void close() throws IOException {
            shortages.strikes = 0;
            if (weather == Weather.CALM) {
                // Writers that wait for vacuum would be turned away before they could race with the last checkpoint.
                store.vacuum().set(Setting.WRITER_DELAY_BLOCKS, 0);
                shortages.slowSyncs = true;
            }
            closing = true;
            try {
                store.close();
                count("lives that went on, " + weather);
            } catch (IOException e) {
                if (!isPlanted(e)) {
                    throw e;
                }
                count("lives that stopped, " + weather);
            }
        }
    }

    private interface Turn {
        /** Returns whether it got something done. */
        boolean take(SplittableRandom dice) throws Exception;
    }
}
