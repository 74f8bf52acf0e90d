package io.logvac.engine.rows;

import io.logvac.Outcomes;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Table;
import java.io.IOException;

/** Creates and drops tables for the sessions of a store, under the rules for rows. Thread-safe. */
public final class Definitions {
    private final Vacuum vacuum;
    private final Gate gate;
    private final Catalog catalog;
    private final SharedCheckpoint checkpoint;

    public Definitions(Vacuum vacuum, Gate gate, Catalog catalog, SharedCheckpoint checkpoint) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.catalog = catalog;
        this.checkpoint = checkpoint;
    }

    /** Creates a table that a snapshot does not see. Returns false, with nothing changed, if another has the name. */
    public boolean create(String name, Transaction transaction, Snapshot snapshot, WrittenTables written)
            throws IOException {
        boolean[] free = {false};
        gate.pass(() -> {
            synchronized (catalog) {
                free[0] = isFree(name, transaction.id());
                if (free[0]) {
                    snapshot.requireValid();
                    add(name, transaction, written);
                }
            }
        });
        return free[0];
    }

    /** Drops a table that the session has written. Returns false, with nothing changed, if another has too. */
    public boolean drop(Table table, Transaction transaction) throws IOException {
        table.lockForWrite(checkpoint);
        try {
            gate.pass(() -> {
                if (table.markDropped(transaction.id())) {
                    logDrop(table, transaction);
                }
            });
            return table.dropper == transaction.id();
        } finally {
            table.writes.readLock().unlock();
        }
    }

    /** Stops the store, since the catalog cannot tell how a transaction that changed it has ended. */
    public void giveUp(Throwable cause) {
        gate.stop(cause);
    }

    private boolean isFree(String name, long own) {
        Outcomes now = vacuum.outcomes();
        Table other = catalog.newest(name);
        while (other != null && now.hasAborted(other.creator)) {
            other = other.older;
        }
        long dropper = other == null ? 0 : other.dropper;
        return other == null || dropper == own || (dropper != 0 && now.hasCommitted(dropper));
    }

    private void add(String name, Transaction transaction, WrittenTables written) throws IOException {
        catalog.requireRoom();
        int fileId = catalog.reserveFileId();
        transaction.createFile(fileId);
        Table table = new Table(name, transaction.id(), catalog.createStorage(fileId));
        gate.whole(() -> {
            new EngineRecord.TableCreated(fileId, transaction.id(), name).logTo(vacuum);
            catalog.add(table);
            written.add(table);
        });
    }

    private void logDrop(Table table, Transaction transaction) throws IOException {
        try {
            transaction.dropFile(table.storage.id, table.creator);
            for (SecondaryIndex index : table.indexes) {
                transaction.dropFile(index.id, table.creator);
            }
            new EngineRecord.TableDropped(table.storage.id, transaction.id()).logTo(vacuum);
            catalog.count(table, false);
        } catch (IOException | RuntimeException e) {
            table.dropper = 0;
            throw e;
        }
    }
}
