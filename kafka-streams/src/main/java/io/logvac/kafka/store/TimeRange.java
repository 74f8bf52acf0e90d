package io.logvac.kafka.store;

import io.logvac.kafka.tree.Version;
import io.logvac.kafka.tree.VersionLookup;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.OptionalLong;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.query.MultiVersionedKeyQuery;
import org.apache.kafka.streams.query.ResultOrder;
import org.apache.kafka.streams.state.VersionedRecord;
import org.apache.kafka.streams.state.VersionedRecordIterator;
import org.jspecify.annotations.Nullable;

/**
 * The values that a key has had between two times. They are read in batches, each at one moment, so an iterator that is left open
 * keeps no lock, little memory and no garbage. For one thread at a time.
 */
final class TimeRange implements VersionedRecordIterator<byte[]> {
    private static final int BATCH_VERSIONS = 1024;
    private static final int BATCH_BYTES = 1 << 20;

    private final Partition partition;
    private final IsolationLevel level;
    private final byte[] key;
    private final long from;
    private final long to;
    private final boolean ascending;
    private final ArrayDeque<VersionedRecord<byte[]>> batch = new ArrayDeque<>();
    /** The timestamp of the last version that was read. */
    private OptionalLong reached = OptionalLong.empty();

    private boolean ended;
    private boolean closed;

    TimeRange(Partition partition, IsolationLevel level, MultiVersionedKeyQuery<Bytes, byte[]> query) {
        this.partition = partition;
        this.level = level;
        this.key = query.key().get().clone();
        this.from = query.fromTime().map(Queries::millisOf).orElse(Long.MIN_VALUE);
        this.to = query.toTime().map(Queries::millisOf).orElse(Long.MAX_VALUE);
        this.ascending = query.resultOrder() == ResultOrder.ASCENDING;
    }

    /** Reads the next batch. */
    TimeRange fill(View view) throws IOException {
        if (to < view.floor() && reached.isEmpty()) {
            Optional.ofNullable(view.recordAsOf(key, to)).ifPresent(batch::add);
            ended = true;
            return this;
        }
        VersionLookup versions = view.versions();
        long start = Math.max(from, view.floor());
        Version version = first(versions, start);
        long bytes = 0;
        for (int read = 0; read < BATCH_VERSIONS && bytes < BATCH_BYTES; read++) {
            Version next = version == null ? null : versions.after(key, version.timestamp());
            if (version == null || version.timestamp() > to || (next != null && next.timestamp() <= start)) {
                ended = true;
                break;
            }
            byte[] value = version.value();
            if (value != null) {
                batch.add(View.recordOf(version, next));
                bytes += value.length;
            }
            reached = OptionalLong.of(version.timestamp());
            version = ascending ? next : before(versions, version.timestamp());
        }
        return this;
    }

    private @Nullable Version first(VersionLookup versions, long start) throws IOException {
        if (!ascending) {
            return reached.isEmpty() ? versions.atOrBefore(key, to) : before(versions, reached.getAsLong());
        }
        Version valid = versions.atOrBefore(key, start);
        return valid != null && (reached.isEmpty() || valid.timestamp() > reached.getAsLong())
                ? valid
                : versions.after(key, Math.max(start, reached.orElse(start)));
    }

    private @Nullable Version before(VersionLookup versions, long timestamp) throws IOException {
        return timestamp == Long.MIN_VALUE ? null : versions.atOrBefore(key, timestamp - 1);
    }

    @Override
    public boolean hasNext() {
        if (closed) {
            throw new IllegalStateException("the iterator has been closed");
        }
        while (batch.isEmpty() && !ended) {
            partition.read(level, this::fill);
        }
        return !batch.isEmpty();
    }

    @Override
    public VersionedRecord<byte[]> next() {
        if (!hasNext()) {
            throw new NoSuchElementException();
        }
        return batch.remove();
    }

    @Override
    public void close() {
        closed = true;
        batch.clear();
    }
}
