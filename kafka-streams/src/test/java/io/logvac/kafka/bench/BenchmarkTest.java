package io.logvac.kafka.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BenchmarkTest {
    @Test
    void aSmallRunGetsTheSameAnswersPrintsEachFigureAndLeavesNoFile(@TempDir Path folder) throws IOException {
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        Benchmark.measure(
                new Workload("small", 50, 2_000, 1_000, 500), 1, folder, new PrintStream(printed, true, UTF_8));
        for (Trial.Figure figure : Trial.Figure.values()) {
            assertThat(printed.toString(UTF_8)).containsPattern(figure.label + "( +[1-9][\\d,]*){2} +\\d+\\.\\d\\d");
        }
        assertThat(folder).isEmptyDirectory();
    }
}
