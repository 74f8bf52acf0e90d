package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.channel.Patience;
import io.logvac.io.libc.DiskUsage;
import io.logvac.io.libc.Libc;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import jnr.ffi.Pointer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The answers that a healthy disk does not give, from a scripted C library. */
@EnabledOnOs(OS.LINUX)
class LibcTest {
    private static final Path FILE = Path.of("some file");
    private static final int EINTR = 4;
    private static final int EIO = 5;

    private int callsMade;
    private int errno;

    /** Returns a library whose calls fail with these errors in turn, and then with the last; 0 is success. */
    private Libc failingWith(int... errors) {
        Object calls = Proxy.newProxyInstance(
                getClass().getClassLoader(), new Class<?>[] {Libc.Calls.class}, (proxy, method, arguments) -> {
                    if (method.getName().equals("strerror")) {
                        byte[] text = ("Fehler Nummer " + arguments[0] + ".\0").getBytes(StandardCharsets.US_ASCII);
                        return Pointer.wrap(
                                jnr.ffi.Runtime.getSystemRuntime(), ByteBuffer.wrap(Arrays.copyOf(text, 4096)));
                    }
                    errno = errors[Math.min(callsMade++, errors.length - 1)];
                    return errno == 0 ? 0 : -1;
                });
        return new Libc((Libc.Calls) calls, () -> errno);
    }

    @Test
    void anInterruptedPunchIsTriedAgain() throws IOException {
        assertThat(failingWith(EINTR, EINTR, 0).punch(FILE, 3, 0, 1)).isTrue();
        assertThat(callsMade).isEqualTo(3);
    }

    @ParameterizedTest
    @ValueSource(ints = {EINTR, EIO})
    void aPunchThatKeepsFailingNamesTheFile(int error) {
        assertThatThrownBy(() -> failingWith(error).punch(FILE, 3, 0, 1))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("some file: Fehler Nummer " + error);
    }

    @ParameterizedTest
    @ValueSource(ints = {38, 95})
    void anUnsupportedPunchIsFalse(int error) throws IOException {
        assertThat(failingWith(error).punch(FILE, 3, 0, 1)).isFalse();
    }

    @ParameterizedTest
    @ValueSource(ints = {Libc.ENOSPC, Libc.EDQUOT})
    void aFullDiskIsKnownInAnyLanguage(int error) {
        Libc libc = failingWith(error);
        Failures failures = new Failures(() -> Optional.of(libc), Patience.USUAL);
        assertThatThrownBy(() -> failures.patiently("punch", FILE, () -> libc.punch(FILE, 3, 0, 1)))
                .isInstanceOf(NoSpaceException.class);
        assertThat(failures.explain("write", FILE, new IOException("Fehler Nummer " + error + ".")))
                .isInstanceOf(NoSpaceException.class);
        assertThat(failures.explain("write", FILE, new IOException("Fehler Nummer 5.")))
                .isNotInstanceOf(NoSpaceException.class)
                .hasMessage("cannot write some file: Fehler Nummer 5.");
    }

    /** Loads the library for the first time while it is interrupted again and again. */
    public static final class Harried {
        public static void main(String[] arguments) {
            Thread loader = new Thread(() -> System.out.println(Libc.get().isPresent()));
            loader.start();
            while (loader.isAlive()) {
                loader.interrupt();
            }
        }
    }

    @Test
    void interruptsDoNotStopTheLibraryFromLoading() throws IOException {
        try (ChildJvm child = new ChildJvm(Harried.class)) {
            assertThat(child.allOutput()).containsExactly("true");
        }
    }

    @Test
    void withoutStatxAFileCountsWithItsLength(@TempDir Path dir) throws IOException {
        Path file = Files.write(dir.resolve("f"), new byte[123]);
        assertThat(DiskUsage.of(file, failingWith(38))).isEqualTo(123);
    }
}
