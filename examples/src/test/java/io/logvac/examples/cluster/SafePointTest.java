package io.logvac.examples.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.examples.rocks.RocksStore;
import io.logvac.io.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.curator.framework.CuratorFramework;
import org.apache.curator.framework.CuratorFrameworkFactory;
import org.apache.curator.retry.RetryNTimes;
import org.apache.curator.test.TestingServer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(180)
class SafePointTest {
    private static final RocksStore.Row ROW = new RocksStore.Row(1, "row");

    @TempDir
    Path scratch;

    private long clock;

    @Test
    void threeShardsKeepWhatAReaderSeesThroughAnOutageOfTheCoordinator() throws Exception {
        try (TestingServer server = LoopbackZooKeeper.start(scratch.resolve("zookeeper"));
                CuratorFramework client = connect(server);
                Closer closer = new Closer()) {
            SafePoint safePoint = new SafePoint(client);
            List<Shard> shards = new ArrayList<>();
            for (int number = 0; number < 3; number++) {
                shards.add(closer.add(new Shard(scratch.resolve("shard" + number), server)));
            }
            writeAll(shards, "dead");
            writeAll(shards, "seen");
            long readAt = clock;
            safePoint.register("report", readAt);
            writeAll(shards, "later");
            assertThat(safePoint.advance(clock)).isEqualTo(readAt);
            for (Shard shard : shards) {
                shard.awaitSafePoint(readAt);
                shard.expect(2, readAt, "seen");
            }

            server.stop();
            writeAll(shards, "during the outage");
            shards.get(0).close();
            shards.set(0, closer.add(new Shard(scratch.resolve("shard0"), server)));
            for (Shard shard : shards) {
                shard.expect(3, readAt, "seen");
            }

            server.restart();
            assertThat(safePoint.advance(clock)).isEqualTo(readAt);
            safePoint.unregister("report");
            assertThat(safePoint.advance(clock)).isEqualTo(clock);
            for (Shard shard : shards) {
                shard.awaitSafePoint(clock);
                shard.expect(1, clock, "during the outage");
                assertThatThrownBy(() -> shard.store.snapshotAt(readAt)).isInstanceOf(SnapshotTooOldException.class);
            }
            assertThatThrownBy(() -> safePoint.register("late", readAt)).isInstanceOf(SnapshotTooOldException.class);
        }
    }

    private void writeAll(List<Shard> shards, String value) throws IOException {
        clock += 10;
        for (Shard shard : shards) {
            shard.store.commit(clock, Map.of(ROW, value.getBytes(UTF_8)), Set.of());
        }
    }

    private static CuratorFramework connect(TestingServer server) {
        CuratorFramework client =
                CuratorFrameworkFactory.newClient(server.getConnectString(), new RetryNTimes(600, 100));
        client.start();
        return client;
    }

    private static final class Shard implements Closeable {
        final RocksStore store;
        private final Closer closer = new Closer();
        private final BlockingQueue<Long> safePoints = new LinkedBlockingQueue<>();

        Shard(Path folder, TestingServer server) throws IOException {
            Vacuum.Builder collector = Vacuum.builder(folder.resolve("logvac"))
                    .config(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L));
            store = closer.add(RocksStore.open(Files.createDirectories(folder.resolve("rocksdb")), collector));
            closer.add(new SafePointFollower(closer.add(connect(server)), store.vacuum(), safePoints::add));
        }

        void awaitSafePoint(long timestamp) throws InterruptedException {
            long heard;
            do {
                heard = safePoints.take();
            } while (heard < timestamp);
        }

        void expect(long versions, long timestamp, String value) throws IOException {
            store.vacuum().drain();
            assertThat(store.size()).isEqualTo(versions);
            try (Snapshot snapshot = store.snapshotAt(timestamp)) {
                assertThat(store.get(snapshot, ROW)).asString(UTF_8).isEqualTo(value);
            }
        }

        @Override
        public void close() throws IOException {
            closer.close();
        }
    }
}
