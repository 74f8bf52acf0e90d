package io.logvac.kafka.broker;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.Closer;
import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.example.ExchangeRates;
import io.logvac.kafka.example.LocalBroker;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.CloseOptions;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.query.MultiVersionedKeyQuery;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.query.PositionBound;
import org.apache.kafka.streams.query.QueryResult;
import org.apache.kafka.streams.query.StateQueryRequest;
import org.apache.kafka.streams.query.VersionedKeyQuery;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;
import org.apache.kafka.streams.state.VersionedRecord;
import org.apache.kafka.streams.state.VersionedRecordIterator;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Whole applications against a real broker. The profile {@code broker} runs these. */
@Tag("broker")
@Timeout(240)
class BrokerTest {
    private static final int PARTITIONS = 4;
    private static final int DAMAGE_STRIDE = 3;
    private static final VersionedBytesStoreSupplier OURS = LogvacStores.versioned(Ledger.STORE, Ledger.RETENTION);
    private static final VersionedBytesStoreSupplier BUILT_IN =
            Stores.persistentVersionedKeyValueStore(Ledger.STORE, Ledger.RETENTION);

    /** The starts of one application, in their order. The run elsewhere leaves the first folder behind its changelog. */
    private enum Run {
        BUILT_IN,
        SWITCHED,
        DAMAGED_IN_MID_STREAM,
        ELSEWHERE,
        DAMAGED_IN_RESTORING
    }

    private static LocalBroker broker;

    @TempDir
    Path folder;

    private final Closer resources = new Closer();
    private final Random random = new Random(1);
    private final long start = System.currentTimeMillis();
    private final Set<Long> times = new HashSet<>();
    private String id;
    private Producer<String, String> producer;
    private int sent;

    @BeforeAll
    static void startBroker(@TempDir Path files) throws IOException {
        broker = new LocalBroker(files);
    }

    @AfterAll
    static void stopBroker() {
        broker.close();
    }

    @AfterEach
    void closeAll() throws IOException {
        resources.close();
    }

    @Test
    void theExamplePricesEveryOrderAndCollectsTheOldRates() throws Exception {
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        ExchangeRates.run(broker, folder, new PrintStream(printed, true, UTF_8));
        assertThat(printed.toString(UTF_8))
                .contains("2000 of 2000 orders")
                .containsPattern("collected 83\\d{3} of 86400 rates; 24\\d\\d are left");
    }

    @Test
    void whenOneOfTwoProcessesIsKilledTheOtherTakesOverAndTheOutputIsThatOfTheBuiltInStore() throws Exception {
        Output output = begin("killed");
        Process victim = launch("victim");
        Process survivor = launch("survivor");
        while (!printed("victim").contains(Ledger.WORKING)
                || !printed("survivor").contains(Ledger.WORKING)
                || output.lines.isEmpty()) {
            assertThat(victim.isAlive() && survivor.isAlive())
                    .as(printed("victim") + printed("survivor"))
                    .isTrue();
            send(50);
            output.poll();
        }
        send(2_000);
        assertThat(victim.destroyForcibly().waitFor()).isEqualTo(128 + 9);
        send(2_000);
        output.awaitAll();
        survivor.getOutputStream().close();
        assertThat(survivor.waitFor()).isZero();

        // The folder that the kill has left serves again.
        try (KafkaStreams again =
                Ledger.start(config(id, "victim", StreamsConfig.EXACTLY_ONCE_V2), id, OURS, () -> {})) {
            send(2_000);
            output.awaitAll();
            assertThat(again.state().isRunningOrRebalancing()).isTrue();
        }
        assertThat(output.repeats).isZero();
        assertThat(output.lines).isEqualTo(outputOfTheBuiltInStore());
    }

    @ParameterizedTest
    @CsvSource({"at_least_once, false", "exactly_once_v2, false", "exactly_once_v2, true"})
    void anApplicationSwitchesFromTheBuiltInStoreAndThenOutlivesDamage(String guarantee, boolean transactional)
            throws Exception {
        Output output = begin("switch-" + guarantee + "-" + transactional);
        Path versions = folder.resolve("state").resolve(id).resolve("0_1/logvac/ledger/versions");
        Set<String> repeatable = new HashSet<>();
        for (Run run : Run.values()) {
            boolean damaged = run == Run.DAMAGED_IN_MID_STREAM || run == Run.DAMAGED_IN_RESTORING;
            if (damaged) {
                assertThat(damageLeaves(versions)).isGreaterThan(1);
            }
            Properties config = config(id, run == Run.ELSEWHERE ? "other" : "state", guarantee);
            config.put(StreamsConfig.TRANSACTIONAL_STATE_STORES_CONFIG, transactional);
            Set<String> before = Set.copyOf(output.lines.keySet());
            send(3_000);
            KafkaStreams streams = Ledger.start(config, id, run == Run.BUILT_IN ? BUILT_IN : OURS, () -> {});
            try {
                output.awaitAll();
                if (damaged) {
                    output.lines.keySet().stream()
                            .filter(place -> !before.contains(place))
                            .forEach(repeatable::add);
                    queryWithAPosition(streams, output);
                }
            } finally {
                streams.close(CloseOptions.groupMembershipOperation(CloseOptions.GroupMembershipOperation.LEAVE_GROUP));
            }
        }
        Map<String, String> expected = outputOfTheBuiltInStore();
        if (guarantee.equals(StreamsConfig.EXACTLY_ONCE_V2)) {
            assertThat(output.repeats).isZero();
        } else {
            // A record that is processed twice may find its own write.
            expected.keySet().removeAll(repeatable);
            output.lines.keySet().removeAll(repeatable);
        }
        assertThat(output.lines).isEqualTo(expected);
    }

    private void queryWithAPosition(KafkaStreams streams, Output output) throws Exception {
        long time = start + sent++;
        String key = "asked at " + time;
        var place = producer.send(new ProducerRecord<>(id, null, time, key, "answer"))
                .get();
        output.awaitAll();
        Position position = Position.emptyPosition().withComponent(id, place.partition(), place.offset());
        StateQueryRequest.InStore store = StateQueryRequest.inStore(Ledger.STORE);
        QueryResult<VersionedRecord<String>> latest = streams.query(
                        store.withQuery(VersionedKeyQuery.<String, String>withKey(key))
                                .withPartitions(Set.of(place.partition()))
                                .withPositionBound(PositionBound.at(position)))
                .getOnlyPartitionResult();
        assertThat(latest.getResult().value()).isEqualTo("answer");
        assertThat(latest.getPosition()).isEqualTo(position);
        try (VersionedRecordIterator<String> all = streams.query(
                        store.withQuery(MultiVersionedKeyQuery.<String, String>withKey(key))
                                .withPartitions(Set.of(place.partition())))
                .getOnlyPartitionResult()
                .getResult()) {
            assertThat(all).toIterable().extracting(VersionedRecord::timestamp).containsExactly(time);
        }
    }

    /** Spares the root and most leaves, so that the store opens, and fails when its task has sent some output. */
    private static int damageLeaves(Path file) throws IOException {
        int leaves = 0;
        try (RandomAccessFile versions = new RandomAccessFile(file.toFile(), "rw")) {
            for (long block = 4096; block < versions.length(); block += 4096) {
                versions.seek(block + 8);
                boolean isLeaf = versions.readInt() == 0 && versions.readLong() != 0;
                if (isLeaf && ++leaves % DAMAGE_STRIDE == 0) {
                    versions.writeLong(-7);
                }
            }
        }
        return leaves / DAMAGE_STRIDE;
    }

    private Output begin(String name) throws Exception {
        id = name;
        broker.createTopics(PARTITIONS, id, id + "-out", id + "-reference-out");
        producer = resources.add(new KafkaProducer<>(
                LocalBroker.clientOf(broker.address()), new StringSerializer(), new StringSerializer()));
        return new Output(id + "-out");
    }

    /** No record is past its grace period: whether such a one counts depends, in both stores, on when they were reopened. */
    private void send(int records) throws Exception {
        List<Future<?>> writes = new ArrayList<>();
        for (int i = 0; i < records; i++) {
            long time = start + sent++ - (random.nextInt(4) == 0 ? random.nextInt(1_500) : 0);
            String value = times.add(time) && random.nextInt(10) == 0 ? null : "value " + sent;
            String key = "key" + random.nextInt(1 + random.nextInt(500));
            writes.add(producer.send(new ProducerRecord<>(id, null, time, key, value)));
        }
        for (Future<?> write : writes) {
            write.get();
        }
    }

    private Map<String, String> outputOfTheBuiltInStore() {
        Output output = new Output(id + "-reference-out");
        KafkaStreams streams = Ledger.start(
                config(id + "-reference", "reference", StreamsConfig.AT_LEAST_ONCE), id, BUILT_IN, () -> {});
        try (streams) {
            output.awaitAll();
        }
        return output.lines;
    }

    private Properties config(String application, String state, String guarantee) {
        return Ledger.config(broker.address(), application, folder.resolve(state), guarantee);
    }

    private Process launch(String name) throws IOException {
        Process process = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-Xmx256m",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Ledger.class.getName(),
                        broker.address(),
                        id,
                        id,
                        folder.resolve(name).toString())
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve(name + ".out").toFile())
                .start();
        resources.add(() -> process.destroyForcibly().onExit().join());
        return process;
    }

    private String printed(String name) throws IOException {
        return Files.readString(folder.resolve(name + ".out"));
    }

    /** What an application has committed to its output topic, by the place of the input. */
    private final class Output {
        final Map<String, String> lines = new TreeMap<>();
        int repeats;
        private final KafkaConsumer<String, String> consumer;

        Output(String topic) {
            Properties config = LocalBroker.clientOf(broker.address());
            config.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_committed");
            config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "earliest");
            consumer = resources.add(new KafkaConsumer<>(config, new StringDeserializer(), new StringDeserializer()));
            consumer.assign(IntStream.range(0, PARTITIONS)
                    .mapToObj(partition -> new TopicPartition(topic, partition))
                    .toList());
        }

        void poll() {
            for (ConsumerRecord<String, String> record : consumer.poll(Duration.ofMillis(50))) {
                repeats += lines.put(record.key(), record.value()) == null ? 0 : 1;
            }
        }

        void awaitAll() {
            while (lines.size() < sent) {
                poll();
            }
        }
    }
}
