package io.logvac.engine.secondary;

import io.logvac.Vacuum;
import io.logvac.engine.pack.IndexPacker;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.table.Indexes;
import io.logvac.engine.table.KeyFilter;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** Begins and ends the secondary indexes of a store's tables. Thread-safe. */
public final class IndexDefinitions {
    final Vacuum vacuum;
    final Gate gate;
    final TableFiles files;
    final KeyLocks keyLocks;
    final SharedCheckpoint checkpoint;

    private final Catalog catalog;
    private volatile boolean hasAbandoned;
    private final ReentrantLock dropping = new ReentrantLock();

    public IndexDefinitions(
            Vacuum vacuum,
            Gate gate,
            TableFiles files,
            Catalog catalog,
            KeyLocks keyLocks,
            SharedCheckpoint checkpoint) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.files = files;
        this.catalog = catalog;
        this.keyLocks = keyLocks;
        this.checkpoint = checkpoint;
    }

    /** Begins to build an index of a table that the caller's snapshot sees. Returns null if the name is taken. */
    public @Nullable IndexBuilder begin(Table table, IndexKey key) throws IOException {
        return begin(table, key, null);
    }

    /** Begins to build an index anew, which goes on serving meanwhile. Returns null if it or its table is being dropped. */
    public @Nullable IndexBuilder beginAgain(SecondaryIndex old) throws IOException {
        Table table = old.table;
        return table == null ? null : begin(table, old.key, old);
    }

    /** Drops an index, and one that is being built in its place. Returns false if there is none. It is not yet durable. */
    public boolean drop(Table table, String name) throws IOException {
        table.writes.writeLock().lock();
        try {
            if (table.index(name) == null) {
                return false;
            }
            for (SecondaryIndex index : table.indexes) {
                if (index.key.name().equals(name)) {
                    abandon(index);
                    detach(index);
                }
            }
        } finally {
            table.writes.writeLock().unlock();
        }
        dropAbandoned();
        return true;
    }

    /** Drops the indexes that have been given up. If that fails, as for want of memory, the next call goes on with it. */
    public void dropAbandoned() throws IOException {
        dropping.lock();
        try {
            if (!hasAbandoned) {
                return;
            }
            hasAbandoned = false;
            for (SecondaryIndex index : catalog.indexes.all()) {
                if (index.abandoned) {
                    detach(index);
                    catalog.dropNowOrLater(index);
                    index.abandoned = false;
                }
            }
        } catch (IOException | RuntimeException | Error e) {
            hasAbandoned = true;
            throw e;
        } finally {
            dropping.unlock();
        }
    }

    /** Returns what packs an index in its place. */
    public IndexPacker packerOf(SecondaryIndex index) {
        return new IndexPacker(vacuum, gate, index);
    }

    /** Leaves an index to {@link #dropAbandoned}. It needs no memory. */
    void abandon(SecondaryIndex index) {
        index.abandoned = true;
        hasAbandoned = true;
    }

    private void detach(SecondaryIndex index) throws IOException {
        Table table = index.table;
        if (table == null) {
            return;
        }
        table.writes.writeLock().lock();
        try {
            gate.pass(() -> gate.whole(() -> {
                new EngineRecord.IndexDropped(index.id).logTo(vacuum);
                catalog.indexes.detach(index);
            }));
        } finally {
            table.writes.writeLock().unlock();
        }
    }

    private @Nullable IndexBuilder begin(Table table, IndexKey key, @Nullable SecondaryIndex old) throws IOException {
        dropAbandoned();
        KeyFilter written = new KeyFilter();
        List<IndexBuilder> begun = new ArrayList<>(1);
        // With no write half made, each is either in the pages or seen by the index.
        table.writes.writeLock().lock();
        try {
            List<SecondaryIndex> namesakes = table.indexes.stream()
                    .filter(index -> index.key.name().equals(key.name()))
                    .toList();
            if (old == null ? !namesakes.isEmpty() : !namesakes.equals(List.of(old)) || table.dropper != 0) {
                return null;
            }
            if (old == null
                    && table.indexes.stream()
                                    .map(index -> index.key.name())
                                    .distinct()
                                    .count()
                            >= Indexes.MAX_A_TABLE) {
                throw new IllegalArgumentException(
                        "table " + table.name + " already has " + Indexes.MAX_A_TABLE + " indexes, which is the limit");
            }
            catalog.indexes.requireRoom();
            gate.pass(() -> {
                SecondaryIndex index = catalog.indexes.create(catalog.reserveFileId(), key);
                gate.whole(() -> {
                    new EngineRecord.IndexBegun(index.id).logTo(vacuum);
                    index.written = written;
                    catalog.indexes.attach(table, index);
                    begun.add(new IndexBuilder(this, table, index, written, old, vacuum.follow()));
                });
            });
        } finally {
            table.writes.writeLock().unlock();
        }
        return begun.get(0);
    }
}
