package io.logvac.examples.rocks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.examples.rocks.RocksStore.Row;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.rocksdb.Options;

/**
 * Tellers who move money between accounts, and an auditor who adds them up at timestamps of the past. Each teller counts its
 * transfers in a row of its own. An empty account has no row.
 */
final class Bank {
    static final int TELLERS = 3;
    static final int ACCOUNTS = 16;
    static final long TOTAL = ACCOUNTS * 100L;
    static final Duration WINDOW = Duration.ofMillis(200);
    /** The tellers' threads are named so. */
    static final String TELLER = "teller";

    private static final int KEPT_TIMESTAMPS = 256;

    /** Hears of a teller's transfer that has returned. */
    interface Receipts {
        void committed(int teller, long count);
    }

    /** A commit, and a time of day before it. */
    private record Past(long timestamp, long millis) {}

    final AtomicLong commits = new AtomicLong();
    final AtomicLong prepares = new AtomicLong();
    final AtomicLong auditsOfThePast = new AtomicLong();

    private final RocksStore store;
    private final AtomicReferenceArray<Past> past = new AtomicReferenceArray<>(KEPT_TIMESTAMPS);

    Bank(RocksStore store) {
        this.store = store;
    }

    /** Works in a folder until it is killed, and prints each receipt. Its second argument is a seed. */
    public static void main(String[] arguments) throws Exception {
        ProcessHandle parent = ProcessHandle.current().parent().orElseThrow();
        Bank bank = new Bank(open(Path.of(arguments[0]), new LocalFileSystem(), options -> {}));
        bank.work(
                Long.parseLong(arguments[1]),
                parent::isAlive,
                (teller, count) -> System.out.println("receipt " + teller + " " + count));
    }

    static RocksStore open(Path folder, FileSystem fs, Consumer<Options> tuning) throws IOException {
        VacuumConfig config = VacuumConfig.defaults()
                .with(Setting.RESERVE_BYTES, 0L)
                .with(Setting.SEAL_AFTER, Duration.ofMillis(20))
                .with(Setting.EAGER_AFTER, Duration.ZERO)
                .with(Setting.CHECKPOINT_INTERVAL, Duration.ofMillis(150));
        return RocksStore.open(
                folder.resolve("rocksdb"),
                Vacuum.builder(folder.resolve("logvac")).fileSystem(fs).config(config),
                WINDOW,
                tuning);
    }

    void found() throws IOException {
        try (RocksTransaction transaction = store.begin()) {
            for (int account = 0; account < ACCOUNTS; account++) {
                transaction.put(account(account), bytes(TOTAL / ACCOUNTS));
            }
            transaction.commit();
        }
    }

    /** Runs the tellers and the auditor while a condition holds, or until one fails. */
    void work(long seed, BooleanSupplier goOn, Receipts receipts) throws Exception {
        AtomicBoolean failed = new AtomicBoolean();
        List<FutureTask<Void>> staff = new ArrayList<>();
        for (int i = 0; i <= TELLERS; i++) {
            int teller = i;
            SplittableRandom random = new SplittableRandom(seed * 100 + i);
            staff.add(new FutureTask<>(() -> {
                try {
                    while (!failed.get() && goOn.getAsBoolean()) {
                        if (teller == TELLERS) {
                            audit(random);
                        } else {
                            serve(teller, random, receipts);
                        }
                    }
                    return null;
                } catch (IOException | RuntimeException | AssertionError e) {
                    failed.set(true);
                    throw e;
                }
            }));
            new Thread(staff.get(i), i == TELLERS ? "auditor" : TELLER).start();
        }
        for (FutureTask<Void> task : staff) {
            task.get();
        }
    }

    long transfersOf(int teller) throws IOException {
        try (Snapshot now = store.snapshot()) {
            return number(store.get(now, counter(teller)));
        }
    }

    /** Checks the total, and returns how many rows a snapshot sees. */
    long audit(Snapshot snapshot) throws IOException {
        long total = 0;
        long rows = 0;
        for (int account = 0; account < ACCOUNTS; account++) {
            long balance = number(store.get(snapshot, account(account)));
            total += balance;
            rows += Long.signum(balance);
        }
        assertThat(total).as("the total at %d", snapshot.nextId() - 1).isEqualTo(TOTAL);
        for (int teller = 0; teller < TELLERS; teller++) {
            rows += Long.signum(number(store.get(snapshot, counter(teller))));
        }
        return rows;
    }

    private void audit(SplittableRandom random) throws IOException {
        Past then = past.get(random.nextInt(KEPT_TIMESTAMPS));
        Snapshot snapshot;
        try {
            snapshot = then == null ? store.snapshot() : store.snapshotAt(then.timestamp);
        } catch (SnapshotTooOldException e) {
            assertThat(System.currentTimeMillis() - then.millis)
                    .as("the age of a refused timestamp")
                    .isGreaterThanOrEqualTo(WINDOW.toMillis());
            return;
        }
        try (snapshot;
                Snapshot colleague = store.snapshotAt(snapshot.nextId() - 1)) {
            assertThat(audit(snapshot)).isEqualTo(audit(colleague));
            auditsOfThePast.addAndGet(then == null ? 0 : 1);
        }
    }

    private void serve(int teller, SplittableRandom random, Receipts receipts) throws IOException {
        long millis = System.currentTimeMillis();
        try (RocksTransaction transaction = store.begin()) {
            long count = number(transaction.get(counter(teller))) + 1;
            transaction.put(counter(teller), bytes(count));
            transfer(transaction, random);
            if (random.nextInt(3) == 0) {
                RocksTransaction.Savepoint savepoint = transaction.savepoint();
                transaction.put(account(random.nextInt(ACCOUNTS)), random.nextBoolean() ? null : bytes(TOTAL));
                transaction.rollBackTo(savepoint);
                transfer(transaction, random);
            }
            if (random.nextInt(10) == 0) {
                transaction.put(account(random.nextInt(ACCOUNTS)), bytes(TOTAL));
                return;
            }
            if (random.nextInt(4) == 0) {
                transaction.prepare();
                prepares.incrementAndGet();
            }
            long timestamp = transaction.stamp();
            if (random.nextInt(4) == 0) {
                overtake(teller);
            }
            transaction.commit();
            past.set((int) (commits.getAndIncrement() % KEPT_TIMESTAMPS), new Past(timestamp, millis));
            receipts.committed(teller, count);
        } catch (ConflictException e) {
            Thread.onSpinWait(); // The next transfer takes its place.
        }
    }

    /** Commits a later timestamp first. The row is written and deleted, so that only vacuum can remove it. */
    private void overtake(int teller) throws IOException {
        try (RocksTransaction later = store.begin()) {
            later.put(new Row(3, "memo" + teller), bytes(1));
            later.put(new Row(3, "memo" + teller), null);
            later.commit();
            commits.incrementAndGet();
        }
    }

    private static void transfer(RocksTransaction transaction, SplittableRandom random) throws IOException {
        Row from = account(random.nextInt(ACCOUNTS));
        Row to = account(random.nextInt(ACCOUNTS));
        long balance = number(transaction.get(from));
        long amount = Math.min(balance, random.nextInt(150));
        transaction.put(from, bytes(balance - amount));
        transaction.put(to, bytes(number(transaction.get(to)) + amount));
    }

    private static Row account(int number) {
        return new Row(1, "account" + number);
    }

    private static Row counter(int teller) {
        return new Row(2, TELLER + teller);
    }

    private static byte[] bytes(long number) {
        return number == 0 ? null : Long.toString(number).getBytes(UTF_8);
    }

    private static long number(byte[] value) {
        return value == null ? 0 : Long.parseLong(new String(value, UTF_8));
    }
}
