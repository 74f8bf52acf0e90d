package io.logvac.kafka.store;

import io.logvac.io.DamagedFileException;
import io.logvac.kafka.history.History;
import io.logvac.kafka.history.HistoryOptions;
import java.io.Closeable;
import java.io.IOException;
import java.util.Collection;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.errors.InvalidStateStoreException;
import org.apache.kafka.streams.errors.ProcessorStateException;
import org.apache.kafka.streams.errors.TaskCorruptedException;
import org.apache.kafka.streams.errors.TaskMigratedException;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.processor.api.RecordMetadata;
import org.apache.kafka.streams.processor.internals.ChangelogRecordDeserializationHelper;
import org.apache.kafka.streams.processor.internals.InternalProcessorContext;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.state.VersionedKeyValueStore;
import org.jspecify.annotations.Nullable;

/** One task's part of a store, from one opening to its closing. One thread at a time writes, and any may read. */
final class Partition implements Closeable {
    private static final System.Logger LOG = System.getLogger(Partition.class.getName());

    /** What makes Kafka put each write's position into the changelog. */
    private static final String POSITIONS_IN_CHANGELOG =
            StreamsConfig.InternalConfig.IQ_CONSISTENCY_OFFSET_VECTOR_ENABLED;

    /** A read under the lock. */
    @FunctionalInterface
    interface Read<T> {
        T from(View view) throws IOException;
    }

    private final String name;
    private final long retentionMs;
    private final StateStoreContext context;
    private final LocalCopy copy;
    private final History history;
    private final Progress progress;
    /** Only a transactional store has them. */
    private final @Nullable PendingPuts pending;

    private final Position position;
    private final boolean restoresPositions;

    /** As in the built-in store, it starts anew at each opening. The writer changes it under the lock. */
    private long streamTime = ConsumerRecord.NO_TIMESTAMP;

    private boolean hasHadRecords;
    private boolean changedSinceCommit;
    private boolean hasToldOfDamage;
    private volatile boolean closed;

    Partition(String name, StateStoreContext context, HistoryOptions options) throws IOException {
        Map<String, Object> configs = context.appConfigs();
        this.name = name;
        this.retentionMs = options.retentionMs();
        this.context = context;
        this.restoresPositions = isOn(configs, POSITIONS_IN_CHANGELOG);
        this.copy = new LocalCopy(context, name, options);
        LocalCopy.Opened opened = copy.open();
        this.history = opened.history();
        this.progress = opened.progress();
        this.pending = isOn(configs, StreamsConfig.TRANSACTIONAL_STATE_STORES_CONFIG) ? new PendingPuts(history) : null;
        this.position = pending == null ? progress.position : progress.position.copy();
    }

    int number() {
        return context.taskId().partition();
    }

    History history() {
        return history;
    }

    Position position() {
        return position;
    }

    long pendingBytes() {
        return pending == null ? 0 : pending.bytes();
    }

    /** Tells the writer whether the grace period for a timestamp is over. */
    boolean isTooLate(long timestamp) {
        return timestamp < streamTime - retentionMs;
    }

    <T> T read(IsolationLevel level, Read<T> read) {
        try {
            return history.locked(() -> read.from(
                    pending == null || level == IsolationLevel.READ_COMMITTED
                            ? new View(history.versions(), streamTime - retentionMs, progress.position)
                            : new View(pending, streamTime - retentionMs, position)));
        } catch (IOException e) {
            throw explain("read", e);
        }
    }

    /** Returns what {@link VersionedKeyValueStore#put} does. */
    long put(byte[] key, byte @Nullable [] value, long timestamp) {
        long bytes = sizeOf(key, value);
        try {
            history.vacuum().admitWrite(bytes);
            return history.locked(() -> {
                RecordMetadata source = context.recordMetadata().orElse(null);
                if (source != null && source.topic() != null) {
                    position.withComponent(source.topic(), source.partition(), source.offset());
                }
                if (!admit(timestamp)) {
                    return VersionedKeyValueStore.PUT_RETURN_CODE_NOT_PUT;
                }
                progress.uncommitted |= pending == null;
                OptionalLong next = pending == null
                        ? history.put(key, timestamp, value, streamTime)
                        : pending.put(key, timestamp, value);
                return next.orElse(VersionedKeyValueStore.PUT_RETURN_CODE_VALID_TO_UNDEFINED);
            });
        } catch (IOException e) {
            throw explain("write to", e);
        }
    }

    /** Applies a piece of the changelog. That has the puts which came too late too, and they are passed over again. */
    void restore(Collection<ConsumerRecord<byte[], byte[]>> records) {
        long bytes = 0;
        Position reached = Position.emptyPosition();
        for (ConsumerRecord<byte[], byte[]> record : records) {
            bytes += record.key() == null ? 0 : sizeOf(record.key(), record.value());
            ChangelogRecordDeserializationHelper.applyChecksAndUpdatePosition(record, restoresPositions, reached);
        }
        try {
            history.vacuum().admitWrite(bytes);
            history.locked(() -> {
                for (ConsumerRecord<byte[], byte[]> record : records) {
                    if (record.key() != null && admit(record.timestamp())) {
                        history.put(record.key(), record.timestamp(), record.value(), streamTime);
                    }
                }
                progress.position.merge(reached);
                return position.merge(reached);
            });
        } catch (IOException e) {
            putOff("restore", e);
        }
    }

    void commit(Map<TopicPartition, Long> offsets) {
        if (!hasHadRecords && !offsets.isEmpty() && copy.hasOffsetsFile()) {
            return; // Kafka hands over that file, which says nothing of what this store has.
        }
        try {
            history.vacuum().admitWrite(pendingBytes());
            history.locked(() -> {
                if (pending != null) {
                    pending.commit(streamTime);
                    progress.position.merge(position);
                }
                progress.commit(offsets);
                return progress;
            });
            if (changedSinceCommit && !copy.hasChangelog()) {
                history.vacuum().checkpoint();
            }
            changedSinceCommit = false;
        } catch (IOException e) {
            putOff("commit", e);
        }
    }

    @Nullable
    Long committedOffset(TopicPartition changelog) {
        return read(IsolationLevel.READ_COMMITTED, view -> Optional.ofNullable(progress.offsets.get(changelog)))
                .orElse(null);
    }

    @Override
    public void close() throws IOException {
        closed = true;
        try {
            history.close();
        } catch (IOException e) {
            if (!isRestorable()) {
                throw e;
            }
        }
        if (isRestorable()) {
            copy.wipe(String.valueOf(history.failure()));
        }
    }

    /** Moves the stream time up to a record's, or returns false if that is too late. */
    private boolean admit(long timestamp) {
        if (isTooLate(timestamp)) {
            return false;
        }
        streamTime = Math.max(streamTime, timestamp);
        progress.written = true;
        hasHadRecords = true;
        changedSinceCommit = true;
        return true;
    }

    /** Tells whether it is damaged, and has a changelog to be made anew from. */
    private boolean isRestorable() {
        return history.failure() instanceof DamagedFileException && copy.hasChangelog();
    }

    private long sizeOf(byte[] key, byte @Nullable [] value) {
        int valueBytes = value == null ? 0 : value.length;
        if (key.length > History.MAX_KEY_BYTES || valueBytes > History.MAX_VALUE_BYTES) {
            throw new IllegalArgumentException(
                    "store " + name + " takes keys of up to " + History.MAX_KEY_BYTES + " bytes and values of up to "
                            + History.MAX_VALUE_BYTES + ", but got " + key.length + " and " + valueBytes);
        }
        return (long) key.length + valueBytes;
    }

    private RuntimeException explain(String action, IOException cause) {
        if (closed) {
            return new InvalidStateStoreException("store " + name + " is closed", cause);
        }
        // Kafka's outer layer uses the message as a format.
        String message = ("cannot " + action + " store " + name + ": " + cause.getMessage()).replace("%", "%%");
        ProcessorStateException failure = new ProcessorStateException(message, cause);
        if (!isRestorable() || !(context instanceof InternalProcessorContext<?, ?> internal)) {
            return failure;
        }
        // Told that a running task is corrupted, Kafka commits the other tasks, and with them that one's output
        // so far. If a rebalance comes before it has reopened the task, it also forgets to rewind the input. Told
        // that the task has migrated, it aborts the transaction and starts over from the committed offsets.
        return switch (internal.taskType()) {
            case ACTIVE -> new TaskMigratedException(message, failure);
            case STANDBY -> new TaskCorruptedException(Set.of(context.taskId()), failure);
            case GLOBAL -> failure;
        };
    }

    /**
     * Leaves damage for the next read or write to report. Kafka's thread for restoring outlives no exception from a restore or a
     * commit. Nothing is lost, since the changelog has it all, and the store gives no more answers until it is wiped.
     */
    private void putOff(String action, IOException cause) {
        if (!isRestorable()) {
            throw explain(action, cause);
        }
        if (!hasToldOfDamage) {
            hasToldOfDamage = true;
            LOG.log(
                    System.Logger.Level.WARNING,
                    "store " + name + " of task " + context.taskId()
                            + " will be restored when it is next used or opened: " + cause.getMessage());
        }
    }

    private static boolean isOn(Map<String, Object> configs, String key) {
        return Boolean.parseBoolean(String.valueOf(configs.get(key)).strip());
    }
}
