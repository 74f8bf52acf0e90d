package io.logvac.micrometer;

import io.logvac.Metric;
import io.logvac.Vacuum;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.TimeGauge;
import io.micrometer.core.instrument.binder.BaseUnits;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.core.instrument.util.TimeUtils;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * Shows each {@link Metric} of a collector as the meter {@code logvac.NAME}. Close it before the collector.
 *
 * <p>A name that ends in {@code .bytes} has that base unit. One that ends in a unit of time is shown a second time without
 * that word, in a base unit: a gauge in the registry's, and a counter in seconds.
 */
public final class VacuumMetrics implements MeterBinder, AutoCloseable {
    private static final Map<String, TimeUnit> TIME_UNITS =
            Map.of("millis", TimeUnit.MILLISECONDS, "micros", TimeUnit.MICROSECONDS, "nanos", TimeUnit.NANOSECONDS);

    private final Vacuum vacuum;
    private final Tags tags;
    private final List<Runnable> removals = new CopyOnWriteArrayList<>();

    /** Creates a binder, whose tags tell this collector from others. */
    public VacuumMetrics(Vacuum vacuum, Iterable<Tag> tags) {
        this.vacuum = vacuum;
        this.tags = Tags.of(tags);
    }

    @Override
    public void bindTo(MeterRegistry registry) {
        for (Metric metric : Metric.all()) {
            String name = "logvac." + metric.name();
            int lastDot = name.lastIndexOf('.');
            String lastWord = name.substring(lastDot + 1);
            ToDoubleFunction<Vacuum> value = source -> (double) metric.of(source.status());
            // Registries add a unit to a name that does not end in it, so no other would leave the name as it is.
            register(registry, metric, name, lastWord.equals(BaseUnits.BYTES) ? BaseUnits.BYTES : null, value);
            TimeUnit unit = TIME_UNITS.get(lastWord);
            if (unit != null) {
                registerTime(registry, metric, name.substring(0, lastDot), unit, value);
            }
        }
    }

    private void registerTime(
            MeterRegistry registry, Metric metric, String name, TimeUnit unit, ToDoubleFunction<Vacuum> value) {
        if (metric.isCounter()) {
            register(
                    registry,
                    metric,
                    name,
                    "seconds",
                    source -> TimeUtils.convert(value.applyAsDouble(source), unit, TimeUnit.SECONDS));
        } else {
            Meter meter = TimeGauge.builder(name, vacuum, unit, value)
                    .description(metric.description())
                    .tags(tags)
                    .register(registry);
            removals.add(() -> registry.remove(meter));
        }
    }

    private void register(
            MeterRegistry registry,
            Metric metric,
            String name,
            @Nullable String baseUnit,
            ToDoubleFunction<Vacuum> value) {
        Meter meter = metric.isCounter()
                ? FunctionCounter.builder(name, vacuum, value)
                        .description(metric.description())
                        .baseUnit(baseUnit)
                        .tags(tags)
                        .register(registry)
                : Gauge.builder(name, vacuum, value)
                        .description(metric.description())
                        .baseUnit(baseUnit)
                        .tags(tags)
                        .register(registry);
        removals.add(() -> registry.remove(meter));
    }

    /** Takes the meters out of their registries. */
    @Override
    public void close() {
        removals.forEach(Runnable::run);
        removals.clear();
    }
}
