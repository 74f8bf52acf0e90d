package io.logvac.testkit;

import io.logvac.Status;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * What every host must do. Extend it and implement {@link #open}; JUnit runs the rest. The tests run on a simulated disk
 * and one thread, so a failure repeats, and its message says what to fix.
 */
public abstract class HostContract {
    private static final String LOST = "A version that a snapshot sees is gone: in Host.vacuum, remove only the version"
            + " that a target names, and take each reader's snapshot from the Vacuum";
    private static final String LEAK =
            "Garbage is left after drain(): log a Change for every version that a write makes"
                    + " or ends, and act on every target in Host.vacuum";
    private static final String REPEAT =
            "A job that ran twice harmed a newer version: in Host.vacuum, match the" + " inserter as well as the place";
    private static final String REPEATED_UNDELETE = "A repeated UNDELETE cleared another transaction's mark: in"
            + " Host.vacuum, clear a mark only if it is the target's deleter";
    private static final String ABORTED_INSERT =
            "An aborted insert is left: handle Garbage.Action.REMOVE_ABORTED in Host.vacuum";
    private static final String ABORTED_DELETE = "An aborted delete took effect once its id was forgotten: clear the"
            + " mark for Garbage.Action.UNDELETE in Host.vacuum, and keep the version";
    private static final String DROP =
            "A dropped table's versions are left: call Transaction.dropFile, and remove them in Host.destroy";
    private static final String EARLY_DROP =
            "A dropped table went while a snapshot could see it: remove it in Host.destroy, and no sooner";
    private static final String DURABLE = "A crash lost a commit, or showed half of one: Host.checkpoint must save all"
            + " up to its cut and Host.redo the rest; a host with its own log implements Host.hasCommitted";
    private static final String RESURRECTED =
            "Garbage is left after a crash: Host.checkpoint must make the work of Host.vacuum durable";

    private static final String PARKED_LOST =
            "An older snapshot misses a version after Host.park: look among the parked"
                    + " versions for each snapshot whose commitOrder() is below the highest seenBefore so far";
    private static final String PARKED_LEAK =
            "A version that an older snapshot kept is left: in Host.vacuum, look among the parked versions too";
    private static final String PRUNED = "A version that a snapshot sees is gone, and no job has run: remove a version"
            + " yourself only if a Horizon says that NOBODY needs it";

    private static final String MOVED_LOST =
            "A snapshot misses a version after packing: in Packer.pack, have the index lead to the"
                    + " new place before the old one is freed, and move the versions that have a deleter too";
    private static final String MOVED_LEAK =
            "A version that was kept for a reader is left after packing: in Packer.pack, change"
                    + " a version's locator only through Mover.move, so that vacuum hears of its new place";
    private static final String MOVE_UNDONE =
            "A crash while packing lost a row or brought one back: log each move, and redo it"
                    + " with its delete mark as it was at the move, since vacuum does not log that it clears one";
    private static final String BOOKS =
            "The books still have garbage after drain(): note in Books.addEnded each mark that is"
                    + " cleared and each ended version that is removed";

    private static final int THINNED_ROWS = 240;
    private static final int HOT_ROW_WRITES = 600;
    private static final int TABLE = 1;
    private static final int RANDOM_KEYS = 12;

    /** For JUnit. */
    protected HostContract() {}

    /** Opens the host, or reopens it, with the collector that {@code setup} describes. */
    protected abstract Subject open(Setup setup) throws IOException;

    /** Vacuum runs between all steps, with three snapshots over one row that end out of order. */
    @Test
    public void snapshotsKeepSeeingTheirVersions(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 1)) {
            List<@Nullable String> values = Arrays.asList("a", "b", null, "c");
            List<Subject.Reader> readers = new ArrayList<>();
            for (String value : values) {
                rig.commit(TABLE, "row", "unseen");
                rig.commit(TABLE, "row", value);
                readers.add(rig.host().read());
                rig.drain();
            }
            List<Integer> open = new ArrayList<>(List.of(1, 3, 0, 2));
            while (!open.isEmpty()) {
                for (int reader : open) {
                    rig.expect(readers.get(reader), TABLE, "row", values.get(reader), LOST);
                }
                readers.get(open.remove(0)).close();
                rig.drain();
            }
            rig.expectNow(TABLE, "row", "c", LOST);
        }
    }

    /** Updates and deletes leave nothing behind, and a long reader keeps one old version a row. */
    @Test
    public void onlyVersionsThatSomebodySeesAreKept(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 2)) {
            rig.commit(TABLE, "kept", "0");
            rig.commit(TABLE, "deleted", "0");
            rig.commit(TABLE, "deleted", null);
            try (Subject.Reader reader = rig.host().read()) {
                for (int round = 1; round <= 50; round++) {
                    rig.commit(TABLE, "kept", Integer.toString(round));
                }
                rig.drain();
                rig.expect(reader, TABLE, "kept", "0", LOST);
                rig.expectStored(2, LEAK);
            }
            rig.drain();
            rig.expectStored(1, LEAK);
        }
    }

    /** Readers of three ages keep updated and deleted rows, of which the host hears in {@code Host.park}. */
    @Test
    public void parkedVersionsAreStillReadAndStillRemoved(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 7)) {
            List<Subject.Reader> readers = new ArrayList<>();
            for (int age = 0; age < 3; age++) {
                rig.commit(TABLE, "updated", "v" + age);
                rig.commit(TABLE, "deleted", "v" + age);
                readers.add(rig.host().read());
                rig.commit(TABLE, "deleted", null);
                rig.drain();
            }
            rig.commit(TABLE, "updated", "new");
            rig.drain();
            for (int gone = 0; gone < 3; gone++) {
                for (int age = gone; age < 3; age++) {
                    rig.expect(readers.get(age), TABLE, "updated", "v" + age, PARKED_LOST);
                    rig.expect(readers.get(age), TABLE, "deleted", "v" + age, PARKED_LOST);
                }
                readers.get(gone).close();
                rig.drain();
            }
            rig.expectStored(1, PARKED_LEAK);

            rig.host().read(); // The crash ends it.
            rig.commit(TABLE, "updated", "newer");
            rig.drain();
            rig.crash();
            rig.drain();
            rig.expectNow(TABLE, "updated", "newer", LOST);
            rig.expectNow(TABLE, "deleted", null, RESURRECTED);
            rig.expectStored(1, PARKED_LEAK);
        }
    }

    /** One row is written so often, with no job in between, that a host which asks a {@code Horizon} prunes it. */
    @Test
    public void whatAHostPrunesNobodySees(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 8)) {
            Map<String, Subject.Reader> readers = new TreeMap<>();
            for (int write = 0; write < HOT_ROW_WRITES; write++) {
                String value = "v" + write;
                rig.commit(TABLE, "hot", value);
                if (write % 100 == 7) {
                    readers.put(value, rig.host().read());
                }
                if (write % 3 == 0) {
                    Subject.Writer aborted = rig.host().write();
                    aborted.put(TABLE, "hot", "never");
                    aborted.abort();
                }
                rig.expectNow(TABLE, "hot", value, PRUNED);
            }
            for (Map.Entry<String, Subject.Reader> reader : readers.entrySet()) {
                rig.expect(reader.getValue(), TABLE, "hot", reader.getKey(), PRUNED);
                reader.getValue().close();
            }
            rig.crash();
            rig.drain();
            rig.expectNow(TABLE, "hot", "v" + (HOT_ROW_WRITES - 1), DURABLE);
            rig.expectStored(1, LEAK);
        }
    }

    /** Deletes leave every fourth row, and a reader keeps half of those, which a host with {@code Books} then moves. */
    @Test
    public void packedVersionsAreStillReadAndStillRemoved(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 9)) {
            thin(rig);
            try (Subject.Reader reader = rig.host().read()) {
                deleteEvery(8, rig).commit();
                rig.drain();
                for (int row = 0; row < THINNED_ROWS; row += 4) {
                    rig.expect(reader, TABLE, "k" + row, valueOf(row), MOVED_LOST);
                    rig.expectNow(TABLE, "k" + row, row % 8 == 0 ? null : valueOf(row), MOVED_LOST);
                }
            }
            rig.drain();
            rig.expectStored(THINNED_ROWS / 8, MOVED_LEAK);
            Status.Usage usage = rig.host().vacuum().status().usage();
            Assertions.assertEquals(0, usage.keptBytes() + usage.waitingBytes(), BOOKS);
        }
    }

    /** The rows that move have had a delete aborted. The power goes when the moves are in the log, and in no checkpoint. */
    @Test
    public void aCrashWhilePackingLosesNothing(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 10)) {
            thin(rig);
            deleteEvery(4, rig).abort();
            rig.crashBeforeTheCheckpointOfADrain();
            for (int round = 0; round < 2; round++) {
                rig.drain();
                rig.restart();
            }
            for (int row = 0; row < THINNED_ROWS; row++) {
                rig.expectNow(TABLE, "k" + row, row % 4 == 0 ? valueOf(row) : null, MOVE_UNDONE);
            }
            rig.expectStored(THINNED_ROWS / 4, MOVE_UNDONE);
        }
    }

    private static void thin(Rig rig) throws IOException {
        for (boolean load : new boolean[] {true, false}) {
            Subject.Writer writer = rig.host().write();
            for (int row = 0; row < THINNED_ROWS; row++) {
                if (load || row % 4 != 0) {
                    Rig.write(writer, TABLE, "k" + row, load ? valueOf(row) : null);
                }
            }
            writer.commit();
        }
    }

    private static Subject.Writer deleteEvery(int step, Rig rig) throws IOException {
        Subject.Writer writer = rig.host().write();
        for (int row = 0; row < THINNED_ROWS; row += step) {
            writer.delete(TABLE, "k" + row);
        }
        return writer;
    }

    private static String valueOf(int row) {
        return "the value of the row with the number " + row;
    }

    /** An abort only marks the id, which is forgotten once vacuum has cleaned up after it. */
    @Test
    public void anAbortLeavesNoTrace(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 3)) {
            rig.commit(TABLE, "updated", "old");
            rig.commit(TABLE, "deleted", "old");
            Subject.Writer writer = rig.host().write();
            writer.put(TABLE, "inserted", "new");
            writer.put(TABLE, "updated", "new");
            writer.delete(TABLE, "deleted");
            rig.drain();
            writer.abort();
            rig.drain();
            rig.restart();
            rig.drain();
            rig.expectNow(TABLE, "inserted", null, ABORTED_INSERT);
            rig.expectNow(TABLE, "deleted", "old", ABORTED_DELETE);
            rig.expectNow(TABLE, "updated", "old", ABORTED_DELETE);
            rig.expectStored(2, ABORTED_INSERT);
        }
    }

    /** The second run comes after the key has been written again, perhaps in the same place. */
    @Test
    public void aRepeatedJobLeavesNewerVersionsAlone(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 4)) {
            rig.commit(TABLE, "row", "first");
            rig.commit(TABLE, "row", null);
            rig.vacuumWithoutCredit();
            rig.commit(TABLE, "row", "second");
            rig.repeatJobs();
            rig.expectNow(TABLE, "row", "second", REPEAT);
            rig.expectStored(1, LEAK);
        }
    }

    /** The second run comes after another transaction has deleted the row for good. */
    @Test
    public void aRepeatedUndeleteLeavesALaterDeleteAlone(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 5)) {
            rig.commit(TABLE, "row", "value");
            rig.commit(TABLE, "garbage", "value");
            rig.drain();
            rig.commit(TABLE, "garbage", null);
            Subject.Writer aborted = rig.host().write();
            aborted.delete(TABLE, "row");
            aborted.abort();
            rig.vacuumWithoutCredit();
            try (Subject.Reader keepsTheVersion = rig.host().read()) {
                rig.commit(TABLE, "row", null);
                rig.repeatJobs();
                rig.expect(keepsTheVersion, TABLE, "row", "value", LOST);
                rig.expectNow(TABLE, "row", null, REPEATED_UNDELETE);
            }
        }
    }

    /** The table has a backlog when it is dropped. An aborted drop changes nothing. */
    @Test
    public void aDroppedTableStaysForItsReadersAndThenGoes(@TempDir Path scratch) throws IOException {
        try (Rig rig = new Rig(this::open, scratch, 6)) {
            rig.commit(TABLE, "row", "stays");
            rig.commit(2, "row", "old");
            Subject.Writer aborted = rig.host().write();
            aborted.drop(TABLE);
            aborted.abort();
            try (Subject.Reader reader = rig.host().read()) {
                rig.commit(2, "row", "new");
                Subject.Writer dropper = rig.host().write();
                dropper.drop(2);
                dropper.commit();
                rig.drain();
                rig.expect(reader, 2, "row", "old", EARLY_DROP);
            }
            rig.drain();
            rig.expectNow(TABLE, "row", "stays", EARLY_DROP);
            rig.expectStored(1, DROP);
        }
    }

    /** The power goes at random I/O steps of commits, jobs and checkpoints. */
    @Test
    public void crashesLoseNoCommitAndLeakNothing(@TempDir Path scratch) throws IOException {
        for (long seed = 0; seed < 4; seed++) {
            SplittableRandom random = new SplittableRandom(seed);
            try (Rig rig = new Rig(this::open, scratch.resolve("seed" + seed), seed)) {
                rig.commit(TABLE, "0", "start");
                Map<String, String> rows = new TreeMap<>(Map.of("0", "start"));
                for (int crash = 0; crash < 8; crash++) {
                    rig.disk().powerLossAfter(1 + random.nextInt(150));
                    Map<String, String> inDoubt = runUntilPowerLoss(rig, rows, random);
                    rig.crash();
                    Map<String, String> found = readAll(rig);
                    Assertions.assertEquals(
                            found.equals(inDoubt) ? inDoubt : rows, found, DURABLE + " (seed " + seed + ")");
                    rows = found;
                }
                rig.drain();
                Assertions.assertEquals(rows, readAll(rig), LOST + " (seed " + seed + ")");
                rig.expectStored(rows.size(), RESURRECTED);
            }
        }
    }

    /** Keeps {@code rows} at what has been acknowledged, and returns what they would be with the last transaction. */
    private static Map<String, String> runUntilPowerLoss(Rig rig, Map<String, String> rows, SplittableRandom random)
            throws IOException {
        Map<String, String> next = new TreeMap<>(rows);
        try {
            for (int step = 0; step < 1000; step++) {
                Subject.Writer writer = rig.host().write();
                for (int write = 0; write < 3; write++) {
                    String key = Integer.toString(random.nextInt(RANDOM_KEYS));
                    String value = next.containsKey(key) && random.nextInt(3) == 0 ? null : "v" + random.nextInt();
                    Rig.write(writer, TABLE, key, value);
                    next.compute(key, (same, old) -> value);
                }
                if (random.nextInt(5) == 0) {
                    writer.abort();
                    next = new TreeMap<>(rows);
                } else {
                    writer.commit();
                    rows.clear();
                    rows.putAll(next);
                }
                if (random.nextInt(6) == 0) {
                    rig.drain();
                }
            }
        } catch (IOException e) {
            if (!rig.disk().hasLostPower()) {
                throw e;
            }
        }
        return next;
    }

    private static Map<String, String> readAll(Rig rig) throws IOException {
        Map<String, String> rows = new TreeMap<>();
        try (Subject.Reader reader = rig.host().read()) {
            for (int key = 0; key < RANDOM_KEYS; key++) {
                String value = reader.get(TABLE, Integer.toString(key));
                if (value != null) {
                    rows.put(Integer.toString(key), value);
                }
            }
        }
        return rows;
    }
}
