package io.logvac.it.release;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.logvac.io.HoleSupport;
import io.logvac.io.LocalFileSystem;
import java.io.File;
import java.io.IOException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleDescriptor.Exports;
import java.lang.module.ModuleFinder;
import java.lang.module.ModuleReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Uses the library as modules. Every other test runs on the class path. */
class ModulePathTest {
    private static final Path HOST = Path.of("src/test/resources/modular-host");
    private static final int EXTENT_BYTES = 1 << 20;
    /** The jars that Maven gives a program along with {@code logvac-master}. */
    private static final Pattern DEPENDENCY =
            Pattern.compile("(agrona|asm|chronicle|HdrHistogram|jctools|jffi|jnr|jspecify|lz4|slf4j-api)-.*\\.jar");

    @TempDir
    Path dir;

    @ParameterizedTest(name = "with Chronicle: {0}")
    @ValueSource(booleans = {true, false})
    void aHostThatRequiresOnlyLogvacPunchesAHoleWithNoFlag(boolean chronicle) throws Exception {
        LocalFileSystem fs = new LocalFileSystem();
        assumeTrue(fs.holeSupport(dir).equals(HoleSupport.FULL));
        String library = classPath().stream()
                .filter(entry -> isLogvacModule(entry)
                        || DEPENDENCY.matcher(entry.getFileName().toString()).matches())
                .filter(entry -> chronicle || !entry.getFileName().toString().startsWith("chronicle-"))
                .map(Path::toString)
                .collect(joining(File.pathSeparator));
        Path classes = dir.resolve("classes");
        Path store = dir.resolve("store");

        run("javac", "-p", library, "-d", classes, HOST.resolve("module-info.java"), HOST.resolve("host/Main.java"));
        Path loaded = dir.resolve("loaded.log");
        List<String> output = run(
                "java",
                "-Xlog:class+load:file=" + loaded,
                "-p",
                classes + File.pathSeparator + library,
                "-m",
                "host/host.Main",
                store);

        assertThat(Files.readString(loaded).contains("codec.PlainCodec "))
                .as("the plain codec is in use")
                .isNotEqualTo(chronicle);
        byte[] expected = new byte[3 * EXTENT_BYTES];
        Arrays.fill(expected, (byte) 1);
        Arrays.fill(expected, EXTENT_BYTES, 2 * EXTENT_BYTES, (byte) 0);
        assertThat(Arrays.mismatch(Files.readAllBytes(store.resolve("data")), expected))
                .as("the first wrong byte, after %s", output)
                .isNegative();
        assertThat(fs.allocatedBytes(store.resolve("data"))).isLessThan(5L * EXTENT_BYTES / 2);
        // From JDK 24 on, the JVM itself warns of native access.
        assertThat(output).allMatch(line -> Runtime.version().feature() >= 24 && line.matches("(WARNING: .*)?"));
    }

    @Test
    void onlyThePublicPackagesAreExportedToPrograms() {
        Path[] modules =
                classPath().stream().filter(ModulePathTest::isLogvacModule).toArray(Path[]::new);
        List<Exports> exports = ModuleFinder.of(modules).findAll().stream()
                .flatMap(module -> module.descriptor().exports().stream())
                .toList();

        assertThat(exports.stream().filter(export -> !export.isQualified()).map(Exports::source))
                .containsExactlyInAnyOrder(
                        "io.logvac",
                        "io.logvac.io",
                        "io.logvac.io.sim",
                        "io.logvac.reclaim",
                        "io.logvac.reclaim.compaction",
                        "io.logvac.engine",
                        "io.logvac.testkit",
                        "io.logvac.micrometer");
        assertThat(exports.stream().flatMap(export -> export.targets().stream()))
                .allMatch(target -> target.startsWith("io.logvac"))
                .doesNotContain("io.logvac.engine", "io.logvac.testkit", "io.logvac.micrometer");
    }

    private static List<Path> classPath() {
        return Pattern.compile(File.pathSeparator)
                .splitAsStream(System.getProperty("java.class.path"))
                .map(Path::of)
                .toList();
    }

    /** Maven hands over a module as its folder of classes or as its jar, depending on how far it has built. */
    private static boolean isLogvacModule(Path entry) {
        if (Files.isDirectory(entry)) {
            return Files.exists(entry.resolve("module-info.class"));
        }
        return entry.getFileName().toString().startsWith("logvac-")
                && ModuleFinder.of(entry).findAll().stream()
                        .map(ModuleReference::descriptor)
                        .noneMatch(ModuleDescriptor::isAutomatic);
    }

    /** Runs a tool of this JDK, which must succeed, and returns what it printed. */
    private List<String> run(String tool, Object... arguments) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", tool).toString());
        Arrays.stream(arguments).map(Object::toString).forEach(command::add);
        Path log = dir.resolve(tool + ".log");
        ProcessBuilder builder =
                new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile());
        builder.environment().keySet().removeAll(Set.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
        Process process = builder.start();
        try {
            assertThat(process.waitFor(5, TimeUnit.MINUTES))
                    .as("%s has ended", tool)
                    .isTrue();
        } finally {
            process.destroyForcibly();
        }
        assertThat(process.exitValue()).as("%s", Files.readString(log)).isZero();
        return Files.readAllLines(log);
    }
}
