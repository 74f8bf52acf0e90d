package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.NoSpaceException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PacingTest extends VacuumFixture {
    @ParameterizedTest
    @ValueSource(longs = {12_000, 24_000})
    void filesThatHaveGrownMuchBringOnACheckpointAfterAnEighthOfTheLog(long unwrittenBytes) throws IOException {
        vacuum.set(Setting.CHECKPOINT_LOG_BYTES, 64_000L);
        vacuum.checkpoint();
        long before = totals().checkpoints();
        host.unwrittenBytes = unwrittenBytes;
        churn(1, 20);
        runForMillis(200);
        assertThat(totals().checkpoints()).isEqualTo(before);

        churn(1, 120);
        runForMillis(200);
        assertThat(totals().checkpoints() - before).isEqualTo(unwrittenBytes >= 24_000 ? 1 : 0);
    }

    @ParameterizedTest
    @CsvSource({"1, 12000000, 1", "4, 12000000, 0", "4, 120000, 1"})
    void whatOverlappingReadersKeepPutsOffThatCheckpointIfTheFilesAreFarLargerThanThePinnedList(
            int readers, long filesBytes, int checkpoints) throws IOException {
        Books books = vacuum.packing().open(1, 0, (region, mover) -> true);
        books.clear();
        books.add(0, filesBytes, filesBytes);
        List<Snapshot> open = new ArrayList<>();
        churn(400, 1);
        for (int i = 0; i < readers; i++) {
            open.add(vacuum.snapshot("reader " + i));
            churn(400, 1);
        }
        vacuum.drain();
        vacuum.set(Setting.CHECKPOINT_LOG_BYTES, 64_000L);
        vacuum.checkpoint();
        long before = totals().checkpoints();
        host.unwrittenBytes = 24_000 + filesBytes / 12;

        churn(1, 140);
        runForMillis(200);

        assertThat(totals().checkpoints() - before).isEqualTo(checkpoints);
        open.forEach(Snapshot::close);
    }

    @ParameterizedTest
    @CsvSource({"0, 3", "1000000000, 12"})
    void fewerBlocksWaitBehindAReaderThatHasOutlastedAWaitUnlessMuchIsLive(long liveBytes, long blocks)
            throws IOException {
        vacuum.set(Setting.EAGER_BLOCKS, 12);
        Books books = vacuum.packing().open(1, 0, (region, mover) -> true);
        books.clear();
        books.add(0, liveBytes, liveBytes);
        churn(1500, 1);
        for (int readers = 0; readers < 2; readers++) {
            vacuum.drain();
            long[] mostBlocks = new long[3];
            try (Snapshot reader = vacuum.snapshot("reader")) {
                for (int i = 0; i < 1500; i++) {
                    put(i);
                    scheduler.runUntilIdle();
                    mostBlocks[i / 500] = Math.max(
                            mostBlocks[i / 500], vacuum.status().backlog().blocks());
                }
                assertThat(host.read(reader)).hasSize(1500);
            }

            assertThat(mostBlocks[0]).isBetween(11L, 13L);
            assertThat(mostBlocks[2]).isBetween(blocks - 1, blocks + 1);
        }
    }

    @Test
    void workersAndJobSizeFollowTheBacklog() throws IOException {
        vacuum.set(Setting.JOB_BLOCKS, 8);
        for (int i = 0; i < 100; i++) {
            put(0);
            scheduler.runUntilIdle();
        }
        Status.Totals before = totals();
        assertThat(vacuum.status().workers()).hasSize(1);
        assertThat(before.jobTime().count()).isEqualTo(before.blocksVacuumed()).isGreaterThan(5);

        churn(1, 800);
        scheduler.runUntilIdle();

        long blocks = totals().blocksVacuumed() - before.blocksVacuumed();
        assertThat(vacuum.status().workers()).hasSize(4);
        assertThat(blocks).isGreaterThan(64);
        assertThat(totals().jobTime().count() - before.jobTime().count()).isBetween(blocks / 8, blocks / 4);
    }

    @Test
    void whatAReaderLetsGoOfIsSharedAmongTheWorkersThoughItWouldFitOneJob() throws IOException {
        vacuum.set(Setting.MODE, Mode.WATERMARK);
        vacuum.set(Setting.JOB_BLOCKS, 32);
        Snapshot reader = vacuum.snapshot("reader");
        churn(1, 100);
        scheduler.runUntilIdle();
        assertThat(backlog()).isBetween(4L, 31L);

        reader.close();
        scheduler.runUntilIdle();

        assertThat(vacuum.status().workers()).hasSizeGreaterThan(2);
    }

    @Test
    void theRateLimitHoldsAndCanBeLiftedWhileRunning() throws IOException {
        churn(1, 1000);
        vacuum.set(Setting.JOB_BLOCKS, 2);
        vacuum.set(Setting.IO_BYTES_PER_SECOND, 5000L);
        long before = fs.bytesRead();

        runForMillis(10_000);

        assertThat(fs.bytesRead() - before).isBetween(45_000L, 56_000L);
        assertThat(backlog()).isPositive();
        vacuum.set(Setting.IO_BYTES_PER_SECOND, 0L);
        scheduler.runUntilIdle();
        assertThat(backlog()).isZero();
    }

    @Test
    void aPausedStoreSendsNoJobUntilItIsResumedOrDrained() throws IOException {
        vacuum.pause();
        churn(1, 50);
        idle();
        assertThat(host.versions()).hasSize(50);
        assertThat(vacuum.status().paused()).isTrue();
        assertThat(vacuum.status().log().reason()).isEqualTo(Status.LogReason.PAUSED);

        vacuum.drain();
        churn(1, 50);
        idle();
        assertThat(host.versions()).hasSize(51);

        vacuum.resume();
        idle();
        assertThat(host.versions()).hasSize(1);
    }

    @Test
    void theModeCanBeChangedWhileRunning() throws IOException {
        vacuum.set(Setting.MODE, Mode.OFF);
        churn(1, 20);
        idle();
        assertThat(host.versions()).hasSize(20);
        Snapshot reader = vacuum.snapshot("reader");
        churn(1, 20);

        vacuum.set(Setting.MODE, Mode.EAGER);
        idle();

        assertThat(host.versions()).hasSize(2);
        reader.close();
    }

    @Test
    void anIdleStoreDoesNoIoAndNoWorkEvenUnderAReaderAWriterAndAHold() throws IOException {
        churn(5, 5);
        Snapshot reader = vacuum.snapshot("reader");
        vacuum.hold("hold", Hold.Options.DURABLE);
        host.write(vacuum.begin("writer"), 0, 9, true);
        churn(5, 5);
        idle();
        List<String> calls = new ArrayList<>();
        fs.setFaultHook((operation, path) -> calls.add(operation + " " + path));

        for (int second = 0; second < 100; second++) {
            scheduler.advance(Duration.ofSeconds(1));
            assertThat(scheduler.step(task -> true)).isZero();
        }

        assertThat(calls).isEmpty();
        reader.close();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void withSlowWorkersTheWriterDelayKeepsTheBacklogWithinItsLimit(boolean underALongReader) throws IOException {
        Snapshot reader = vacuum.snapshot("reader");
        if (!underALongReader) {
            reader.close();
        }
        assertThat(largestBacklogWithSlowWorkers()).isGreaterThan(30);
        assertThat(totals().writerDelayNanos()).isZero();

        vacuum.set(Setting.WRITER_DELAY_BLOCKS, 6);

        assertThat(largestBacklogWithSlowWorkers()).isEqualTo(6);
        assertThat(totals().writerDelayNanos()).isPositive();
    }

    @Test
    void theWriterDelayAppliesFromTheFirstWriteAfterAResume() throws IOException {
        vacuum.set(Setting.WRITER_DELAY_BLOCKS, 3);
        vacuum.pause();
        churn(1, 100);
        vacuum.admitWrite(100);
        assertThat(backlog()).isGreaterThan(3);

        vacuum.resume();
        vacuum.admitWrite(100);

        assertThat(backlog()).isLessThan(3);
    }

    @Test
    void writersDoNotWaitForABacklogThatTheirOwnSnapshotKeeps() throws IOException {
        vacuum.set(Setting.MODE, Mode.WATERMARK);
        vacuum.set(Setting.WRITER_DELAY_BLOCKS, 3);
        Snapshot own = vacuum.snapshot("own");
        for (int i = 0; i < 100; i++) {
            vacuum.admitWrite(100);
            put(0);
        }
        assertThat(backlog()).isGreaterThan(3);
        own.close();
    }

    @Test
    void aFullDiskRefusesWritersAndStopsNothingForGood() throws IOException {
        fs.setCapacityBytes(fs.usedBytes() + 100_000);

        assertThatThrownBy(() -> vacuum.admitWrite(60_000)).isInstanceOf(NoSpaceException.class);

        vacuum.admitWrite(100);
        churn(1, 2);
        vacuum.drain();
        assertThat(host.versions()).hasSize(1);
    }

    /** The workers manage a block a second, while the writer fills one in ten milliseconds. */
    private long largestBacklogWithSlowWorkers() throws IOException {
        vacuum.set(Setting.IO_BYTES_PER_SECOND, (long) BLOCK_BYTES);
        long largest = 0;
        for (int i = 0; i < 400; i++) {
            vacuum.admitWrite(100);
            put(0);
            runForMillis(1);
            largest = Math.max(largest, backlog());
        }
        return largest;
    }
}
