package io.logvac.reclaim;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiPredicate;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The extent ledger under many files, rival threads and shortages. */
@Timeout(120)
class ExtentLedgerStrainTest {
    private static final int BLOCK = 4096;
    private static final Path DATA = Path.of("/db/data");
    private static final Path FILE = DATA.resolve("values");
    private static final ExtentLedgerSettings EAGER =
            ExtentLedgerSettings.defaults().withReserveBytes(0).withRunAt(1, Duration.ofSeconds(1));

    private final ManualScheduler clock = new ManualScheduler(1, 0);
    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);

    @BeforeEach
    void createAFile() throws IOException {
        fs.createDirectories(DATA);
        fs.replace(FILE, new byte[BLOCK]);
    }

    @Test
    void deletionsShareTheirSyncsAndRootsTheirListing() throws IOException {
        ExtentLedger ledger = open(2);
        for (int root = 0; root < 500; root++) {
            fs.replace(DATA.resolve(root + ".1"), new byte[1]);
            fs.replace(DATA.resolve(root + ".2"), new byte[1]);
            ledger.trackGenerations(DATA.resolve("" + root));
        }
        AtomicInteger syncsAndLists = new AtomicInteger();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.SYNC_DIRECTORY || operation == Operation.LIST) {
                syncsAndLists.incrementAndGet();
            }
        });

        ledger.run();

        assertThat(syncsAndLists).hasValueLessThan(25);
        assertThat(fs.crash().list(DATA)).noneMatch(path -> path.toString().endsWith(".1"));
    }

    @Test
    void theTaskOutlivesAnErrorWhileItOnlyPublishesTheStatus() throws IOException {
        ExtentLedger ledger = open(0);
        ledger.commit(1);
        runOutOfMemoryAt((operation, path) -> true);
        passSeconds();
        fs.setFaultHook(null);

        ledger.free(FILE, 0, BLOCK);
        passSeconds();

        assertThat(fs.allocatedBytes(FILE)).isZero();
        assertThat(ledger.status().runs().failure()).isEmpty();
    }

    @Test
    void anErrorInARunStopsTheLedgerAndTheStatusSaysWhy() throws IOException {
        ExtentLedger ledger = open(0);
        ledger.free(FILE, 0, BLOCK);
        runOutOfMemoryAt((operation, path) -> operation == Operation.PUNCH);
        passSeconds();
        fs.setFaultHook(null);

        assertThat(ledger.status().runs().failure()).contains("OutOfMemoryError");
        assertThatThrownBy(() -> ledger.commit(1)).hasMessageContaining("OutOfMemoryError");
        ledger.close();
        open(0).run();
        assertThat(fs.allocatedBytes(FILE)).isZero();
    }

    @Test
    void anErrorInACommitStopsTheLedger() throws IOException {
        ExtentLedger ledger = open(0);
        ledger.expire(FILE, 0, BLOCK, 1);
        runOutOfMemoryAt((operation, path) -> operation == Operation.SYNC);
        assertThatThrownBy(() -> ledger.commit(1)).isInstanceOf(OutOfMemoryError.class);
        fs.setFaultHook(null);
        assertThatThrownBy(() -> ledger.abort(1)).hasMessageContaining("OutOfMemoryError");
    }

    @Test
    void closingBesideABusyCallerKeepsEveryEntryThatWasTaken() throws Exception {
        ExtentLedgerSettings manual = EAGER.withBackground(false);
        ExtentLedger ledger = ExtentLedger.open(fs, clock, Path.of("/db/ledger"), List.of(DATA), 0, manual);
        CountDownLatch busy = new CountDownLatch(100);
        FutureTask<Long> taken = new FutureTask<>(() -> {
            long count = 0;
            try {
                while (true) {
                    ledger.free(FILE, count, 1);
                    count++;
                    busy.countDown();
                }
            } catch (IOException refusal) {
                assertThat(refusal).hasMessageContaining("it is closed");
                return count;
            }
        });
        new Thread(taken).start();
        busy.await();

        ledger.close();
        ledger.close();

        assertThat(open(0).status().pendingEntries()).isEqualTo(taken.get());
    }

    private ExtentLedger open(long committedId) throws IOException {
        return ExtentLedger.open(fs, clock, Path.of("/db/ledger"), List.of(DATA), committedId, EAGER);
    }

    private void runOutOfMemoryAt(BiPredicate<Operation, Path> matches) {
        fs.setFaultHook((operation, path) -> {
            if (matches.test(operation, path)) {
                throw new OutOfMemoryError("injected");
            }
        });
    }

    private void passSeconds() {
        for (int i = 0; i < 5; i++) {
            clock.advance(Duration.ofSeconds(1));
            clock.runUntilIdle();
        }
    }
}
