package io.logvac.examples.cluster;

import io.logvac.SnapshotTooOldException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.ThreadLocalRandom;
import org.apache.curator.framework.CuratorFramework;
import org.apache.curator.framework.api.transaction.CuratorOp;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.data.Stat;

/**
 * The cluster's safe point: a timestamp below which nobody reads. It only rises, and never past a registered reader.
 *
 * <p>A reader is an ephemeral child of the safe point's node. Registering one rewrites that node in the same operation, so
 * an advance that has not seen the reader fails its version check.
 *
 * <p>Every request is harmless when repeated, and is repeated for up to a minute if it loses a race or its reply.
 */
public final class SafePoint {
    static final String PATH = "/safe-point";

    private static final Duration PATIENCE = Duration.ofMinutes(1);
    private static final long FIRST_PAUSE_MS = 8;
    private static final long LONGEST_PAUSE_MS = 1000;

    private final CuratorFramework client;

    /** Uses the safe point in a coordinator, and creates it at 0 if there is none. */
    public SafePoint(CuratorFramework client) throws Exception {
        this.client = client;
        repeat(() -> {
            try {
                return client.checkExists().forPath(PATH) == null
                        ? client.create().forPath(PATH, encode(0))
                        : PATH;
            } catch (KeeperException.NodeExistsException byARivalOrAnEarlierTry) {
                return PATH;
            }
        });
    }

    /**
     * Keeps the safe point at or below a timestamp, until {@link #unregister} or the end of the client's session. After a
     * lost connection the reader may be registered though this has thrown: repeat the call, or unregister.
     *
     * @throws SnapshotTooOldException if it is past that already
     * @throws KeeperException.NodeExistsException if the name is taken, by another session or for another timestamp
     */
    public void register(String reader, long timestamp) throws Exception {
        String node = PATH + "/" + reader;
        repeat(() -> {
            Stat seen = new Stat();
            long current = decode(client.getData().storingStatIn(seen).forPath(PATH));
            if (timestamp < current) {
                throw new SnapshotTooOldException("the cluster's safe point is " + current + ", past " + timestamp);
            }
            CuratorOp create = client.transactionOp()
                    .create()
                    .withMode(CreateMode.EPHEMERAL)
                    .forPath(node, encode(timestamp));
            try {
                client.transaction().forOperations(rewrite(seen, current), create);
            } catch (KeeperException.NodeExistsException taken) {
                if (!isOurs(node, timestamp)) {
                    throw taken;
                }
            }
            return node;
        });
    }

    /** Lets the safe point pass a reader. */
    public void unregister(String reader) throws Exception {
        repeat(() -> client.delete().idempotent().forPath(PATH + "/" + reader));
    }

    /** Raises the safe point to the present or to the oldest reader, whichever is lower, and returns it. */
    public long advance(long now) throws Exception {
        return repeat(() -> {
            Stat seen = new Stat();
            long current = decode(client.getData().storingStatIn(seen).forPath(PATH));
            long oldest = now;
            for (String reader : client.getChildren().forPath(PATH)) {
                oldest = Math.min(oldest, timestampOf(reader));
            }
            if (oldest <= current) {
                return current;
            }
            client.transaction().forOperations(rewrite(seen, oldest));
            return oldest;
        });
    }

    static long decode(byte[] data) {
        return ByteBuffer.wrap(data).getLong();
    }

    /** Returns a reader's timestamp, or the greatest there is if it has left. */
    private long timestampOf(String reader) throws Exception {
        try {
            return decode(client.getData().forPath(PATH + "/" + reader));
        } catch (KeeperException.NoNodeException left) {
            return Long.MAX_VALUE;
        }
    }

    /** Tells whether a node is what this very request makes, so that only the reply to an earlier try was lost. */
    private boolean isOurs(String node, long timestamp) throws Exception {
        Stat stat = new Stat();
        return decode(client.getData().storingStatIn(stat).forPath(node)) == timestamp
                && stat.getEphemeralOwner()
                        == client.getZookeeperClient().getZooKeeper().getSessionId();
    }

    private CuratorOp rewrite(Stat seen, long safePoint) throws Exception {
        return client.transactionOp().setData().withVersion(seen.getVersion()).forPath(PATH, encode(safePoint));
    }

    /** Repeats a request that lost a race or its connection. Pauses are random and grow, so that rivals spread out. */
    private static <T> T repeat(Callable<T> request) throws Exception {
        long start = System.nanoTime();
        for (long mostMs = FIRST_PAUSE_MS; ; mostMs = Math.min(2 * mostMs, LONGEST_PAUSE_MS)) {
            try {
                return request.call();
            } catch (KeeperException.BadVersionException
                    | KeeperException.NoNodeException
                    | KeeperException.ConnectionLossException passing) {
                if (System.nanoTime() - start > PATIENCE.toNanos()) {
                    throw passing;
                }
                Thread.sleep(1 + ThreadLocalRandom.current().nextLong(mostMs));
            }
        }
    }

    private static byte[] encode(long timestamp) {
        return ByteBuffer.allocate(Long.BYTES).putLong(timestamp).array();
    }
}
