package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.extension.AnnotatedElementContext;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.io.TempDirFactory;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each stated limit is reached with a heap of 256 MiB and 1,024 descriptors, and the step past it does no harm. */
@Tag("slow")
class LimitsTest {
    /** Tens of thousands of files take minutes to sync and delete on some disks. */
    static final class InMemoryIfItFits implements TempDirFactory {
        @Override
        public Path createTempDirectory(AnnotatedElementContext element, ExtensionContext extension)
                throws IOException {
            Path memory = Path.of("/dev/shm");
            return Files.isWritable(memory) && memory.toFile().getUsableSpace() > 4L << 30
                    ? Files.createTempDirectory(memory, "limits")
                    : Files.createTempDirectory("limits");
        }
    }

    @TempDir(factory = InMemoryIfItFits.class)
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

    /** The background work, an abort and changes to tables each meet a full heap. */
    @ParameterizedTest
    @ValueSource(strings = {"fullHeap", "abortInAFullHeap", "tablesInATightHeap"})
    void aHeapThatIsFullForAMomentStopsNothing(String situation) throws Exception {
        run(situation, "-Xmx48m");
    }

    private void run(String limit, String heap) throws Exception {
        List<String> command = new ArrayList<>();
        if (Files.isExecutable(Path.of("/bin/sh"))) {
            command.addAll(List.of("/bin/sh", "-c", "ulimit -n 1024 && exec \"$@\"", "sh"));
        }
        command.addAll(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                heap,
                "-XX:+UseSerialGC",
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
