package io.logvac.it.guest;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.logvac.io.LocalFileSystem;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs a store in other JVMs: with Chronicle Bytes and without, with Unsafe denied, and in a class loader that goes. */
class GoodGuestTest {
    private static final Path THIS_JDK = Path.of(System.getProperty("java.home"));
    private static final String WITH_CHRONICLE = System.getProperty("java.class.path");
    private static final String WITHOUT_CHRONICLE = Pattern.compile(File.pathSeparator)
            .splitAsStream(WITH_CHRONICLE)
            .filter(entry -> !Path.of(entry).getFileName().toString().matches("(chronicle|slf4j)-.*"))
            .collect(Collectors.joining(File.pathSeparator));

    @TempDir
    Path dir;

    @Test
    void aLogWrittenWithChronicleIsReadWithoutItAndTheReverse() throws Exception {
        assertThat(visit(THIS_JDK, WITH_CHRONICLE, 0, "die")).containsExactly(holes(), "Chronicle: true");
        assertThat(visit(THIS_JDK, WITHOUT_CHRONICLE, 1, "die")).containsExactly(holes(), "Chronicle: false");
        assertThat(visit(THIS_JDK, WITH_CHRONICLE, 2, "close")).containsExactly(holes(), "Chronicle: true");
    }

    @Test
    void aStoreWorksWhereUnsafeIsDenied() throws Exception {
        Optional<Path> jdk = jdk25();
        assumeTrue(jdk.isPresent(), "there is no JDK 25 in /usr/lib/jvm; name one in JDK25_HOME");
        for (int visits = 0; visits < 2; visits++) {
            assertThat(visit(
                            jdk.get(),
                            WITH_CHRONICLE,
                            visits,
                            visits == 0 ? "die" : "close",
                            "--sun-misc-unsafe-memory-access=deny"))
                    .containsExactly(holes(), "Chronicle: false");
        }
    }

    @Test
    void withoutChronicleNothingOutlivesClose() throws Exception {
        String testClasses = Path.of(Landlord.class
                        .getProtectionDomain()
                        .getCodeSource()
                        .getLocation()
                        .toURI())
                .toString();
        assertThat(java(
                        THIS_JDK,
                        List.of(
                                "-cp",
                                testClasses,
                                Landlord.class.getName(),
                                dir.resolve("store").toString(),
                                WITHOUT_CHRONICLE)))
                .containsExactly(
                        holes(),
                        "Chronicle: false",
                        "collected: true",
                        holes(),
                        "Chronicle: false",
                        "collected: true",
                        "threads: []",
                        "properties: []",
                        "beans: []");
    }

    private String holes() throws IOException {
        return "holes: " + new LocalFileSystem().holeSupport(dir).effect();
    }

    private static Optional<Path> jdk25() throws IOException {
        String named = System.getenv("JDK25_HOME");
        Path installed = Path.of("/usr/lib/jvm");
        if (named != null) {
            return Optional.of(Path.of(named));
        }
        if (Runtime.version().feature() >= 25) {
            return Optional.of(THIS_JDK);
        }
        if (!Files.isDirectory(installed)) {
            return Optional.empty();
        }
        try (Stream<Path> jdks = Files.list(installed)) {
            return jdks.filter(jdk -> jdk.getFileName().toString().matches(".*-25\\b.*")
                            && Files.isExecutable(jdk.resolve("bin/java")))
                    .findAny();
        }
    }

    private List<String> visit(Path jdk, String classPath, int visits, String ending, String... flags)
            throws Exception {
        List<String> arguments = new ArrayList<>(List.of(flags));
        arguments.addAll(List.of(
                "-cp",
                classPath,
                Lodger.class.getName(),
                dir.resolve("store").toString(),
                Integer.toString(visits),
                ending));
        return java(jdk, arguments);
    }

    /** Runs a JVM, which must succeed, and returns all that it printed. */
    private List<String> java(Path jdk, List<String> arguments) throws Exception {
        List<String> command = new ArrayList<>(List.of(
                jdk.resolve("bin/java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "--enable-native-access=ALL-UNNAMED"));
        if (Runtime.version().feature() > 17) {
            command.add(
                    "-XX:SoftRefLRUPolicyMSPerMB=0"); // The JDK softly holds the last record type that it has linked.
        }
        if (Runtime.version().feature() >= 24) {
            command.add("--sun-misc-unsafe-memory-access=allow");
        }
        command.addAll(arguments);
        Path log = dir.resolve("output");
        ProcessBuilder builder =
                new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile());
        builder.environment().keySet().removeAll(Set.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
        Process process = builder.start();
        try {
            assertThat(process.waitFor(5, TimeUnit.MINUTES))
                    .as("the JVM has ended")
                    .isTrue();
        } finally {
            process.destroyForcibly();
        }
        assertThat(process.exitValue()).as("%s", Files.readString(log)).isZero();
        return Files.readAllLines(log);
    }
}
