package io.logvac.reclaim.copyonwrite;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.NoSpaceException;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.FileSpace;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class SpaceLedgerTest {
    private static final Path DIR = Path.of("/store");
    private static final int BLOCK = 4096;
    private static final int PAGE = 8192;
    private static final int MIB = 1 << 20;
    private static final Duration DELAY = Duration.ofSeconds(2);

    private SimulatedFileSystem fs = new SimulatedFileSystem(1);

    private Store open(boolean clean) throws IOException {
        return new Store(fs, DIR, clean, Store.EAGER);
    }

    private Store crash() throws IOException {
        fs = fs.crash();
        return open(false);
    }

    @Test
    void aRangeFreedAfterTheCutWaitsForTheNextCheckpoint() throws IOException {
        Store store = open(true);
        FileSpace space = store.create("heap");
        long early = store.put("heap", PAGE, 2);
        long late = store.put("heap", PAGE, 3);
        space.free(early, PAGE);
        assertThat(store.ledger.waitingBytes()).isEqualTo(PAGE);
        byte[] cut = store.ledger.cut();
        assertThat(store.ledger.needsCheckpoint()).isFalse();
        space.free(late, PAGE);
        assertThat(space.allocate(PAGE)).isEqualTo(late + PAGE);
        store.persist(cut, 0);
        store.ledger.commit();
        store.ledger.drain();

        assertThat(store.holds("heap", early, PAGE, 0)).isTrue();
        assertThat(store.holds("heap", late, PAGE, 3)).isTrue();
        assertThat(store.ledger.needsCheckpoint()).isTrue();
        assertThat(store.ledger.stats().pendingBytes()).isEqualTo(PAGE);
        assertThatThrownBy(store.ledger::commit).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void badFreesAreRefusedInEveryState() throws IOException {
        Store store = open(true);
        FileSpace space = store.create("heap");
        long live = store.put("heap", PAGE, 2);
        long dead = store.put("heap", PAGE, 3);
        space.free(dead, PAGE);
        for (Closeable next : List.<Closeable>of(store.ledger::cut, store::checkpoint, store.ledger::drain, () -> {})) {
            assertThatThrownBy(() -> space.free(live, PAGE + 1)).hasMessageContaining("free already");
            next.close();
        }
        for (long[] bad : new long[][] {{0, 1}, {live, 0}, {-1, 5}, {space.end(), 1}, {live, Long.MAX_VALUE}}) {
            assertThatThrownBy(() -> space.free(bad[0], bad[1])).isInstanceOf(IllegalArgumentException.class);
        }
        assertThatThrownBy(() -> space.allocate(0)).isInstanceOf(IllegalArgumentException.class);
        store.checkpoint();
        store.ledger.drain();
        assertThat(store.holds("heap", live, PAGE, 2)).isTrue();
    }

    @Test
    void onlyPlainNewFilesOfTheHostAreManaged() throws IOException {
        Store store = open(true);
        assertThat(store.create("heap")).isSameAs(store.space("heap"));
        fs.replace(DIR.resolve("full"), new byte[Store.HEADER + 1]);
        assertThatThrownBy(() -> store.space("full")).hasMessageContaining("behind its header");
        assertThatThrownBy(() -> store.space("missing")).hasMessageContaining("no plain file");
        assertThatThrownBy(() -> store.space("ledger")).hasMessageContaining("ledger's own");
        assertThatThrownBy(() -> store.ledger.manage(DIR.resolve("heap"), 1)).hasMessageContaining("managed from");
        assertThat(store.ledger.managedFiles()).containsExactly(DIR.resolve("heap"));
    }

    @Test
    void leftoversJoinAcrossRestartsUntilTheyFillABlock() throws IOException {
        Store store = open(true);
        store.create("values");
        for (int i = 0; i < 5; i++) {
            store.put("values", BLOCK / 4, 2 + i);
        }
        int quarters = 0;
        for (int i : new int[] {1, 3, 0, 2}) {
            assertThat(store.ledger.stats().leftoverBytes()).isEqualTo(quarters++ * BLOCK / 4);
            assertThat(store.diskBytes("values")).isEqualTo(3 * BLOCK);
            store.space("values").free(BLOCK + i * BLOCK / 4, BLOCK / 4);
            store.checkpoint();
            store.ledger.drain();
            store.checkpoint();
            fs = fs.crash();
            store = open(true);
            assertThat(store.ledger.stats().pendingExtents()).isZero();
        }
        assertThat(store.ledger.stats().leftoverExtents()).isZero();
        assertThat(store.diskBytes("values")).isEqualTo(2 * BLOCK);
        assertThat(store.holds("values", 2 * BLOCK, BLOCK / 4, 6)).isTrue();
    }

    @Test
    void aColdRangeIsPunchedAfterTheDelayWhileItsHotNeighbourIsNot() throws IOException {
        Store store = new Store(fs, DIR, true, new SpaceLedger.Settings(1, DELAY, 0));
        FileSpace space = store.create("heap");
        long hot = store.put("heap", PAGE, 2);
        long cold = store.put("heap", MIB, 3);
        space.free(cold, MIB);
        for (int tenths = 0; tenths < 60; tenths++) {
            space.free(hot, PAGE);
            store.checkpoint();
            store.workUntilIdle();
            assertThat(store.holds("heap", hot, PAGE, 2)).isTrue();
            assertThat(store.holds("heap", cold, MIB, tenths < 20 ? 3 : 0))
                    .as("at %d", tenths)
                    .isTrue();
            assertThat(store.put("heap", PAGE, 2)).isEqualTo(hot);
            store.clock.advance(Duration.ofMillis(100));
        }
        space.free(hot, PAGE);
        store.checkpoint();
        for (int i = 0; i < 2; i++) {
            store.clock.advance(DELAY);
            store.workUntilIdle();
        }
        assertThat(store.diskBytes("heap")).isEqualTo(Store.HEADER);
    }

    @Test
    void aBusyHostKeepsWhatItsNextCheckpointIsLikelyToUseAndNoMore() throws IOException {
        Store store = new Store(fs, DIR, true, new SpaceLedger.Settings(1, DELAY, 0));
        FileSpace space = store.create("heap");
        long old = store.put("heap", MIB, 2);
        store.checkpoint();
        long rewritten = store.put("heap", MIB, 3);
        space.free(old, MIB);
        store.checkpoint();
        sweep(store, true);
        assertThat(store.holds("heap", old, MIB, 2)).isTrue();
        sweep(store, false);
        assertThat(store.holds("heap", old, MIB, 0)).isTrue();

        space.free(rewritten, MIB);
        store.checkpoint();
        sweep(store, true);
        assertThat(store.diskBytes("heap")).isEqualTo(Store.HEADER);
    }

    private static void sweep(Store store, boolean hostIsBusy) throws IOException {
        for (int round = 0; round < 2; round++) {
            store.clock.advance(DELAY);
            for (int steps = 0; store.ledger.doWork(hostIsBusy) > 0; steps++) {
                assertThat(steps).isLessThan(100);
            }
        }
    }

    @Test
    void aRangeBeingPunchedIsNotAllocatedAndTheRestStaysAligned() throws IOException {
        int odd = 5000;
        int pages = 30_000;
        Store store = open(true);
        FileSpace space = store.create("heap");
        space.free(space.allocate((long) pages * odd), (long) pages * odd);
        store.checkpoint();
        List<Long> taken = new ArrayList<>();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.PUNCH && taken.isEmpty()) {
                for (int i = 0; i < pages; i++) {
                    taken.add(space.allocate(odd));
                }
            }
        });
        assertThat(store.ledger.doWork()).isOne();

        long holeEnd = (Store.HEADER + (long) pages * odd) / BLOCK * BLOCK;
        long holeStart = holeEnd - store.ledger.stats().punchedBytes();
        assertThat(holeEnd - holeStart).isBetween(63L * MIB, 65L * MIB);
        assertThat(taken).doesNotHaveDuplicates().allMatch(at -> (at - Store.HEADER) % odd == 0);
        assertThat(taken).allMatch(at -> at + odd <= holeStart || at >= holeEnd);
        assertThat(taken.get(0)).isEqualTo(Store.HEADER);
        assertThat((space.allocate(odd) - Store.HEADER) % odd).isZero();
        assertThat(store.problems()).isEmpty();
    }

    @Test
    void aFileDeletedDuringItsPunchGoesAfterItAndItsSuccessorIsUntouched() throws IOException {
        Store store = open(true);
        store.create("old").free(store.put("old", PAGE, 2), PAGE);
        store.checkpoint();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.PUNCH && path.endsWith("old")) {
                store.ledger.delete(path);
                store.create("new").free(store.put("new", PAGE, 3), PAGE);
                store.checkpoint();
                assertThat(store.exists("old")).isTrue();
            }
        });
        store.workUntilIdle();
        assertThat(store.exists("old")).isFalse();
        assertThat(store.diskBytes("new")).isEqualTo(Store.HEADER);
    }

    @Test
    void theLimiterHoldsBackStepsButNotADrain() throws IOException {
        Store store = open(true);
        FileSpace space = store.create("heap");
        for (int i = 0; i < 3; i++) {
            space.free(store.put("heap", MIB, 2), MIB);
            store.put("heap", PAGE, 3);
        }
        store.checkpoint();
        store.limiter.setRate(MIB);
        store.workUntilIdle();
        assertThat(store.ledger.stats().punches()).isEqualTo(1);
        store.ledger.drain();
        assertThat(store.ledger.stats().punchedBytes()).isEqualTo(3 * MIB);
        assertThat(fs.crash().allocatedBytes(DIR.resolve("heap"))).isEqualTo(Store.HEADER + 3 * PAGE);
    }

    @Test
    void withNoPunchingRangesAreReusedAndAFreeTailIsCut() throws IOException {
        fs.setPunchSupported(false);
        Store store = open(true);
        assertThat(store.ledger.canPunch()).isFalse();
        FileSpace space = store.create("heap");
        long middle = store.put("heap", PAGE, 2);
        long live = store.put("heap", PAGE, 3);
        long tail = store.put("heap", MIB, 4);
        space.free(middle, PAGE);
        space.free(tail, MIB);
        store.checkpoint();
        fs.createLink(Path.of("/backup"), DIR.resolve("heap"));
        store.ledger.drain();
        assertThat(store.holds("heap", tail, MIB, 4)).isTrue();

        fs.delete(Path.of("/backup"));
        store.ledger.drain();

        assertThat(store.length("heap")).isEqualTo(tail).isEqualTo(space.end());
        assertThat(store.holds("heap", live, PAGE, 3)).isTrue();
        assertThat(store.ledger.stats().pendingBytes()).isZero();
        assertThat(store.ledger.doWork()).isZero();
        assertThat(space.allocate(PAGE)).isEqualTo(middle);
        assertThat(space.allocate(PAGE)).isEqualTo(tail);
    }

    @Test
    void anAppendWaitsWhileTheTailIsCut() throws Exception {
        fs.setPunchSupported(false);
        Store store = open(true);
        store.create("heap").free(store.put("heap", PAGE, 2), PAGE);
        store.checkpoint();
        FutureTask<Long> append = new FutureTask<>(() -> store.put("heap", PAGE, 3));
        Thread writer = new Thread(append);
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.TRUNCATE) {
                writer.start();
                while (writer.isAlive() && writer.getState() != Thread.State.WAITING) {
                    Thread.onSpinWait();
                }
            }
        });
        store.ledger.drain();
        assertThat(append.get()).isEqualTo(Store.HEADER);
        assertThat(store.holds("heap", Store.HEADER, PAGE, 3)).isTrue();
    }

    @Test
    void whatLostWritesFilledIsReturnedAfterACrash() throws IOException {
        Store store = open(true);
        store.create("heap").free(store.put("heap", MIB, 2), MIB);
        store.checkpoint();
        store.ledger.drain();
        store.checkpoint();
        store.put("heap", MIB, 3);
        store.put("heap", MIB, 4);
        fs = fs.kill();

        store = open(false);

        assertThat(store.length("heap")).isEqualTo(Store.HEADER + MIB);
        store.workUntilIdle();
        assertThat(store.diskBytes("heap")).isEqualTo(Store.HEADER);
    }

    @Test
    void aNameIsDeletingForAsLongAsRecoveryWouldDeleteIt() throws IOException {
        Store store = open(true);
        FileSpace space = store.create("table/heap");
        store.checkpoint();
        store.ledger.delete(DIR.resolve("table"));
        store.ledger.drain();
        assertThat(store.exists("table/heap")).isTrue();
        assertThatThrownBy(() -> space.allocate(1)).isInstanceOf(IllegalStateException.class);
        store.checkpoint();
        store.ledger.drain();
        assertThat(store.exists("table")).isFalse();
        assertThat(store.ledger.stats().trashEntries()).isZero();
        assertThat(store.ledger.isDeleting(DIR.resolve("table/heap"))).isTrue();
        assertThat(store.ledger.isDeleting(DIR.resolve("table2"))).isFalse();
        assertThat(store.ledger.needsCheckpoint()).isTrue();

        store.checkpoint();

        assertThat(store.ledger.isDeleting(DIR.resolve("table/heap"))).isFalse();
        store.create("table/heap");
        store = crash();
        store.ledger.drain();
        assertThat(store.exists("table/heap")).isTrue();
    }

    @Test
    void aDeletionThatKeepsFailingHoldsUpNothingElse() throws IOException {
        Store store = open(true);
        store.create("heap").free(store.put("heap", MIB, 2), MIB);
        for (String name : List.of("a", "b")) {
            store.create(name);
            store.ledger.delete(DIR.resolve(name));
        }
        store.checkpoint();
        fs.failWhen((operation, path) -> operation == Operation.RENAME && path.endsWith("a"));
        int failures = 0;
        for (int i = 0; i < 20; i++) {
            try {
                store.ledger.doWork();
            } catch (IOException e) {
                failures++;
            }
        }
        assertThat(failures).isPositive();
        assertThat(store.exists("b")).isFalse();
        assertThat(store.diskBytes("heap")).isEqualTo(Store.HEADER);
        fs.setFaultHook(null);
        store.workUntilIdle();
        assertThat(store.exists("a")).isFalse();
    }

    @Test
    void aFullDiskIsFreedWithTheReserve() throws IOException {
        Store store = new Store(fs, DIR, true, new SpaceLedger.Settings(1, Duration.ZERO, 16 * BLOCK));
        FileSpace space = store.create("heap");
        space.free(store.put("heap", MIB, 2), MIB);
        fs.setCapacityBytes(fs.usedBytes());

        store.checkpoint();
        store.ledger.restoreReserve();
        assertThat(store.ledger.hasReserve()).isFalse();
        store.ledger.drain();
        store.ledger.restoreReserve();
        assertThat(store.ledger.hasReserve()).isTrue();

        space.free(store.put("heap", PAGE, 2), PAGE);
        store.checkpoint();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.PUNCH && store.exists("reserve")) {
                throw new NoSpaceException(path, null);
            }
        });
        store.ledger.drain();
        assertThat(store.diskBytes("heap")).isEqualTo(Store.HEADER);
    }

    @Test
    void aFailedSyncIsFinal() throws IOException {
        Store store = open(true);
        FileSpace space = store.create("heap");
        store.ledger.cut();
        fs.failWhen((operation, path) -> operation == Operation.SYNC);
        assertThatThrownBy(store.ledger::sync).isInstanceOf(IOException.class);
        fs.setFaultHook(null);
        for (Closeable call : List.<Closeable>of(
                store.ledger::sync, store.ledger::commit, store.ledger::cut, () -> space.allocate(1))) {
            assertThatThrownBy(call::close).hasMessageContaining("until it is reopened");
        }
    }

    @Test
    void manyRangesSpillAndACutWritesOnlyWhatChanged() throws IOException {
        Store store = open(true);
        FileSpace space = store.create("heap");
        long first = space.allocate(100_000L * PAGE);
        for (long i = 0; i < 100_000; i += 2) {
            space.free(first + i * PAGE, PAGE);
        }
        assertThat(store.diskBytes("ledger")).isGreaterThan(49_000 * 16);
        store.checkpoint();
        store.checkpoint();
        assertThat(space.allocate(PAGE)).isEqualTo(first);
        long written = fs.bytesWritten();
        store.ledger.cut();
        assertThat(fs.bytesWritten() - written).isBetween(1L, 4L * BLOCK);
        assertThat(crash().ledger.stats().reusableBytes()).isEqualTo(50_000L * PAGE);
    }

    @Test
    void aDamagedLedgerIsRefused() throws IOException {
        Store store = open(true);
        store.create("heap").free(store.put("heap", PAGE, 2), PAGE);
        store.checkpoint();
        List<String> lines = new ArrayList<>();
        store.ledger.dump(lines::add);
        assertThat(lines).contains("file heap first=4096 end=12288", "dirty heap offset=4096 length=8192");
        try (FileHandle file = fs.open(DIR.resolve("ledger"), FileSystem.Mode.WRITE)) {
            file.write(BLOCK + 1, new byte[] {0}, 0, 1);
            file.sync();
        }
        assertThatThrownBy(this::crash).isInstanceOf(DamagedFileException.class);
    }
}
