package io.logvac.kafka.broker;

import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.example.LocalBroker;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.processor.api.RecordMetadata;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;
import org.apache.kafka.streams.state.VersionedKeyValueStore;

/**
 * The application of the tests with a broker. For each record it reads the key's value at that time and its latest, writes the new one,
 * and reports all three answers under the record's place. So a write that is lost, or there too early, changes the output.
 */
public final class Ledger {
    static final String STORE = "ledger";
    static final Duration RETENTION = Duration.ofSeconds(2);
    static final String WORKING = "working";

    private Ledger() {}

    /** Runs with exactly-once until its input closes. The arguments are the broker, the id, the input topic and the state's folder. */
    public static void main(String[] args) throws IOException {
        Properties config = config(args[0], args[1], Path.of(args[3]), StreamsConfig.EXACTLY_ONCE_V2);
        config.put(StreamsConfig.NUM_STANDBY_REPLICAS_CONFIG, 1);

        AtomicLong records = new AtomicLong();
        try (KafkaStreams streams = start(config, args[2], LogvacStores.versioned(STORE, RETENTION), () -> {
            if (records.incrementAndGet() == 1_000) {
                System.out.println(WORKING);
            }
        })) {
            System.in.transferTo(OutputStream.nullOutputStream());
            System.out.println(streams.state());
        }
    }

    static Properties config(String broker, String id, Path state, String guarantee) {
        Properties config = LocalBroker.clientOf(broker);
        config.put(StreamsConfig.APPLICATION_ID_CONFIG, id);
        config.put(StreamsConfig.STATE_DIR_CONFIG, state.toString());
        config.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, guarantee);
        config.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 500);
        config.put(StreamsConfig.consumerPrefix(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG), 6_000);
        config.put(StreamsConfig.consumerPrefix(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG), 500);
        config.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        config.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        // So that a kill finds uncommitted writes on the disk, and vacuum at work.
        config.put("logvac.checkpoint.interval", "200ms");
        return config;
    }

    static KafkaStreams start(
            Properties config, String input, VersionedBytesStoreSupplier supplier, Runnable onRecord) {
        StreamsBuilder builder = new StreamsBuilder();
        builder.addStateStore(Stores.versionedKeyValueStoreBuilder(supplier, Serdes.String(), Serdes.String()));
        builder.<String, String>stream(input)
                .process(
                        () -> new ContextualProcessor<String, String, String, String>() {
                            @Override
                            public void process(Record<String, String> record) {
                                VersionedKeyValueStore<String, String> store =
                                        context().getStateStore(STORE);
                                RecordMetadata place =
                                        context().recordMetadata().orElseThrow();
                                String answers =
                                        store.get(record.key(), record.timestamp()) + " " + store.get(record.key())
                                                + " " + store.put(record.key(), record.value(), record.timestamp());
                                context()
                                        .forward(record.withKey(place.partition() + "/" + place.offset())
                                                .withValue(answers));
                                onRecord.run();
                            }
                        },
                        STORE)
                .to(config.get(StreamsConfig.APPLICATION_ID_CONFIG) + "-out");
        KafkaStreams streams = new KafkaStreams(builder.build(), config);
        streams.start();
        return streams;
    }
}
