package io.logvac.reclaim.copyonwrite;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SpaceLedgerOnDiskTest {
    private static final int MIB = 1 << 20;

    private final FileSystem fs = new LocalFileSystem();

    @TempDir
    Path temp;

    private Store open() throws IOException {
        return new Store(fs, temp.resolve("store"), true, Store.EAGER);
    }

    @Test
    void aFreedRangeIsPunchedOnlyAfterItsCheckpoint() throws IOException {
        try (Store store = open()) {
            assumeTrue(store.ledger.canPunch());
            FileSpace space = store.create("heap");
            long before = store.put("heap", 5000, 2);
            long dead = store.put("heap", MIB, 3);
            long after = store.put("heap", 5000, 4);
            space.free(dead, MIB);
            store.ledger.drain();
            assertThat(store.holds("heap", dead, MIB, 3)).isTrue();

            store.checkpoint();
            store.workUntilIdle();

            assertThat(store.diskBytes("heap")).isLessThan(MIB / 4);
            assertThat(store.holds("heap", before, 5000, 2)).isTrue();
            assertThat(store.holds("heap", after, 5000, 4)).isTrue();
            assertThat(store.ledger.stats().pendingBytes()).isZero();
            assertThat(space.allocate(MIB)).isEqualTo(dead);
        }
    }

    @Test
    void aFileWithASecondLinkIsSparedUntilTheLinkGoes() throws IOException {
        try (Store store = open()) {
            assumeTrue(store.ledger.canPunch());
            FileSpace space = store.create("heap");
            long dead = store.put("heap", MIB, 3);
            Path backup = Files.createLink(temp.resolve("backup"), store.dir.resolve("heap"));
            space.free(dead, MIB);
            store.checkpoint();
            store.ledger.drain();
            store.workUntilIdle();
            assertThat(store.holds("heap", dead, MIB, 3)).isTrue();
            assertThat(store.ledger.stats().pendingBytes()).isZero();
            assertThat(store.ledger.stats().reusableBytes()).isEqualTo(MIB);

            Files.delete(backup);
            store.clock.advance(Duration.ofSeconds(1));
            store.workUntilIdle();

            assertThat(store.diskBytes("heap")).isLessThan(MIB / 4);
        }
    }

    @Test
    void deletingFollowsNoSymbolicLink() throws IOException {
        Path outside = Files.createDirectory(temp.resolve("outside"));
        Path precious = Files.writeString(outside.resolve("precious"), "keep");
        try (Store store = open()) {
            store.create("table/heap");
            Files.createSymbolicLink(store.dir.resolve("table/link"), outside);
            Files.createSymbolicLink(store.dir.resolve("link"), outside);
            for (Path refused :
                    List.of(precious, store.dir, store.dir.resolve("../outside"), store.dir.resolve("link/precious"))) {
                assertThatThrownBy(() -> store.ledger.delete(refused)).hasMessageContaining("is not inside");
            }
            store.ledger.delete(store.dir.resolve("table"));
            store.ledger.delete(store.dir.resolve("link"));
            store.ledger.delete(store.dir.resolve("later/precious"));
            Files.createSymbolicLink(store.dir.resolve("later"), outside);

            store.checkpoint();
            store.ledger.drain();

            assertThat(store.exists("table")).isFalse();
            assertThat(store.exists("link")).isFalse();
            assertThat(store.dir.resolve("trash")).isEmptyDirectory();
            assertThat(precious).hasContent("keep");
        }
    }

    @Test
    void aManagedFileThatBecameALinkIsNeitherPunchedNorCut() throws IOException {
        Path moved = temp.resolve("moved");
        try (Store store = open()) {
            FileSpace space = store.create("heap");
            space.free(store.put("heap", MIB, 3), MIB);
            store.checkpoint();
            store.put("heap", 2 * MIB, 3);
            Files.move(store.dir.resolve("heap"), moved);
            Files.createSymbolicLink(store.dir.resolve("heap"), moved);
        }
        byte[] before = Files.readAllBytes(moved);
        try (Store store = new Store(fs, temp.resolve("store"), false, Store.EAGER)) {
            store.ledger.drain();
            assertThat(store.problems()).singleElement().asString().contains("heap");
        }
        assertThat(Arrays.equals(Files.readAllBytes(moved), before)).isTrue();
    }

    @Test
    void theReserveTakesRealSpaceAndGivesItBack() throws IOException {
        try (Store store = new Store(fs, temp, true, new SpaceLedger.Settings(1, Duration.ZERO, MIB))) {
            assertThat(store.diskBytes("reserve")).isGreaterThanOrEqualTo(MIB);
            assertThat(store.ledger.releaseReserve()).isTrue();
            assertThat(store.exists("reserve")).isFalse();
            assertThat(store.ledger.releaseReserve()).isFalse();
            store.ledger.restoreReserve();
            assertThat(store.ledger.hasReserve()).isTrue();
            assertThat(store.diskBytes("reserve")).isGreaterThanOrEqualTo(MIB);
        }
    }

    @Test
    void writersKeepTheirPagesWhileAnotherThreadPunches() throws Exception {
        int page = 8192;
        Object checkpointing = new Object();
        ExecutorService pool = Executors.newFixedThreadPool(3);
        try (Store store = open()) {
            FileSpace space = store.create("heap");
            CountDownLatch writing = new CountDownLatch(2);
            List<Future<?>> tasks = new ArrayList<>();
            for (int value = 2; value < 4; value++) {
                int mark = value;
                tasks.add(pool.submit(() -> {
                    try {
                        ArrayDeque<Long> mine = new ArrayDeque<>();
                        for (int i = 0; i < 3000; i++) {
                            mine.add(store.put("heap", page, mark));
                            if (mine.size() > 40) {
                                long oldest = mine.remove();
                                assertThat(oldest % page).isEqualTo(Store.HEADER);
                                assertThat(store.holds("heap", oldest, page, mark))
                                        .isTrue();
                                space.free(oldest, page);
                            }
                            if (i % 50 == 0) {
                                synchronized (checkpointing) {
                                    store.ledger.cut();
                                    store.ledger.commit();
                                }
                            }
                        }
                        return null;
                    } finally {
                        writing.countDown();
                    }
                }));
            }
            tasks.add(pool.submit(() -> {
                while (writing.getCount() > 0) {
                    store.ledger.doWork();
                    Thread.onSpinWait();
                }
                return null;
            }));
            for (Future<?> task : tasks) {
                task.get();
            }
            assertThat(store.problems()).isEmpty();
            assertThat(space.end()).isLessThan(1000L * page);
        } finally {
            pool.shutdownNow();
        }
    }
}
