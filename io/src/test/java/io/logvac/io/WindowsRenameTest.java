package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.FileSystem.Mode;
import io.logvac.io.channel.Patience;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.io.sim.WindowsDisk;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class WindowsRenameTest {
    private static final Path FILE = Path.of("/checkpoint");
    private static final Path DRAFT = Path.of("/checkpoint.tmp");
    private static final long OLD = 1;
    private static final long NEW = 2;

    @Test
    void aReaderOnlyDelaysTheReplacement() throws IOException {
        SimulatedFileSystem fs = diskWithDraft(0);
        FileHandle reader = fs.open(FILE, Mode.READ);
        assertThatThrownBy(() -> fs.rename(DRAFT, FILE)).isInstanceOf(AccessDeniedException.class);
        AtomicInteger tries = new AtomicInteger();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.RENAME && tries.incrementAndGet() == 3) {
                reader.close();
            }
        });
        new WindowsRename(fs, fs::rename, Patience.USUAL).run(DRAFT, FILE);
        assertThat(tries).hasValue(3);
        assertThat(versionOn(fs)).isEqualTo(NEW);
    }

    @Test
    void aReaderThatStaysIsReportedAndTheOldFileKept() throws IOException {
        SimulatedFileSystem fs = diskWithDraft(0);
        try (FileHandle reader = fs.open(FILE, Mode.READ)) {
            assertThatThrownBy(() -> new WindowsRename(fs, fs::rename, new Patience(Duration.ZERO)).run(DRAFT, FILE))
                    .hasMessageContaining(reader.path() + " has been open in another program");
        }
        assertThat(versionOn(fs)).isEqualTo(OLD);
    }

    @Test
    void aMissingFileIsNotWaitedFor() throws IOException {
        SimulatedFileSystem fs = diskWithDraft(0);
        long before = fs.ioSteps();
        assertThatThrownBy(() -> new WindowsRename(fs, fs::rename, Patience.USUAL).run(Path.of("/none"), FILE))
                .isInstanceOf(NoSuchFileException.class);
        assertThat(fs.ioSteps()).isEqualTo(before + 1);
    }

    @Test
    void theNewNameOutlivesAPowerLossWhereAPlainRenameMayNot() throws IOException {
        Set<Long> afterPlainRenames = new HashSet<>();
        for (long seed = 0; seed < 50; seed++) {
            SimulatedFileSystem plain = diskWithDraft(seed);
            plain.rename(DRAFT, FILE);
            plain.syncDirectory(FILE.getParent());
            afterPlainRenames.add(versionOn(plain.crash()));

            SimulatedFileSystem fs = diskWithDraft(seed);
            new WindowsRename(fs, fs::rename, Patience.USUAL).run(DRAFT, FILE);
            assertThat(versionOn(fs.crash())).as("seed %d", seed).isEqualTo(NEW);
        }
        assertThat(afterPlainRenames).containsExactlyInAnyOrder(OLD, NEW);
    }

    @Test
    void aSecondLinkGoesUnseenButNoHoleCanHarmIt() throws IOException {
        SimulatedFileSystem fs = diskWithDraft(0);
        fs.createLink(Path.of("/backup"), FILE);
        try (FileHandle file = fs.open(FILE, Mode.WRITE)) {
            assertThat(file.linkCount()).isEqualTo(1);
            assertThat(file.punch(0, 1)).isFalse();
        }
    }

    /** A file's version is its length. */
    private static SimulatedFileSystem diskWithDraft(long seed) throws IOException {
        SimulatedFileSystem fs = WindowsDisk.create(seed);
        fs.replace(FILE, new byte[(int) OLD]);
        try (FileHandle draft = fs.open(DRAFT, Mode.CREATE)) {
            draft.write(0, new byte[(int) NEW], 0, (int) NEW);
            draft.sync();
        }
        return fs;
    }

    private static long versionOn(FileSystem fs) throws IOException {
        try (FileHandle file = fs.open(FILE, Mode.READ)) {
            return file.size();
        }
    }
}
