package io.logvac.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.logvac.harness.Logvac;
import io.logvac.io.LocalFileSystem;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The command in a process of its own, beside the command in this one. */
@Timeout(value = 5, unit = TimeUnit.MINUTES)
class CommandTest {
    private static final int ROWS = 20_000;

    @TempDir
    Path folder;

    private Process child;

    @AfterEach
    void endTheChild() throws InterruptedException {
        if (child != null) {
            child.destroyForcibly().waitFor();
        }
    }

    @Test
    void statusNamesAReaderInAnotherProcessAndSaysWhatItPins() throws Exception {
        start("replay", "-", "--dir", store(), "--answers", "-");
        try (Writer trace = child.outputWriter(UTF_8)) {
            trace.write("create - t\n" + transaction(row -> "put w t k" + row + " old") + "begin nightly-report\n"
                    + transaction(row -> "put w t k" + row + " new") + "vacuum\n");
            trace.flush();
            assertThat(child.inputReader(UTF_8).readLine()).contains("done");

            String status = run("", "status", store());
            while (!status.matches("(?s).*nightly-report[^\n]*20,000 versions.*")) {
                assertThat(child.waitFor(100, TimeUnit.MILLISECONDS)).as(status).isFalse();
                status = run("", "status", store());
            }
        }
        assertThat(child.waitFor()).isZero();
        assertThat(run("", "status", store())).doesNotContain("nightly-report");
    }

    @Test
    void aSignalDuringCompactLeavesACompactionThatResumes() throws Exception {
        String rows = run(
                "create - t\n" + transaction(row -> "put w t k" + row + " @500:" + row)
                        + transaction(row -> row % 2 == 0 ? "" : "del w t k" + row) + "scan - t\n",
                "replay",
                "-",
                "--dir",
                store(),
                "--pack",
                "off",
                "--answers",
                "-");
        long before = new LocalFileSystem().allocatedBytes(Path.of(store(), "tables"));

        start("compact", store(), "--pack", "off", "--io-rate", "100k");
        assumeTrue(child.supportsNormalTermination());
        while (!Files.exists(Path.of(store(), "tables", "2.index"))) {
            assertThat(child.waitFor(20, TimeUnit.MILLISECONDS)).isFalse();
        }
        child.toHandle().destroy();

        assertThat(child.waitFor()).isEqualTo(143);
        assertThat(folder.resolve("errors"))
                .content()
                .contains("the same command goes on")
                .doesNotContain("Exception");
        assertThat(run("", "dump", store())).contains("compacting=");
        assertThat(run("", "compact", store())).contains("Compacted");
        assertThat(new LocalFileSystem().allocatedBytes(Path.of(store(), "tables")))
                .isLessThan(before * 6 / 10);
        assertThat(run("scan - t\n", "replay", "-", "--dir", store(), "--answers", "-"))
                .endsWith(rows.substring(rows.indexOf("\"rows\"")));
        assertThat(run("", "verify", store())).contains("is sound");
    }

    private String store() {
        return folder.resolve("db").toString();
    }

    private static String transaction(IntFunction<String> line) {
        return IntStream.range(0, ROWS).mapToObj(line).collect(Collectors.joining("\n", "begin w\n", "\ncommit w\n"));
    }

    private void start(String... args) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                Logvac.class.getName()));
        command.addAll(List.of(args));
        child = new ProcessBuilder(command)
                .redirectError(folder.resolve("errors").toFile())
                .start();
    }

    private static String run(String input, String... args) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        assertThat(Logvac.run(new ByteArrayInputStream(input.getBytes(UTF_8)), out, err, args))
                .as(() -> err.toString(UTF_8))
                .isZero();
        return out.toString(UTF_8);
    }
}
