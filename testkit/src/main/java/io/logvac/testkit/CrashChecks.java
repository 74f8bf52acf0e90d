package io.logvac.testkit;

import static io.logvac.testkit.Rig.TABLE;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Assumptions;

/** A crash loses no commit and no garbage. Each of the first checks rests on one more duty than those before it. */
final class CrashChecks {
    /** A crash keeps each unsynced write by chance, so one that does no harm proves little. */
    private static final int TRIES = 6;

    private static final int RANDOM_KEYS = 12;
    private static final int MAX_COMMIT_STEPS = 100;

    private CrashChecks() {}

    /** All is in logvac's log, and all that was written is kept. */
    static void redo(Rig rig) throws IOException {
        String advice = rig.hasTimeline() ? Advice.REPLAY : Advice.REDO;
        rig.commit(rows("old"));
        rig.host().vacuum().checkpoint();
        rig.commit(rows("new"));
        // A timeline's host must tell again what logvac has lost.
        if (!rig.hasTimeline()) {
            rig.host().vacuum().sync();
        }
        rig.blame(advice, () -> {
            rig.kill();
            rig.expectRows(rows("new"), advice);
            rig.drain();
            rig.expectStored(2, advice);
        });
    }

    /** All is in a checkpoint. */
    static void checkpoint(Rig rig) throws IOException {
        rig.commit(rows("first"));
        for (int round = 0; round <= TRIES; round++) {
            Map<String, String> rows = rows("v" + round);
            rig.commit(rows);
            rig.drain();
            // The first round keeps all that was written, to tell what was not saved from what was not synced.
            Rig.Steps crash = round == 0 ? rig::kill : rig::crash;
            String advice = round == 0 ? Advice.RESURRECTED : Advice.CHECKPOINT_SYNC;
            rig.blame(advice, () -> {
                crash.run();
                rig.expectRows(rows, advice);
                rig.drain();
                rig.expectStored(2, advice);
            });
        }
    }

    /** The power goes as soon as a commit has returned. */
    static void acknowledged(Rig rig) throws IOException {
        rig.commit(rows("first"));
        rig.drain();
        for (int round = 0; round < TRIES; round++) {
            Map<String, String> rows = rows("v" + round);
            boolean synced = rig.syncsTheLog(() -> rig.commit(rows));
            String advice = rig.hasTimeline() ? Advice.OWN_LOG_SYNC : synced ? Advice.DENIED_COMMIT : Advice.LOG_SYNC;
            rig.blame(advice, () -> {
                rig.crash();
                rig.drain();
                rig.expectRows(rows, advice);
                rig.expectStored(2, advice);
            });
        }
    }

    /** The process dies with a writer open, and then at each step of a commit. */
    static void inDoubt(Rig rig) throws IOException {
        String invented = rig.hasTimeline() ? Advice.REPLAY : Advice.INVENTED_COMMIT;
        Map<String, String> rows = rows("first");
        rig.commit(rows);
        rig.write(rows("never"));
        rig.host().vacuum().sync();
        rig.kill();
        rig.drain();
        rig.expectRows(rows, invented);
        for (int step = 1; step <= MAX_COMMIT_STEPS; step++) {
            Map<String, String> next = rows("v" + step);
            rig.disk().powerLossAfter(step);
            boolean returned = rig.untilPowerLoss(() -> rig.commit(next));
            rig.kill();
            rig.drain();
            rows = rig.read(next.keySet()).equals(next) ? next : rows;
            rig.expectRows(rows, invented);
            rig.expectStored(2, rig.hasTimeline() ? Advice.REPLAY : Advice.LOG_SYNC);
            if (returned) {
                return;
            }
        }
    }

    /** Two prepared writers outlast two crashes. One then commits, and the other aborts. */
    static void prepared(Rig rig) throws IOException {
        rig.commit(rows("old"));
        for (String key : List.of("a", "b")) {
            Subject.Writer writer = rig.write(Map.of(key, "new"));
            if (!writer.prepare(key)) {
                writer.abort();
                Assumptions.abort("the host prepares no writers");
            }
        }
        rig.blame(Advice.PREPARED, () -> {
            for (int round = 0; round < 2; round++) {
                rig.crash();
                rig.drain();
            }
            rig.host().prepared("a").commit();
            rig.host().prepared("b").abort();
            rig.drain();
            rig.expectRows(Map.of("a", "new", "b", "old"), Advice.PREPARED);
            rig.expectStored(2, Advice.PREPARED);
        });
    }

    static void afterParking(Rig rig) throws IOException {
        ReadChecks.parking(rig);
        rig.host().read(); // The crash ends it.
        rig.commit(TABLE, "updated", "newer");
        rig.drain();
        rig.crash();
        rig.drain();
        rig.expectNow(TABLE, "updated", "newer", Advice.LOST);
        rig.expectNow(TABLE, "deleted", null, Advice.RESURRECTED);
        rig.expectStored(1, Advice.PARKED_LEAK);
    }

    static void afterPruning(Rig rig) throws IOException {
        ReadChecks.pruning(rig);
        Map<String, String> rows = rig.read(Set.of("hot"));
        rig.crash();
        rig.drain();
        rig.expectRows(rows, Advice.REDO);
        rig.expectStored(1, Advice.LEAK);
    }

    /** The power goes at random steps of commits, jobs and checkpoints. */
    static void atRandom(Rig rig) throws IOException {
        rig.commit(TABLE, "0", "start");
        Map<String, String> rows = new TreeMap<>(Map.of("0", "start"));
        List<String> keys =
                IntStream.range(0, RANDOM_KEYS).mapToObj(Integer::toString).toList();
        for (int crash = 0; crash < 32; crash++) {
            rig.disk().powerLossAfter(1 + rig.random().nextInt(150));
            Map<String, String> inDoubt = new TreeMap<>(rows);
            rig.untilPowerLoss(() -> writeAtRandom(rig, rows, inDoubt));
            rig.blame(Advice.DURABLE, rig::crash);
            if (rig.read(keys).equals(inDoubt)) {
                replace(rows, inDoubt);
            }
            rig.expectEqual(rows, rig.read(keys), Advice.DURABLE, "rows");
            if (crash % 8 == 7) {
                rig.drain();
                rig.expectEqual(rows, rig.read(keys), Advice.LOST, "rows");
                rig.expectStored(rows.size(), Advice.RESURRECTED);
            }
        }
    }

    /** Keeps {@code rows} at what has been acknowledged, and {@code next} at what they would be with the last transaction. */
    private static void writeAtRandom(Rig rig, Map<String, String> rows, Map<String, String> next) throws IOException {
        SplittableRandom random = rig.random();
        for (int step = 0; step < 1000; step++) {
            Subject.Writer writer = rig.host().write();
            for (int write = 0; write < 3; write++) {
                String key = Integer.toString(random.nextInt(RANDOM_KEYS));
                String value = next.containsKey(key) && random.nextInt(3) == 0 ? null : "v" + random.nextInt();
                Rig.write(writer, TABLE, key, value);
                next.compute(key, (same, old) -> value);
            }
            if (random.nextInt(5) == 0) {
                replace(next, rows);
                writer.abort();
            } else {
                writer.commit();
                replace(rows, next);
            }
            if (random.nextInt(6) == 0) {
                rig.drain();
            }
        }
    }

    private static void replace(Map<String, String> rows, Map<String, String> by) {
        rows.clear();
        rows.putAll(by);
    }

    private static Map<String, String> rows(String value) {
        return new TreeMap<>(Map.of("a", value, "b", value));
    }
}
