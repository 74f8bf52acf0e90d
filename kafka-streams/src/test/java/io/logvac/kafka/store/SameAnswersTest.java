package io.logvac.kafka.store;

import static io.logvac.kafka.testing.Calls.asOf;
import static io.logvac.kafka.testing.Calls.key;
import static io.logvac.kafka.testing.Calls.range;
import static io.logvac.kafka.testing.Calls.show;
import static io.logvac.kafka.testing.Calls.shown;
import static io.logvac.kafka.testing.Calls.value;
import static io.logvac.kafka.testing.TaskContext.CHANGELOG;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.testing.TaskContext;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.LongStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.apache.kafka.streams.state.VersionedKeyValueStore;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Gives this store and the built-in one the same calls. {@code -Dseed=N -Dseeds=M} runs others. */
class SameAnswersTest {
    private static final long[] RETENTIONS = {0, 50, 3_000, 400_000};

    @TempDir
    Path folder;

    private final Map<Bytes, NavigableMap<Long, String>> model = new HashMap<>();
    private final List<ConsumerRecord<byte[], byte[]>> changelog = new ArrayList<>();
    private Random random;
    private long retention;
    private Map<String, Object> settings;
    private TaskContext ourContext;
    private TaskContext theirContext;
    private VersionedBytesStore ours;
    private VersionedBytesStore theirs;
    private long now;
    private long offset;
    private long collected;

    static LongStream seeds() {
        long first = Long.getLong("seed", 0);
        return LongStream.range(first, first + Long.getLong("seeds", 8));
    }

    @AfterEach
    void close() {
        ours.close();
        theirs.close();
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource("seeds")
    void bothStoresAnswerAlikeOutOfOrderAtTheEdgeAndThroughReopenings(long seed) throws IOException {
        System.out.println("SameAnswersTest: seed " + seed);
        random = new Random(seed);
        retention = RETENTIONS[(int) (seed % RETENTIONS.length)];
        settings = Map.of("logvac.cache.bytes", "64k", "logvac.log.seal-after", "5ms");
        boolean transactional = seed / RETENTIONS.length % 2 == 1;
        int keys = 2 + random.nextInt(40);
        for (int opening = 0; opening < 3; opening++) {
            // The last opening is in new folders, and restores the changelog.
            open(opening / 2, transactional);
            if (opening == 2) {
                for (int from = 0; from < changelog.size(); from += 100) {
                    ourContext.restore(changelog.subList(from, Math.min(changelog.size(), from + 100)));
                }
                // In a longer batch, the built-in store may skip an old write that ends a version, which then stays
                // valid.
                changelog.forEach(record -> theirContext.restore(List.of(record)));
            }
            remind(key("clock" + opening));
            for (Bytes key : model.keySet()) {
                assertThat(show(ours.get(key))).isEqualTo(show(theirs.get(key)));
                compareRange(key, 0, Long.MAX_VALUE);
            }
            for (int step = 1; step <= 1_500; step++) {
                step(key("key" + random.nextInt(1 + random.nextInt(keys))));
                if (step % 100 == 0) {
                    ourContext.commit(ours, offset);
                    theirContext.commit(theirs, offset);
                }
                if (step % 750 == 0) {
                    ((VersionedStore) ours).partition().history().vacuum().drain();
                }
            }
            assertThat(ours.getPosition()).isEqualTo(theirs.getPosition());
            assertThat(ourContext.metric("dropped-records-total"))
                    .isPositive()
                    .isEqualTo(theirContext.metric("dropped-records-total"));
            collected += (long) ourContext.metric("logvac-versions-collected");
            close();
        }
        assertThat(collected).isGreaterThan(200);
    }

    private void open(int place, boolean transactional) {
        Map<String, Object> own = new HashMap<>(settings);
        if (transactional) {
            own.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
            own.put(StreamsConfig.TRANSACTIONAL_STATE_STORES_CONFIG, true);
        }
        ourContext = new TaskContext(folder.resolve("ours" + place), own);
        theirContext = new TaskContext(folder.resolve("theirs" + place), Map.of());
        ours = ourContext.open(LogvacStores.versioned("store", Duration.ofMillis(retention)));
        theirs = theirContext.open(Stores.persistentVersionedKeyValueStore(
                "store", Duration.ofMillis(retention), Duration.ofMillis(1 + retention / 3)));
        assertThat(ours.committedOffset(CHANGELOG)).isEqualTo(theirs.committedOffset(CHANGELOG));
    }

    /** Both stores forget the stream time when they close. The built-in one also overlooks each segment until it writes to it. */
    private void remind(Bytes clock) {
        long start = Math.max(0, now - retention);
        write(clock, "tick", start);
        for (long time = start + 1; time < now; time += 1 + retention / 4) {
            write(clock, "tick", time);
        }
        write(clock, "tick", now);
    }

    private void step(Bytes key) {
        long time = time(key);
        switch (random.nextInt(10)) {
            case 0, 1, 2, 3 ->
                write(
                        key,
                        random.nextInt(20) == 0
                                ? ""
                                : offset + "x".repeat(random.nextInt(random.nextInt(30) == 0 ? 9_000 : 300)),
                        time);
            case 4 -> write(key, null, time);
            case 5 -> assertThat(show(ours.get(key))).isEqualTo(show(theirs.get(key)));
            case 6 -> assertThat(show(ours.get(key, time))).isEqualTo(show(theirs.get(key, time)));
            case 7 -> assertThat(asOf(ours, key, time)).isEqualTo(asOf(theirs, key, time));
            default -> compareRange(key, time, random.nextBoolean() ? Long.MAX_VALUE : Math.max(time, time(key)));
        }
    }

    private long time(Bytes key) {
        long time = switch (random.nextInt(6)) {
            case 0 -> now - retention + random.nextInt(3) - 1;
            case 1 -> now - random.nextLong(retention * 3 / 2 + 2);
            case 2 -> Objects.requireNonNullElse(versions(key).floorKey(now - random.nextLong(retention + 1)), now);
            default -> now + random.nextLong(retention / 20 + 3);
        };
        return Math.max(0, time);
    }

    private NavigableMap<Long, String> versions(Bytes key) {
        return model.computeIfAbsent(key, any -> new TreeMap<>());
    }

    private void write(Bytes key, String text, long time) {
        NavigableMap<Long, String> versions = versions(key);
        if (text == null && versions.get(time) != null && versions.higherKey(time) == null) {
            return; // The built-in store loses such a tombstone, as a test below shows.
        }
        ourContext.at("input", ++offset);
        theirContext.at("input", offset);
        if (text == null && random.nextBoolean()) {
            assertThat(show(ours.delete(key, time))).isEqualTo(show(theirs.delete(key, time)));
        } else {
            assertThat(ours.put(key, value(text), time))
                    .as("put at %d in %s", time, versions.keySet())
                    .isEqualTo(theirs.put(key, value(text), time));
        }
        changelog.add(TaskContext.record(key.get(), value(text), time));
        if (time >= now - retention) {
            versions.put(time, text);
            now = Math.max(now, time);
        }
    }

    private void compareRange(Bytes key, long from, long to) {
        boolean ascending = random.nextBoolean();
        long floor = now - retention;
        List<String> expected = new ArrayList<>();
        versions(key).headMap(to, true).forEach((time, text) -> {
            Long end = versions(key).higherKey(time);
            if (text != null && (end == null || (end > Math.max(from, floor) && to >= floor))) {
                expected.add(ascending ? expected.size() : 0, text + "@" + time + (end == null ? "" : ".." + end));
            }
        });
        assertThat(shown(range(ours, key, from, to, ascending))).isEqualTo(expected);
        List<String> builtIn = shown(range(theirs, key, from, to, ascending).stream()
                .filter(version -> version.validTo().orElse(Long.MAX_VALUE) > floor)
                .toList());
        // The built-in store misses a version that is valid at the end of the range, if that ends in a later segment.
        if (builtIn.size() == expected.size() - 1 && to != Long.MAX_VALUE) {
            expected.remove(ascending ? expected.size() - 1 : 0);
        }
        assertThat(builtIn)
                .as(
                        "the built-in store, with the floor %d, of %s",
                        floor, versions(key).tailMap(floor - retention).keySet())
                .isEqualTo(expected);
    }

    @Test
    void bothTakeALateWriteRightAfterAReopening() {
        openSimply();
        for (VersionedBytesStore store : List.of(ours, theirs)) {
            store.put(key("a"), value("new"), 5_000);
            assertThat(store.put(key("b"), value("late"), 10))
                    .isEqualTo(VersionedKeyValueStore.PUT_RETURN_CODE_NOT_PUT);
        }
        close();
        openSimply();
        for (VersionedBytesStore store : List.of(ours, theirs)) {
            assertThat(store.put(key("b"), value("late"), 10)).isEqualTo(-1);
            assertThat(store.put(key("a"), value("late"), 10)).isEqualTo(5_000);
        }
    }

    @Test
    void onlyThisStoreKeepsATombstoneThatReplacesAKeysOnlyValue() {
        openSimply();
        for (VersionedBytesStore store : List.of(ours, theirs)) {
            store.put(key("a"), value("first"), 30);
            store.put(key("a"), null, 30);
            store.put(key("a"), value("older"), 20);
        }
        assertThat(ours.get(key("a"))).isNull();
        assertThat(show(theirs.get(key("a")))).isEqualTo("older@20");
    }

    @Test
    void onlyThisStoreHasAllOfARangeThatEndsWithinAVersion() {
        openSimply();
        for (VersionedBytesStore store : List.of(ours, theirs)) {
            store.put(key("a"), value("first"), 10);
            store.put(key("a"), value("second"), 100);
        }
        assertThat(shown(range(ours, key("a"), 10, 20, true))).containsExactly("first@10..100");
        assertThat(range(theirs, key("a"), 10, 20, true)).isEmpty();
    }

    @Test
    void onlyThisStoreHasItsHistoryRightAfterAReopening() {
        openSimply();
        for (VersionedBytesStore store : List.of(ours, theirs)) {
            store.put(key("a"), value("first"), 10);
            store.put(key("a"), value("second"), 20);
        }
        close();
        openSimply();
        assertThat(show(ours.get(key("a"), 15))).isEqualTo("first@10");
        assertThat(theirs.get(key("a"), 15)).isNull();
    }

    private void openSimply() {
        retention = 100;
        settings = Map.of();
        open(0, false);
    }
}
