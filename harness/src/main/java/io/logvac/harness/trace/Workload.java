package io.logvac.harness.trace;

import io.logvac.harness.text.Words;

/** The built-in traces. Each is the same on every run, and is written a round at a time. */
public enum Workload {
    /** Updates, deletes, large values, aborts, conflicts and dropped tables, under readers that come and go. */
    CHURN(400) {
        private static final int ACCOUNTS = 50_000;
        private static final int FILES = 200;
        private static final int BATCH = 1000;

        @Override
        void writeRound(int round, Script script) {
            if (round == 0) {
                script.lines("create - accounts", "create - files", "create - queue");
            }
            int phase = round % 100;
            if (phase == 50) {
                script.lines("begin report", "create - scratch");
            }
            script.lines("begin w");
            for (int i = 0; i < BATCH; i++) {
                int row = round * BATCH + i;
                script.put("w accounts", row < ACCOUNTS ? row : script.random(ACCOUNTS), 100);
            }
            for (int i = 0; i < 8; i++) {
                script.put("w files", script.random(FILES), 10_000 + script.random(150_000));
            }
            for (int i = round * 200; i < (round + 1) * 200; i++) {
                script.put("w queue", i, 200);
                if (i >= 10_000) {
                    script.keyed("del w queue", i - 10_000);
                }
            }
            for (int i = 0; phase >= 50 && phase < 70 && i < 200; i++) {
                script.put("w scratch", round * 200 + i, 2000);
            }
            // A second writer of a row that is not yet committed loses.
            script.put("- queue", round * 200, 200);
            script.lines("commit w", "begin undone");
            for (int i = 0; i < 50; i++) {
                script.put("undone accounts", script.random(ACCOUNTS), 100);
            }
            script.lines("abort undone");
            if (phase == 70) {
                script.lines("drop - scratch");
            } else if (phase == 85) {
                script.lines("scan report accounts", "commit report");
            }
        }
    },

    /** One table, updated 20 times under a single open snapshot, and a few times before and after. */
    LONG_READER(28 * 100) {
        private static final int BATCH = 1000;
        private static final int ROUNDS_A_PASS = 100;

        @Override
        void writeRound(int round, Script script) {
            if (round == 0) {
                script.lines("create - rows");
            } else if (round == ROUNDS_A_PASS) {
                script.lines("vacuum");
            } else if (round == 3 * ROUNDS_A_PASS) {
                script.lines("begin reader");
            } else if (round == 23 * ROUNDS_A_PASS) {
                script.lines("scan reader rows", "commit reader");
            }
            script.lines("begin w");
            for (int i = 0; i < BATCH; i++) {
                script.put("w rows", round % ROUNDS_A_PASS * BATCH + i, 100);
            }
            script.lines("commit w");
        }
    },

    /** Order entry in one warehouse, derived from TPC-C: a queue, hot rows and secondary indexes, under readers. */
    ORDERS(OrderEntry.ROUNDS) {
        @Override
        void writeRound(int round, Script script) {
            script.orderEntry().writeRound(round);
        }
    };

    private final int rounds;

    Workload(int rounds) {
        this.rounds = rounds;
    }

    int rounds() {
        return rounds;
    }

    abstract void writeRound(int round, Script script);

    @Override
    public String toString() {
        return Words.of(this);
    }
}
