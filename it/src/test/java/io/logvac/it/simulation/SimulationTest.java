package io.logvac.it.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Runs the simulation. The short run is part of the build; system properties make it longer, or replay one seed.
 *
 * <pre>
 * mvn -q -Dquick -pl it -am test -Dtest=SimulationTest -Dsimulation.seeds=10000 -Dsimulation.first=1
 * mvn -q -Dquick -pl it -am test -Dtest=SimulationTest -Dsimulation.seed=42 -Dsimulation.trace=true
 * </pre>
 */
final class SimulationTest {
    private static final int SHORT_RUN_SEEDS = 400;
    private static final int REPLAYED_SEEDS = 8;
    private static final Long ONLY_SEED = Long.getLong("simulation.seed");

    /** Prints the digests of the replayed seeds, for a comparison with another JVM's. */
    public static void main(String[] args) {
        System.out.println(digests());
    }

    @Test
    void nothingIsLostUnderAnyFaultAndAllGarbageGoes() {
        long first = ONLY_SEED != null ? ONLY_SEED : Long.getLong("simulation.first", 1);
        int seeds = ONLY_SEED != null ? 1 : Integer.getInteger("simulation.seeds", SHORT_RUN_SEEDS);
        Tally tally = new Tally();
        long digest = 0;
        for (long seed = first; seed < first + seeds; seed++) {
            digest = 31 * digest + Simulation.run(seed, tally, Boolean.getBoolean("simulation.trace"));
        }
        System.out.printf(
                Locale.ROOT,
                "simulation: seeds %d to %d passed, with %d crashes; trace digest %016x%n",
                first,
                first + seeds - 1,
                tally.crashes(),
                digest);
        tally.counts().forEach((name, count) -> System.out.printf(Locale.ROOT, "%12d  %s%n", count, name));
        if (seeds >= SHORT_RUN_SEEDS) {
            assertThat(tally.counts())
                    .allSatisfy((name, count) -> assertThat(count).as(name).isPositive());
        }
    }

    /** These are past the short run. A change to the simulation gives them other meanings, and does no harm. */
    @ParameterizedTest
    @CsvSource({
        "528, the filler of a copy cannot be deleted",
        "1687, a compaction swaps during a drain",
        "1982, an opening fails after it has deleted stray files",
        "2916, a sync fails while a writer makes room"
    })
    void seedsThatFoundAFaultPass(long seed, String fault) {
        assumeTrue(ONLY_SEED == null);
        assertThatCode(() -> Simulation.run(seed, new Tally(), false)).as(fault).doesNotThrowAnyException();
    }

    @Test
    void aSeedReplaysStepForStepAlsoInAnotherJvm(@TempDir Path folder) throws Exception {
        assumeTrue(ONLY_SEED == null);
        List<Long> digests = digests();
        assertThat(digests).doesNotHaveDuplicates().isEqualTo(digests());

        Path output = folder.resolve("digests");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        System.getProperty("java.class.path"),
                        SimulationTest.class.getName())
                .redirectErrorStream(true)
                .redirectOutput(output.toFile())
                .start();
        try {
            assertThat(child.waitFor(5, TimeUnit.MINUTES)).isTrue();
        } finally {
            child.destroyForcibly();
        }
        assertThat(Files.readAllLines(output)).contains(digests.toString());
    }

    private static List<Long> digests() {
        return LongStream.rangeClosed(1, REPLAYED_SEEDS)
                .mapToObj(seed -> Simulation.run(seed, new Tally(), false))
                .toList();
    }
}
