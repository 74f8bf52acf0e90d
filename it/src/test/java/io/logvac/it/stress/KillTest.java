package io.logvac.it.stress;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.ScratchFileSystem;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code kill -9} in a loop, all on one store. {@code -Dkill.rounds=200} makes it longer. */
class KillTest {
    private static final int ROUNDS = Integer.getInteger("kill.rounds", 4);
    private static final int ROUNDS_BETWEEN_DRAINS = 10;
    private static final int KILLED_BY_SIGNAL_9 = 128 + 9;
    private static final String HOLD = "backup";

    @TempDir
    Path temporary;

    @Test
    void noAcknowledgedCommitIsLostAndNoTransactionIsHalfThere() throws Exception {
        long seed = Long.getLong("kill.seed", System.nanoTime());
        System.out.println("kill.seed=" + seed);
        SplittableRandom random = new SplittableRandom(seed);
        Path directory = temporary.resolve("store");
        try (Store store = Store.open(directory, Workload.options())) {
            Workload.createTables(store);
        }
        long[] counts = new long[Workload.WRITERS];
        long[] held = takeHold(directory, counts, random);
        long unkilled = Arrays.stream(counts).sum();
        for (int round = 1; round <= ROUNDS; round++) {
            runAndKill(directory, counts, round % 4 == 3, random);
            assertThat(Inspection.verify(new LocalFileSystem(), directory))
                    .as("problems after kill %d", round)
                    .isEmpty();
            long[] found = readWithoutChanging(directory, held);
            for (int writer = 0; writer < counts.length; writer++) {
                // The commit that was under way may have become durable before it could be acknowledged.
                assertThat(found[writer]).as("after kill %d", round).isBetween(counts[writer], counts[writer] + 1);
            }
            counts = found;
            if (round % ROUNDS_BETWEEN_DRAINS == 0) {
                // A victim does not live long enough to catch up, and each check would have more backlog to work off.
                held = takeHold(directory, counts, random);
            }
        }
        assertThat(Arrays.stream(counts).sum()).isGreaterThan(unkilled);
        System.out.println(ROUNDS + " kills, commits=" + Arrays.toString(counts));
    }

    /**
     * Makes some commits, and puts a durable hold after them: a snapshot that stays open through the kills. Then it makes
     * vacuum park what only the hold sees. Returns the counts at the hold.
     */
    private static long[] takeHold(Path directory, long[] counts, SplittableRandom random) throws IOException {
        try (Store store = Store.open(directory, Workload.options())) {
            Optional<Hold> earlier = store.vacuum().findHold(HOLD);
            if (earlier.isPresent()) {
                earlier.get().release();
            }
            commitSome(store, counts, random);
            long[] held = counts.clone();
            store.vacuum().hold(HOLD, Hold.Options.DURABLE);
            commitSome(store, counts, random);
            store.vacuum().drain();
            return held;
        }
    }

    private static void commitSome(Store store, long[] counts, SplittableRandom random) throws IOException {
        for (int commit = 0; commit < 40 * counts.length; commit++) {
            counts[commit % counts.length] = Workload.commitNext(store, commit % counts.length, random);
        }
    }

    /** Kills the victim after some commits or, if {@code early}, at about the time when it recovers. */
    private void runAndKill(Path directory, long[] acknowledged, boolean early, SplittableRandom random)
            throws Exception {
        Path errors = temporary.resolve("errors");
        Process victim = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-ea",
                        "-Xmx128m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=1",
                        "-XX:-UsePerfData",
                        "-Djava.io.tmpdir=" + temporary,
                        "-cp",
                        System.getProperty("java.class.path"),
                        Victim.class.getName(),
                        directory.toString(),
                        Long.toString(random.nextLong()))
                .redirectError(errors.toFile())
                .start();
        try (BufferedReader lines = victim.inputReader(UTF_8)) {
            int commitsLeft = early ? 0 : random.nextInt(1, 300);
            for (String line = lines.readLine(); line != null; line = lines.readLine()) {
                if (line.matches("\\d+ \\d+")) {
                    String[] fields = line.split(" ", 2);
                    int writer = Integer.parseInt(fields[0]);
                    assertThat(Long.parseLong(fields[1])).isEqualTo(++acknowledged[writer]);
                    commitsLeft--;
                } else if (early && line.equals(Victim.OPENING)) {
                    victim.waitFor(random.nextInt(600), TimeUnit.MILLISECONDS);
                }
                if (commitsLeft == 0) {
                    // The handle, unlike the process, leaves the pipe open, so the last lines are still read.
                    victim.toHandle().destroyForcibly();
                }
            }
            assertThat(victim.waitFor()).as(Files.readString(errors)).isEqualTo(KILLED_BY_SIGNAL_9);
            assertThat(Files.readString(errors)).doesNotContain("Exception", "Error");
        } finally {
            victim.destroyForcibly().waitFor();
        }
    }

    /** Recovers on an overlay, so that the next victim finds the files as the last one left them. */
    private long[] readWithoutChanging(Path directory, long[] held) throws IOException {
        try (ScratchFileSystem overlay = new ScratchFileSystem(new LocalFileSystem(), temporary.resolve("overlay"));
                Store store = Store.open(directory, Workload.options().withFileSystem(overlay))) {
            try (Session past = store.beginAt(store.vacuum().findHold(HOLD).orElseThrow(), "check")) {
                assertThat(Workload.check(past)).as("the counts at the hold").isEqualTo(held);
            }
            return Workload.check(store);
        }
    }
}
