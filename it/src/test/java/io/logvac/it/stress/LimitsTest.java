package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each stated limit is reached with a heap of 256 MiB and 1,024 descriptors, and the step past it does no harm. */
class LimitsTest {
    @TempDir
    Path directory;

    @ParameterizedTest
    @ValueSource(
            strings = {
                "tables",
                "writersSnapshotsAndHolds",
                "largestRow",
                "largestChange",
                "droppedFiles",
                "abortedIds",
                "longestFile",
                "workers"
            })
    void theLimitIsReachedAndTheNextStepRefused(String limit) throws Exception {
        run(limit, "-Xmx256m");
    }

    @Test
    @EnabledIfSystemProperty(named = "limits.all", matches = "true", disabledReason = "60,000 files take a while")
    void soIsTheLimitOnDroppedTables() throws Exception {
        run("droppedTables", "-Xmx256m");
    }

    @Test
    void aHeapThatIsFullForAMomentStopsNothing() throws Exception {
        run("fullHeap", "-Xmx48m");
    }

    private void run(String limit, String heap) throws Exception {
        List<String> command = new ArrayList<>();
        if (Files.isExecutable(Path.of("/bin/sh"))) {
            command.addAll(List.of("/bin/sh", "-c", "ulimit -n 1024 && exec \"$@\"", "sh"));
        }
        command.addAll(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                heap,
                "-cp",
                System.getProperty("java.class.path"),
                AtTheLimit.class.getName(),
                limit,
                directory.resolve("store").toString()));
        Path output = directory.resolve("output");
        Process child = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(output.toFile())
                .start();
        try {
            assertThat(child.waitFor(10, TimeUnit.MINUTES)).as("it ends").isTrue();
            assertThat(child.exitValue()).as(Files.readString(output)).isZero();
        } finally {
            child.destroyForcibly();
        }
    }
}
