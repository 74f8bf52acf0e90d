package io.logvac.kafka.example;

import io.logvac.kafka.LogvacStores;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalTime;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Properties;
import java.util.Random;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.KTable;
import org.apache.kafka.streams.kstream.Materialized;

/** Joins orders, which come up to five minutes late, to the exchange rate of their time. Ten minutes of rates are kept. */
public final class ExchangeRates {
    private static final List<String> CURRENCIES = List.of("CHF", "GBP", "JPY", "USD");
    private static final int SECONDS = 6 * 3600;
    private static final int ORDERS = 2_000;
    private static final Duration RETENTION = Duration.ofMinutes(10);

    private ExchangeRates() {}

    public static void main(String[] args) throws Exception {
        Path folder = Files.createTempDirectory("logvac-rates");
        try (LocalBroker broker = new LocalBroker(folder.resolve("broker"))) {
            run(broker, folder.resolve("state"), System.out);
        } finally {
            try (Stream<Path> files = Files.walk(folder)) {
                for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                    Files.delete(file);
                }
            }
        }
    }

    /** Runs it against a broker, and prints what happened. */
    public static void run(LocalBroker broker, Path state, PrintStream out) throws Exception {
        broker.createTopics(2, "rates", "orders");
        send(broker);

        BlockingQueue<String> priced = new ArrayBlockingQueue<>(ORDERS);
        StreamsBuilder builder = new StreamsBuilder();
        KTable<String, String> rates =
                builder.table("rates", Materialized.<String, String>as(LogvacStores.versioned("rates", RETENTION)));
        builder.<String, String>stream("orders")
                .leftJoin(rates, (currency, order, rate) -> order + ": " + currency + " " + rate)
                .foreach((currency, line) -> priced.add(line));

        Properties config = LocalBroker.clientOf(broker.address());
        config.put(StreamsConfig.APPLICATION_ID_CONFIG, "exchange-rates");
        config.put(StreamsConfig.STATE_DIR_CONFIG, state.toString());
        config.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        config.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        config.put("logvac.checkpoint.idle", "200ms");
        try (KafkaStreams streams = new KafkaStreams(builder.build(), config)) {
            streams.start();
            List<String> lines = new ArrayList<>();
            while (lines.size() < ORDERS) {
                lines.add(Objects.requireNonNull(priced.poll(1, TimeUnit.MINUTES), "no order came for a minute"));
            }
            lines.stream().sorted().limit(3).forEach(out::println);
            long right = lines.stream()
                    .filter(line -> line.matches("order of (\\S+): .* set at \\1"))
                    .count();
            out.println(right + " of " + ORDERS + " orders got the rate of their own second");

            long all = (long) SECONDS * CURRENCIES.size();
            long retained = (RETENTION.toSeconds() + 1) * CURRENCIES.size();
            for (int i = 0; i < 300 && metric(streams, "logvac-versions-collected") < all - retained * 101 / 100; i++) {
                Thread.sleep(100);
            }
            out.println("logvac collected " + metric(streams, "logvac-versions-collected") + " of " + all + " rates; "
                    + metric(streams, "logvac-versions-stored") + " are left, in "
                    + metric(streams, "logvac-versions-bytes") / 1024 + " KiB");
        }
    }

    /** Sends a rate a second for each currency, and the orders. */
    private static void send(LocalBroker broker) throws ExecutionException, InterruptedException {
        List<Future<?>> writes = new ArrayList<>();
        Random random = new Random(1);
        long midnight = Instant.now()
                .truncatedTo(ChronoUnit.DAYS)
                .minus(Duration.ofDays(1))
                .toEpochMilli();
        try (Producer<String, String> producer = new KafkaProducer<>(
                LocalBroker.clientOf(broker.address()), new StringSerializer(), new StringSerializer())) {
            for (int second = 0; second < SECONDS; second++) {
                for (String currency : CURRENCIES) {
                    String rate =
                            String.format(Locale.ROOT, "%.4f set at %s", 1 + random.nextDouble() / 50, clock(second));
                    writes.add(producer.send(
                            new ProducerRecord<>("rates", null, midnight + 1000L * second, currency, rate)));
                }
            }
            for (int order = 0; order < ORDERS; order++) {
                int second = 300 + order * 10 - random.nextInt(300);
                String currency = CURRENCIES.get(random.nextInt(CURRENCIES.size()));
                writes.add(producer.send(new ProducerRecord<>(
                        "orders", null, midnight + 1000L * second + 500, currency, "order of " + clock(second))));
            }
            for (Future<?> write : writes) {
                write.get();
            }
        }
    }

    private static String clock(int second) {
        return DateTimeFormatter.ISO_LOCAL_TIME.format(LocalTime.ofSecondOfDay(second));
    }

    /** Adds a metric up over the partitions. */
    private static long metric(KafkaStreams streams, String name) {
        return streams.metrics().values().stream()
                .filter(metric -> metric.metricName().name().equals(name))
                .mapToLong(metric -> ((Number) metric.metricValue()).longValue())
                .sum();
    }
}
