package io.logvac.reclaim;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An append-only host that loses power at every step, and again during recovery. A failure names its seed. */
@ExtendWith(CapturedLog.class)
class ExtentLedgerCrashTest {
    private static final int BLOCK = 512;
    private static final int EXTENTS = 80;
    private static final Path DATA = Path.of("/db/data");
    private static final Path HOME = Path.of("/db/ledger");
    private static final Path FILE = DATA.resolve("extents");
    private static final int FOLDERS = 6;
    private static final long NEVER = Long.MAX_VALUE;

    /** Its own fields stand for its own durable state. Things are the file's extents, then some folders. */
    private static final class Host {
        final SplittableRandom random;
        final int[] offsets = new int[EXTENTS + 1];
        final long[] expiresAt = new long[EXTENTS + FOLDERS];
        final BitSet maybeLost = new BitSet();
        final List<Long> generations = new ArrayList<>();
        long committedId;
        long heldId = NEVER;
        SimulatedFileSystem fs;

        Host(long seed, long crashSeed) throws IOException {
            random = new SplittableRandom(seed);
            Arrays.fill(expiresAt, NEVER);
            for (int i = 0; i < EXTENTS; i++) {
                offsets[i + 1] = offsets[i] + 1 + random.nextInt(900);
            }
            fs = new SimulatedFileSystem(crashSeed, BLOCK);
            byte[] content = new byte[offsets[EXTENTS]];
            Arrays.fill(content, (byte) 1);
            for (int i = 0; i < FOLDERS; i++) {
                fs.createDirectories(folder(EXTENTS + i).resolve("sub"));
                fs.replace(folder(EXTENTS + i).resolve("sub/file"), new byte[] {1});
            }
            fs.replace(FILE, content);
        }

        ExtentLedger open() throws IOException {
            ExtentLedgerSettings settings = new ExtentLedgerSettings(false, 0, Duration.ZERO, 3, 0, 0, 1024);
            ExtentLedger ledger =
                    ExtentLedger.open(fs, new ManualScheduler(1, 0), HOME, List.of(DATA), committedId, settings);
            ledger.trackGenerations(DATA.resolve("roots"));
            return ledger;
        }

        boolean losesPower(int step, int transactions) throws IOException {
            fs.powerLossAfter(step);
            try {
                ExtentLedger ledger = open();
                for (int i = 0; i < transactions; i++) {
                    transact(ledger);
                }
            } catch (IOException e) {
                if (!fs.hasLostPower()) {
                    throw e;
                }
            }
            return fs.hasLostPower();
        }

        void transact(ExtentLedger ledger) throws IOException {
            long id = committedId + 1 + random.nextInt(2);
            int[] things = random.ints(7, 0, expiresAt.length)
                    .filter(i -> expiresAt[i] == NEVER)
                    .distinct()
                    .toArray();
            int kind = random.nextInt(7);
            for (int i : things) {
                if (kind == 0) {
                    expiresAt[i] = 0;
                    maybeLost.set(i);
                }
                report(ledger, i, kind == 0 ? 0 : id);
            }
            if (kind != 1) {
                ledger.prepare(id);
                Arrays.stream(things).forEach(maybeLost::clear);
            }
            if (kind <= 2) {
                ledger.abort(id);
            } else {
                committedId = id;
                Arrays.stream(things).forEach(i -> expiresAt[i] = id);
                ledger.commit(id);
                fs.replace(DATA.resolve("roots." + id), new byte[] {1});
                generations.add(id);
            }
            if (random.nextInt(4) == 0 && heldId == NEVER) {
                ledger.hold("reader", committedId);
                heldId = committedId;
            } else if (random.nextInt(5) == 0) {
                heldId = NEVER;
                ledger.release("reader");
            }
            if (random.nextBoolean()) {
                ledger.run();
            }
        }

        void report(ExtentLedger ledger, int i, long id) throws IOException {
            if (i >= EXTENTS && id == 0) {
                ledger.delete(folder(i));
            } else if (i >= EXTENTS) {
                ledger.expire(folder(i), id);
            } else if (id == 0) {
                ledger.free(FILE, offsets[i], offsets[i + 1] - offsets[i]);
            } else {
                ledger.expire(FILE, offsets[i], offsets[i + 1] - offsets[i], id);
            }
        }

        void checkNothingIsLost() throws IOException {
            long oldestReader = Math.min(heldId, committedId);
            byte[] content = new byte[offsets[EXTENTS]];
            try (FileHandle file = fs.open(FILE, FileSystem.Mode.READ)) {
                file.readFully(0, content, 0, content.length);
            }
            for (int i = 0; i < expiresAt.length; i++) {
                boolean intact = i < EXTENTS
                        ? IntStream.range(offsets[i], offsets[i + 1]).allMatch(at -> content[at] == 1)
                        : exists(folder(i).resolve("sub/file"));
                assertThat(intact || expiresAt[i] <= oldestReader)
                        .as("thing %d is intact", i)
                        .isTrue();
            }
            long oldestRead =
                    generations.stream().filter(id -> id <= oldestReader).reduce(0L, Math::max);
            for (long id : generations) {
                // The host may have written one more than it noted.
                assertThat(id < oldestRead || exists(DATA.resolve("roots." + id)) || isSuperseded(id, oldestReader))
                        .isTrue();
            }
        }

        boolean isSuperseded(long id, long readerId) throws IOException {
            for (long later = id + 1; later <= readerId; later++) {
                if (exists(DATA.resolve("roots." + later))) {
                    return true;
                }
            }
            return false;
        }

        void checkNothingLeaks() throws IOException {
            BitSet kept = new BitSet();
            kept.set(offsets[EXTENTS] / BLOCK);
            for (int i = 0; i < expiresAt.length; i++) {
                boolean stays = expiresAt[i] == NEVER || maybeLost.get(i);
                if (i >= EXTENTS) {
                    assertThat(stays || !exists(folder(i)))
                            .as("folder %d is gone", i)
                            .isTrue();
                } else if (stays) {
                    kept.set(offsets[i] / BLOCK, (offsets[i + 1] - 1) / BLOCK + 1);
                }
            }
            assertThat(fs.allocatedBytes(FILE)).isLessThanOrEqualTo((long) kept.cardinality() * BLOCK);
            assertThat(fs.allocatedBytes(DATA.resolve(".logvac-trash"))).isZero();
            assertThat(fs.list(DATA).stream().filter(path -> path.toString().matches(".*roots\\.[0-9]+")))
                    .hasSizeLessThanOrEqualTo(1);
        }

        boolean exists(Path path) throws IOException {
            return fs.kind(path) != FileSystem.Kind.MISSING;
        }

        static Path folder(int thing) {
            return DATA.resolve("table" + thing);
        }
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3})
    void aCrashAtEveryStepLosesNothingAndLeaksNothing(long seed) throws IOException {
        for (int step = 1; ; step++) {
            Host host = new Host(seed, seed * 10_000 + step);
            try {
                if (!host.losesPower(step, 20)) {
                    assertThat(step).isGreaterThan(200);
                    return;
                }
                host.fs = step % 2 == 0 ? host.fs.crash() : host.fs.kill();
                host.losesPower(1 + step % 61, 3);
                host.fs = host.fs.crash();
                ExtentLedger ledger = host.open();
                ledger.commit(host.committedId += 3);
                ledger.run();
                host.checkNothingIsLost();

                host.heldId = NEVER;
                ledger.release("reader");
                ledger.run();
                assertThat(ledger.status().pendingEntries()).isZero();
                host.fs = host.fs.crash();
                host.checkNothingIsLost();
                host.checkNothingLeaks();
            } catch (AssertionError | IOException | RuntimeException e) {
                throw new AssertionError("seed " + seed + ", step " + step, e);
            }
        }
    }

    @Test
    void aCrashAtEveryStepOfCommitsThatSpanSegmentsLosesNothing() throws IOException {
        ExtentLedgerSettings settings =
                ExtentLedgerSettings.defaults().withBackground(false).withReserveBytes(0);
        // Long names that take turns make a few hundred entries longer than a segment.
        List<Path> files = Stream.of("a", "b")
                .map(name -> DATA.resolve((name.repeat(200) + "/").repeat(5)))
                .toList();
        byte[] ones = new byte[300 * BLOCK];
        Arrays.fill(ones, (byte) 1);
        boolean lostPower = true;
        for (int step = 1; lostPower; step++) {
            SimulatedFileSystem fs = new SimulatedFileSystem(step, BLOCK);
            for (Path file : files) {
                fs.createDirectories(file.getParent());
                fs.replace(file, ones);
            }
            ManualScheduler clock = new ManualScheduler(1, 0);
            ExtentLedger ledger = ExtentLedger.open(fs, clock, HOME, List.of(DATA), 0, settings);
            long committedId = 0;
            fs.powerLossAfter(step);
            try {
                for (int id = 1; id <= 2; id++) {
                    for (int i = 0; i < 300; i++) {
                        ledger.expire(files.get(i % 2), (i / 2 + (id - 1) * 150L) * BLOCK, BLOCK, id);
                    }
                    ledger.prepare(id);
                    if (id == 1) {
                        ledger.abort(id);
                    }
                }
                committedId = 2;
                ledger.commit(2);
                committedId = 3;
                ledger.commit(3);
                ledger.run();
                assertThat(fs.kind(HOME.resolve("expiring-0"))).isEqualTo(FileSystem.Kind.MISSING);
                lostPower = false;
            } catch (IOException e) {
                assertThat(fs.hasLostPower()).as("step %d: %s", step, e).isTrue();
            }
            fs = fs.crash();
            ExtentLedger.open(fs, clock, HOME, List.of(DATA), committedId, settings)
                    .commit(4);
            fs = fs.crash();
            ExtentLedger.open(fs, clock, HOME, List.of(DATA), 4, settings).run();
            for (Path file : files) {
                assertThat(fs.allocatedBytes(file))
                        .as("step %d", step)
                        .isEqualTo(committedId == 0 ? ones.length : ones.length / 2);
            }
        }
    }
}
