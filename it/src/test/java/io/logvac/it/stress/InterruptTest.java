package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.engine.Inspection;
import io.logvac.engine.Store;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** An interrupt may end a wait. It never closes a file, fails a write or stops the store. */
class InterruptTest {
    private static final int COMMITS = Integer.getInteger("interrupt.commits", 600);

    @TempDir
    Path directory;

    @Test
    void callersThatAreInterruptedAllTheTimeLoseNothing() throws Exception {
        long seed = System.nanoTime();
        System.out.println("seed=" + seed);
        AtomicLongArray acknowledged = new AtomicLongArray(Workload.WRITERS);
        AtomicInteger interruptedCommits = new AtomicInteger();
        try (Store store = Store.open(directory, Workload.options())) {
            Workload.createTables(store);
            try (Crew crew = new Crew(seed)) {
                List<Thread> callers = new ArrayList<>();
                for (int i = 0; i < Workload.WRITERS; i++) {
                    int writer = i;
                    callers.add(crew.repeat("writer", random -> {
                        acknowledged.set(writer, Workload.commitNext(store, writer, random));
                        if (Thread.interrupted() && interruptedCommits.incrementAndGet() >= COMMITS) {
                            crew.stop();
                        }
                    }));
                }
                callers.add(crew.repeat("reader", random -> {
                    Workload.check(store);
                    Thread.interrupted();
                }));
                callers.add(crew.repeat("operator", random -> operate(store, random)));
                crew.repeat("interrupter", random -> {
                    callers.get(random.nextInt(callers.size())).interrupt();
                    LockSupport.parkNanos(random.nextInt(100_000));
                });
                crew.runFor(Duration.ofHours(1));
            }
            assertThat(store.vacuum().status().failure()).isNull();
            assertThat(store.vacuum().status().totals().jobsFailed()).isZero();
        }
        assertThat(Inspection.verify(new LocalFileSystem(), directory)).isEmpty();
        try (Store store = Store.open(directory, Workload.options())) {
            assertThat(Arrays.toString(Workload.check(store))).isEqualTo(acknowledged.toString());
        }
    }

    @Test
    void aPendingInterruptOutlastsOpeningWritingAndClosing() throws Exception {
        Thread.currentThread().interrupt();
        try {
            for (int opening = 1; opening <= 2; opening++) {
                try (Store store = Store.open(directory, Workload.options())) {
                    if (opening == 1) {
                        // The tables are made, and the build of their index is a long call that gives up.
                        assertThatThrownBy(() -> Workload.createTables(store))
                                .isInstanceOf(InterruptedIOException.class);
                        assertThat(Thread.interrupted()).isTrue();
                        Workload.createIndex(store);
                        Thread.currentThread().interrupt();
                    }
                    Workload.commitNext(store, 0, new SplittableRandom(opening));
                    store.vacuum().releaseSpace();
                    assertThat(Workload.check(store)[0]).isEqualTo(opening);
                }
            }
            assertThat(Thread.currentThread().isInterrupted()).isTrue();
        } finally {
            Thread.interrupted();
        }
        assertThat(Inspection.verify(new LocalFileSystem(), directory)).isEmpty();
    }

    private static void operate(Store store, SplittableRandom random) throws IOException {
        try {
            switch (random.nextInt(3)) {
                case 0 -> store.vacuum().releaseSpace();
                case 1 -> store.vacuum().drain();
                default -> store.compact(true, (table, done, total) -> {});
            }
        } catch (InterruptedIOException gaveUpWaiting) {
            assertThat(Thread.currentThread().isInterrupted()).isTrue();
        }
        Thread.interrupted();
    }
}
