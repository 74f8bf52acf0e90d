package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Random writers, rollbacks, readers and crashes. What a reader may see stays, and in the end nothing else does. */
class TimelineModelTest extends ClockFixture {
    private static final int KEYS = 12;

    private static final class Writer {
        final long id;
        final List<Integer> keys = new ArrayList<>();
        final List<Long> positions = new ArrayList<>();
        boolean prepared;

        Writer(long id) {
            this.id = id;
        }
    }

    /** For each key, the writer of each timestamp. */
    private final List<TreeMap<Long, Long>> rows =
            Stream.generate(TreeMap<Long, Long>::new).limit(KEYS).toList();

    private final List<Writer> writers = new ArrayList<>();
    private final List<Snapshot> readers = new ArrayList<>();
    private SplittableRandom random;
    private long floor;

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8})
    void nothingThatCanBeSeenGoesAndAllElseDoes(long seed) throws IOException {
        random = new SplittableRandom(seed);
        for (int step = 0; step < 2500; step++) {
            step();
            for (int key = 0; key < KEYS; key++) {
                List<Long> points = new ArrayList<>(rows.get(key).tailMap(floor).keySet());
                points.add(floor);
                readers.forEach(reader -> points.add(reader.nextId() - 1));
                for (long point : points) {
                    Map.Entry<Long, Long> seen = rows.get(key).floorEntry(point);
                    assertThat(seen == null || host.cells.contains(new ClockHost.Cell(key, seen.getValue())))
                            .as("seed %d, step %d", seed, step)
                            .isTrue();
                }
            }
        }
        readers.forEach(Snapshot::close);
        for (Writer writer : writers) {
            host.abort(writer.id);
        }
        host.advance(Long.MAX_VALUE - 1);
        assertThat(left())
                .containsExactlyInAnyOrderElementsOf(
                        rows.stream().map(row -> row.lastEntry().getValue()).toList());
        assertThat(vacuum.status().pinned().versions()).isZero();
        vacuum.verify(problem -> {
            throw new AssertionError(problem);
        });
    }

    private void step() throws IOException {
        int choice = random.nextInt(100);
        if (choice < 55) {
            if (writers.size() < 4 && random.nextBoolean()) {
                writers.add(new Writer(random.nextLong(1, Long.MAX_VALUE)));
            }
            if (!writers.isEmpty()) {
                act(writers.get(random.nextInt(writers.size())));
            }
        } else if (choice < 67) {
            floor += random.nextLong(1L << 48);
            host.timeline.advance(Math.max(0, host.end() - random.nextInt(100)), floor);
        } else if (choice < 71 && readers.size() < 4) {
            long point = readers.isEmpty() || random.nextBoolean()
                    ? floor
                    : readers.get(0).nextId() - 1;
            readers.add(host.timeline.snapshotAt("reader", point));
        } else if (choice < 74 && !readers.isEmpty()) {
            readers.remove(random.nextInt(readers.size())).close();
        } else if (choice < 76) {
            vacuum.checkpoint();
        } else if (choice < 77) {
            crash();
            readers.clear();
            writers.removeIf(writer -> !writer.prepared);
            assertThat(host.timeline.prepared())
                    .containsExactlyInAnyOrderElementsOf(
                            writers.stream().map(writer -> writer.id).toList());
        } else {
            scheduler.advance(Duration.ofMillis(random.nextInt(300)));
            scheduler.step(task -> !task.endsWith("status") && random.nextBoolean());
        }
    }

    private void act(Writer writer) throws IOException {
        int choice = random.nextInt(20);
        int key = random.nextInt(KEYS);
        if (choice < 3) {
            long least = floor;
            for (int written : writer.keys) {
                least = Math.max(
                        least,
                        rows.get(written).isEmpty() ? 0 : rows.get(written).lastKey());
            }
            long timestamp = least + random.nextLong(1, 1L << 49);
            host.commit(writer.id, timestamp);
            writer.keys.forEach(written -> rows.get(written).put(timestamp, writer.id));
            writers.remove(writer);
        } else if (choice < 4) {
            host.abort(writer.id);
            writers.remove(writer);
        } else if (choice < 5 || writer.prepared) {
            host.prepare(writer.id);
            writer.prepared = true;
        } else if (choice < 8 && !writer.keys.isEmpty()) {
            int from = random.nextInt(writer.keys.size());
            host.rollBack(writer.id, writer.positions.get(from));
            writer.keys.subList(from, writer.keys.size()).clear();
            writer.positions.subList(from, writer.positions.size()).clear();
        } else if (writers.stream().noneMatch(other -> !other.equals(writer) && other.keys.contains(key))) {
            Map.Entry<Long, Long> old = rows.get(key).lastEntry();
            writer.keys.add(key);
            writer.positions.add(host.end());
            host.write(writer.id, key, old == null ? 0 : old.getValue(), old == null ? 0 : old.getKey());
        }
    }
}
