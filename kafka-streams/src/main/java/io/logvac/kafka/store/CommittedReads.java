package io.logvac.kafka.store;

import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.jspecify.annotations.Nullable;

/** A store as those see it who read only what is committed. */
final class CommittedReads extends TimedCallsOnly {
    private final VersionedStore store;

    CommittedReads(VersionedStore store) {
        this.store = store;
    }

    @Override
    public byte @Nullable [] get(Bytes key) {
        return get(key, Long.MAX_VALUE);
    }

    @Override
    public byte @Nullable [] get(Bytes key, long asOfTimestamp) {
        return store.get(key, asOfTimestamp, IsolationLevel.READ_COMMITTED);
    }

    @Override
    public String name() {
        return store.name();
    }

    @Override
    public boolean persistent() {
        return true;
    }

    @Override
    public boolean isOpen() {
        return store.isOpen();
    }

    @Override
    public long put(Bytes key, byte @Nullable [] value, long timestamp) {
        throw refusal();
    }

    @Override
    public byte[] delete(Bytes key, long timestamp) {
        throw refusal();
    }

    @Override
    public void init(StateStoreContext context, StateStore root) {
        throw refusal();
    }

    @Override
    public void close() {}

    private UnsupportedOperationException refusal() {
        return new UnsupportedOperationException("this view of store " + name() + " only reads");
    }
}
