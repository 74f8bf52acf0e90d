package io.logvac.kafka.testing;

import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.metrics.Metrics;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.processor.Cancellable;
import org.apache.kafka.streams.processor.CommitCallback;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.Punctuator;
import org.apache.kafka.streams.processor.StateRestoreCallback;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.TaskId;
import org.apache.kafka.streams.processor.To;
import org.apache.kafka.streams.processor.api.FixedKeyRecord;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.processor.internals.AbstractProcessorContext;
import org.apache.kafka.streams.processor.internals.ProcessorRecordContext;
import org.apache.kafka.streams.processor.internals.RecordBatchingStateRestoreCallback;
import org.apache.kafka.streams.processor.internals.RecordCollector;
import org.apache.kafka.streams.processor.internals.StateManager;
import org.apache.kafka.streams.processor.internals.StreamTask;
import org.apache.kafka.streams.processor.internals.Task;
import org.apache.kafka.streams.processor.internals.metrics.StreamsMetricsImpl;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;
import org.apache.kafka.streams.state.internals.ThreadCache;

/** What Kafka gives a store, without a task behind it. Unlike Kafka's test driver, it leaves the folder for the next opening. */
public final class TaskContext extends AbstractProcessorContext<Object, Object> {
    public static final TopicPartition CHANGELOG = new TopicPartition("changelog", 0);

    private final Path folder;
    private boolean logged = true;
    private Task.TaskType type = Task.TaskType.ACTIVE;
    private RecordBatchingStateRestoreCallback restorer;
    private CommitCallback afterCommit;

    public TaskContext(Path application, Map<String, ?> settings) {
        this(application, 0, settings);
    }

    public TaskContext(Path application, int partition, Map<String, ?> settings) {
        super(
                new TaskId(0, partition),
                config(settings),
                new StreamsMetricsImpl(new Metrics(), "client", Time.SYSTEM),
                null);
        folder = application.resolve(taskId().toString());
        folder.toFile().mkdirs();
    }

    private static StreamsConfig config(Map<String, ?> settings) {
        Map<String, Object> all = new HashMap<>(settings);
        all.put(StreamsConfig.APPLICATION_ID_CONFIG, "test");
        all.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, "never-used:0");
        return new StreamsConfig(all);
    }

    public static ConsumerRecord<byte[], byte[]> record(byte[] key, byte[] value, long timestamp) {
        return new ConsumerRecord<>(
                CHANGELOG.topic(),
                0,
                0,
                timestamp,
                TimestampType.CREATE_TIME,
                -1,
                -1,
                key,
                value,
                new RecordHeaders(),
                Optional.empty());
    }

    public TaskContext withoutChangelog() {
        logged = false;
        return this;
    }

    public TaskContext as(Task.TaskType taskType) {
        type = taskType;
        return this;
    }

    public VersionedBytesStore open(VersionedBytesStoreSupplier supplier) {
        VersionedBytesStore store = (VersionedBytesStore) supplier.get();
        store.init(this, store);
        return store;
    }

    /** Gives the store that was opened last a piece of its changelog. */
    public void restore(List<ConsumerRecord<byte[], byte[]>> records) {
        restorer.restoreBatch(records);
    }

    /** Commits the store that was opened last, as a task does. */
    public void commit(StateStore store, long offset) throws IOException {
        store.commit(Map.of(CHANGELOG, offset));
        afterCommit.onCommit();
    }

    public void at(String topic, long offset) {
        setRecordContext(new ProcessorRecordContext(0, offset, taskId().partition(), topic, new RecordHeaders()));
    }

    public double metric(String name) {
        return metrics().metrics().entrySet().stream()
                .filter(metric -> metric.getKey().name().equals(name))
                .mapToDouble(metric -> (Double) metric.getValue().metricValue())
                .findFirst()
                .orElse(Double.NaN);
    }

    @Override
    public File stateDir() {
        return folder.toFile();
    }

    @Override
    public void register(StateStore store, StateRestoreCallback callback, CommitCallback onCommit) {
        restorer = (RecordBatchingStateRestoreCallback) callback;
        afterCommit = onCommit;
    }

    @Override
    public String changelogFor(String store) {
        return logged ? CHANGELOG.topic() : null;
    }

    @Override
    public Task.TaskType taskType() {
        return type;
    }

    @Override
    public void transitionToActive(StreamTask task, RecordCollector collector, ThreadCache newCache) {
        throw new UnsupportedOperationException();
    }

    @Override
    public void transitionToStandby(ThreadCache newCache) {
        throw new UnsupportedOperationException();
    }

    @Override
    public void registerCacheFlushListener(String namespace, ThreadCache.DirtyEntryFlushListener listener) {
        throw new UnsupportedOperationException();
    }

    @Override
    public void logChange(String store, Bytes key, byte[] value, long timestamp, Headers headers, Position position) {
        throw new UnsupportedOperationException();
    }

    @Override
    public void commit() {
        throw new UnsupportedOperationException();
    }

    @Override
    public long currentStreamTimeMs() {
        throw new UnsupportedOperationException();
    }

    @Override
    public Cancellable schedule(Instant start, Duration interval, PunctuationType type, Punctuator callback) {
        throw new UnsupportedOperationException();
    }

    @Override
    public Cancellable schedule(Duration interval, PunctuationType type, Punctuator callback) {
        throw new UnsupportedOperationException();
    }

    @Override
    public <K, V> void forward(K key, V value, To to) {
        throw new UnsupportedOperationException();
    }

    @Override
    public <K, V> void forward(K key, V value) {
        throw new UnsupportedOperationException();
    }

    @Override
    public <K, V> void forward(Record<K, V> record) {
        throw new UnsupportedOperationException();
    }

    @Override
    public <K, V> void forward(Record<K, V> record, String child) {
        throw new UnsupportedOperationException();
    }

    @Override
    public <K, V> void forward(FixedKeyRecord<K, V> record) {
        throw new UnsupportedOperationException();
    }

    @Override
    public <K, V> void forward(FixedKeyRecord<K, V> record, String child) {
        throw new UnsupportedOperationException();
    }

    @Override
    @SuppressWarnings("TypeParameterUnusedInFormals") // The signature is Kafka's.
    public <S extends StateStore> S getStateStore(String name) {
        throw new UnsupportedOperationException();
    }

    @Override
    protected StateManager stateManager() {
        throw new UnsupportedOperationException();
    }
}
