package io.logvac.it.clock;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Simulates a host with its own clock. The short run is part of the build; system properties make it longer, or replay a seed.
 *
 * <pre>
 * mvn -q -Dquick -pl it -am test -Dtest=ClockSimulationTest -Dclock.seeds=10000 -Dclock.first=1
 * </pre>
 */
class ClockSimulationTest {
    private static final int SHORT_RUN_SEEDS = 40;

    @RegisterExtension
    final CapturedLog log = new CapturedLog();

    @Test
    void nothingVisibleIsRemovedAndAllGarbageGoes() {
        long first = Long.getLong("clock.first", 1);
        int seeds = Integer.getInteger("clock.seeds", SHORT_RUN_SEEDS);
        Map<String, Long> tally = new TreeMap<>();
        for (long seed = first; seed < first + seeds; seed++) {
            try {
                new ClockSimulation(seed, tally).run();
            } catch (IOException | RuntimeException | AssertionError e) {
                throw new AssertionError("replay this with -Dclock.seeds=1 -Dclock.first=" + seed + ": " + e, e);
            }
        }
        System.out.println("clock simulation: seeds " + first + " to " + (first + seeds - 1) + " passed: " + tally);
        if (seeds >= SHORT_RUN_SEEDS) {
            assertThat(tally)
                    .hasSize(13)
                    .allSatisfy((name, count) -> assertThat(count).as(name).isPositive());
        }
    }
}
