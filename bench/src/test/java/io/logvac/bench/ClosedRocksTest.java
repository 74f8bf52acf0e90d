package io.logvac.bench;

import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.logvac.bench.machine.Scratch;
import io.logvac.bench.systems.Peer;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.bench.ycsb.RocksRows;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Any of these calls would kill the JVM if it reached RocksDB. */
class ClosedRocksTest {
    @TempDir
    Path folder;

    @Test
    void closedRowsRefuseEveryCall() throws IOException {
        RocksRows rows = new RocksRows(folder, 1 << 20);
        rows.close();
        rows.close();
        byte[] key = {1};
        assertRefused(
                () -> rows.get("t", key),
                () -> rows.scan("t", key, 1),
                () -> rows.put("t", key, key),
                () -> rows.update("t", key, old -> old),
                () -> rows.delete("t", key));
    }

    @Test
    void aClosedTrialRefusesEveryCall() throws IOException {
        try (Scratch scratch = new Scratch(folder)) {
            Trial trial = Peer.ROCKSDB
                    .find(scratch, List.of())
                    .orElseThrow()
                    .start(Workload.dense(0), scratch.newFolder().path());
            trial.openSnapshot();
            trial.close();
            trial.close();
            assertRefused(
                    trial::load,
                    trial::openSnapshot,
                    () -> trial.change(0, 1, 1),
                    trial::flush,
                    trial::shrink,
                    trial::snapshotIsRight,
                    trial::releaseAndCollect,
                    trial::hasGarbage,
                    trial::rowsAreRight,
                    trial::dataBytes);
        }
    }

    private static void assertRefused(ThrowingCallable... calls) {
        for (ThrowingCallable call : calls) {
            assertThatIllegalStateException().isThrownBy(call).withMessage("the database has been closed");
        }
    }
}
