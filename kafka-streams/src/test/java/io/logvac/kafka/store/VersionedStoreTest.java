package io.logvac.kafka.store;

import static io.logvac.kafka.testing.Calls.ask;
import static io.logvac.kafka.testing.Calls.key;
import static io.logvac.kafka.testing.Calls.range;
import static io.logvac.kafka.testing.Calls.show;
import static io.logvac.kafka.testing.Calls.value;
import static io.logvac.kafka.testing.TaskContext.CHANGELOG;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.Vacuum;
import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.history.History;
import io.logvac.kafka.testing.TaskContext;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.errors.InvalidStateStoreException;
import org.apache.kafka.streams.errors.ProcessorStateException;
import org.apache.kafka.streams.errors.TaskCorruptedException;
import org.apache.kafka.streams.errors.TaskMigratedException;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.internals.Task;
import org.apache.kafka.streams.query.FailureReason;
import org.apache.kafka.streams.query.MultiVersionedKeyQuery;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.query.PositionBound;
import org.apache.kafka.streams.query.QueryConfig;
import org.apache.kafka.streams.query.QueryResult;
import org.apache.kafka.streams.query.RangeQuery;
import org.apache.kafka.streams.query.VersionedKeyQuery;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;
import org.apache.kafka.streams.state.VersionedRecord;
import org.apache.kafka.streams.state.internals.PositionSerde;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class VersionedStoreTest {
    private static final VersionedBytesStoreSupplier SUPPLIER = LogvacStores.versioned("store", Duration.ofSeconds(5));
    private static final Map<String, Object> EXACTLY_ONCE =
            Map.of(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
    private static final Map<String, Object> TRANSACTIONAL = Map.of(
            StreamsConfig.PROCESSING_GUARANTEE_CONFIG,
            StreamsConfig.EXACTLY_ONCE_V2,
            StreamsConfig.TRANSACTIONAL_STATE_STORES_CONFIG,
            true);
    private static final Bytes A = key("a");

    @TempDir
    Path folder;

    private final List<VersionedBytesStore> opened = new ArrayList<>();
    private TaskContext context;
    private VersionedBytesStore store;

    @AfterEach
    void closeAll() {
        opened.forEach(StateStore::close);
    }

    private void open(Map<String, ?> settings) {
        open(new TaskContext(folder, settings));
    }

    private void open(TaskContext task) {
        context = task;
        store = context.open(SUPPLIER);
        opened.add(store);
    }

    private Vacuum vacuum() {
        return ((VersionedStore) store).partition().history().vacuum();
    }

    /** Ends the store with no last checkpoint. */
    private void crash() {
        vacuum().stop(new IOException("a crash"));
        assertThatThrownBy(store::close).hasMessageContaining("a crash");
    }

    private void fill(int keys) {
        for (int i = 0; i < keys; i++) {
            store.put(key("key" + i), value("v".repeat(200)), 10);
        }
        store.commit(Map.of(CHANGELOG, 7L));
    }

    private void damage(String file, long offset) throws IOException {
        try (RandomAccessFile out = new RandomAccessFile(
                folder.resolve("0_0/logvac/store").resolve(file).toFile(), "rw")) {
            out.seek(offset);
            out.writeLong(0x1234_5678_9ABC_DEF0L);
        }
    }

    @Test
    void atLeastOnceGoesOnFromItsLastCheckpointAfterACrash() throws IOException {
        open(Map.of());
        context.at("input", 3);
        fill(1);
        store.put(A, value("uncommitted"), 20);
        vacuum().checkpoint();
        crash();
        open(Map.of());
        assertThat(store.committedOffset(CHANGELOG)).isEqualTo(7);
        assertThat(store.getPosition()).isEqualTo(Position.emptyPosition().withComponent("input", 0, 3));
        assertThat(store.get(key("key0"))).isNotNull();
    }

    @Test
    void exactlyOnceWipesWhatMayBeUncommittedAndKeepsTheRest() throws IOException {
        open(EXACTLY_ONCE);
        fill(1);
        context.restore(List.of(TaskContext.record(A.get(), value("restored"), 15)));
        vacuum().checkpoint();
        crash();
        open(EXACTLY_ONCE);
        assertThat(show(store.get(A))).isEqualTo("restored@15");

        store.put(A, value("uncommitted"), 20);
        vacuum().checkpoint();
        crash();
        open(EXACTLY_ONCE);
        assertThat(store.get(A)).isNull();
        assertThat(store.committedOffset(CHANGELOG)).isNull();
    }

    @Test
    void aTransactionalStoreShowsAndKeepsOnlyWhatIsCommitted() {
        open(TRANSACTIONAL);
        context.at("input", 1);
        store.put(A, value("committed"), 10);
        store.commit(Map.of(CHANGELOG, 7L));
        context.at("input", 2);
        store.put(A, value("pending"), 1_000_000);

        assertThat(store.approximateNumUncommittedBytes()).isPositive();
        assertThat(show(store.get(A))).isEqualTo("pending@1000000");
        assertThat(show(store.readOnly(IsolationLevel.READ_COMMITTED).get(A))).isEqualTo("committed@10");
        QueryResult<VersionedRecord<byte[]>> result = store.query(
                VersionedKeyQuery.<Bytes, byte[]>withKey(A),
                PositionBound.unbounded(),
                new QueryConfig(false, IsolationLevel.READ_COMMITTED));
        assertThat(show(result.getResult())).isEqualTo("committed@10");
        assertThat(result.getPosition().getPartitionPositions("input")).containsEntry(0, 1L);

        store.close();
        open(TRANSACTIONAL);
        assertThat(show(store.get(A))).isEqualTo("committed@10");
        assertThat(store.committedOffset(CHANGELOG)).isEqualTo(7);
    }

    @Test
    void aStoreWithoutAChangelogIsDurableAtEachCommitAndNeverWipedForDamage() throws IOException {
        open(new TaskContext(folder, Map.of()).withoutChangelog());
        store.put(A, value("kept"), 10);
        store.commit(Map.of());
        crash();
        open(new TaskContext(folder, Map.of()).withoutChangelog());
        assertThat(show(store.get(A))).isEqualTo("kept@10");
        store.close();

        damage("versions", 8);
        assertThatThrownBy(() -> open(new TaskContext(folder, Map.of()).withoutChangelog()))
                .isInstanceOf(ProcessorStateException.class)
                .hasMessageContaining("no changelog can restore it");
        assertThat(folder.resolve("0_0/logvac/store/versions")).exists();
    }

    @ParameterizedTest
    @ValueSource(strings = {"checkpoint", "versions", "ledger"})
    void damageThatOpeningFindsLeavesAnEmptyStoreWithNoOffset(String file) throws IOException {
        open(Map.of());
        fill(1);
        store.close();
        damage(file, 16);
        open(Map.of());
        assertThat(store.committedOffset(CHANGELOG)).isNull();
        assertThat(store.get(key("key0"))).isNull();
    }

    @ParameterizedTest
    @CsvSource({"ACTIVE, false", "ACTIVE, true", "STANDBY, true", "GLOBAL, false"})
    void damageThatIsFoundLaterFailsEachUseButNoCommitAndIsWipedAtClosing(Task.TaskType type, boolean whileRestoring)
            throws IOException {
        Class<?> told = switch (type) {
            case ACTIVE -> TaskMigratedException.class;
            case STANDBY -> TaskCorruptedException.class;
            case GLOBAL -> ProcessorStateException.class;
        };
        open(Map.of());
        fill(1_000);
        store.close();
        damage("versions", 5 * 4096 + 100);
        open(new TaskContext(folder, Map.of()).as(type));
        assertThat(store.committedOffset(CHANGELOG)).isEqualTo(7);

        if (whileRestoring) {
            context.restore(IntStream.range(0, 1_000)
                    .mapToObj(i -> TaskContext.record(value("key" + i), null, 20))
                    .toList());
        } else {
            assertThatThrownBy(() -> IntStream.range(0, 1_000).forEach(i -> store.get(key("key" + i))))
                    .isInstanceOf(told);
        }
        assertThat(ask(store, VersionedKeyQuery.withKey(A)).getFailureMessage()).contains("fails its checksum");
        store.commit(Map.of(CHANGELOG, 8L));
        assertThatThrownBy(() -> store.get(A)).isInstanceOf(told);
        assertThatThrownBy(() -> store.put(A, null, 30)).isInstanceOf(told);

        store.commit(Map.of());
        store.close();
        store.init(context, store);
        assertThat(store.committedOffset(CHANGELOG)).isNull();
        assertThat(context.metric("logvac-versions-stored")).isZero();
    }

    @Test
    void theOffsetsThatAnOlderKafkaKeptForAnotherStoreAreNotTakenOver() throws IOException {
        open(Map.of());
        Files.createFile(folder.resolve("0_0/.checkpoint"));
        store.commit(Map.of(CHANGELOG, 500L));
        assertThat(store.committedOffset(CHANGELOG)).isNull();
    }

    @Test
    void aQueryWaitsForItsBoundAndAStandbyLearnsItsPositionFromTheChangelog() {
        open(Map.of(StreamsConfig.InternalConfig.IQ_CONSISTENCY_OFFSET_VECTOR_ENABLED, true));
        Position five = Position.emptyPosition().withComponent("input", 0, 5);
        PositionBound bound = PositionBound.at(five.copy().withComponent("input", 1, 99));
        VersionedKeyQuery<Bytes, byte[]> query = VersionedKeyQuery.withKey(A);
        assertThat(store.query(query, bound, new QueryConfig(false)).getFailureReason())
                .isEqualTo(FailureReason.NOT_UP_TO_BOUND);

        ConsumerRecord<byte[], byte[]> record = TaskContext.record(A.get(), value("v"), 10);
        record.headers()
                .add("v", new byte[] {0})
                .add("c", PositionSerde.serialize(five).array());
        context.restore(List.of(record));
        QueryResult<VersionedRecord<byte[]>> result = store.query(query, bound, new QueryConfig(true));
        assertThat(show(result.getResult())).isEqualTo("v@10");
        assertThat(result.getPosition()).isEqualTo(five);
        assertThat(result.getExecutionInfo()).hasSize(1);
        assertThat(ask(store, RangeQuery.withNoBounds()).getFailureReason())
                .isEqualTo(FailureReason.UNKNOWN_QUERY_TYPE);
    }

    @Test
    void aRangeOfManyBatchesHasEachVersionOnceInBothOrders() {
        open(Map.of());
        List<Long> times = new ArrayList<>();
        for (long time = 0; time < 4_000; time++) {
            boolean deletes = time >= 1_000 && time < 3_100;
            store.put(A, deletes ? null : value("v"), time);
            if (!deletes && time >= 5 && time <= 3_990) {
                times.add(time);
            }
        }
        assertThat(range(store, A, 5, 3_990, true))
                .extracting(VersionedRecord::timestamp)
                .isEqualTo(times);
        Collections.reverse(times);
        assertThat(range(store, A, 5, 3_990, false))
                .extracting(VersionedRecord::timestamp)
                .isEqualTo(times);
    }

    @Test
    void theStoresOfAnApplicationShareOneRuntimeAndCacheAndShowTheirMetricsWhileOpen() {
        List<TaskContext> tasks = new ArrayList<>();
        for (int partition = 0; partition < 3; partition++) {
            open(new TaskContext(
                    folder, partition, Map.of(LogvacStores.CACHE_BYTES_CONFIG, "512k", "logvac.job.blocks", 7)));
            fill(5_000);
            tasks.add(context);
        }
        assertThat(vacuum().config().get(Setting.JOB_BLOCKS)).isEqualTo(7);
        assertThat(opened.stream()
                        .map(each -> ((VersionedStore) each)
                                .partition()
                                .history()
                                .vacuum()
                                .config()
                                .runtime()
                                .orElseThrow())
                        .distinct())
                .hasSize(1);
        assertThat(tasks.stream()
                        .mapToDouble(task -> task.metric("logvac-cache-bytes"))
                        .sum())
                .isBetween(256e3, 512.0 * 1024);
        assertThat(context.metric("logvac-cache-bytes")).isGreaterThan(100e3);
        assertThat(context.metric("logvac-versions-stored")).isEqualTo(5_000);
        assertThat(context.metric("logvac-stopped")).isZero();
        store.close();
        assertThat(context.metric("logvac-stopped")).isNaN();
    }

    @Test
    void badInputIsNamedAndStopsNothing() {
        assertThatThrownBy(() -> LogvacStores.versioned("s", Duration.ofMillis(-1)))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("from 0 to");
        assertThatThrownBy(() -> open(Map.of("logvac.worker", 2)))
                .isInstanceOf(ConfigException.class)
                .hasMessageContaining("did you mean workers");
        assertThatThrownBy(() -> open(Map.of("logvac.cache.bytes", 5)))
                .isInstanceOf(ConfigException.class)
                .hasMessageContaining("65536 or more");
        assertThatThrownBy(() ->
                        open(Map.of("logvac.cache.bytes", Runtime.getRuntime().maxMemory())))
                .isInstanceOf(ConfigException.class)
                .hasMessageContaining("-Xmx");
        for (String name : List.of("", ".", "..", "a/b", "a\\b", "store~")) {
            assertThatThrownBy(() -> LogvacStores.versioned(name, Duration.ZERO))
                    .hasMessageContaining("is its folder's too");
        }
        assertThat(LogvacStores.versioned("..a-b_c.", Duration.ZERO).name()).isEqualTo("..a-b_c.");
        open(Map.of());
        assertThatThrownBy(() -> store.query(VersionedKeyQuery.withKey(A), null, new QueryConfig(false)))
                .isInstanceOf(NullPointerException.class);
        assertThatThrownBy(() -> ask(store, VersionedKeyQuery.withKey("not bytes")))
                .isInstanceOf(ClassCastException.class);
        assertThatThrownBy(() -> ask(store, MultiVersionedKeyQuery.withKey("not bytes")))
                .isInstanceOf(ClassCastException.class);
        assertThatThrownBy(() -> store.put(Bytes.wrap(new byte[History.MAX_KEY_BYTES + 1]), null, 1))
                .hasMessageContaining("keys of up to 262144 bytes");
        for (Bytes key : List.of(Bytes.wrap(new byte[History.MAX_KEY_BYTES]), key(""))) {
            store.put(key, value("v"), 1);
            assertThat(show(store.get(key))).isEqualTo("v@1");
        }
        store.close();
        assertThatThrownBy(() -> store.get(A)).isInstanceOf(InvalidStateStoreException.class);
        assertThat(ask(store, VersionedKeyQuery.withKey(A)).getFailureReason())
                .isEqualTo(FailureReason.STORE_EXCEPTION);
    }

    @Test
    @Timeout(120)
    void aQueryBesideClosingAndReopeningGetsItsAnswerOrHearsThatTheStoreIsClosed() throws Exception {
        open(Map.of("logvac.cache.bytes", "64k"));
        fill(1_000);
        AtomicLong answers = new AtomicLong();
        AtomicBoolean done = new AtomicBoolean();
        ExecutorService thread = Executors.newSingleThreadExecutor();
        try {
            Future<?> reader = thread.submit(() -> {
                for (int i = 0; !done.get(); i++) {
                    context.metric("logvac-backlog-blocks");
                    try {
                        assertThat(show(store.get(key("key" + i * 37L % 1_000))))
                                .endsWith("v@10");
                        answers.incrementAndGet();
                    } catch (InvalidStateStoreException e) {
                        assertThat(e).hasMessage("store store is closed");
                    }
                }
            });
            for (int opening = 0; opening < 20; opening++) {
                for (long seen = answers.get(); answers.get() < seen + 10 && !reader.isDone(); ) {
                    store.put(A, value("v"), 10);
                }
                store.close();
                store.init(context, store);
            }
            done.set(true);
            reader.get();
        } finally {
            done.set(true);
            thread.shutdown();
        }
    }

    @Test
    @Timeout(120)
    void readersWritersAndVacuumOfTwoStoresAllGetOnAndNoRetainedVersionIsMissed() throws Exception {
        Map<String, Object> settings =
                Map.of("logvac.cache.bytes", "256k", "logvac.checkpoint.idle", "20ms", "logvac.log.seal-after", "10ms");
        List<Callable<Object>> work = new ArrayList<>();
        for (int partition = 0; partition < 2; partition++) {
            open(new TaskContext(folder, partition, settings));
            VersionedBytesStore own = store;
            TaskContext task = context;
            AtomicLong written = new AtomicLong(-1);
            AtomicLong hits = new AtomicLong();
            AtomicBoolean done = new AtomicBoolean();
            work.add(() -> {
                try {
                    for (long now = 0;
                            !Thread.interrupted()
                                    && (now % 1_000 != 0
                                            || hits.get() < 2_000
                                            || task.metric("logvac-versions-collected") < 10_000);
                            now++) {
                        own.put(key("key" + now % 10), value(now + "v".repeat(100)), now);
                        written.set(now);
                    }
                    return null;
                } finally {
                    done.set(true);
                }
            });
            work.add(() -> {
                try {
                    for (Random random = new Random(1); !done.get(); ) {
                        long time = written.get() - random.nextInt(5_000);
                        String found = show(own.get(key("key" + time % 10), time));
                        if (time >= 0 && time > written.get() - 5_000) {
                            assertThat(found).isEqualTo(time + "v".repeat(100) + "@" + time);
                            hits.incrementAndGet();
                        }
                    }
                    return null;
                } finally {
                    hits.set(Long.MAX_VALUE);
                }
            });
        }
        ExecutorService threads = Executors.newFixedThreadPool(work.size());
        try {
            for (Future<Object> result : threads.invokeAll(work)) {
                result.get();
            }
        } finally {
            threads.shutdownNow();
        }
    }
}
