package io.logvac.kafka.store;

import io.logvac.io.Closer;
import io.logvac.kafka.tree.Version;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.errors.InvalidStateStoreException;
import org.apache.kafka.streams.errors.ProcessorStateException;
import org.apache.kafka.streams.errors.StreamsException;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.processor.internals.RecordBatchingStateRestoreCallback;
import org.apache.kafka.streams.query.FailureReason;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.query.PositionBound;
import org.apache.kafka.streams.query.Query;
import org.apache.kafka.streams.query.QueryConfig;
import org.apache.kafka.streams.query.QueryResult;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.apache.kafka.streams.state.VersionedKeyValueStore;
import org.jspecify.annotations.Nullable;

/** The store as Kafka calls it. Kafka may close it and open it again; what lasts for one opening is a {@link Partition}. */
public final class VersionedStore extends TimedCallsOnly {
    /** What Kafka names the store's tag after, in its metrics. */
    public static final String METRICS_SCOPE = "logvac";

    private static final System.Logger LOG = System.getLogger(VersionedStore.class.getName());

    private record Opened(Partition partition, StoreMetrics metrics, Closer resources) {}

    private final String name;
    private final long retentionMs;
    private volatile @Nullable Opened opened;
    private volatile Position position = Position.emptyPosition();
    private long dropped;

    /** Creates one that is not open yet. */
    public VersionedStore(String name, long retentionMs) {
        this.name = name;
        this.retentionMs = retentionMs;
    }

    @Override
    public void init(StateStoreContext context, StateStore root) {
        close();
        Closer resources = new Closer();
        try {
            Application application = Application.join(context);
            resources.add(application::leave);
            Partition partition = resources.add(new Partition(name, context, application.options(retentionMs)));
            StoreMetrics metrics = resources.add(new StoreMetrics(context, name, partition.history()));
            position = partition.position();
            opened = new Opened(partition, metrics, resources);
            // Only this kind of callback is told the records' timestamps.
            context.register(root, (RecordBatchingStateRestoreCallback) partition::restore);
        } catch (IOException e) {
            Closer.closeAfter(e, resources);
            throw new ProcessorStateException("cannot open store " + name + ": " + e.getMessage(), e);
        } catch (RuntimeException | Error e) {
            opened = null;
            Closer.closeAfter(e, resources);
            throw e;
        }
    }

    @Override
    public long put(Bytes key, byte @Nullable [] value, long timestamp) {
        long validTo = partition().put(bytesOf(key), value, timestamp);
        if (validTo == VersionedKeyValueStore.PUT_RETURN_CODE_NOT_PUT) {
            drop(timestamp);
        }
        return validTo;
    }

    @Override
    public byte @Nullable [] delete(Bytes key, long timestamp) {
        byte[] deleted = get(key, timestamp);
        if (partition().isTooLate(timestamp)) {
            drop(timestamp);
            return null;
        }
        put(key, null, timestamp);
        return deleted;
    }

    @Override
    public byte @Nullable [] get(Bytes key) {
        return get(key, Long.MAX_VALUE);
    }

    @Override
    public byte @Nullable [] get(Bytes key, long asOfTimestamp) {
        return get(key, asOfTimestamp, IsolationLevel.READ_UNCOMMITTED);
    }

    /** Returns the version's timestamp and then its value, which is how Kafka's outer layer wants them. */
    byte @Nullable [] get(Bytes key, long asOfTimestamp, IsolationLevel level) {
        byte[] bytes = bytesOf(key);
        Version found = partition()
                .read(level, view -> Optional.ofNullable(view.asOf(bytes, asOfTimestamp)))
                .orElse(null);
        if (found == null) {
            return null;
        }
        byte[] value = Objects.requireNonNull(found.value());
        return ByteBuffer.allocate(Long.BYTES + value.length)
                .putLong(found.timestamp())
                .put(value)
                .array();
    }

    @Override
    public VersionedBytesStore readOnly(IsolationLevel level) {
        return Objects.requireNonNull(level) == IsolationLevel.READ_COMMITTED ? new CommittedReads(this) : this;
    }

    @Override
    public <R> QueryResult<R> query(Query<R> query, PositionBound bound, QueryConfig config) {
        long startNanos = System.nanoTime();
        QueryResult<R> result;
        try {
            result = Queries.answer(this, partition(), query, bound, config.getIsolationLevel());
        } catch (StreamsException e) {
            Throwable cause = e.getCause() instanceof ProcessorStateException inner ? inner : e;
            result = QueryResult.forFailure(FailureReason.STORE_EXCEPTION, cause.getMessage());
            result.setPosition(position.copy());
        }
        if (config.isCollectExecutionInfo()) {
            result.addExecutionInfo("logvac store " + name + " took " + (System.nanoTime() - startNanos) + " ns");
        }
        return result;
    }

    @Override
    public void commit(Map<TopicPartition, Long> changelogOffsets) {
        Opened open = opened;
        if (open != null) {
            open.partition.commit(changelogOffsets);
        }
    }

    @Override
    public @Nullable Long committedOffset(TopicPartition changelog) {
        return partition().committedOffset(changelog);
    }

    @Override
    @SuppressWarnings("deprecation") // Until Kafka removes it, the default is that a store does not.
    public boolean managesOffsets() {
        return true;
    }

    @Override
    public long approximateNumUncommittedBytes() {
        Opened open = opened;
        return open == null ? 0 : open.partition.pendingBytes();
    }

    @Override
    public Position getPosition() {
        return position;
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public boolean persistent() {
        return true;
    }

    @Override
    public boolean isOpen() {
        return opened != null;
    }

    @Override
    public void close() {
        Opened open = opened;
        opened = null;
        if (open != null) {
            try {
                open.resources.close();
            } catch (IOException e) {
                throw new ProcessorStateException("cannot close store " + name + ": " + e.getMessage(), e);
            }
        }
    }

    Partition partition() {
        return opened().partition;
    }

    private Opened opened() {
        Opened open = opened;
        if (open == null) {
            throw new InvalidStateStoreException("store " + name + " is closed");
        }
        return open;
    }

    /** Counts each late write, and logs the first, second, fourth and so on. */
    private void drop(long timestamp) {
        opened().metrics.dropped();
        if (Long.bitCount(++dropped) == 1) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "store " + name + " drops a write at " + timestamp + ", which is over " + retentionMs
                            + " ms behind its stream time; that makes " + dropped);
        }
    }

    private static byte[] bytesOf(Bytes key) {
        return Objects.requireNonNull(key, "a key must not be null").get();
    }
}
