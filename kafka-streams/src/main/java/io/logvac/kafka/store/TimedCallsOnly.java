package io.logvac.kafka.store;

import java.util.List;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.VersionedBytesStore;

/** Refuses the calls that Kafka's interface inherits from plain key-value stores, and that no versioned store has. */
abstract class TimedCallsOnly implements VersionedBytesStore {
    @Override
    public final void put(Bytes key, byte[] value) {
        throw refusal("put without a timestamp");
    }

    @Override
    public final byte[] putIfAbsent(Bytes key, byte[] value) {
        throw refusal("putIfAbsent");
    }

    @Override
    public final void putAll(List<KeyValue<Bytes, byte[]>> entries) {
        throw refusal("putAll");
    }

    @Override
    public final byte[] delete(Bytes key) {
        throw refusal("delete without a timestamp");
    }

    @Override
    public final KeyValueIterator<Bytes, byte[]> range(Bytes from, Bytes to) {
        throw refusal("range of keys");
    }

    @Override
    public final KeyValueIterator<Bytes, byte[]> all() {
        throw refusal("scan of all keys");
    }

    @Override
    public final long approximateNumEntries() {
        throw refusal("count of keys");
    }

    private UnsupportedOperationException refusal(String call) {
        return new UnsupportedOperationException("store " + name() + " is versioned, and has no " + call);
    }
}
