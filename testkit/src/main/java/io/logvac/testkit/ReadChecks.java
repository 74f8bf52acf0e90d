package io.logvac.testkit;

import static io.logvac.testkit.Rig.TABLE;

import io.logvac.Mode;
import io.logvac.Setting;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Each snapshot sees its versions, and nothing else stays. */
final class ReadChecks {
    private static final int HOT_ROW_WRITES = 600;
    private static final int ROUNDS = 50;

    private ReadChecks() {}

    static void readBack(Rig rig) throws IOException {
        for (String value : Arrays.asList("a", "b", null, "c")) {
            rig.commit(TABLE, "row", value);
            rig.expectNow(TABLE, "row", value, Advice.ADAPTER);
        }
    }

    static void pruning(Rig rig) throws IOException {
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
            rig.expectNow(TABLE, "hot", value, Advice.PRUNED);
        }
        for (Map.Entry<String, Subject.Reader> reader : readers.entrySet()) {
            rig.expect(reader.getValue(), TABLE, "hot", reader.getKey(), Advice.PRUNED);
            reader.getValue().close();
        }
    }

    static void restart(Rig rig) throws IOException {
        rig.commit(TABLE, "row", "value");
        rig.blame(Advice.RESTART, rig::restart);
        rig.expectNow(TABLE, "row", "value", Advice.RESTART);
    }

    static void removal(Rig rig) throws IOException {
        rig.commit(TABLE, "updated", "old");
        rig.commit(TABLE, "deleted", "old");
        rig.expectNow(TABLE, "updated", "old", Advice.ADAPTER);
        rig.commit(TABLE, "updated", "new");
        rig.commit(TABLE, "deleted", null);
        rig.drain();
        rig.expectNow(TABLE, "updated", "new", Advice.LOST);
        rig.expectStoredAtRest(1, Advice.LEAK);
    }

    /** Jobs run for the garbage from before a reader. Nothing is parked in this mode. */
    static void belowTheWatermark(Rig rig) throws IOException {
        rig.host().vacuum().set(Setting.MODE, Mode.WATERMARK);
        for (int round = 0; round <= ROUNDS; round++) {
            rig.commit(TABLE, "row", "v" + round);
        }
        try (Subject.Reader reader = rig.host().read()) {
            rig.commit(TABLE, "row", "new");
            rig.drain();
            rig.expect(reader, TABLE, "row", "v" + ROUNDS, Advice.LOST);
        }
    }

    static void parking(Rig rig) throws IOException {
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
                rig.expect(readers.get(age), TABLE, "updated", "v" + age, Advice.PARKED_LOST);
                rig.expect(readers.get(age), TABLE, "deleted", "v" + age, Advice.PARKED_LOST);
            }
            readers.get(gone).close();
            rig.drain();
        }
        rig.expectStored(1, Advice.PARKED_LEAK);
    }

    static void snapshots(Rig rig) throws IOException {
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
                rig.expect(readers.get(reader), TABLE, "row", values.get(reader), Advice.LOST);
            }
            readers.get(open.remove(0)).close();
            rig.drain();
        }
        rig.expectNow(TABLE, "row", "c", Advice.LOST);
    }

    static void longReader(Rig rig) throws IOException {
        rig.commit(TABLE, "kept", "0");
        rig.commit(TABLE, "deleted", "0");
        rig.commit(TABLE, "deleted", null);
        try (Subject.Reader reader = rig.host().read()) {
            for (int round = 1; round <= 50; round++) {
                rig.commit(TABLE, "kept", Integer.toString(round));
            }
            rig.drain();
            rig.expect(reader, TABLE, "kept", "0", Advice.LOST);
            rig.expectStored(2, Advice.LEAK);
        }
        rig.drain();
        rig.expectStored(1, Advice.LEAK);
    }

    /** Three writers begin in turn and commit last first, with a reader before each commit. */
    static void commitOrder(Rig rig) throws IOException {
        List<Subject.Writer> writers = new ArrayList<>();
        for (int row = 0; row < 3; row++) {
            rig.commit(TABLE, "k" + row, "old");
        }
        for (int row = 0; row < 3; row++) {
            writers.add(rig.host().write());
            writers.get(row).put(TABLE, "k" + row, "new");
        }
        Map<Integer, Subject.Reader> readers = new TreeMap<>();
        for (int last = 2; last >= 0; last--) {
            readers.put(last, rig.host().read());
            writers.get(last).commit();
            rig.drain();
        }
        for (int lastOpen : List.of(1, 2, 0)) {
            try (Subject.Reader reader = Objects.requireNonNull(readers.get(lastOpen))) {
                for (int row = 0; row < 3; row++) {
                    rig.expect(reader, TABLE, "k" + row, row <= lastOpen ? "old" : "new", Advice.COMMIT_ORDER);
                }
            }
            rig.drain();
        }
        rig.expectStored(3, Advice.LEAK);
    }
}
