package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Space goes back from files that the ledger did not fill. */
class ExistingFilesTest extends VacuumFixture {
    private static final int BLOCK = 4096;
    private static final Path DATA = FOLDER.resolve("data");

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void anAppendOnlyFileLosesWhatIsFreedAndKeepsWhatIsAppended(boolean canPunch) throws IOException {
        fs.setPunchSupported(canPunch);
        append(4);
        FileSpace space = vacuum.space().appendOnly(DATA);
        append(4);
        space.free(BLOCK, 100);
        space.free(BLOCK, 2 * BLOCK);
        space.free(6 * BLOCK, 2 * BLOCK);
        vacuum.drain();
        space.free(0, 3 * BLOCK);
        space.free(4 * BLOCK, BLOCK);
        append(2);
        crash();
        vacuum.drain();
        assertThat(blocks()).isEqualTo(canPunch ? "x..xxx..xx" : "xxxxxxxxxx");

        vacuum.space().appendOnly(DATA).free(0, 3 * BLOCK);
        idle();
        assertThat(blocks()).isEqualTo(canPunch ? "...xxx..xx" : "xxxxxxxxxx");
        assertThat(fs.allocatedBytes(DATA)).isEqualTo((canPunch ? 5L : 10L) * BLOCK);
        vacuum.verify(problem -> {
            throw new AssertionError(problem);
        });
    }

    @Test
    void anAdoptedFileIsInUseUntilItIsFreedAndThenUsedAgain() throws IOException {
        append(4);
        assertThatThrownBy(() -> vacuum.space().manage(DATA, 0)).hasMessageContaining("adopt or appendOnly");
        FileSpace space = vacuum.space().adopt(DATA, 0);
        assertThat(space.allocate(BLOCK)).isEqualTo(4 * BLOCK);
        append(1);
        space.free(BLOCK, BLOCK);
        vacuum.drain();
        crash();
        assertThat(blocks()).isEqualTo("x.xxx");
        assertThat(vacuum.space().adopt(DATA, 0).allocate(BLOCK)).isEqualTo(BLOCK);
        assertThatThrownBy(() -> vacuum.space().appendOnly(DATA)).hasMessageContaining("allocated from the ledger");
    }

    @Test
    void nothingIsAllocatedInAnAppendOnlyFileOrFreedBehindItsEnd() throws IOException {
        append(1);
        FileSpace space = vacuum.space().appendOnly(DATA);
        assertThatThrownBy(() -> space.allocate(1)).hasMessageContaining("append-only");
        assertThatThrownBy(() -> space.free(0, BLOCK + 1)).hasMessageContaining("its ranges lie from 0 to 4096");
    }

    @Test
    void aFolderWithFilesBecomesAStoreOnlyIfAskedAndIfNoNameIsTaken() throws IOException {
        fs = new SimulatedFileSystem(2);
        fs.createDirectories(FOLDER.resolve("wal"));
        append(2);
        assertThatThrownBy(() -> builder().open(new MemoryHost())).isInstanceOf(NotAStoreException.class);
        assertThatThrownBy(() -> builder().besideExistingFiles(true).open(new MemoryHost()))
                .hasMessageContaining("needs the name wal");
        fs.delete(FOLDER.resolve("wal"));
        vacuum = builder().besideExistingFiles(true).open(new MemoryHost());
        vacuum.space().appendOnly(DATA).free(0, BLOCK);
        vacuum.drain();
        restart();
        assertThat(blocks()).isEqualTo(".x");
    }

    private void append(int blocks) throws IOException {
        byte[] bytes = new byte[blocks * BLOCK];
        Arrays.fill(bytes, (byte) 'x');
        try (FileHandle file =
                fs.open(DATA, fs.kind(DATA) == FileSystem.Kind.FILE ? FileSystem.Mode.WRITE : FileSystem.Mode.CREATE)) {
            file.write(file.size(), bytes, 0, bytes.length);
            file.sync();
        }
        fs.syncDirectory(FOLDER);
    }

    private String blocks() throws IOException {
        StringBuilder picture = new StringBuilder();
        byte[] first = new byte[1];
        try (FileHandle file = fs.open(DATA, FileSystem.Mode.READ)) {
            for (long at = 0; at < file.size(); at += BLOCK) {
                file.readFully(at, first, 0, 1);
                picture.append(first[0] == 0 ? '.' : 'x');
            }
        }
        return picture.toString();
    }
}
