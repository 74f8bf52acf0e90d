package io.logvac.reclaim.copyonwrite;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The ledger under many files, rival threads and shortages. */
@Timeout(120)
class SpaceLedgerStrainTest {
    private static final Path DIR = Path.of("/db");
    private static final int PAGE = 4096;

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);

    @Test
    void deletionsShareTheirSyncs() throws IOException {
        Store store = open();
        deleteFiles(store, 2000);
        assertThat(store.ledger.hasWaitingDeletions()).isTrue();
        store.checkpoint();
        assertThat(store.ledger.hasWaitingDeletions()).isFalse();
        AtomicInteger syncsAndLists = new AtomicInteger();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.SYNC_DIRECTORY || operation == Operation.LIST) {
                syncsAndLists.incrementAndGet();
            }
        });

        store.workUntilIdle();

        assertThat(store.ledger.stats().trashEntries()).isZero();
        assertThat(syncsAndLists).hasValueLessThan(40);
    }

    @Test
    void aBatchIsDurablyGoneBeforeACheckpointForgetsIt() throws IOException {
        Store store = open();
        deleteFiles(store, 50);
        store.checkpoint();
        List<String> calls = new ArrayList<>();
        fs.setFaultHook((operation, path) -> calls.add(operation + " " + path.getFileName()));
        store.workUntilIdle();
        assertThat(calls).containsSubsequence("RENAME 9", "SYNC_DIRECTORY trash", "SYNC_DIRECTORY t");
        store.checkpoint();

        Store after = new Store(fs.crash(), DIR, false, Store.EAGER);
        assertThat(after.fs.list(DIR.resolve("t"))).isEmpty();
    }

    @Test
    void aFileThatCannotGoHoldsUpNoneOfItsBatch() throws IOException {
        Store store = open();
        deleteFiles(store, 10);
        store.checkpoint();
        fs.failWhen((operation, path) -> operation == Operation.RENAME && path.endsWith("5"));
        assertThatThrownBy(store.ledger::drain).isInstanceOf(IOException.class);
        assertThatThrownBy(store.ledger::drain).isInstanceOf(IOException.class);
        assertThat(fs.list(DIR.resolve("t"))).containsExactly(DIR.resolve("t/5"));
    }

    @Test
    void whatCannotBeRenamedIsDeletedInPlace() throws IOException {
        Store store = open();
        store.create("old/part/file");
        store.ledger.delete(DIR.resolve("old"));
        store.checkpoint();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.RENAME) {
                throw new AtomicMoveNotSupportedException(path.toString(), null, "Invalid cross-device link");
            }
        });
        store.ledger.drain();
        assertThat(store.exists("old")).isFalse();
    }

    @RepeatedTest(30)
    void aDrainThatWaitsGoesBeforeTheNextStep() throws Exception {
        Store store = open();
        deleteFiles(store, 2);
        store.checkpoint();
        FutureTask<Boolean> drained = new FutureTask<>(() -> {
            store.ledger.drain();
            return true;
        });
        Thread drainer = new Thread(drained);
        AtomicBoolean started = new AtomicBoolean();
        fs.setFaultHook((operation, path) -> {
            if (!started.getAndSet(true)) {
                drainer.start();
                while (drainer.getState() != Thread.State.WAITING) {
                    Thread.onSpinWait();
                }
            }
        });
        assertThat(store.ledger.doWork()).isOne();
        assertThat(store.ledger.doWork()).isZero();
        assertThat(drained.get()).isTrue();
    }

    @Test
    void anErrorInAChangeNeverLeavesAHalfChangedLedgerInUse() throws IOException {
        int stopped = 0;
        for (int nth = 1; nth <= 40; nth++) {
            Store store = new Store(new SimulatedFileSystem(nth), DIR, true, Store.EAGER);
            FileSpace space = store.create("heap");
            long first = space.allocate(8000L * PAGE);
            for (int round = 0; round < 2; round++) {
                store.checkpoint();
                for (int page = 2 * round; page < 8000; page += 4) {
                    space.free(first + (long) page * PAGE, PAGE);
                }
            }
            store.persist(store.ledger.cut(), 0);
            AtomicInteger readsLeft = new AtomicInteger(nth);
            ((SimulatedFileSystem) store.fs).setFaultHook((operation, path) -> {
                if (operation == Operation.READ && readsLeft.decrementAndGet() == 0) {
                    throw new OutOfMemoryError("injected");
                }
            });
            Throwable error = catchThrowable(store.ledger::commit);
            readsLeft.set(0);

            Throwable refusal = catchThrowable(store.ledger::cut);
            if (refusal == null) {
                assertThat(store.problems()).isEmpty();
            } else {
                assertThat(refusal).hasMessageContaining("OutOfMemoryError").hasCause(error);
                stopped++;
            }
        }
        assertThat(stopped).isPositive();
    }

    @ParameterizedTest
    @EnumSource(names = {"OPEN", "PUNCH", "RENAME", "SYNC_DIRECTORY", "LIST", "DELETE", "SYNC"})
    void anErrorBesideTheBooksIsHarmless(Operation failing) throws IOException {
        Store store = open();
        store.create("heap").free(store.put("heap", 16 * PAGE, 2), 16 * PAGE);
        deleteFiles(store, 3);
        store.checkpoint();
        fs.setFaultHook((operation, path) -> {
            if (operation == failing) {
                throw new OutOfMemoryError("injected");
            }
        });
        assertThatThrownBy(store.ledger::drain).isInstanceOf(OutOfMemoryError.class);
        fs.setFaultHook(null);

        store.ledger.drain();
        store.checkpoint();

        assertThat(store.ledger.stats().trashEntries()).isZero();
        assertThat(fs.crash().allocatedBytes(DIR.resolve("heap"))).isEqualTo(Store.HEADER);
    }

    @Test
    void aFileThatCannotBeOpenedForItsSyncStopsNothing() throws IOException {
        Store store = open();
        store.create("heap").free(store.put("heap", PAGE, 2), PAGE);
        store.checkpoint();
        store.workUntilIdle();
        fs.failWhen((operation, path) -> operation == Operation.OPEN);
        assertThatThrownBy(store.ledger::sync).isInstanceOf(IOException.class);
        fs.setFaultHook(null);

        store.ledger.sync();

        assertThat(fs.crash().allocatedBytes(DIR.resolve("heap"))).isEqualTo(Store.HEADER);
    }

    @Test
    void theBooksSayWhatAFileKeeps() throws IOException {
        Store store = open();
        FileSpace space = store.create("heap");
        space.free(store.put("heap", 10 * PAGE, 2) + 100, 4 * PAGE);
        store.persist(store.ledger.cut(), 0);
        store.close();

        store = open();
        assertThat(store.space("heap").heldBytes()).isEqualTo(7 * PAGE);
        store.ledger.drain();
        assertThat(store.diskBytes("heap") - Store.HEADER).isEqualTo(7 * PAGE);
        store.close();

        fs.setPunchSupported(false);
        assertThat(open().space("heap").heldBytes()).isEqualTo(10 * PAGE);
    }

    @Test
    void aHardLinkedReserveIsMadeAnewOnceThereIsRoom() throws IOException {
        SpaceLedger.Settings settings = new SpaceLedger.Settings(1, Duration.ZERO, 1 << 20);
        try (Store store = new Store(fs, DIR, true, settings)) {
            store.checkpoint();
        }
        fs.createLink(Path.of("/backup"), DIR.resolve("reserve"));
        fs.setCapacityBytes(fs.usedBytes() + (1 << 19));

        Store store = new Store(fs, DIR, true, settings);
        assertThat(store.ledger.hasReserve()).isFalse();
        assertThat(store.ledger.releaseReserve()).isFalse();
        assertThat(store.exists("reserve")).isTrue();

        fs.setCapacityBytes(1 << 30);
        store.ledger.restoreReserve();
        long usedBytes = fs.usedBytes();
        assertThat(store.ledger.releaseReserve()).isTrue();
        assertThat(usedBytes - fs.usedBytes()).isEqualTo(1 << 20);
    }

    private Store open() throws IOException {
        return new Store(fs, DIR, true, Store.EAGER);
    }

    private static void deleteFiles(Store store, int count) throws IOException {
        for (int file = 0; file < count; file++) {
            store.create("t/" + file);
            store.ledger.delete(DIR.resolve("t/" + file));
        }
    }
}
