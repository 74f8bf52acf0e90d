package io.logvac.bench;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.logvac.VacuumConfig;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.TextReport;
import io.logvac.bench.scenario.Benchmark;
import io.logvac.bench.scenario.Plan;
import io.logvac.bench.scenario.Scenario;
import io.logvac.bench.systems.Peer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BenchCommandTest {
    @TempDir
    Path folder;

    @Test
    void runsTheFourScenariosAgainstRocksDbAndLeavesOnlyItsReport() throws IOException {
        Path scratch = Files.createDirectory(folder.resolve("scratch"));
        Path report = folder.resolve("r.json");
        Outcome run = Outcome.of(
                        "bench",
                        "--brief",
                        "--peers=rocksdb",
                        "--scale=0.0005",
                        "--runs=1",
                        "--report",
                        report,
                        "--dir",
                        scratch)
                .succeeded();

        JsonNode scenarios = new ObjectMapper().readTree(report.toFile()).get("scenarios");
        assertThat(scenarios)
                .extracting(s -> s.get("name").asText())
                .containsExactly("dense", "sparse", "delete", "long-reader");
        JsonNode dense = scenarios.get(0);
        double logvac = dense.at("/systems/0/collectedSeconds/median").asDouble();
        double rocks = dense.at("/systems/1/collectedSeconds/median").asDouble();
        assertThat(dense.at("/targets/0/value/median").asDouble()).isEqualTo(rocks / logvac);
        assertThat(dense.at("/targets/0/verdict").asText()).isEqualTo(rocks / logvac >= 3 ? "met" : "missed");
        assertThat(dense.at("/systems/0/settings/mode").asText()).isEqualTo("WATERMARK");
        assertThat(dense.at("/systems/0/collectedFloorSeconds/median").asDouble())
                .isPositive();
        assertThat(scenarios.at("/1/targets/0/verdict").asText()).isEqualTo("not measured");
        assertThat(scenarios.at("/3/targets/1/verdict").asText()).isEqualTo("met");
        assertThat(run.out()).contains("the fastest peer measured (RocksDB)");
        assertThat(scratch).isEmptyDirectory();
        if (!run.err().contains("finds no fonts")) {
            assertThat(Files.readString(folder.resolve("r-dense.svg"))).contains("<svg", "RocksDB", "settled");
        }
    }

    @Test
    void reportsIdleInstancesWhichHaveNothingToPlot() throws IOException {
        Path report = folder.resolve("r.json");
        Outcome.of("bench", "instances", "--scale=0.002", "--runs=1", "--report", report)
                .succeeded();

        assertThat(new ObjectMapper()
                        .readTree(report.toFile())
                        .at("/scenarios/0/targets/0/verdict")
                        .asText())
                .isEqualTo("met");
        assertThat(folder.resolve("r-instances.svg")).doesNotExist();
    }

    @Test
    void comparesCompactionWithAPlainCopyForBothSizesOfRow() throws IOException {
        Path report = folder.resolve("r.json");
        Outcome.of("bench", "compaction", "--scale=0.002", "--runs=1", "--report", report)
                .succeeded();

        JsonNode scenario = new ObjectMapper().readTree(report.toFile()).at("/scenarios/0");
        assertThat(scenario.get("targets").findValuesAsText("verdict"))
                .hasSize(2)
                .isSubsetOf("met", "missed");
        assertThat(scenario.findValues("copiedSeconds")).hasSize(4);
        assertThat(scenario.findValues("replacedSeconds")).hasSize(4);
    }

    @Test
    void runsTheSteadyLoadsBesideEachKindOfReaderAndPlotsThem() throws IOException {
        Path report = folder.resolve("r.json");
        Outcome run = Outcome.of(
                        "bench",
                        "random",
                        "queue",
                        "lock",
                        "--cold",
                        "--brief",
                        "--peers=rocksdb",
                        "--scale=0.001",
                        "--runs=1",
                        "--report",
                        report)
                .succeeded();

        JsonNode queue = new ObjectMapper().readTree(report.toFile()).at("/scenarios/1");
        assertThat(queue.get("systems"))
                .extracting(system -> system.get("name").asText())
                .contains("logvac, random", "logvac, a sleeping reader", "RocksDB, overlapping readers");
        assertThat(queue.at("/systems/1/overTime")).hasSize(60);
        assertThat(queue.at("/targets/0/value/median").asDouble())
                .isEqualTo(queue.at("/systems/1/operationsPerSecond/median").asDouble()
                        / queue.at("/systems/0/operationsPerSecond/median").asDouble());
        if (!run.err().contains("finds no fonts")) {
            assertThat(Files.readString(folder.resolve("r-queue.svg"))).contains("RocksDB", "a sleeping reader");
            assertThat(folder.resolve("r-lock-size.svg")).exists();
        }
    }

    @Test
    void aServerThatIsNotInstalledGetsARowWithItsInstallation() throws IOException {
        Plan plan = new Plan(
                0.0005,
                Duration.ofMillis(100),
                1,
                Set.of(Peer.POSTGRES, Peer.INNODB),
                true,
                true,
                VacuumConfig.defaults());
        try (Scratch scratch = new Scratch(folder)) {
            Benchmark benchmark = new Benchmark(plan, scratch, new Floor(1, 1, 1, 1, 1), List.of(folder), line -> {});
            assertThat(String.join("\n", TextReport.of(benchmark.run(Scenario.DENSE))))
                    .contains("PostgreSQL  not installed: apt-get install postgresql")
                    .contains("InnoDB  not installed: apt-get install mariadb-server")
                    .contains("not measured");
        }
    }

    @ParameterizedTest
    @CsvSource({
        "dens, is not one of random",
        "--peers=mysql, is not one of postgres",
        "--scale=0, --scale must be above 0",
        "--scale=NaN, --scale must be above 0",
        "--runs=0, --runs must be from 1",
        "--seconds=0, --seconds must be above 0",
        "--postgres=no-such-folder, the folder that has initdb",
        "--set=job.block=1, did you mean job.blocks",
        "--set=mode=off, cannot change the mode",
        "--dir=no-such-folder, --dir needs a folder",
        "--report=no-such-folder/r.json, there is no folder"
    })
    void refusesAWrongArgumentBeforeItRunsAnything(String argument, String message) {
        Outcome run = Outcome.of("bench", argument);
        run.wasRefused(message);
        assertThat(run.out()).isEmpty();
    }
}
