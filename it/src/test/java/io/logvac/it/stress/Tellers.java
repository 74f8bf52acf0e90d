package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.ConflictException;
import io.logvac.engine.IndexExistsException;
import io.logvac.engine.NoSuchIndexException;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.LongStream;

/**
 * Tellers move amounts between accounts, and count their own commits in the same transaction. Every so often one also
 * replaces a table of its own, whose name has the count. So any snapshot can be checked by itself.
 */
final class Tellers {
    static final int COUNT = 16;

    private static final String ACCOUNTS = "accounts";
    private static final String COUNTS = "counts";
    private static final String BY_BALANCE = "balance";
    private static final String PASSING = "passing";
    private static final int ACCOUNT_COUNT = 300;
    private static final int COMMITS_A_TABLE = 16;

    private Tellers() {}

    static void setUp(Store store) throws IOException {
        try (Session session = store.begin("set-up")) {
            session.createTable(ACCOUNTS);
            session.createTable(COUNTS);
            for (int teller = 0; teller < COUNT; teller++) {
                session.createTable(ownTable(teller, 0));
                session.put(COUNTS, number(teller, 0), number(0, 0));
            }
            session.commit();
        }
        store.createIndex(ACCOUNTS, BY_BALANCE, 0, Long.BYTES);
    }

    /** Tries a transfer, and returns the teller's new count, or 0 if it met a conflict or chose to abort. */
    static long transfer(Store store, int teller, SplittableRandom random) throws IOException {
        try (Session session = store.begin("teller")) {
            long count = valueOf(session.get(COUNTS, number(teller, 0))) + 1;
            long amount = random.nextInt(100);
            add(session, amount, random);
            add(session, -amount, random);
            session.put(COUNTS, number(teller, 0), number(count, 0));
            if (count % COMMITS_A_TABLE == 0) {
                session.dropTable(ownTable(teller, count - 1));
                session.createTable(ownTable(teller, count));
            }
            session.put(ownTable(teller, count), number(count, 0), number(count, random.nextInt(300)));
            if (random.nextInt(8) == 0) {
                return 0;
            }
            session.commit();
            return count;
        } catch (ConflictException lostTheAccount) {
            return 0;
        }
    }

    /** Checks all that a session sees, and returns each teller's count. */
    static long[] audit(Session session) throws IOException {
        assertThat(sum(session, ACCOUNTS)).as("the sum of the accounts").isZero();
        requireAgreement(session, BY_BALANCE, 0);
        try {
            requireAgreement(session, PASSING, Long.BYTES);
        } catch (NoSuchIndexException absent) {
            // It comes and goes.
        }
        long[] counts = new long[COUNT];
        List<String> tables = new ArrayList<>(List.of(ACCOUNTS, COUNTS));
        for (int teller = 0; teller < COUNT; teller++) {
            long count = valueOf(session.get(COUNTS, number(teller, 0)));
            counts[teller] = count;
            tables.add(ownTable(teller, count));
            assertThat(sum(session, ownTable(teller, count)))
                    .isEqualTo(LongStream.rangeClosed(count - count % COMMITS_A_TABLE, count)
                            .sum());
        }
        assertThat(session.tables()).containsExactlyInAnyOrderElementsOf(tables);
        return counts;
    }

    /** Builds an index on the accounts' padding, which most updates leave as it is, or drops it. */
    static void toggleIndex(Store store) throws IOException {
        try {
            store.createIndex(ACCOUNTS, PASSING, Long.BYTES, Long.BYTES);
        } catch (IndexExistsException built) {
            store.dropIndex(ACCOUNTS, PASSING);
        }
    }

    private static void requireAgreement(Session session, String index, int offset) throws IOException {
        List<Map.Entry<byte[], Long>> rows = new ArrayList<>();
        session.scan(
                ACCOUNTS,
                new byte[0],
                null,
                (key, value) -> rows.add(Map.entry(
                        Arrays.copyOfRange(value, offset, Math.min(value.length, offset + Long.BYTES)), valueOf(key))));
        rows.sort(Map.Entry.comparingByKey(Arrays::compareUnsigned));
        List<Long> found = new ArrayList<>();
        session.find(ACCOUNTS, index, new byte[0], null, (key, value) -> found.add(valueOf(key)));
        assertThat(found)
                .as("the accounts by index %s", index)
                .isEqualTo(rows.stream().map(Map.Entry::getValue).toList());
    }

    private static void add(Session session, long amount, SplittableRandom random) throws IOException {
        byte[] account = number(random.nextInt(ACCOUNT_COUNT), 0);
        long balance = valueOf(session.get(ACCOUNTS, account)) + amount;
        if (balance == 0 || random.nextInt(10) == 0) {
            session.delete(ACCOUNTS, account);
        }
        if (balance != 0) {
            session.put(ACCOUNTS, account, number(balance, random.nextInt(random.nextInt(30) == 0 ? 5000 : 100)));
        }
    }

    private static long sum(Session session, String table) throws IOException {
        long[] sum = {0};
        session.scan(table, new byte[0], null, (key, value) -> {
            sum[0] += valueOf(value);
            return true;
        });
        return sum[0];
    }

    private static String ownTable(int teller, long count) {
        return "own-" + teller + "-" + count / COMMITS_A_TABLE;
    }

    private static byte[] number(long value, int padding) {
        return ByteBuffer.allocate(Long.BYTES + padding).putLong(value).array();
    }

    private static long valueOf(byte[] bytes) {
        return bytes == null ? 0 : ByteBuffer.wrap(bytes).getLong();
    }
}
