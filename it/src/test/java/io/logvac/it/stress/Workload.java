package io.logvac.it.stress;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.ConflictException;
import io.logvac.engine.IndexExistsException;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.engine.testing.SmallStore;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;

/**
 * Transactions whose whole effect follows from how many each writer has committed, so any snapshot can be checked row
 * by row with no model in memory, also in another process.
 *
 * <p>A writer's n-th commit sets its count to n, and rewrites or deletes the rows of one of its slots. Every so often
 * it also replaces a table of its own, and moves a unit between two accounts for which all writers contend.
 */
final class Workload {
    static final int WRITERS = 3;

    private static final String ROWS = "rows";
    private static final String INDEX = "start";
    private static final String PASSING = "passing";
    private static final String COUNTS = "counts";
    private static final String ACCOUNTS = "accounts";
    private static final int SLOTS = 64;
    private static final int SLOT_ROWS = 4;
    private static final int ACCOUNT_COUNT = 8;
    private static final int COMMITS_A_TABLE = 24;

    private Workload() {}

    /** Returns sizes and times at which blocks, segments, evictions, checkpoints and punches all come often. */
    static StoreOptions options() {
        return SmallStore.options(config(), 128 << 10).withPageBytes(1024);
    }

    static VacuumConfig config() {
        return SmallStore.log(1024, 4, 250)
                .with(Setting.WORKERS, 50)
                .with(Setting.JOB_BLOCKS, 1)
                .with(Setting.SUMMARY_QUEUE, 8)
                .with(Setting.EAGER_AFTER, Duration.ofMillis(20))
                .with(Setting.CHECKPOINT_LOG_BYTES, 256L << 10)
                .with(Setting.PUNCH_DELAY, Duration.ofMillis(20))
                .with(Setting.RESERVE_BYTES, 64L << 10);
    }

    static void createTables(Store store) throws IOException {
        try (Session session = store.begin("set-up")) {
            for (String table : List.of(ROWS, COUNTS, ACCOUNTS)) {
                session.createTable(table);
            }
            for (int writer = 0; writer < WRITERS; writer++) {
                session.createTable(ownTable(writer, 0));
                session.put(ownTable(writer, 0), key(0), key(0));
            }
            session.commit();
        }
        createIndex(store);
    }

    static void createIndex(Store store) throws IOException {
        store.createIndex(ROWS, INDEX, 0, 2);
    }

    /** Makes a writer's next commit, perhaps after aborts and conflicts, and returns its new count. */
    static long commitNext(Store store, int writer, SplittableRandom random) throws IOException {
        while (true) {
            try (Session session = store.begin("writer-" + writer)) {
                long count = number(session, COUNTS, writer) + 1;
                boolean aborts = random.nextInt(8) == 0;
                write(session, writer, aborts ? count + 1 + random.nextInt(SLOTS) : count);
                if (count % COMMITS_A_TABLE == 0) {
                    session.dropTable(ownTable(writer, count - 1));
                    session.createTable(ownTable(writer, count));
                    session.put(ownTable(writer, count), key(0), key(count / COMMITS_A_TABLE));
                }
                if (random.nextInt(4) == 0) {
                    add(session, random.nextInt(ACCOUNT_COUNT), 1);
                    add(session, random.nextInt(ACCOUNT_COUNT), -1);
                }
                if (!aborts) {
                    session.commit();
                    return count;
                }
            } catch (ConflictException lostTheAccount) {
                // The session is aborted, and the same commit is tried again.
            }
        }
    }

    /** Checks every table and row that a session sees, and returns each writer's count. */
    static long[] check(Session session) throws IOException {
        long[] counts = new long[WRITERS];
        List<String> tables = new ArrayList<>(List.of(ROWS, COUNTS, ACCOUNTS));
        Map<String, ByteBuffer> expected = new TreeMap<>();
        for (int writer = 0; writer < WRITERS; writer++) {
            long count = number(session, COUNTS, writer);
            counts[writer] = count;
            tables.add(ownTable(writer, count));
            assertThat(number(session, ownTable(writer, count), 0)).isEqualTo(count / COMMITS_A_TABLE);
            for (long commit = Math.max(1, count - SLOTS + 1); commit <= count; commit++) {
                for (int row = 0; row < SLOT_ROWS; row++) {
                    byte[] value = value(writer, commit, row);
                    if (value != null) {
                        expected.put(rowKey(writer, commit, row), ByteBuffer.wrap(value));
                    }
                }
            }
        }
        assertThat(session.tables()).containsExactlyInAnyOrderElementsOf(tables);
        requireAgreement(session, INDEX, expected);
        if (session.indexes(ROWS).contains(PASSING)) {
            requireAgreement(session, PASSING, expected);
        }
        session.scan(ROWS, new byte[0], null, (key, value) -> {
            String name = new String(key, US_ASCII);
            if (!ByteBuffer.wrap(value).equals(expected.remove(name))) {
                throw new AssertionError("row " + name + " is wrong at the counts " + Arrays.toString(counts));
            }
            return true;
        });
        assertThat(expected.keySet()).as("rows that are missing").isEmpty();
        long sum = 0;
        for (int account = 0; account < ACCOUNT_COUNT; account++) {
            sum += number(session, ACCOUNTS, account);
        }
        assertThat(sum).as("the sum of the accounts").isZero();
        return counts;
    }

    /** Builds a second index, or drops it. */
    static void toggleIndex(Store store) throws IOException {
        try {
            store.createIndex(ROWS, PASSING, 1, 9);
        } catch (IndexExistsException built) {
            store.dropIndex(ROWS, PASSING);
        }
    }

    static long[] check(Store store) throws IOException {
        try (Session session = store.begin("check")) {
            return check(session);
        }
    }

    private static void requireAgreement(Session session, String index, Map<String, ByteBuffer> rows)
            throws IOException {
        Map<String, ByteBuffer> unfound = new TreeMap<>(rows);
        session.find(ROWS, index, new byte[0], null, (key, value) -> {
            assertThat(unfound.remove(new String(key, US_ASCII))).isEqualTo(ByteBuffer.wrap(value));
            return true;
        });
        assertThat(unfound.keySet()).as("rows that index %s lacks", index).isEmpty();
    }

    private static void write(Session session, int writer, long commit) throws IOException {
        for (int row = 0; row < SLOT_ROWS; row++) {
            byte[] key = rowKey(writer, commit, row).getBytes(US_ASCII);
            byte[] value = value(writer, commit, row);
            if (value == null) {
                session.delete(ROWS, key);
            } else {
                session.put(ROWS, key, value);
            }
        }
        session.put(COUNTS, key(writer), key(commit));
    }

    /** Returns null for a row that the commit deletes. Some values are too large for a page. */
    private static byte[] value(int writer, long commit, int row) {
        SplittableRandom random = new SplittableRandom((commit * WRITERS + writer) * SLOT_ROWS + row);
        int kind = random.nextInt(16);
        if (kind < 3) {
            return null;
        }
        byte[] value = new byte[kind == 3 ? random.nextInt(1000, 12_000) : random.nextInt(200)];
        random.nextBytes(value);
        return value;
    }

    private static void add(Session session, int account, int amount) throws IOException {
        session.put(ACCOUNTS, key(account), key(number(session, ACCOUNTS, account) + amount));
    }

    private static long number(Session session, String table, int key) throws IOException {
        byte[] value = session.get(table, key(key));
        return value == null ? 0 : Long.parseLong(new String(value, US_ASCII));
    }

    private static String rowKey(int writer, long commit, int row) {
        return commit % SLOTS + "/" + row + "/" + writer;
    }

    private static String ownTable(int writer, long count) {
        return "own-" + writer + "-" + count / COMMITS_A_TABLE;
    }

    private static byte[] key(long number) {
        return Long.toString(number).getBytes(US_ASCII);
    }
}
