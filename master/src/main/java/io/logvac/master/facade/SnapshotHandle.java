package io.logvac.master.facade;

import io.logvac.Snapshot;
import io.logvac.mvcc.Readers;

/** A snapshot, as a host has it. */
record SnapshotHandle(Readers.Reader reader, Calls calls) implements Snapshot {
    /** Wraps a snapshot, or ends it if there is no memory for that. */
    static Snapshot of(Readers.Reader reader, Calls calls) {
        calls.stir();
        try {
            return new SnapshotHandle(reader, calls);
        } catch (OutOfMemoryError e) {
            reader.close();
            throw e;
        }
    }

    @Override
    public boolean hasCommitted(long id) {
        return reader.point().hasEnded(id) && !reader.hasAborted(id);
    }

    @Override
    public boolean hasAborted(long id) {
        return reader.hasAborted(id);
    }

    @Override
    public long nextId() {
        return reader.point().nextId();
    }

    @Override
    public long commitOrder() {
        return reader.order();
    }

    @Override
    public void requireValid() {
        calls.uses.requireOpen();
        reader.requireValid();
    }

    @Override
    public void close() {
        reader.close();
        calls.stir();
    }
}
