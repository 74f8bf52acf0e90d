package io.logvac.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LogRecoveryTest {

    private final List<String> warnings = new ArrayList<>();
    private final List<String> written = new ArrayList<>();
    private int synced;

    @RegisterExtension
    final CapturedLog captured = new CapturedLog(warning -> warnings.add(warning.getMessage()));

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5, 6})
    void aCrashAtAnyStepKeepsAPrefixWithAllThatWasSynced(long seed) throws IOException {
        boolean reachedEnd = false;
        for (int step = 1; !reachedEnd; step++) {
            SimulatedFileSystem fs = new SimulatedFileSystem(seed * 1000 + step);
            written.clear();
            synced = 0;
            fs.powerLossAfter(step);
            reachedEnd = writeUntilThePowerGoes(fs, seed);

            // The second run recovers, writes on and loses power too, often while it is still recovering.
            fs = step % 3 == 0 ? fs.kill() : fs.crash();
            fs.powerLossAfter(1 + step % 17);
            writeUntilThePowerGoes(fs, seed + 1);

            fs = fs.crash();
            TestLog last = reopen(fs);
            written.add(last.append(1, 30));
            last.sync();
            assertThat(new TestLog(fs.crash()).recovered).as("step %d", step).isEqualTo(written);
        }
        assertThat(warnings).isNotEmpty().allMatch(text -> text.startsWith("cut off a torn write at "));
    }

    @Test
    void aTornLastWriteIsCutOffWithOneWarningThatNamesThePlace() throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(1);
        TestLog wal = new TestLog(fs);
        String kept = wal.append(1, 10);
        wal.sync();
        long end = wal.log.endLsa();
        wal.append(2, 10);
        flip(fs, wal, wal.log.flush() - 1);

        fs = fs.kill();
        assertThat(new TestLog(fs).recovered).containsExactly(kept);
        assertThat(new TestLog(fs.kill()).recovered).containsExactly(kept);
        assertThat(warnings).containsExactly("cut off a torn write at 0|" + end + " of " + wal.segments.pathOf(0));
    }

    @Test
    void damageToAnyByteBeforeTheDurableTailIsAnErrorAndChangesNoFile() throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(1);
        TestLog wal = new TestLog(fs);
        // One record fills whole pages, so every byte is in a frame.
        wal.appendHostRecord(2500);
        wal.sync();
        long durable = wal.log.endLsa();
        wal.append(1, 10);
        wal.sync();

        for (long lsa = 0; lsa < durable; lsa++) {
            flip(fs, wal, lsa);
            long bytesWritten = fs.bytesWritten();
            assertThatThrownBy(() -> new TestLog(fs))
                    .isInstanceOf(DamagedFileException.class)
                    .hasMessageContaining(wal.segments.pathOf(lsa).toString());
            assertThat(fs.bytesWritten()).isEqualTo(bytesWritten);
            flip(fs, wal, lsa);
        }
        assertThat(new TestLog(fs).recovered).hasSize(1);
        assertThat(warnings).isEmpty();
    }

    @Test
    void damageToTheLastWriteIsAnErrorIfACheckpointKnowsItWasDurable() throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(1);
        TestLog wal = new TestLog(fs);
        wal.append(1, 10);
        wal.sync();
        flip(fs, wal, 20);

        assertThatThrownBy(() -> new TestLog(fs, wal.log.durableLsa(), 4)).isInstanceOf(DamagedFileException.class);
    }

    @Test
    void aMissingSegmentInTheMiddleIsDamage() throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(1);
        TestLog wal = new TestLog(fs);
        for (int id = 1; id <= 40; id++) {
            wal.append(id, 100);
            wal.sync();
        }
        Path missing = wal.segments.pathOf(TestLog.GEOMETRY.segmentBytes());
        fs.delete(missing);

        assertThatThrownBy(() -> new TestLog(fs))
                .isInstanceOf(DamagedFileException.class)
                .hasMessageContaining(missing.toString());
    }

    @Test
    void whatRecoveryFindsAfterAFailedSyncOutlastsTheNextCrash() throws IOException {
        for (long seed = 0; seed < 30; seed++) {
            SimulatedFileSystem fs = new SimulatedFileSystem(seed);
            TestLog wal = new TestLog(fs);
            wal.append(1, 10);
            wal.sync();
            wal.append(2, 600);
            fs.failWhen((operation, path) -> operation == Operation.SYNC);
            assertThatThrownBy(wal::sync).isInstanceOf(IOException.class);

            fs = fs.kill();
            List<String> found = new TestLog(fs).recovered;
            assertThat(new TestLog(fs.crash()).recovered)
                    .as("seed %d", seed)
                    .isEqualTo(found)
                    .isNotEmpty();
        }
    }

    private boolean writeUntilThePowerGoes(SimulatedFileSystem fs, long seed) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        try {
            TestLog wal = reopen(fs);
            for (int id = 1; id <= 30; id++) {
                int keyBytes = random.nextInt(8) == 0 ? random.nextInt(2500) : random.nextInt(150);
                written.add(TestLog.describe(TestLog.update(id, keyBytes)));
                wal.append(id, keyBytes);
                if (random.nextInt(5) == 0) {
                    wal.log.seal();
                }
                if (random.nextInt(3) == 0) {
                    wal.sync();
                    synced = written.size();
                }
            }
            return true;
        } catch (IOException e) {
            if (!fs.hasLostPower()) {
                throw e;
            }
            return false;
        }
    }

    private TestLog reopen(SimulatedFileSystem fs) throws IOException {
        TestLog wal = new TestLog(fs);
        assertThat(wal.recovered.size()).isBetween(synced, written.size());
        synced = wal.recovered.size();
        written.subList(synced, written.size()).clear();
        assertThat(wal.recovered).isEqualTo(written);
        return wal;
    }

    private static void flip(FileSystem fs, TestLog wal, long lsa) throws IOException {
        try (FileHandle file = fs.open(wal.segments.pathOf(lsa), FileSystem.Mode.WRITE)) {
            byte[] one = new byte[1];
            file.readFully(wal.segments.fileOffset(lsa), one, 0, 1);
            one[0] ^= 0x10;
            file.write(wal.segments.fileOffset(lsa), one, 0, 1);
        }
    }
}
