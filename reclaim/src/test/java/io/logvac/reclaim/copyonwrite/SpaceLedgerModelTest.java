package io.logvac.reclaim.copyonwrite;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.FileSystem;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Random work against a model, with and without crashes. A failure names its seed. */
class SpaceLedgerModelTest {
    private static final Path DIR = Path.of("/store");
    private static final int BLOCK = 512;

    private record Extent(String file, long offset, int length, int value) {}

    /** What the host knows; a checkpoint keeps a copy. */
    private record Model(List<String> files, List<Extent> live, List<String> deleted) {
        Model copy() {
            return new Model(new ArrayList<>(files), new ArrayList<>(live), new ArrayList<>(deleted));
        }
    }

    /** A host that writes, frees, deletes and checkpoints at random, and checks every allocation against bitmaps. */
    private static final class Host {
        final SplittableRandom random;
        final SpaceLedger.Settings settings;
        final List<Model> checkpoints = new ArrayList<>();
        final Map<String, BitSet> forbidden = new HashMap<>();
        final List<Extent> limbo = new ArrayList<>();
        Model model = new Model(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
        Store store;
        int names;

        Host(long seed) {
            random = new SplittableRandom(seed);
            settings = new SpaceLedger.Settings(1, Duration.ofMillis(seed % 3 * 20), seed % 2 * 2048);
            checkpoints.add(model.copy());
        }

        void open(FileSystem fs) throws IOException {
            store = new Store(fs, DIR, false, settings);
            model = checkpoints.get((int) store.stamp).copy();
            limbo.clear();
            forbidden.clear();
            model.live.forEach(extent -> mark(extent, true));
        }

        void work(int steps, int checkpointEvery) throws IOException {
            for (int i = 1; i <= steps; i++) {
                if (i % checkpointEvery == 0) {
                    checkpoint();
                } else {
                    step();
                }
            }
        }

        void step() throws IOException {
            int dice = random.nextInt(100);
            if (model.files.size() < 2) {
                String name = "t" + names++ + "/data";
                store.create(name);
                model.files.add(name);
            } else if (dice < 45) {
                put(model.files.get(random.nextInt(2)));
            } else if (dice < 80 && !model.live.isEmpty()) {
                free(random.nextInt(model.live.size()));
            } else if (dice == 80 && random.nextInt(1 + model.live.size() / 8) == 0) {
                String name = model.files.remove(random.nextInt(2));
                store.ledger.delete(
                        random.nextBoolean()
                                ? DIR.resolve(name)
                                : DIR.resolve(name).getParent());
                model.live.removeIf(extent -> extent.file.equals(name));
                model.deleted.add(name);
            } else {
                store.clock.advance(Duration.ofMillis(10));
                store.ledger.doWork();
            }
        }

        void put(String file) throws IOException {
            boolean paged = file.hashCode() % 2 == 0;
            int length = paged ? 768 : 1 + random.nextInt(1500);
            int value = 1 + random.nextInt(255);
            Extent extent = new Extent(file, store.put(file, length, value), length, value);
            assertThat(bits(file)
                            .get((int) extent.offset, (int) extent.offset + length)
                            .isEmpty())
                    .as("%s is neither in use nor in limbo", extent)
                    .isTrue();
            assertThat(paged ? (extent.offset - Store.HEADER) % length : 0).isZero();
            mark(extent, true);
            model.live.add(extent);
        }

        void free(int index) throws IOException {
            Extent extent = model.live.remove(index);
            store.space(extent.file).free(extent.offset, extent.length);
            limbo.add(extent);
        }

        void checkpoint() throws IOException {
            byte[] cut = store.ledger.cut();
            checkpoints.add(model.copy());
            int sealed = limbo.size();
            step();
            step();
            if (random.nextInt(8) > 0) {
                store.persist(cut, checkpoints.size() - 1);
                step();
                store.ledger.commit();
                limbo.subList(0, sealed).forEach(extent -> mark(extent, false));
                limbo.subList(0, sealed).clear();
            }
        }

        /** Nothing in use is lost, nothing unused is forgotten, and only blocks with something in use take space. */
        void settleAndCheck() throws IOException {
            checkpoints.add(model.copy());
            store.persist(store.ledger.cut(), checkpoints.size() - 1);
            store.ledger.commit();
            limbo.forEach(extent -> mark(extent, false));
            limbo.clear();
            for (int i = 0; i < 3; i++) {
                store.clock.advance(settings.punchDelay());
                store.workUntilIdle();
            }
            assertThat(store.problems()).isEmpty();
            assertThat(store.ledger.managedFiles())
                    .containsExactlyInAnyOrderElementsOf(
                            model.files.stream().map(DIR::resolve).toList());
            for (Extent extent : model.live) {
                assertThat(store.holds(extent.file, extent.offset, extent.length, extent.value))
                        .as("%s is intact", extent)
                        .isTrue();
            }
            for (String name : model.deleted) {
                assertThat(store.exists(name)).as(name).isFalse();
            }
            assertThat(store.diskBytes("trash")).isZero();
            assertThat(store.ledger.stats().pendingExtents()).isZero();
            long unusedBytes = 0;
            for (String name : model.files) {
                unusedBytes += checkFile(name);
            }
            assertThat(store.ledger.stats().reusableBytes()).isEqualTo(unusedBytes);
        }

        long checkFile(String name) throws IOException {
            BitSet used = (BitSet) bits(name).clone();
            used.set(0, Store.HEADER);
            int end = (int) store.space(name).end();
            BitSet unused = new BitSet();
            store.space(name).forEachUnused((offset, length) -> unused.set((int) offset, (int) (offset + length)));
            assertThat(unused.intersects(used)).isFalse();
            assertThat(unused.cardinality() + used.cardinality()).isEqualTo(end);
            if (store.ledger.canPunch()) {
                long blocks = IntStream.range(0, (end + BLOCK - 1) / BLOCK)
                        .filter(b -> (b + 1) * BLOCK > end
                                || !used.get(b * BLOCK, (b + 1) * BLOCK).isEmpty())
                        .count();
                assertThat(store.diskBytes(name)).isLessThanOrEqualTo(blocks * BLOCK);
            } else {
                assertThat(store.length(name)).isEqualTo(used.length());
            }
            return unused.cardinality();
        }

        void mark(Extent extent, boolean value) {
            bits(extent.file).set((int) extent.offset, (int) extent.offset + extent.length, value);
        }

        BitSet bits(String file) {
            return forbidden.computeIfAbsent(file, name -> new BitSet());
        }
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4})
    void agreesWithBitmapsWhileSpilling(long seed) throws IOException {
        SimulatedFileSystem fs = disk(seed);
        Host host = new Host(seed);
        host.open(fs);
        host.work(2, 100);
        for (int i = 0; i < 4000; i++) {
            host.put(host.model.files.get(i % 2));
        }
        for (int round = 0; round < 3; round++) {
            for (int i = 0; i < 900; i++) {
                host.free(host.random.nextInt(host.model.live.size()));
            }
            host.work(1000, 150);
            host.settleAndCheck();
            host.work(200, 70);
            fs = round % 2 == 0 ? fs.crash() : fs.kill();
            host.open(fs);
            host.settleAndCheck();
        }
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4})
    void aCrashAtEveryStepLosesNothingAndLeaksNothing(long seed) throws IOException {
        for (int step = 1; ; step++) {
            SimulatedFileSystem fs = disk(seed * 4000 + step * 4L + seed % 4);
            Host host = new Host(seed);
            try {
                if (!losesPower(fs, step, host, 250)) {
                    assertThat(step).isGreaterThan(200);
                    assertThat(host.model.deleted).isNotEmpty();
                    return;
                }
                // Recovery is cut short too, and may follow a kill that left the last checkpoint unsynced.
                fs = step % 2 == 0 ? fs.crash() : fs.kill();
                losesPower(fs, 1 + step % 23, host, 30);
                host.open(fs.crash());
                host.settleAndCheck();
            } catch (AssertionError | IOException | RuntimeException e) {
                throw new AssertionError("seed " + seed + ", step " + step, e);
            }
        }
    }

    private static boolean losesPower(SimulatedFileSystem fs, int step, Host host, int work) throws IOException {
        fs.powerLossAfter(step);
        try {
            host.open(fs);
            host.work(work, 15);
            return false;
        } catch (IOException e) {
            if (!fs.hasLostPower()) {
                throw e;
            }
            return true;
        }
    }

    private static SimulatedFileSystem disk(long seed) {
        SimulatedFileSystem fs = new SimulatedFileSystem(seed, BLOCK);
        fs.setPunchSupported(seed % 4 != 0);
        return fs;
    }
}
