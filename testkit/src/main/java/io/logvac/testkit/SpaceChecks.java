package io.logvac.testkit;

import static io.logvac.testkit.Rig.TABLE;

import io.logvac.Status;
import java.io.IOException;
import java.util.Base64;
import org.junit.jupiter.api.Assertions;

/** Space comes back, and what moves for that is still found. */
final class SpaceChecks {
    private static final int THINNED_ROWS = 240;
    private static final int CHURNED_ROWS = 100;
    private static final int VALUE_BYTES = 40;
    /** Enough for a few disk blocks more or less to make no difference. */
    private static final long LEAST_CHURN_BYTES = 48 << 10;

    private SpaceChecks() {}

    static void packing(Rig rig) throws IOException {
        thin(rig);
        try (Subject.Reader reader = rig.host().read()) {
            deleteEvery(8, rig).commit();
            rig.drain();
            for (int row = 0; row < THINNED_ROWS; row += 4) {
                rig.expect(reader, TABLE, "k" + row, valueOf(row), Advice.MOVED_LOST);
                rig.expectNow(TABLE, "k" + row, row % 8 == 0 ? null : valueOf(row), Advice.MOVED_LOST);
            }
        }
        rig.drain();
        rig.expectStored(THINNED_ROWS / 8, Advice.MOVED_LEAK);
        Status.Usage usage = rig.host().vacuum().status().usage();
        Assertions.assertEquals(0, usage.keptBytes() + usage.waitingBytes(), Advice.BOOKS);
    }

    static void crashWhilePacking(Rig rig) throws IOException {
        thin(rig);
        deleteEvery(4, rig).abort();
        rig.crashBeforeTheCheckpointOfADrain();
        for (int round = 0; round < 2; round++) {
            rig.drain();
            rig.restart();
        }
        for (int row = 0; row < THINNED_ROWS; row++) {
            rig.expectNow(TABLE, "k" + row, row % 4 == 0 ? valueOf(row) : null, Advice.MOVE_UNDONE);
        }
        rig.expectStored(THINNED_ROWS / 4, Advice.MOVE_UNDONE);
    }

    /** The same rows are written until the disk has grown by less than half of what was written. */
    static void churn(Rig rig) throws IOException {
        rewrite(rig);
        rewrite(rig);
        long startBytes = rig.disk().usedBytes();
        long limitBytes = Math.max(LEAST_CHURN_BYTES, 2 * rig.host().unfreedBytes());
        for (long written = rewrite(rig); ; written += rewrite(rig)) {
            long grown = rig.disk().usedBytes() - startBytes;
            if (written >= LEAST_CHURN_BYTES && grown < written / 2) {
                return;
            }
            if (written > limitBytes) {
                rig.expectStored(CHURNED_ROWS, Advice.LEAK);
                Assertions.fail(Advice.SPACE + " (values of " + written + " bytes made it grow by " + grown + ")");
            }
        }
    }

    private static long rewrite(Rig rig) throws IOException {
        Subject.Writer writer = rig.host().write();
        byte[] noise = new byte[VALUE_BYTES * 3 / 4];
        for (int row = 0; row < CHURNED_ROWS; row++) {
            rig.random().nextBytes(noise);
            writer.put(TABLE, "k" + row, Base64.getEncoder().encodeToString(noise));
        }
        writer.commit();
        rig.drain();
        return (long) CHURNED_ROWS * VALUE_BYTES;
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
}
