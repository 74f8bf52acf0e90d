package io.logvac.kafka.store;

import io.logvac.Metric;
import io.logvac.Status;
import io.logvac.kafka.history.History;
import java.io.Closeable;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.apache.kafka.common.MetricName;
import org.apache.kafka.common.metrics.MeasurableStat;
import org.apache.kafka.common.metrics.MetricConfig;
import org.apache.kafka.common.metrics.Sensor;
import org.apache.kafka.streams.StreamsMetrics;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.processor.internals.metrics.StreamsMetricsImpl;
import org.apache.kafka.streams.processor.internals.metrics.TaskMetrics;
import org.jspecify.annotations.Nullable;

/** Shows logvac's figures among Kafka's metrics of a state store, with the same tags. */
final class StoreMetrics implements Closeable {
    private static final String GROUP = "stream-state-metrics";
    /** A status costs system calls, and a reporter asks for all of its figures in a row. */
    private static final long STATUS_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    /** These come from a host's books, and this one keeps none. */
    private static final Set<String> UNUSED = Set.of(
            "space.live.bytes",
            "space.kept.bytes",
            "space.waiting.bytes",
            "space.thin.bytes",
            "space.other.bytes",
            "versions.moved");

    private final StreamsMetrics registry;
    private final History history;
    private final Map<String, String> tags;
    private final Sensor sensor;
    private final @Nullable Sensor dropped;
    private Status status;
    private long statusAtNanos = System.nanoTime();

    StoreMetrics(StateStoreContext context, String name, History history) {
        String thread = Thread.currentThread().getName();
        String task = context.taskId().toString();
        this.registry = context.metrics();
        this.history = history;
        this.status = history.vacuum().status();
        this.tags = Map.of("thread-id", thread, "task-id", task, VersionedStore.METRICS_SCOPE + "-state-id", name);
        this.dropped =
                registry instanceof StreamsMetricsImpl own ? TaskMetrics.droppedRecordsSensor(thread, task, own) : null;
        this.sensor = registry.addSensor(String.join("/", "logvac", thread, task, name), Sensor.RecordingLevel.INFO);
        add(
                "versions.stored",
                "Versions in the store, with tombstones and those that wait for vacuum",
                history::storedVersions);
        add("versions.collected", "Versions that left the store since it was opened", history::collectedVersions);
        add("versions.bytes", "Disk space of the stored versions", history::fileBytes);
        add("cache.bytes", "The store's part of the cache", history::cachedBytes);
        for (Metric metric : Metric.all()) {
            if (!UNUSED.contains(metric.name())) {
                add(metric.name(), metric.description(), () -> metric.of(status()));
            }
        }
    }

    /** Counts a write that came after the grace period, in the task's own {@code dropped-records}. */
    void dropped() {
        if (dropped != null) {
            dropped.record();
        }
    }

    @Override
    public void close() {
        registry.removeSensor(sensor);
    }

    private void add(String name, String description, LongSupplier value) {
        sensor.add(new MetricName("logvac-" + name.replace('.', '-'), GROUP, description, tags), new Reading(value));
    }

    private synchronized Status status() {
        if (System.nanoTime() - statusAtNanos >= STATUS_NANOS) {
            try {
                status = history.vacuum().status();
            } catch (IllegalStateException closedMeanwhile) {
                return status;
            }
            statusAtNanos = System.nanoTime();
        }
        return status;
    }

    /** A gauge in the only form that Kafka's public interface takes. */
    private record Reading(LongSupplier value) implements MeasurableStat {
        @Override
        public double measure(MetricConfig config, long nowMs) {
            return (double) value.getAsLong();
        }

        @Override
        public void record(MetricConfig config, double sample, long timeMs) {}
    }
}
