package io.logvac.examples.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.Closer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.FutureTask;
import org.apache.curator.framework.CuratorFramework;
import org.apache.curator.framework.CuratorFrameworkFactory;
import org.apache.curator.retry.RetryNTimes;
import org.apache.curator.test.TestingServer;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.ZooDefs.OpCode;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(180)
class SafePointFaultsTest {
    private static final int READERS = 50;

    private final Closer closer = new Closer();
    private TestingServer server;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        server = closer.add(LoopbackZooKeeper.start(folder));
    }

    @AfterEach
    void stop() throws IOException {
        closer.close();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 100})
    void aLostReplyIsHarmlessWhetherOrNotTheClientRetries(int retries) throws Exception {
        LossyProxy proxy = closer.add(new LossyProxy(server.getPort()));
        CuratorFramework client = connect(proxy.connectString(), retries);
        proxy.dropReplyTo(OpCode.create2);
        SafePoint safePoint = new SafePoint(client);
        proxy.dropReplyTo(OpCode.multi);
        safePoint.register("report", 10);
        proxy.dropReplyTo(OpCode.multi);
        assertThat(safePoint.advance(20)).isEqualTo(10);
        proxy.dropReplyTo(OpCode.delete);
        safePoint.unregister("report");
        assertThat(safePoint.advance(20)).isEqualTo(20);
        assertThat(proxy.droppedReplies()).isEqualTo(4);
    }

    @Test
    void aNameIsRefusedToAnotherSessionAndForAnotherTimestamp() throws Exception {
        SafePoint first = new SafePoint(connect(server.getConnectString(), 0));
        SafePoint second = new SafePoint(connect(server.getConnectString(), 0));
        first.register("report", 10);
        first.register("report", 10);
        assertThatThrownBy(() -> first.register("report", 5)).isInstanceOf(KeeperException.NodeExistsException.class);
        assertThatThrownBy(() -> second.register("report", 10)).isInstanceOf(KeeperException.NodeExistsException.class);
    }

    @Test
    void fiftyReadersRegisterAtOnceAndNoneIsPassed() throws Exception {
        SafePoint safePoint = new SafePoint(connect(server.getConnectString(), 0));
        CyclicBarrier together = new CyclicBarrier(READERS);
        safePoint.register("oldest", 1);
        List<FutureTask<Long>> readers = new ArrayList<>();
        for (int number = 0; number < READERS; number++) {
            String name = "reader" + number;
            FutureTask<Long> reader = new FutureTask<>(() -> {
                together.await();
                safePoint.register(name, 7);
                return safePoint.advance(100);
            });
            readers.add(reader);
            new Thread(reader).start();
        }
        for (FutureTask<Long> reader : readers) {
            assertThat(reader.get()).isEqualTo(1);
        }
        safePoint.unregister("oldest");
        for (int number = 0; number < READERS; number++) {
            assertThat(safePoint.advance(100)).isEqualTo(7);
            safePoint.unregister("reader" + number);
        }
        assertThat(safePoint.advance(100)).isEqualTo(100);
    }

    private CuratorFramework connect(String address, int retries) {
        // With a tracker, the client would learn the server's own address and go round the proxy.
        CuratorFramework client = closer.add(CuratorFrameworkFactory.builder()
                .connectString(address)
                .retryPolicy(new RetryNTimes(retries, 10))
                .ensembleTracker(false)
                .build());
        client.start();
        return client;
    }
}
