package io.logvac.kafka.store;

import io.logvac.kafka.history.History;
import io.logvac.kafka.tree.Version;
import io.logvac.kafka.tree.VersionLookup;
import java.io.IOException;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Map;
import java.util.OptionalLong;
import java.util.TreeMap;
import org.apache.kafka.common.utils.Bytes;
import org.jspecify.annotations.Nullable;

/**
 * The puts of a transactional store since its last commit, laid over its versions. Kafka bounds them, by committing early. Guarded
 * by the versions' lock.
 */
final class PendingPuts implements VersionLookup {
    private static final int ENTRY_BYTES = 144;

    private record Place(Bytes key, long timestamp) {}

    private final History history;
    private final TreeMap<Place, Version> puts =
            new TreeMap<>(Comparator.comparing(Place::key).thenComparingLong(Place::timestamp));
    private volatile long bytes;

    PendingPuts(History history) {
        this.history = history;
    }

    /** Returns about the memory that they take. Any thread may ask. */
    long bytes() {
        return bytes;
    }

    /** Returns the timestamp of the key's next version. */
    OptionalLong put(byte[] key, long timestamp, byte @Nullable [] value) throws IOException {
        Version next = after(key, timestamp);
        puts.put(
                new Place(Bytes.wrap(key.clone()), timestamp),
                new Version(timestamp, value == null ? null : value.clone()));
        bytes = bytes() + ENTRY_BYTES + key.length + (value == null ? 0 : value.length);
        return next == null ? OptionalLong.empty() : OptionalLong.of(next.timestamp());
    }

    void commit(long streamTime) throws IOException {
        for (Map.Entry<Place, Version> put : puts.entrySet()) {
            history.put(
                    put.getKey().key.get(),
                    put.getKey().timestamp,
                    put.getValue().value(),
                    streamTime);
        }
        puts.clear();
        bytes = 0;
    }

    @Override
    public @Nullable Version atOrBefore(byte[] key, long timestamp) throws IOException {
        Version pending = versionOf(key, puts.floorEntry(new Place(Bytes.wrap(key), timestamp)));
        Version stored = history.versions().atOrBefore(key, timestamp);
        return pending == null || (stored != null && stored.timestamp() > pending.timestamp()) ? stored : pending;
    }

    @Override
    public @Nullable Version after(byte[] key, long timestamp) throws IOException {
        Version pending = versionOf(key, puts.higherEntry(new Place(Bytes.wrap(key), timestamp)));
        Version stored = history.versions().after(key, timestamp);
        return pending == null || (stored != null && stored.timestamp() < pending.timestamp()) ? stored : pending;
    }

    private static @Nullable Version versionOf(byte[] key, Map.@Nullable Entry<Place, Version> put) {
        return put != null && Arrays.equals(put.getKey().key.get(), key) ? put.getValue() : null;
    }
}
