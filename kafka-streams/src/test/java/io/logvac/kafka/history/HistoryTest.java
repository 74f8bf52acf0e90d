package io.logvac.kafka.history;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.kafka.tree.PageCache;
import io.logvac.kafka.tree.Version;
import io.logvac.kafka.tree.VersionTree;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The host on a simulated disk and one thread. */
class HistoryTest {
    private static final Path FOLDER = Path.of("/store");

    private SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private ManualScheduler scheduler;
    private PageCache cache;
    private History history;
    private final Count count = new Count();

    /** How many puts the history has. */
    private static final class Count implements History.Note {
        int puts;

        @Override
        public void load(Decoder in) throws IOException {
            puts = in.natural();
        }

        @Override
        public void save(Encoder out) {
            out.number(puts);
        }
    }

    private record Put(String key, long time, String value, long now) {}

    private void open(long retention, long cacheBytes) throws IOException {
        scheduler = new ManualScheduler(1, 0);
        cache = new PageCache(cacheBytes);
        count.puts = 0;
        VacuumConfig config =
                VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L).with(Setting.SEGMENT_PAGES, 31);
        history = History.open(FOLDER, new HistoryOptions(retention, config, cache, fs, scheduler), count);
    }

    private void put(String key, long time, String value, long now) throws IOException {
        history.locked(() -> {
            count.puts++;
            return history.put(key.getBytes(UTF_8), time, value == null ? null : value.getBytes(UTF_8), now);
        });
    }

    private void letRun() {
        scheduler.advance(Duration.ofMillis(600));
        scheduler.runUntilIdle();
    }

    @ParameterizedTest
    @ValueSource(ints = {4, 5_000})
    void underAnEndlessStreamTheDiskLevelsOffNearTheRetainedHistoryAndThenShrinks(int keys) throws IOException {
        int retained = 20_000;
        String value = "v".repeat(200);
        long retainedBytes = (retained + keys) * 220L;
        open(retained, 8 << 20);
        Random random = new Random(keys);
        long[] peaks = new long[2];
        int puts = 8 * retained;
        for (int now = 0; now < puts; now++) {
            put("key" + random.nextInt(keys), now - (random.nextInt(10) == 0 ? random.nextInt(500) : 0), value, now);
            if (now % 1_000 == 0) {
                letRun();
                peaks[2 * now / puts] = Math.max(peaks[2 * now / puts], fs.usedBytes());
                assertThat(history.storedVersions()).isLessThan((retained + keys) * 5L / 4);
            }
        }
        System.out.printf("%d keys: retained %d bytes, peaks %d and %d%n", keys, retainedBytes, peaks[0], peaks[1]);
        assertThat(peaks[1]).isLessThan(peaks[0] * 11 / 10).isLessThan(retainedBytes * (keys == 4 ? 2 : 4));

        put("last", 100L * puts, value, 100L * puts);
        for (int i = 0; i < 20; i++) {
            letRun();
        }
        assertThat(history.storedVersions()).isEqualTo(keys + 1);
        assertThat(fs.usedBytes()).isLessThan(keys * 220L * 2 + (1 << 20));
        history.close();
    }

    @Test
    void collectingReadsWhatHasChangedAndNotTheStore() throws IOException {
        long small = bytesReadToCollect(5_000);
        assertThat(bytesReadToCollect(50_000)).isLessThan(2 * small);
    }

    private long bytesReadToCollect(int keys) throws IOException {
        fs = new SimulatedFileSystem(1);
        open(100, 64 << 10);
        for (int i = 0; i < keys; i++) {
            put("key" + i, 0, "v".repeat(100), 0);
        }
        for (int i = 0; i < 50; i++) {
            put("key" + i * (keys / 50), 10, "new", 10);
        }
        history.vacuum().drain();
        assertThat(history.collectedVersions()).isZero();
        long before = fs.bytesRead();
        put("clock", 110, "", 110);
        history.vacuum().drain();
        assertThat(history.collectedVersions()).isEqualTo(50);
        long read = fs.bytesRead() - before;
        history.close();
        return read;
    }

    @Test
    void aRecordFromTheFarFutureKeepsNothingElseAfterAReopening() throws IOException {
        open(100, 1 << 20);
        put("odd", 0, "kept", 0);
        put("odd", 1_000_000, "future", 1_000_000);
        history.close();
        open(100, 1 << 20);
        for (int now = 1; now <= 1_000; now++) {
            put("key", now, "v", now);
        }
        history.vacuum().drain();
        assertThat(history.storedVersions()).isEqualTo(2 + 101);

        put("clock", 1_000_100, "", 1_000_100);
        history.vacuum().drain();
        assertThat(history.storedVersions()).isEqualTo(3);
        history.close();
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4})
    void aPowerLossLeavesWhatTheNoteSaysAndAllGarbageIsStillFound(long seed) throws IOException {
        System.out.println("HistoryTest: seed " + seed);
        Random random = new Random(seed);
        long retention = 1_500;
        // Long keys make the tree deep, and some entries take many blocks.
        String padding = seed % 2 == 0 ? "p".repeat(400) : "";
        List<Put> puts = new ArrayList<>();
        for (int now = 0; now < 6_000; now++) {
            int key = random.nextInt(1 + random.nextInt(300));
            String value = random.nextInt(6) == 0
                    ? null
                    : now + "v".repeat(random.nextInt(random.nextInt(200) == 0 ? 80_000 : 200));
            puts.add(new Put(
                    key + (key == 7 ? "k".repeat(9_000) : padding),
                    now - (random.nextInt(4) == 0 ? random.nextLong(retention + 1) : 0),
                    value,
                    now));
        }
        fs = new SimulatedFileSystem(seed);
        open(retention, 128 << 10);
        int crashes = 0;
        while (count.puts < puts.size()) {
            fs.powerLossAfter(500 + random.nextInt(3_000));
            try {
                while (count.puts < puts.size()) {
                    Put put = puts.get(count.puts);
                    put(put.key, put.time, put.value, put.now);
                    if (random.nextInt(60) == 0) {
                        letRun();
                    } else if (random.nextInt(200) == 0) {
                        history.vacuum().checkpoint();
                    }
                }
                history.close();
            } catch (IOException e) {
                assertThat(fs.hasLostPower()).as("%s", e).isTrue();
                crashes++;
            }
            fs = fs.crash();
            open(retention, 128 << 10);
            check(puts.subList(0, count.puts), retention);
            assertThat(cache.usedBytes()).isLessThanOrEqualTo(128 << 10);
        }
        assertThat(crashes).isGreaterThan(1);

        put("clock", 1_000_000, null, 1_000_000);
        put("clock", 2_000_000, "", 2_000_000);
        history.vacuum().drain();
        long live = modelOf(puts).values().stream()
                .filter(versions -> versions.lastEntry().getValue() != null)
                .count();
        assertThat(history.storedVersions()).isEqualTo(live + 1);
        assertThat(fs.allocatedBytes(FOLDER.resolve("versions")))
                .isEqualTo(VersionTree.FIRST_OFFSET + history.fileBytes());
        history.close();
    }

    private static Map<String, NavigableMap<Long, String>> modelOf(List<Put> puts) {
        Map<String, NavigableMap<Long, String>> model = new HashMap<>();
        puts.forEach(
                put -> model.computeIfAbsent(put.key, any -> new TreeMap<>()).put(put.time, put.value));
        return model;
    }

    private void check(List<Put> puts, long retention) throws IOException {
        long floor = puts.size() - 1 - retention;
        for (Map.Entry<String, NavigableMap<Long, String>> row : modelOf(puts).entrySet()) {
            byte[] key = row.getKey().getBytes(UTF_8);
            Map.Entry<Long, String> atFloor = row.getValue().floorEntry(floor);
            assertThat(textOf(history.locked(() -> history.versions().atOrBefore(key, floor))))
                    .isEqualTo(atFloor == null ? null : atFloor.getValue());
            Map<Long, String> later = new TreeMap<>();
            for (Version next = after(key, floor); next != null; next = after(key, next.timestamp())) {
                later.put(next.timestamp(), textOf(next));
            }
            assertThat(later).isEqualTo(row.getValue().tailMap(floor, false));
        }
    }

    private Version after(byte[] key, long time) throws IOException {
        return history.locked(() -> history.versions().after(key, time));
    }

    private static String textOf(Version version) {
        return version == null || version.value() == null ? null : new String(version.value(), UTF_8);
    }
}
