package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.FileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.io.Scheduler;
import io.logvac.io.StoreInUseException;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

class LifecycleTest extends VacuumFixture {
    @Test
    void aShutdownInTheMiddleOfAJobLosesNoWorkAndAbortsOpenWriters() throws IOException {
        churn(1, 100);
        host.write(vacuum.begin("open"), 0, 0, true);
        scheduler.step("logvac-master"::equals);
        scheduler.step(task -> task.contains("worker"));
        assertThat(vacuum.status().workers()).contains(Status.WorkerState.PROCESS_LOG);

        restart();

        assertThat(host.crashed).isFalse();
        assertThat(dump()).anyMatch(line -> line.contains("AVAILABLE INTERRUPTED"));
        vacuum.drain();
        assertThat(host.versions()).containsExactly(new MemoryHost.Version(0, 0, 100, 0));
    }

    @Test
    void garbageThatCollectReportedGoneIsGoneAfterACrash() throws IOException {
        churn(1, 30);
        vacuum.collect();

        crash();
        assertThat(host.versions()).hasSize(1);
        crash();
        assertThat(host.versions()).hasSize(1);
    }

    @Test
    void onRealThreadsWritersAndReadersRaceVacuumAndCloseLeavesNoThread() throws Exception {
        vacuum.close();
        host = new MemoryHost();
        config = config.with(Setting.EAGER_AFTER, Duration.ZERO)
                .with(Setting.WRITER_DELAY_BLOCKS, 4)
                .with(Setting.CHECKPOINT_LOG_BYTES, 16_384L);
        vacuum = builder().scheduler(Scheduler.threads()).open(host);
        List<Callable<Long>> clients = new ArrayList<>();
        for (int client = 0; client < 3; client++) {
            int key = client;
            clients.add(() -> {
                for (int round = 0; round < 30; round++) {
                    long id = put(key);
                    try (Snapshot reader = vacuum.snapshot("reader")) {
                        for (int i = 0; i < 20; i++) {
                            vacuum.admitWrite(100);
                            put(key);
                            assertThat(host.read(reader)).containsEntry(key, id);
                        }
                    }
                }
                return put(key);
            });
        }
        ExecutorService threads = Executors.newFixedThreadPool(3);
        List<Future<Long>> lastIds = threads.invokeAll(clients);
        threads.shutdown();
        vacuum.drain();
        vacuum.close();

        assertThat(host.versions())
                .extracting(MemoryHost.Version::inserter)
                .containsExactlyInAnyOrder(
                        lastIds.get(0).get(),
                        lastIds.get(1).get(),
                        lastIds.get(2).get());
        assertThat(Thread.getAllStackTraces().keySet())
                .noneMatch(thread -> thread.getName().startsWith("logvac-"));
    }

    @Test
    void aStoreKeepsTheLogSizesThatItWasCreatedWith() throws IOException {
        churn(1, 30);
        config = config.with(Setting.LOG_PAGE_BYTES, 4096).with(Setting.CATALOG_PAGE_BYTES, 512);

        crash();
        vacuum.drain();

        assertThat(host.versions()).hasSize(1);
        assertThat(dump().get(0)).startsWith("log: pages of 256 bytes");
    }

    @Test
    void settingsOutOfRangeOrFixedAreRefusedByName() throws IOException {
        assertThatThrownBy(() -> config.with(Setting.WORKERS, 51))
                .hasMessage("workers must be from 1 to 50, but is 51");
        assertThatThrownBy(() -> vacuum.set(Setting.JOB_BLOCKS, 0)).hasMessageContaining("job.blocks");
        assertThatThrownBy(() -> vacuum.set(Setting.BLOCK_PAGES, 8))
                .hasMessageContaining("log.block-pages cannot be changed");
        assertThat(vacuum.config()).hasToString(config.toString());
        Path other = Path.of("/other");
        for (VacuumConfig bad :
                List.of(config.with(Setting.LOG_PAGE_BYTES, 300), config.with(Setting.BLOCK_PAGES, 11))) {
            assertThatThrownBy(() ->
                            Vacuum.builder(other).fileSystem(fs).config(bad).open(new MemoryHost()))
                    .isInstanceOf(IllegalArgumentException.class);
        }
        assertThat(fs.kind(other)).isEqualTo(FileSystem.Kind.MISSING);
        Setting.all().forEach(LifecycleTest::setToDefault);
    }

    @Test
    void aFolderThatIsInUseOrIsNoStoreIsRefused() throws IOException {
        fs.createDirectories(Path.of("/photos/2020"));

        assertThatThrownBy(() -> builder().open(new MemoryHost())).isInstanceOf(StoreInUseException.class);
        assertThatThrownBy(
                        () -> Vacuum.builder(Path.of("/photos")).fileSystem(fs).open(new MemoryHost()))
                .isInstanceOf(NotAStoreException.class);
        assertThatThrownBy(() -> Vacuum.builder(Path.of("/none"))
                        .fileSystem(fs)
                        .createIfMissing(false)
                        .open(new MemoryHost()))
                .hasMessageContaining("it does not exist");
        assertThat(fs.list(Path.of("/photos"))).hasSize(1);
    }

    @Test
    void whatHasEndedCannotBeUsed() throws IOException {
        Transaction writer = vacuum.begin("w");
        writer.commit();
        Snapshot snapshot = vacuum.snapshot("s");
        snapshot.close();
        Hold hold = vacuum.hold("h", Hold.Options.VOLATILE);
        assertThatThrownBy(() -> vacuum.hold("h", Hold.Options.DURABLE)).hasMessageContaining("already a hold named h");
        hold.release();

        assertThatThrownBy(writer::abort).hasMessage("transaction w (id 1) has already ended");
        assertThatThrownBy(() -> writer.log(Change.insert(0, new byte[0], 0)))
                .isInstanceOf(IllegalStateException.class);
        snapshot.close();
        assertThatThrownBy(snapshot::requireValid).hasMessage("snapshot s has already been released");
        assertThatThrownBy(hold::release).hasMessage("hold h has already been released");
        vacuum.close();
        vacuum.close();
        assertThatThrownBy(() -> vacuum.snapshot("s")).hasMessageContaining("has been closed");
        assertThatThrownBy(vacuum::drain).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void handlesThatOutliveTheCollectorFailAtOnceButCanBeClosed() throws IOException {
        Transaction writer = vacuum.begin("w");
        Snapshot snapshot = vacuum.snapshot("s");
        Hold hold = vacuum.hold("h", Hold.Options.VOLATILE);
        vacuum.close();

        for (ThrowingCallable misuse : List.<ThrowingCallable>of(
                snapshot::requireValid,
                hold::advance,
                () -> hold.snapshot("s"),
                hold::release,
                () -> writer.log(Change.insert(0, new byte[0], 0)),
                () -> writer.createFile(1),
                writer::commit,
                vacuum::space,
                vacuum::keepRoom)) {
            assertThatThrownBy(misuse)
                    .isInstanceOf(IllegalStateException.class)
                    .hasMessageContaining("has been closed");
        }
        snapshot.close();
        writer.close();
    }

    @Test
    void badArgumentsAndTooManyHoldersAreRefusedAndHarmNothing() throws IOException {
        vacuum.set(Setting.MAX_OPEN, 1);
        Transaction writer = vacuum.begin("w");
        vacuum.snapshot("s");

        assertThatThrownBy(() -> vacuum.begin("w")).hasMessageContaining("max-open");
        assertThatThrownBy(() -> vacuum.snapshot("s")).hasMessageContaining("max-open");
        assertThatThrownBy(() -> writer.createFile(-1)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> Change.insert(0, new byte[Change.MAX_KEY_BYTES + 1], 0))
                .isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> Change.delete(0, new byte[0], 1, -1, 0)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> vacuum.log(new byte[4], 2, 3)).isInstanceOf(IndexOutOfBoundsException.class);
        assertThatThrownBy(() -> vacuum.snapshotAt("s", -1))
                .hasMessageStartingWith("-1 is no MVCC id: it must be from 0 to");

        writer.commit();
        put(0);
        crash();
        assertThat(read()).containsOnlyKeys(0);
    }

    @Test
    void aMissingNameIsRefusedAtOnceAndNotByTheBackgroundWork() {
        assertThatThrownBy(() -> vacuum.snapshot(null)).isInstanceOf(NullPointerException.class);
        assertThatThrownBy(() -> vacuum.begin(null)).isInstanceOf(NullPointerException.class);

        idle();

        assertThat(vacuum.status().holderCount()).isZero();
    }

    private static <T extends Comparable<T>> void setToDefault(Setting<T> setting) {
        assertThat(VacuumConfig.defaults().with(setting, setting.defaultValue()).get(setting))
                .isEqualTo(setting.defaultValue());
    }
}
