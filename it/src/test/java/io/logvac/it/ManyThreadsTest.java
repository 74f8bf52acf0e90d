package io.logvac.it;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.CompactionResult;
import io.logvac.engine.Inspection;
import io.logvac.engine.Store;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(value = 5, unit = TimeUnit.MINUTES)
@Tag("slow")
class ManyThreadsTest {
    private static final VacuumConfig BUSY = SmallStore.log(4096, 4, 256)
            .with(Setting.WORKERS, 3)
            .with(Setting.EAGER_BLOCKS, 4)
            .with(Setting.CHECKPOINT_LOG_BYTES, 256L << 10)
            .with(Setting.PUNCH_DELAY, Duration.ZERO);

    private final FileSystem disk = new LocalFileSystem();
    private volatile long reportedFreeBytes = 1L << 40;

    @TempDir
    Path directory;

    @ParameterizedTest(name = "pages of {0} bytes, {1} in the pool, {2}")
    @CsvSource({"8192, 4096, EAGER", "512, 32, EAGER", "512, 32, WATERMARK"})
    void everySnapshotSeesTheSameTotalWhileVacuumRuns(int pageBytes, long poolPages, Mode mode) throws Exception {
        try (Store store = open(pageBytes, poolPages, mode)) {
            Bank bank = new Bank(store, 600);
            try (bank) {
                IntStream.range(0, 6).forEach(bank::startWriter);
                IntStream.of(1, 1, 4, 20).forEach(bank::startReader);
                while (store.vacuum().status().totals().versionsRemoved() < 6000) {
                    long before = bank.transfers.get();
                    bank.await(bank.audits, 2);
                    bank.await(bank.transfers, 200);
                    if (bank.transfers.get() < before + 200) {
                        break; // A thread has failed.
                    }
                }
            }
            bank.assertBalances();
            assertThat(store.vacuum().status().totals().jobsFailed()).isZero();
        }
        assertThat(Inspection.verify(disk, directory)).isEmpty();
    }

    @ParameterizedTest(name = "tight: {0}, pages of {1} bytes")
    @CsvSource({"false, 8192", "false, 512", "true, 8192", "true, 512"})
    void oldSnapshotsAndRestlessWritersGetRightAnswersDuringCompaction(boolean tight, int pageBytes) throws Exception {
        try (Store store = open(pageBytes, tight ? 32 : 128, Mode.EAGER)) {
            org.junit.jupiter.api.Assumptions.assumeTrue(
                    !tight || store.vacuum().space().canPunch());
            Bank bank = new Bank(store, 8000);
            try (bank) {
                IntStream.of(2, Integer.MAX_VALUE).forEach(bank::startReader);
                bank.await(bank.audits, 3);
                IntStream.range(0, 3).forEach(bank::startWriter);
                for (int round = 0; round < 2; round++) {
                    bank.await(bank.transfers, 1500);
                    reportedFreeBytes = tight ? 1 << 20 : 1L << 40;

                    // Between two steps the other threads must get on, so they meet every phase.
                    List<CompactionResult> results = store.compact(
                            true,
                            (table, done, total) -> bank.await(tight ? bank.audits : bank.transfers, tight ? 1 : 30));

                    reportedFreeBytes = 1L << 40;
                    assertThat(results).singleElement().matches(result -> result.tight() == tight);
                    bank.await(bank.audits, 3);
                }
            }
            bank.assertBalances();
            assertThat(store.vacuum().status().totals().jobsFailed()).isZero();
        }
        assertThat(Inspection.verify(disk, directory)).isEmpty();
    }

    private Store open(int pageBytes, long poolPages, Mode mode) throws IOException {
        FileSystem reporting = (FileSystem) Proxy.newProxyInstance(
                FileSystem.class.getClassLoader(), new Class<?>[] {FileSystem.class}, (proxy, method, arguments) -> {
                    try {
                        return method.getName().equals("freeBytes")
                                ? (Object) reportedFreeBytes
                                : method.invoke(disk, arguments);
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                });
        return Store.open(
                directory,
                SmallStore.options(BUSY.with(Setting.MODE, mode), poolPages * pageBytes)
                        .withFileSystem(reporting)
                        .withSyncCommits(false)
                        .withPageBytes(pageBytes));
    }
}
