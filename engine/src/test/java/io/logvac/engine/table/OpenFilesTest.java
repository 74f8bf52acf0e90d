package io.logvac.engine.table;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class OpenFilesTest {
    private final SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private final List<IOException> stops = new CopyOnWriteArrayList<>();
    private final OpenFiles files = new OpenFiles(2, stops::add);

    @Test
    void whatWasWrittenIsDurableOnceItsFileHasBeenClosedForAnother() throws IOException {
        FileHandle first = handle("/first");
        first.write(0, new byte[] {7}, 0, 1);
        handle("/second").write(0, new byte[1], 0, 1);
        handle("/third").size();
        fs.failWhen((operation, path) -> true);

        first.sync();

        try (FileHandle found = fs.crash().open(Path.of("/first"), FileSystem.Mode.READ)) {
            assertThat(found.size()).isOne();
        }
    }

    @Test
    void aSyncThatFailsWhenAFileIsClosedForAnotherStopsTheStore() throws IOException {
        handle("/first").write(0, new byte[1], 0, 1);
        handle("/second").write(0, new byte[1], 0, 1);
        FileHandle third = handle("/third");
        fs.failWhen((operation, path) -> operation == Operation.SYNC);

        assertThatThrownBy(third::size).isInstanceOf(IOException.class);

        assertThat(stops).hasSize(1);
        assertThat(third.size()).isZero();
    }

    @Test
    @Timeout(120)
    void moreThreadsThanDescriptorsAllGetTheirTurn() throws Exception {
        List<Callable<Void>> users = new ArrayList<>();
        List<FileHandle> handles = List.of(handle("/a"), handle("/b"), handle("/c"), handle("/d"));
        for (int user = 0; user < 8; user++) {
            int place = user;
            users.add(() -> {
                for (int round = 0; round < 300; round++) {
                    FileHandle file = handles.get((round + place) % handles.size());
                    byte[] back = new byte[1];
                    file.write(place, new byte[] {(byte) round}, 0, 1);
                    file.readFully(place, back, 0, 1);
                    assertThat(back).containsExactly((byte) round);
                }
                return null;
            });
        }
        ExecutorService threads = Executors.newFixedThreadPool(users.size());
        for (Future<Void> user : threads.invokeAll(users)) {
            user.get();
        }
        threads.shutdown();
    }

    private FileHandle handle(String name) throws IOException {
        fs.replace(Path.of(name), new byte[0]);
        return files.handleOf(new OpenFiles.Source() {
            @Override
            public Path path() {
                return Path.of(name);
            }

            @Override
            public FileHandle open() throws IOException {
                return fs.open(path(), FileSystem.Mode.WRITE);
            }
        });
    }

    @Test
    void aCleanFileMakesWayBeforeOneThatWouldNeedASync() throws IOException {
        FileHandle written = handle("/written");
        List<FileHandle> read = List.of(handle("/a"), handle("/b"), handle("/c"));
        written.write(0, new byte[1], 0, 1);
        fs.failWhen((operation, path) -> operation == Operation.SYNC);

        for (FileHandle file : read) {
            assertThat(file.size()).isZero();
        }
    }
}
