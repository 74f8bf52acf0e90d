package io.logvac.reclaim;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ExternalSortTest {
    private static final Path DIR = Path.of("/sort");
    private static final RecordOrder BY_FIRST_BYTE =
            (a, ao, al, b, bo, bl) -> RecordOrder.UNSIGNED.compare(a, ao, Math.min(al, 1), b, bo, Math.min(bl, 1));

    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12})
    void givesWhatAStableSortInMemoryGives(long seed) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        RecordOrder order = seed % 2 == 0 ? RecordOrder.UNSIGNED : BY_FIRST_BYTE;
        List<byte[]> records = new ArrayList<>();
        try (ExternalSort sort = new ExternalSort(fs, DIR, 1024L << (seed % 6 * 2), order)) {
            for (int i = 0; i < 5000; i++) {
                byte[] padded = new byte[2 + (i % 500 == 0 ? 3000 : i % 50 == 0 ? 250 + i % 7 : random.nextInt(20))];
                random.nextBytes(padded);
                for (int at = 0; at < Math.min(padded.length, seed % 3 * 6); at++) {
                    padded[at] = (byte) (seed > 6 ? -random.nextInt(2) : 'k');
                }
                sort.add(padded, 1, padded.length - 2);
                records.add(Arrays.copyOfRange(padded, 1, padded.length - 1));
            }
            records.sort((a, b) -> order.compare(a, 0, a.length, b, 0, b.length));
            for (byte[] expected : records) {
                assertThat(sort.next()).as("seed %d", seed).isTrue();
                assertThat(Arrays.copyOfRange(sort.bytes(), sort.offset(), sort.offset() + sort.length()))
                        .as("seed %d", seed)
                        .isEqualTo(expected);
            }
            assertThat(sort.next()).isFalse();
            assertThat(sort.next()).isFalse();
            assertThat(fs.usedBytes()).isZero();
        }
    }

    @Test
    void noInputGivesNoRecordAndNoFile() throws IOException {
        try (ExternalSort sort = new ExternalSort(fs, DIR, 1024, RecordOrder.UNSIGNED)) {
            assertThat(sort.next()).isFalse();
            assertThatThrownBy(() -> sort.add(new byte[1], 0, 1)).isInstanceOf(IllegalStateException.class);
        }
        assertThat(fs.ioSteps()).isZero();
    }

    @Test
    void sortedInputIsOneRunThatShrinksAsItIsRead(@TempDir Path dir) throws IOException {
        FileSystem local = new LocalFileSystem();
        int count = 100_000;
        long[] comparisons = {0};
        RecordOrder counting = (a, ao, al, b, bo, bl) -> {
            comparisons[0]++;
            return RecordOrder.UNSIGNED.compare(a, ao, al, b, bo, bl);
        };
        for (FileSystem each : List.of(fs, local)) {
            comparisons[0] = 0;
            try (ExternalSort sort = new ExternalSort(each, dir, 1 << 18, counting)) {
                ByteBuffer record = ByteBuffer.allocate(64);
                for (int i = 0; i < count; i++) {
                    sort.add(record.putInt(0, i).array(), 0, 64);
                }
                assertThat(sort.prepare()).isTrue();
                assertThat(each.list(dir)).hasSize(1);
                for (int i = 0; i < count; i++) {
                    assertThat(sort.next() && ByteBuffer.wrap(sort.bytes()).getInt(sort.offset()) == i)
                            .isTrue();
                }
                assertThat(comparisons[0]).isLessThan(count);
                assertThat(fs.usedBytes()).isLessThan(2 << 20);
            }
            assertThat(each.list(dir)).isEmpty();
        }
    }

    @Test
    void closingASortLeavesTheFilesOfAnotherThatHasTakenItsNames() throws IOException {
        try (ExternalSort later = new ExternalSort(fs, DIR, 4096, RecordOrder.UNSIGNED)) {
            try (ExternalSort earlier = new ExternalSort(fs, DIR, 4096, RecordOrder.UNSIGNED)) {
                fill(earlier);
                drain(earlier);
                fill(later);
            }
            drain(later);
        }
        assertThat(fs.list(DIR)).isEmpty();
    }

    @Test
    void aDamagedRunIsReportedAndNotRead() throws IOException {
        try (ExternalSort sort = new ExternalSort(fs, DIR, 4096, RecordOrder.UNSIGNED)) {
            fill(sort);
            try (FileHandle run = fs.open(fs.list(DIR).get(0), FileSystem.Mode.WRITE)) {
                run.write(500, new byte[] {1, 2, 3}, 0, 3);
            }
            assertThatThrownBy(() -> drain(sort)).isInstanceOf(DamagedFileException.class);
            assertThatThrownBy(sort::next).isInstanceOf(IllegalStateException.class);
        }
        assertThat(fs.list(DIR)).isEmpty();
    }

    @Test
    void aFailureAtAnyWriteLeavesOnlyOtherPeoplesFiles() throws IOException {
        fs.createDirectories(DIR);
        fs.replace(DIR.resolve("sort-2.run"), new byte[] {1});
        int failures = 0;
        for (boolean failed = true; failed; failures++) {
            int[] writesLeft = {failures * 7};
            fs.failWhen((operation, path) -> operation == Operation.WRITE && writesLeft[0]-- == 0);
            try (ExternalSort sort = new ExternalSort(fs, DIR, 2048, RecordOrder.UNSIGNED)) {
                fill(sort);
                assertThat(drain(sort)).isEqualTo(2000);
                failed = false;
            } catch (IOException e) {
                assertThat(writesLeft[0]).isNegative();
            }
            assertThat(fs.list(DIR)).containsExactly(DIR.resolve("sort-2.run"));
            assertThat(fs.usedBytes()).isEqualTo(4096);
        }
        assertThat(failures).isGreaterThan(20);
    }

    private static void fill(ExternalSort sort) throws IOException {
        SplittableRandom random = new SplittableRandom(1);
        byte[] record = new byte[16];
        for (int i = 0; i < 2000; i++) {
            random.nextBytes(record);
            sort.add(record, 0, record.length);
        }
    }

    private static int drain(ExternalSort sort) throws IOException {
        int count = 0;
        while (sort.next()) {
            count++;
        }
        return count;
    }
}
