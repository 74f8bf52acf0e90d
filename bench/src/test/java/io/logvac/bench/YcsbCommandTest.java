package io.logvac.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.HistogramLogReader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class YcsbCommandTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource({
        "a, READ UPDATE",
        "B, READ UPDATE",
        "c, READ",
        "d, READ INSERT",
        "e, INSERT SCAN",
        "f, READ READ-MODIFY-WRITE"
    })
    void runsEachLetterWithItsOperationsAndLogsThemAll(String letter, String operations) throws IOException {
        Path log = folder.resolve("latency.hlog");
        Outcome run = Outcome.of(
                        "ycsb",
                        letter,
                        "-p",
                        "recordcount=100",
                        "-p",
                        "operationcount=1000",
                        "-p",
                        "dataintegrity=TRUE",
                        "--threads=3",
                        "--sync=off",
                        "--long-reader",
                        "--hdr-log",
                        log)
                .succeeded();

        assertThat(run.out()).contains("Ran 1,000 operations on 3 threads", "still sees the table");
        Map<String, Long> counts = new HashMap<>();
        try (HistogramLogReader reader = new HistogramLogReader(log.toFile())) {
            while (reader.nextIntervalHistogram() instanceof Histogram interval) {
                counts.merge(Objects.toString(interval.getTag(), "all"), interval.getTotalCount(), Long::sum);
            }
        }
        assertThat(counts.remove("all")).isEqualTo(1000);
        assertThat(counts).containsOnlyKeys(operations.split(" ", -1));
    }

    @Test
    void runsAPropertyFileAndKeepsASoundStore() throws IOException {
        Path file = Files.writeString(
                folder.resolve("mine"),
                "\ufeff# mine\r\nrecordcount = 50 \r\noperationcount=70\r\nreadproportion=0\r\nupdateproportion=1\r\n");
        Path store = folder.resolve("db");
        assertThat(Outcome.of("ycsb", file, "--dir", store, "--gc=off")
                        .succeeded()
                        .out())
                .contains("Loaded 50 records", "Ran 70 operations", "Vacuum (off) removed 0 versions")
                .doesNotContain("READ");
        Outcome.of("verify", store).succeeded();
        Outcome.of("ycsb", file, "--dir", store).wasRefused("new or empty folder");
        Outcome.of("ycsb", file, "--hdr-log", file).wasRefused("it is also the workload");
    }

    @ParameterizedTest
    @CsvSource({"UTF-8", "UTF-16LE", "UTF-16BE"})
    void passesOverTheMeasurementKeysOfYcsbWithOneNote(Charset charset) throws IOException {
        Path file = Files.writeString(
                folder.resolve("mine"),
                "\ufeffrecordcount=5\noperationcount=7\nmeasurementtype=histogram\nhistogram.buckets=1000\n",
                charset);
        Outcome run =
                Outcome.of("ycsb", file, "-p", "timeseries.granularity=1000").succeeded();
        assertThat(run.out()).contains("Loaded 5 records", "Ran 7 operations");
        assertThat(run.err().lines())
                .containsExactly("logvac: note: passing over what only YCSB's own client uses: "
                        + "histogram.buckets, measurementtype, timeseries.granularity");
    }

    @ParameterizedTest
    @CsvSource({
        "histogram.bucket=5, there is no property 'histogram.bucket'",
        "recordcout=5, there is no property 'recordcout'",
        "recordcount=many, recordcount must be a whole number",
        "readproportion=1.5, readproportion must be a number from 0 to 1",
        "readallfields=ture, readallfields must be one of true",
        "requestdistribution=zipf, requestdistribution must be one of uniform",
        "insertcount=99999, must lie within recordcount",
        "operationcount=0, nothing would end the run",
        "minscanlength=500, minscanlength is above maxscanlength",
        "fieldlength=60000000, limit of 64 MiB",
        "threadcount=0, threadcount must be a whole number from 1"
    })
    void refusesAWrongProperty(String property, String message) {
        Outcome.of("ycsb", "a", "-p", property).wasRefused(message);
    }

    @Test
    void namesTheFileThatHasAWrongProperty() throws IOException {
        Path file = Files.writeString(folder.resolve("mine"), "recordcount=-1\n");
        Outcome.of("ycsb", file).wasRefused(file + ": recordcount must be");
        Outcome.of("ycsb", "g").wasRefused("neither a letter from a to f nor a file");
    }
}
