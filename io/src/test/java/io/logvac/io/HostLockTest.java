package io.logvac.io;

import static io.logvac.io.LocalFileSystemTest.descriptorsOf;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.FileSystem.Mode;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
@Timeout(120)
class HostLockTest {
    private final FileSystem fs = new LocalFileSystem();

    @TempDir
    Path dir;

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aHostsLockOutlivesEveryHandleAndTheirDescriptorsGoWithIt(boolean shared) throws IOException {
        Path file = Files.write(dir.resolve("data"), new byte[1 << 16]);
        try (ChildJvm rival = new ChildJvm(LocalLocksTest.Rival.class, "true", file.toString());
                FileChannel host = FileChannel.open(file, READ, WRITE)) {
            FileLock lock = host.lock(100, 1, shared);
            for (int round = 0; round < 100; round++) {
                try (FileHandle reader = fs.open(file, Mode.READ)) {
                    assertThat(reader.size()).isEqualTo(1 << 16);
                }
                try (FileHandle writer = fs.open(file, Mode.WRITE)) {
                    assertThat(writer.punch(0, 4096)).isTrue();
                }
                assertThat(new LocalFileSystem(Optional::empty).isLocked(file)).isTrue();
            }
            assertThat(rival.ask("try")).isEqualTo("refused");
            assertThat(descriptorsOf(file))
                    .as("the host's, a reader's and a writer's two")
                    .isEqualTo(4);

            lock.release();
            while (descriptorsOf(file) > 1) {
                Thread.onSpinWait();
            }
            assertThat(rival.ask("try")).isEqualTo("granted");
        }
    }
}
