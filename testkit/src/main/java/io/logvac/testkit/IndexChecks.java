package io.logvac.testkit;

import static io.logvac.testkit.Rig.TABLE;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Assumptions;

/** A secondary index agrees with its table, and keeps no garbage. Few values are used, so that rows often get an old one again. */
final class IndexChecks {
    private static final List<String> KEYS = List.of("k0", "k1", "k2", "k3", "k4", "k5");
    private static final List<String> VALUES = List.of("red", "green", "blue");
    private static final int MAX_READERS = 3;

    private final Rig rig;
    private final List<Subject.Reader> readers = new ArrayList<>();

    private IndexChecks(Rig rig) {
        this.rig = rig;
    }

    static void run(Rig rig) throws IOException {
        Assumptions.assumeTrue(rig.host().index().isPresent(), "the host has no secondary index");
        rig.commit(TABLE, KEYS.get(0), VALUES.get(0));
        IndexChecks checks = new IndexChecks(rig);
        checks.write(40, false);
        checks.expectNoGarbage(Advice.INDEX_LEAK);
        checks.write(40, true);
        checks.expectNoGarbage(Advice.INDEX_ABORTED);
        for (int crash = 0; crash < 8; crash++) {
            rig.disk().powerLossAfter(1 + rig.random().nextInt(100));
            rig.untilPowerLoss(() -> checks.write(40, true));
            checks.readers.clear();
            rig.crash();
            checks.expectAgreement(Advice.INDEX_CRASH);
            checks.expectNoGarbage(Advice.INDEX_CRASH);
        }
    }

    private void write(int transactions, boolean someAbort) throws IOException {
        SplittableRandom random = rig.random();
        for (int i = 0; i < transactions; i++) {
            Set<String> present = new HashSet<>(rig.read(KEYS).keySet());
            Subject.Writer writer = rig.host().write();
            for (int write = 0; write < 3; write++) {
                String key = KEYS.get(random.nextInt(KEYS.size()));
                if (random.nextInt(4) == 0 && present.remove(key)) {
                    writer.delete(TABLE, key);
                } else {
                    present.add(key);
                    writer.put(TABLE, key, VALUES.get(random.nextInt(VALUES.size())));
                }
            }
            if (someAbort && random.nextInt(3) == 0) {
                writer.abort();
            } else {
                writer.commit();
            }
            if (random.nextInt(4) == 0) {
                readers.add(rig.host().read());
            }
            if (readers.size() > MAX_READERS) {
                readers.remove(random.nextInt(readers.size())).close();
            }
            if (random.nextInt(4) == 0) {
                rig.drain();
            }
            expectAgreement(Advice.INDEX_WRONG);
        }
    }

    private void expectAgreement(String advice) throws IOException {
        for (Subject.Reader reader : readers) {
            expectAgreement(reader, advice);
        }
        try (Subject.Reader now = rig.host().read()) {
            expectAgreement(now, advice);
        }
    }

    private void expectAgreement(Subject.Reader reader, String advice) throws IOException {
        Map<String, String> rows = Rig.read(reader, KEYS);
        for (String value : VALUES) {
            rig.expectEqual(
                    KEYS.stream().filter(key -> value.equals(rows.get(key))).toList(),
                    index().keysWith(reader, TABLE, value).stream().sorted().toList(),
                    advice,
                    "the rows that are " + value);
        }
    }

    private void expectNoGarbage(String advice) throws IOException {
        while (!readers.isEmpty()) {
            readers.remove(0).close();
        }
        rig.drain();
        expectAgreement(Advice.INDEX_WRONG);
        rig.expectEqual((long) rig.read(KEYS).size(), index().entries(), advice, "entries");
    }

    private Subject.Index index() {
        return rig.host().index().orElseThrow();
    }
}
