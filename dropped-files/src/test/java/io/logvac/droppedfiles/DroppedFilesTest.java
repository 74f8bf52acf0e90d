package io.logvac.droppedfiles;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class DroppedFilesTest {
    /** Two entries. */
    private static final int PAGE_BYTES = 128;

    private SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private byte[] saved = {};
    private DroppedFiles table;

    @BeforeEach
    void open() throws IOException {
        table = DroppedFiles.open(fs, Path.of("/dropped"), 42, PAGE_BYTES, saved, new Handshake(3));
        fs.syncDirectory(Path.of("/"));
    }

    @Test
    void recordsAreSkippedBelowTheNextIdAndNotBelowTheDroppersOwn() {
        table.register(new DroppedFile(7, 100, 1, 40, 0, false));

        assertThat(table.droppedBelow(7)).isEqualTo(100);
        assertThat(table.droppedBelow(8)).isZero();
    }

    @Test
    void dropsAndAbortedCreationsOutlastACrashOnManyPages() throws IOException {
        List<DroppedFile> files = IntStream.range(0, 51)
                .mapToObj(id -> new DroppedFile(id, Long.MAX_VALUE - id, id % 2 == 0 ? 9 : 1, 9, id, id % 3 == 0))
                .toList();
        files.forEach(table::register);
        checkpoint();
        table.remove(files.get(0));
        table.register(file(99, 5));
        table.freeze();

        fs = fs.crash();
        open();

        assertThat(table.entries()).isEqualTo(files);
        assertThat(table.file().pages()).hasSize(26);
    }

    @Test
    void aCheckpointWritesOnlyThePagesThatChanged() throws IOException {
        IntStream.range(0, 50).forEach(id -> table.register(file(id, 5)));
        checkpoint();
        long before = fs.bytesWritten();

        table.markDestroyed(file(20, 5));
        checkpoint();

        assertThat(fs.bytesWritten() - before).isBetween(1L, (long) PAGE_BYTES);
        fs = fs.crash();
        open();
        assertThat(table.entries())
                .filteredOn(DroppedFile::destroyed)
                .extracting(DroppedFile::fileId)
                .containsExactly(20);
    }

    @Test
    void removedEntriesMakeRoomAndEmptyPagesGo() throws IOException {
        IntStream.range(0, 6).forEach(id -> table.register(file(id, 5)));
        checkpoint();
        IntStream.range(1, 6).forEach(id -> table.remove(file(id, 5)));
        table.register(file(9, 6));
        checkpoint();

        fs = fs.crash();
        open();

        assertThat(table.entries()).containsExactly(file(0, 5), file(9, 6));
        assertThat(table.file().pages()).hasSize(1);
    }

    @Test
    void theCleanUpOfAnEarlierFileLeavesALaterOneWithItsIdAlone() {
        table.register(file(7, 10));
        table.register(file(7, 20));

        table.markDestroyed(file(7, 10));
        table.remove(file(7, 10));

        assertThat(table.entries()).containsExactly(file(7, 20));
    }

    @Test
    void aFileIsClearOnceEveryWorkerInItHasLeftOrEnteredAnother() {
        Handshake handshake = table.handshake();
        handshake.enter(0, 7);
        handshake.enter(1, 8);
        handshake.enter(2, 7);
        table.register(file(7, 10));

        assertThat(table.isClearOfWorkers(file(7, 10))).isFalse();
        handshake.leave(0);
        assertThat(table.isClearOfWorkers(file(7, 10))).isFalse();
        handshake.enter(2, 8);
        assertThat(table.isClearOfWorkers(file(7, 10))).isTrue();
    }

    @Test
    @Timeout(120)
    void aRacingWorkerIsNeverInAFileThatIsClear() throws Exception {
        int files = 2000;
        AtomicInteger destroyedBelow = new AtomicInteger();
        ExecutorService thread = Executors.newSingleThreadExecutor();
        CountDownLatch started = new CountDownLatch(1);
        Future<Integer> violations = thread.submit(() -> {
            int count = 0;
            started.countDown();
            for (int id = 0; id < files; id = destroyedBelow.get()) {
                table.handshake().enter(0, id);
                if (table.droppedBelow(id) <= 1) {
                    for (int work = 0; work < 100; work++) {
                        count += destroyedBelow.get() > id ? 1 : 0;
                    }
                }
                table.handshake().leave(0);
            }
            return count;
        });
        thread.shutdown();
        started.await();
        for (int id = 0; id < files; id++) {
            table.register(file(id, 2));
            while (!table.isClearOfWorkers(file(id, 2))) {
                Thread.onSpinWait();
            }
            destroyedBelow.set(id + 1);
        }

        assertThat(violations.get()).isZero();
    }

    private static DroppedFile file(int fileId, long nextId) {
        return new DroppedFile(fileId, nextId, 0, 1, 0, false);
    }

    private void checkpoint() throws IOException {
        saved = table.freeze();
        table.file().sync();
        table.file().commit();
    }
}
