package io.logvac.examples.rocks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;

@Timeout(120)
class RocksStoreCloseTest {
    private static final RocksStore.Row ROW = new RocksStore.Row(1, "row");

    @TempDir
    Path scratch;

    @Test
    void everyCallAfterCloseIsRefused() throws IOException {
        RocksStore store = open();
        Snapshot snapshot = store.snapshot();
        store.close();
        store.close();
        List<Executable> calls = List.of(
                () -> store.get(snapshot, ROW),
                () -> store.commit(9, Map.of(ROW, new byte[1]), Set.of()),
                store::size,
                store::now,
                store::snapshot,
                () -> store.snapshotAt(0),
                () -> store.hasCommitted(1),
                () -> store.vacuum(null),
                () -> store.destroy(1),
                () -> store.checkpoint(null));
        for (Executable call : calls) {
            assertThatIllegalStateException().isThrownBy(call::execute).withMessage("the store has been closed");
        }
    }

    @Test
    void closeLetsCallsInFlightEndAndKeepsEachCommitThatReturned() throws Exception {
        RocksStore store = open();
        Snapshot snapshot = store.snapshot();
        long[] committed = {0};
        List<Executable> calls = List.of(() -> store.get(snapshot, ROW), store::size, () -> {
            store.commit(committed[0] + 1, Map.of(ROW, new byte[1]), Set.of());
            committed[0]++;
        });
        CountDownLatch running = new CountDownLatch(calls.size());
        List<FutureTask<?>> callers = new ArrayList<>();
        for (Executable call : calls) {
            FutureTask<?> caller = new FutureTask<>(() -> assertThatThrownBy(() -> {
                        call.execute();
                        running.countDown();
                        while (true) {
                            call.execute();
                        }
                    })
                    .isInstanceOf(IllegalStateException.class));
            callers.add(caller);
            new Thread(caller).start();
        }
        running.await();
        store.close();
        for (FutureTask<?> caller : callers) {
            caller.get();
        }
        try (RocksStore reopened = open()) {
            assertThat(reopened.hasCommitted(committed[0])).isTrue();
        }
    }

    private RocksStore open() throws IOException {
        return RocksStore.open(
                scratch.resolve("rocksdb"),
                Vacuum.builder(scratch.resolve("logvac"))
                        .config(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L)));
    }
}
