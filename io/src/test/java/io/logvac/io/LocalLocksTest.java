package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.libc.Libc;
import java.io.BufferedReader;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@EnabledOnOs(OS.LINUX)
@Timeout(120)
class LocalLocksTest {
    @TempDir
    Path dir;

    private static FileSystem fileSystem(boolean withLibc) {
        return withLibc ? new LocalFileSystem() : new LocalFileSystem(Optional::empty);
    }

    /** Answers "probe", "try" and "hold". */
    public static final class Rival {
        public static void main(String[] arguments) throws IOException {
            FileSystem fs = fileSystem(Boolean.parseBoolean(arguments[0]));
            Path file = Path.of(arguments[1]);
            BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
            Closer held = new Closer();
            for (String line = in.readLine(); line != null; line = in.readLine()) {
                try {
                    if (line.equals("probe")) {
                        System.out.println(fs.isLocked(file));
                    } else {
                        held.add(fs.lock(file, false));
                        if (line.equals("try")) {
                            held.close();
                        }
                        System.out.println("granted");
                    }
                } catch (StoreInUseException e) {
                    System.out.println("refused");
                }
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"true,true", "true,false", "false,true", "false,false"})
    void aLockHoldsAgainstAnotherProcessWhateverThisOneTries(boolean libcHere, boolean libcThere) throws IOException {
        Path file = dir.resolve("lock");
        Path alias = Files.createSymbolicLink(dir.resolve("alias"), file);
        FileSystem fs = fileSystem(libcHere);
        try (ChildJvm rival = new ChildJvm(Rival.class, "" + libcThere, file.toString())) {
            Closeable lock = fs.lock(file, false);
            FileSystem second = fileSystem(libcHere);
            assertThatThrownBy(() -> second.lock(alias, false)).isInstanceOf(StoreInUseException.class);
            assertThat(second.isLocked(file)).isTrue();
            if (libcHere) {
                assertThat(Files.readAllBytes(file)).as("a backup reads it").isEmpty();
            }
            assertThat(rival.ask("probe")).isEqualTo("true");
            assertThat(rival.ask("try")).isEqualTo("refused");
            lock.close();

            lock = fs.lock(file, true);
            second.lock(file, true).close();
            assertThat(rival.ask("probe")).isEqualTo("false");
            assertThat(rival.ask("try")).isEqualTo("refused");
            lock.close();

            assertThat(rival.ask("hold")).isEqualTo("granted");
            assertThat(fs.isLocked(file)).isTrue();
            assertThatThrownBy(() -> fs.lock(file, true)).isInstanceOf(StoreInUseException.class);
            rival.kill();
            fs.lock(file, false).close();
        }
    }

    @Test
    void anExclusiveLockOutlastsAMomentaryProbe() throws IOException {
        Path file = Files.createFile(dir.resolve("lock"));
        Closeable probe = fileSystem(false).lock(file, true);
        AtomicInteger tries = new AtomicInteger();
        // The library is asked for once a try, which is where the probe ends.
        FileSystem fs = new LocalFileSystem(() -> {
            try {
                if (tries.incrementAndGet() == 3) {
                    probe.close();
                }
                return Libc.get();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        });
        fs.lock(file, false).close();
        assertThat(tries).hasValue(3);
    }
}
