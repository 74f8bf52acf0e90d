package io.logvac.micrometer;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Metric;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.io.ManualScheduler;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class VacuumMetricsTest {
    private static final Host NO_STORAGE = new Host() {
        @Override
        public void vacuum(Garbage garbage) {}

        @Override
        public byte[] checkpoint(Cut cut) {
            return new byte[0];
        }
    };

    @Test
    void metersFollowTheCollectorUntilTheBinderIsClosed(@TempDir Path folder) throws IOException {
        SimpleMeterRegistry registry = new SimpleMeterRegistry();
        try (Vacuum vacuum = Vacuum.builder(folder).open(NO_STORAGE);
                VacuumMetrics metrics = new VacuumMetrics(vacuum, Tags.of("shard", "7"))) {
            metrics.bindTo(registry);
            Transaction writer = vacuum.begin("writer");
            writer.log(Change.insert(1, new byte[1], 0));
            assertThat(registry.get("logvac.holders.open")
                            .tag("shard", "7")
                            .gauge()
                            .value())
                    .isEqualTo(1);
            writer.abort();
            vacuum.drain();
            assertThat(registry.get("logvac.versions.removed").functionCounter().count())
                    .isEqualTo(1);
            assertThat(Metric.all())
                    .allMatch(metric -> registry.find("logvac." + metric.name()).meter() != null);
        }
        assertThat(registry.getMeters()).isEmpty();
    }

    @Test
    void sizesAndTimesHaveBaseUnits(@TempDir Path folder) throws IOException {
        SimpleMeterRegistry registry = new SimpleMeterRegistry();
        ManualScheduler clock = new ManualScheduler(1, 0);
        try (Vacuum vacuum = Vacuum.builder(folder).scheduler(clock).open(NO_STORAGE);
                VacuumMetrics metrics = new VacuumMetrics(vacuum, Tags.empty());
                Snapshot reader = vacuum.snapshot("reader")) {
            metrics.bindTo(registry);
            clock.advance(Duration.ofMillis(2500));
            reader.requireValid();
            assertThat(registry.get("logvac.holders.oldest.millis").gauge().value())
                    .isEqualTo(2500);
            assertThat(registry.get("logvac.holders.oldest").timeGauge().value())
                    .isEqualTo(2.5);
            for (Metric metric : Metric.all()) {
                String name = "logvac." + metric.name();
                assertThat(registry.get(name).meter().getId().getBaseUnit())
                        .as(name)
                        .isEqualTo(name.endsWith(".bytes") ? "bytes" : null);
                if (name.endsWith(".millis")) {
                    assertThat(registry.get(name.replace(".millis", ""))
                                    .meter()
                                    .getId()
                                    .getBaseUnit())
                            .as(name)
                            .isEqualTo("seconds");
                }
            }
        }
        assertThat(registry.getMeters()).isEmpty();
    }
}
