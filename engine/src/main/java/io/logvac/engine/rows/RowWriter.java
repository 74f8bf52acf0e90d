package io.logvac.engine.rows;

import io.logvac.Change;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/** Writes rows for the sessions of a store. Thread-safe. */
public final class RowWriter {
    private static final byte[] NO_VALUE = {};

    private final Vacuum vacuum;
    private final Gate gate;
    private final BufferPool pool;
    private final KeyLocks keyLocks;
    private final SharedCheckpoint checkpoint;

    public RowWriter(Vacuum vacuum, Gate gate, BufferPool pool, KeyLocks keyLocks, SharedCheckpoint checkpoint) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.pool = pool;
        this.keyLocks = keyLocks;
        this.checkpoint = checkpoint;
    }

    /** Writes a row or, with no value, deletes it. Returns false, with nothing changed, if that conflicts. */
    public boolean write(Table table, Transaction transaction, RowReader reader, byte[] key, byte @Nullable [] value)
            throws IOException {
        Lock keyLock = keyLocks.of(table, key);
        table.lockForWrite(checkpoint);
        try {
            keyLock.lock();
            try {
                boolean free = isFree(table.storage, reader, key, value != null);
                if (free) {
                    apply(table, transaction, reader, key, value);
                }
                return free;
            } finally {
                keyLock.unlock();
            }
        } finally {
            table.writes.readLock().unlock();
        }
    }

    private boolean isFree(Storage storage, RowReader reader, byte[] key, boolean supersedes) throws IOException {
        pool.admit();
        try {
            return reader.checkWrite(storage, key, vacuum.outcomes(), supersedes);
        } finally {
            pool.dismiss();
        }
    }

    private void apply(Table table, Transaction transaction, RowReader reader, byte[] key, byte @Nullable [] value)
            throws IOException {
        Storage storage = table.storage;
        // A copy that catches up takes a missing entry to mean that the listener has heard of its version.
        Pruner pruner = table.copying == null ? new Pruner(vacuum, storage) : null;
        gate.pass(() -> {
            List<IndexChanges.Planned> entries = table.indexes.isEmpty()
                    ? List.of()
                    : IndexChanges.of(table, transaction.id(), vacuum.outcomes(), key, reader.ended(), value);
            // A large value that finds the disk full fails this write alone.
            byte[] version = value == null ? null : storage.heap.prepare(transaction.id(), key, value);
            gate.whole(() -> {
                long created = version == null ? Change.NOWHERE : storage.heap.insert(version);
                Change change = new Change(storage.id, key, created, reader.ended(), value == null ? NO_VALUE : value);
                transaction.log(change);
                storage.link(transaction.id(), change, reader.scratch(), pruner);
                for (int i = 0; i < entries.size(); i++) {
                    IndexChanges.Planned entry = entries.get(i);
                    transaction.log(entry.change());
                    entry.index().apply(transaction.id(), entry.change(), reader.scratch());
                }
            });
        });
    }
}
