package io.logvac.examples.rocks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.BufferedReader;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.RocksDB;
import org.rocksdb.Statistics;
import org.rocksdb.TickerType;

/** The {@link Bank} on real threads and real files. */
@Timeout(240)
class BankTest {
    private static final long SEED = Long.getLong("logvac.seed", 1);
    private static final int KILLS = Integer.getInteger("logvac.kills", 2);

    @TempDir
    Path folder;

    @Test
    void theTotalHoldsInAMovingWindowAndACommitSyncsOnce() throws Exception {
        AtomicLong syncsByTellers = new AtomicLong();
        AtomicLong syncsByOthers = new AtomicLong();
        FileSystem fs = spy(
                FileSystem.class,
                new LocalFileSystem(),
                () -> (Thread.currentThread().getName().equals(Bank.TELLER) ? syncsByTellers : syncsByOthers)
                        .incrementAndGet());
        RocksDB.loadLibrary();
        try (Statistics rocks = new Statistics();
                RocksStore store = Bank.open(folder, fs, options -> options.setStatistics(rocks))) {
            Bank bank = new Bank(store);
            bank.found();
            long founded = store.now();
            long checkpoints = -store.vacuum().status().totals().checkpoints();
            long syncs = -rocks.getTickerCount(TickerType.WAL_FILE_SYNCED);
            // The work goes on until the window has left a commit behind.
            bank.work(
                    SEED,
                    () -> bank.auditsOfThePast.get() < 100 || bank.commits.get() < 500 || isReadable(store, founded),
                    (teller, count) -> {});
            syncs += rocks.getTickerCount(TickerType.WAL_FILE_SYNCED);
            checkpoints += store.vacuum().status().totals().checkpoints();

            assertThat(syncsByOthers).as("logvac's syncs in the background").hasPositiveValue();
            assertThat(syncsByTellers).as("logvac's syncs in a transaction").hasValue(0);
            long promised = bank.commits.get() + bank.prepares.get();
            // A checkpoint may be under way at either end.
            assertThat(syncs).as("RocksDB's syncs").isBetween(promised, promised + checkpoints + 2);
            expectNoGarbage(store, bank);
        }
    }

    @Test
    void killsLoseNoTransferAndLeaveNoGarbage() throws Exception {
        try (RocksStore store = open()) {
            new Bank(store).found();
        }
        SplittableRandom random = new SplittableRandom(SEED);
        for (int kill = 0; kill < KILLS; kill++) {
            long[] receipts = runAndKill(SEED + kill, 100 + random.nextInt(400));
            try (RocksStore store = open()) {
                for (RocksTransaction prepared : store.prepared()) {
                    if (random.nextBoolean()) {
                        prepared.commit();
                    } else {
                        prepared.abort();
                    }
                }
                Bank bank = new Bank(store);
                for (int teller = 0; teller < Bank.TELLERS; teller++) {
                    assertThat(bank.transfersOf(teller))
                            .as("the transfers of teller %d, seed %d", teller, SEED)
                            .isGreaterThanOrEqualTo(receipts[teller]);
                }
                expectNoGarbage(store, bank);
            }
        }
    }

    private static boolean isReadable(RocksStore store, long timestamp) {
        try {
            store.snapshotAt(timestamp).close();
            return true;
        } catch (SnapshotTooOldException e) {
            return false;
        }
    }

    private static void expectNoGarbage(RocksStore store, Bank bank) throws IOException {
        store.sync();
        store.vacuum().findHold("retention").orElseThrow().advance();
        store.vacuum().drain();
        try (Snapshot now = store.snapshot()) {
            assertThat(store.size()).as("versions, seed %d", SEED).isEqualTo(bank.audit(now));
        }
    }

    /** Returns each teller's last receipt. */
    private long[] runAndKill(long seed, int afterReceipts) throws Exception {
        // The child unpacks RocksDB's library, and being killed it cannot remove that.
        Path temporary = Files.createDirectories(folder.resolve("tmp"));
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-Djava.io.tmpdir=" + temporary,
                        "-cp",
                        System.getProperty("java.class.path"),
                        Bank.class.getName(),
                        folder.toString(),
                        Long.toString(seed))
                .redirectErrorStream(true)
                .start();
        long[] receipts = new long[Bank.TELLERS];
        List<String> other = new ArrayList<>();
        int heard = 0;
        try (BufferedReader lines = child.inputReader(UTF_8)) {
            for (String line = lines.readLine(); line != null; line = lines.readLine()) {
                String[] words = line.split(" ", -1);
                if (words.length != 3 || !words[0].equals("receipt")) {
                    other.add(line);
                    continue;
                }
                receipts[Integer.parseInt(words[1])] = Long.parseLong(words[2]);
                if (++heard == afterReceipts) {
                    child.toHandle().destroyForcibly();
                }
            }
        } finally {
            child.destroyForcibly().waitFor();
        }
        assertThat(heard).as("receipts before %s, seed %d", other, seed).isGreaterThanOrEqualTo(afterReceipts);
        return receipts;
    }

    private RocksStore open() throws IOException {
        return Bank.open(folder, new LocalFileSystem(), options -> {});
    }

    /** Returns a file system or a file that tells of each sync. */
    private static <T> T spy(Class<T> type, Object real, Runnable onSync) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(), new Class<?>[] {type}, (proxy, method, arguments) -> {
                    if (method.getName().startsWith("sync") || method.getName().equals("replace")) {
                        onSync.run();
                    }
                    try {
                        Object result = method.invoke(real, arguments);
                        return result instanceof FileHandle ? spy(FileHandle.class, result, onSync) : result;
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                }));
    }
}
