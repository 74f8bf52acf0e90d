package io.logvac.examples.rocks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.examples.TinyStore;
import io.logvac.examples.rocks.RocksStore.Row;
import io.logvac.io.ManualScheduler;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

@Timeout(120)
class RocksTransactionTest {
    private static final Row A = new Row(1, "a");
    private static final Row B = new Row(1, "b");

    @TempDir
    Path scratch;

    private final ManualScheduler clock = new ManualScheduler(1, 0);

    @Test
    void theFirstWriterOfARowWins() throws IOException {
        try (RocksStore store = open();
                RocksTransaction first = store.begin();
                RocksTransaction second = store.begin()) {
            first.put(A, new byte[] {1});
            assertThatThrownBy(() -> second.put(A, null))
                    .isInstanceOf(ConflictException.class)
                    .hasMessageContaining("locked");
            first.commit();
            assertThatThrownBy(() -> second.put(A, null))
                    .isInstanceOf(ConflictException.class)
                    .hasMessageContaining("after the start");
            assertThat(second.get(A)).isNull();
        }
    }

    @Test
    void aReaderWaitsForAnEarlierCommitThatEndsLater() throws Exception {
        try (RocksStore store = open()) {
            put(store, A, 1);
            RocksTransaction slow = store.begin();
            slow.put(A, new byte[] {2});
            long earlier = slow.stamp();
            assertThat(put(store, B, 3)).isGreaterThan(earlier);
            assertThat(store.vacuum().timeline().floor()).isLessThan(earlier);
            try (Snapshot reader = store.snapshot()) {
                FutureTask<byte[]> read = new FutureTask<>(() -> store.get(reader, A));
                Thread thread = new Thread(read);
                thread.start();
                while (thread.getState() != Thread.State.WAITING && !read.isDone()) {
                    Thread.onSpinWait();
                }
                slow.commit();
                assertThat(read.get()).containsExactly(2);
            }
            store.vacuum().drain();
            assertThat(store.size()).isEqualTo(2);
        }
    }

    @Test
    void aRowThatIsDeletedAndWrittenAgainStays() throws IOException {
        try (RocksStore store = open();
                RocksTransaction transaction = beginAfterAPut(store)) {
            transaction.put(A, null);
            assertThat(transaction.get(A)).isNull();
            transaction.put(A, new byte[] {2});
            transaction.commit();
            store.vacuum().drain();
            assertThat(read(store, store.now(), A)).containsExactly(2);
            assertThat(store.size()).isEqualTo(1);
        }
    }

    @Test
    void aPreparedTransactionKeepsItsLocksAcrossARestart() throws IOException {
        try (RocksStore store = open();
                RocksTransaction transaction = beginAfterAPut(store)) {
            transaction.put(A, new byte[] {2});
            transaction.prepare();
        }
        try (RocksStore store = open();
                RocksTransaction other = store.begin()) {
            assertThatThrownBy(() -> other.put(A, null)).isInstanceOf(ConflictException.class);
            long committed = store.prepared().get(0).commit();
            assertThat(store.prepared()).isEmpty();
            assertThat(other.get(A)).containsExactly(1);
            assertThat(read(store, committed, A)).containsExactly(2);
        }
    }

    @Test
    void theWindowKeepsAnHourAndThenLetsGo() throws IOException {
        try (RocksStore store = RocksStore.open(scratch.resolve("rocksdb"), collector(), Duration.ofHours(1))) {
            long first = put(store, A, 1);
            put(store, A, 2);
            pass(store, Duration.ofMinutes(59));
            assertThat(read(store, first, A)).containsExactly(1);
            pass(store, Duration.ofMinutes(3));
            assertThat(store.size()).isEqualTo(1);
            assertThatThrownBy(() -> store.snapshotAt(first)).isInstanceOf(SnapshotTooOldException.class);
        }
    }

    /** The collector's folder is new, or that of a host whose ids were its timestamps. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anExistingRocksDbIsTakenOverOnce(boolean hadCollector) throws Exception {
        long high = (1L << 62) + 12_345;
        writeBehindItsBack(A, Map.of(5L, new byte[] {1, 1}, 9L, new byte[] {1, 2}, high, new byte[] {1, 3}));
        writeBehindItsBack(B, Map.of(5L, new byte[] {1, 1}, 7L, new byte[0]));
        if (hadCollector) {
            try (Vacuum old = collector().open(new TinyStore())) {
                old.begin("commit", high).commit();
            }
        }
        try (RocksStore store = open()) {
            store.vacuum().drain();
            assertThat(store.size()).isEqualTo(1);
            assertThat(read(store, store.now(), A)).containsExactly(3);
        }
        // Only a second scan could find this one.
        writeBehindItsBack(A, Map.of(6L, new byte[] {1, 9}));
        try (RocksStore store = open()) {
            assertThat(put(store, A, 4)).isGreaterThan(high);
            store.vacuum().drain();
            assertThat(store.size()).isEqualTo(2);
        }
    }

    @Test
    void theJournalIsCutOnceCheckpointsHavePassedIt() throws Exception {
        try (RocksStore store = open()) {
            put(store, A, 1);
            assertThat(store.db().get(OwnKey.journal(0))).isNotNull();
            store.vacuum().checkpoint();
            put(store, A, 2);
            store.vacuum().checkpoint();
            assertThat(store.db().get(OwnKey.journal(0))).isNull();
        }
    }

    private void pass(RocksStore store, Duration time) throws IOException {
        for (long minute = 0; minute < time.toMinutes(); minute++) {
            clock.runUntilIdle();
            clock.advance(Duration.ofMinutes(1));
        }
        store.vacuum().drain();
    }

    private void writeBehindItsBack(Row row, Map<Long, byte[]> versions) throws RocksDBException {
        RocksDB.loadLibrary();
        try (RocksDB db = RocksDB.open(scratch.resolve("rocksdb").toString())) {
            for (Map.Entry<Long, byte[]> version : versions.entrySet()) {
                db.put(VersionKey.of(row.table(), row.bytes(), version.getKey()), version.getValue());
            }
        }
    }

    private static RocksTransaction beginAfterAPut(RocksStore store) throws IOException {
        put(store, A, 1);
        return store.begin();
    }

    private static long put(RocksStore store, Row row, int value) throws IOException {
        try (RocksTransaction transaction = store.begin()) {
            transaction.put(row, new byte[] {(byte) value});
            return transaction.commit();
        }
    }

    private static byte[] read(RocksStore store, long timestamp, Row row) throws IOException {
        try (Snapshot snapshot = store.snapshotAt(timestamp)) {
            return store.get(snapshot, row);
        }
    }

    private RocksStore open() throws IOException {
        return RocksStore.open(scratch.resolve("rocksdb"), collector());
    }

    private Vacuum.Builder collector() {
        return Vacuum.builder(scratch.resolve("logvac"))
                .scheduler(clock)
                .config(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L));
    }
}
