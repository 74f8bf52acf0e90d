package io.logvac.kafka;

import io.logvac.kafka.store.Application;
import io.logvac.kafka.store.VersionedStore;
import java.time.Duration;
import java.util.Objects;
import java.util.regex.Pattern;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;

/** Makes state stores for Kafka Streams whose history logvac collects. */
public final class LogvacStores {
    /**
     * What the keys of logvac's settings start with in the Streams configuration. It is followed by the key of any {@link
     * io.logvac.Setting}, as in {@code logvac.workers}.
     */
    public static final String CONFIG_PREFIX = Application.PREFIX;

    /**
     * The key of the heap that all stores of an application use for their pages, such as {@code 512MiB}. The default is a quarter
     * of the heap, and 256 MiB at most.
     */
    public static final String CACHE_BYTES_CONFIG = Application.PREFIX + Application.CACHE_BYTES;

    private static final Pattern FOLDER_NAME = Pattern.compile("(?!\\.\\.?$)[^/\\\\~]+");

    private LogvacStores() {}

    /**
     * Returns a supplier of persistent versioned stores, for any place that takes one from {@code
     * Stores.persistentVersionedKeyValueStore}.
     *
     * @param name the store's name
     * @param historyRetention how far behind the stream time a read may ask and a write may come; a key's latest value never
     *     expires
     * @throws IllegalArgumentException if the name cannot be that of a folder of its own, or the retention is negative or too
     *     long to be counted in milliseconds
     */
    public static VersionedBytesStoreSupplier versioned(String name, Duration historyRetention) {
        Objects.requireNonNull(name, "a store needs a name");
        // A store's folder may be wiped, so it must be no one else's.
        if (!FOLDER_NAME.matcher(name).matches()) {
            throw new IllegalArgumentException(
                    "a store's name is its folder's too, so it must not be empty, . or .., nor"
                            + " have any of / \\ ~, but is '" + name + "'");
        }
        if (historyRetention == null
                || historyRetention.isNegative()
                || historyRetention.compareTo(Duration.ofMillis(Long.MAX_VALUE)) > 0) {
            throw new IllegalArgumentException("the history retention of store " + name + " must be from 0 to "
                    + Long.MAX_VALUE + " ms, but is " + historyRetention);
        }
        return new Versioned(name, historyRetention.toMillis());
    }

    private record Versioned(String name, long historyRetentionMs) implements VersionedBytesStoreSupplier {
        @Override
        public KeyValueStore<Bytes, byte[]> get() {
            return new VersionedStore(name, historyRetentionMs);
        }

        @Override
        public String metricsScope() {
            return VersionedStore.METRICS_SCOPE;
        }
    }
}
