package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.Transaction;
import io.logvac.engine.compact.Compactor;
import io.logvac.engine.compact.TableRewrite;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What cuts a compaction short without a crash. */
class CompactionEndTest {
    private static final Path STORE = Path.of("/store");
    private static final int ROWS = 3000;

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);

    /** A step on a sort that had been closed under it would take that for the end of the index. */
    @ParameterizedTest(name = "tight: {0}")
    @ValueSource(booleans = {false, true})
    void aWriterCanTakeNoStepOnceTheCompactorIsClosed(boolean tight) throws IOException {
        try (Store store = loaded()) {
            TableRewrite rewrite = store.host()
                    .rewrites()
                    .start(store.host().catalog().current().get(0), tight);
            rewrite.compaction().step();
            compactorOf(store).close();

            assertThatThrownBy(rewrite.compaction()::step).isInstanceOf(InterruptedIOException.class);
        }
        try (Store store = open()) {
            assertThat(store.compact(true, (table, done, total) -> {})).hasSize(1);
            assertThat(store.countVersions()).isEqualTo(ROWS);
        }
        assertThat(Inspection.verify(fs, STORE)).isEmpty();
    }

    @Test
    void anOldFileThatCouldNotBeDroppedAtTheSwapGoesLater() throws IOException {
        try (Store store = loaded()) {
            store.host().rewrites().start(store.host().catalog().current().get(0), false);
            store.vacuum().set(Setting.MAX_OPEN, 1);
            Transaction lastAllowed = store.vacuum().begin("writer");
            assertThatThrownBy(store::finishCompactions).hasMessageContaining("max-open");
            lastAllowed.abort();

            store.finishCompactions();
            store.vacuum().drain();
            assertThat(store.countVersions()).isEqualTo(ROWS);
        }
    }

    /** Closing does not wait for a caller that waits for vacuum. A copy begun after the last checkpoint would leak. */
    @Test
    void noCopyStartsOnceTheCompactorIsClosed() throws IOException {
        try (Store store = loaded()) {
            try (Session session = store.begin("load")) {
                for (String table : List.of("first", "second")) {
                    session.createTable(table);
                    for (int row = 0; row < 4 * ROWS; row++) {
                        session.put(
                                table, ByteBuffer.allocate(4).putInt(row / 4).array(), new byte[100]);
                    }
                }
                session.commit();
            }
            Compactor compactor = compactorOf(store);
            Compactor.Progress closesAtTheEnd = (table, done, total) -> {
                if (done == total) {
                    assertThatCode(compactor::close).doesNotThrowAnyException();
                }
            };

            assertThatThrownBy(() -> compactor.compact(true, false, closesAtTheEnd, done -> {}))
                    .isInstanceOf(InterruptedIOException.class);

            assertThat(store.host().catalog().copyings()).isEmpty();
        }
    }

    private static Compactor compactorOf(Store store) {
        return new Compactor(
                store.vacuum(),
                store.host().files(),
                store.host().catalog(),
                store.host().rewrites(),
                store.host().indexDefinitions(),
                new ManualScheduler(0, 0),
                0,
                false);
    }

    private Store loaded() throws IOException {
        Store store = open();
        try (Session session = store.begin("load")) {
            session.createTable("t");
            for (int row = 0; row < ROWS; row++) {
                session.put("t", ByteBuffer.allocate(4).putInt(row).array(), new byte[10]);
            }
            session.commit();
        }
        return store;
    }

    private Store open() throws IOException {
        return Store.open(
                STORE, StoreOptions.defaults().withFileSystem(fs).with(copy -> copy.compactsInBackground = false));
    }

    @Test
    @Timeout(120)
    void closingDoesNotWaitForABacklogThatACompactionWaitsFor() throws Exception {
        Store store = loaded();
        try (Session session = store.begin("garbage")) {
            for (int row = 0; row < ROWS; row += 2) {
                session.delete("t", ByteBuffer.allocate(4).putInt(row).array());
            }
            session.createTable("other");
            session.commit();
        }
        CountDownLatch swapped = new CountDownLatch(1);
        FutureTask<List<CompactionResult>> compaction =
                new FutureTask<>(() -> store.compact(false, (table, done, total) -> {
                    if (done == total && !table.equals("other")) {
                        // Vacuum now has a backlog, and a day's debt.
                        try (Session session = store.begin("garbage")) {
                            session.put("other", new byte[1], new byte[1]);
                            session.commit();
                        } catch (IOException e) {
                            throw new UncheckedIOException(e);
                        }
                        store.vacuum().set(Setting.IO_BYTES_PER_SECOND, 1L);
                        store.vacuum().ioBudget().charge(86_400);
                        swapped.countDown();
                    }
                }));
        new Thread(compaction).start();
        swapped.await();

        store.close();

        assertThatThrownBy(compaction::get).hasCauseInstanceOf(InterruptedIOException.class);
    }
}
