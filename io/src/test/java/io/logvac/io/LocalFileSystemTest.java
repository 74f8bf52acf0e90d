package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.logvac.io.FileSystem.Kind;
import io.logvac.io.FileSystem.Mode;
import io.logvac.io.channel.Inode;
import java.io.IOException;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
class LocalFileSystemTest extends FileSystemContract {
    @Override
    protected FileSystem create(Path directory) throws IOException {
        Files.createDirectory(directory);
        return new LocalFileSystem();
    }

    @Test
    void allocatedBytesAgreeWithDu() throws Exception {
        fs.replace(file, noise(1, 100 * BLOCK));
        Files.createLink(dir.resolve("hard"), file);
        Files.createSymbolicLink(dir.resolve("soft"), dir.getParent());
        fs.createDirectories(dir.resolve("a/b"));
        try (FileHandle handle = fs.open(file, Mode.WRITE)) {
            handle.punch(BLOCK, 50 * BLOCK);
            handle.sync();
        }
        Process du = new ProcessBuilder("du", "-sk", dir.toString()).start();
        String kibibytes = new String(du.getInputStream().readAllBytes(), StandardCharsets.UTF_8).split("\t", 2)[0];
        assertThat(fs.allocatedBytes(dir)).isEqualTo(Long.parseLong(kibibytes) * 1024);
        assertThat(fs.kind(dir.resolve("soft"))).isEqualTo(Kind.OTHER);
    }

    @Test
    void linksAreCountedAfterTheNameHasGoneToAnotherFile() throws IOException {
        try (FileHandle handle = fs.open(file, Mode.CREATE)) {
            Files.createLink(dir.resolve("backup"), file);
            assertThat(handle.linkCount()).isEqualTo(2);
            fs.rename(file, dir.resolve("moved"));
            fs.replace(file, new byte[1]);
            assertThat(handle.linkCount()).isEqualTo(2);
            fs.delete(dir.resolve("backup"));
            assertThat(handle.linkCount()).isEqualTo(1);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"donn%C3%A9es%20%E6%97%A5", "latin%E9"})
    void nativeCallsFindANameWithAccentsInAnyLocale(String escapedName) throws IOException {
        Path accented = Path.of(URI.create(dir.toUri() + escapedName));
        try (FileHandle handle = fs.open(accented, Mode.CREATE)) {
            handle.write(0, noise(1, 8 * BLOCK), 0, 8 * BLOCK);
            assertThat(handle.punch(0, 4 * BLOCK)).isTrue();
        }
        assertThat(fs.allocatedBytes(accented)).isEqualTo(4 * BLOCK);
        fs.lock(accented, false).close();
    }

    @Test
    void filesMayVanishWhileTheyAreMeasured() throws Exception {
        fs.replace(file, noise(1, BLOCK));
        try (Closer closer = new Closer()) {
            ExecutorService pool = Executors.newSingleThreadExecutor();
            closer.add(pool::shutdown);
            Future<?> churn = pool.submit(() -> {
                for (int i = 0; i < 1000; i++) {
                    Path folder = Files.createDirectory(dir.resolve("d" + i));
                    Files.delete(Files.createFile(folder.resolve("f")));
                    Files.delete(folder);
                }
                return null;
            });
            do {
                assertThat(fs.allocatedBytes(dir)).isGreaterThanOrEqualTo(BLOCK);
            } while (!churn.isDone());
            churn.get();
        }
    }

    @Test
    void aFullDeviceIsNoSpace() throws IOException {
        Path full = Path.of("/dev/full");
        assumeTrue(Files.isWritable(full));
        try (FileHandle handle = fs.open(full, Mode.WRITE)) {
            assertThatThrownBy(() -> handle.write(0, new byte[1], 0, 1))
                    .isInstanceOf(NoSpaceException.class)
                    .hasMessageContaining("/dev/full");
        }
    }

    @Test
    void aDiskOfNoSizeHasUnknownFreeSpace() throws IOException {
        assertThat(fs.freeBytes(Path.of("/proc"))).isEqualTo(Long.MAX_VALUE);
        assertThat(fs.freeBytes(dir)).isLessThan(Long.MAX_VALUE);
    }

    @Test
    void aLargeTransferLeavesNoLargeDirectBuffer() throws IOException {
        BufferPoolMXBean direct = ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class).stream()
                .filter(pool -> pool.getName().equals("direct"))
                .findFirst()
                .orElseThrow();
        long before = direct.getMemoryUsed();
        try (FileHandle handle = fs.open(file, Mode.CREATE)) {
            handle.write(0, new byte[8 << 20], 0, 8 << 20);
            assertThat(contentOf(handle).length).isEqualTo(8 << 20);
        }
        assertThat(direct.getMemoryUsed() - before).isLessThanOrEqualTo(1 << 20);
    }

    @Test
    void closingLeavesNoDescriptorOpen() throws IOException {
        try (FileHandle handle = fs.open(file, Mode.CREATE)) {
            handle.punch(0, BLOCK);
            assertThat(descriptorsOf(file)).isEqualTo(2);
        }
        fs.lock(file, false).close();
        assertThat(fs.isLocked(file)).isFalse();
        assertThat(descriptorsOf(file)).isZero();
    }

    static int descriptorsOf(Path path) throws IOException {
        int count = 0;
        for (Path descriptor : new LocalFileSystem().list(Path.of("/proc/self/fd"))) {
            count += Inode.keyOf(path).equals(Inode.keyOf(descriptor)) ? 1 : 0;
        }
        return count;
    }
}
