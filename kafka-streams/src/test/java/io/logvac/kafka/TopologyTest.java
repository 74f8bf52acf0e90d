package io.logvac.kafka;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.TestInputTopic;
import org.apache.kafka.streams.TopologyTestDriver;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.KTable;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;
import org.apache.kafka.streams.state.VersionedKeyValueStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The store in the DSL and the Processor API, under Kafka's test driver. */
class TopologyTest {
    private static final Duration RETENTION = Duration.ofMillis(100);

    @TempDir
    Path folder;

    @Test
    void joinsAggregationsAndProcessorsGiveWhatTheyGiveWithTheBuiltInStore() {
        List<String> ours = run(LogvacStores::versioned);
        assertThat(ours).isEqualTo(run(Stores::persistentVersionedKeyValueStore));
        for (String kind : List.of("stream join", "table join", "count", "processor")) {
            assertThat(ours).filteredOn(line -> line.startsWith(kind)).hasSizeGreaterThan(50);
        }
    }

    private List<String> run(BiFunction<String, Duration, VersionedBytesStoreSupplier> stores) {
        List<String> out = new ArrayList<>();
        StreamsBuilder builder = new StreamsBuilder();
        KTable<String, String> left =
                builder.table("left", Materialized.<String, String>as(stores.apply("left", RETENTION)));
        KTable<String, String> right =
                builder.table("right", Materialized.<String, String>as(stores.apply("right", RETENTION)));
        KStream<String, String> events = builder.stream("events");
        events.leftJoin(left, (event, value) -> event + "+" + value)
                .foreach((key, value) -> out.add("stream join " + key + value));
        left.outerJoin(right, (a, b) -> a + "+" + b)
                .toStream()
                .foreach((key, value) -> out.add("table join " + key + value));
        right.groupBy((key, value) -> KeyValue.pair(value.substring(value.length() - 1), value))
                .count()
                .toStream()
                .foreach((key, value) -> out.add("count " + key + " " + value));
        builder.addStateStore(
                Stores.versionedKeyValueStoreBuilder(stores.apply("own", RETENTION), Serdes.String(), Serdes.String()));
        events.process(
                () -> new ContextualProcessor<String, String, Void, Void>() {
                    @Override
                    public void process(Record<String, String> record) {
                        VersionedKeyValueStore<String, String> own = context().getStateStore("own");
                        out.add("processor " + own.get(record.key(), record.timestamp())
                                + own.put(record.key(), record.value(), record.timestamp()));
                    }
                },
                "own");

        Properties config = new Properties();
        config.put(StreamsConfig.STATE_DIR_CONFIG, folder.toString());
        config.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        config.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        try (TopologyTestDriver driver = new TopologyTestDriver(builder.build(), config)) {
            List<TestInputTopic<String, String>> topics = Stream.of("left", "right", "events")
                    .map(name -> driver.createInputTopic(name, new StringSerializer(), new StringSerializer()))
                    .toList();
            Random random = new Random(1);
            for (int i = 0; i < 600; i++) {
                long time = 1_000 + 3L * i - (random.nextInt(3) == 0 ? 3L * 10 * (1 + i % 4) + 1 : 0);
                String value = i % 3 != 2 && random.nextInt(8) == 0 ? null : "v" + i;
                topics.get(i % 3).pipeInput("key" + random.nextInt(5), value, time);
            }
            out.add(String.valueOf(driver.getVersionedKeyValueStore("left").get("key1")));
        }
        return out;
    }
}
