package io.logvac.engine.secondary;
import java.util.List;
import io.logvac.engine.table.Indexes;
import io.logvac.engine.table.KeyFilter;
import java.util.ArrayList;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.Gate;
import java.util.function.Predicate;
import io.logvac.engine.table.Catalog;
import java.io.IOException;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.Table;
import io.logvac.Vacuum;
import org.jspecify.annotations.Nullable;
import java.util.function.BooleanSupplier;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.pack.IndexPacker;
import io.logvac.engine.table.TableFiles;

/** Begins and ends the secondary indexes of a store's tables. Thread-safe. */
public final class IndexDefinitions {
    final Vacuum vacuum;
    final Gate gate;
    final TableFiles files;
    final KeyLocks keyLocks;
    final SharedCheckpoint checkpoint;

    private final Catalog catalog;

    public IndexDefinitions(Vacuum vacuum, Gate gate, TableFiles files, Catalog catalog, KeyLocks keyLocks, SharedCheckpoint checkpoint) {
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
        return drop(table, index -> index.key.name().equals(name), () -> table.index(name) != null);
    }

    /** Returns what packs an index in its place. */
    public IndexPacker packerOf(SecondaryIndex index) {
        return new IndexPacker(vacuum, gate, index);
    }

    void drop(Table table, SecondaryIndex index) throws IOException {
        drop(table, index::equals, () -> true);
    }

    private boolean drop(Table table, Predicate<SecondaryIndex> chosen, BooleanSupplier allowed) throws IOException {
        List<SecondaryIndex> dropped;
        table.writes.writeLock().lock();
        try {
            dropped = allowed.getAsBoolean() ? table.indexes.stream().filter(chosen).toList() : List.of();
            gate.pass(() -> gate.whole(() -> {
                for (SecondaryIndex index : dropped) {
                    new EngineRecord.IndexDropped(index.id).logTo(vacuum);
                    catalog.indexes.detach(index);
                }
            }));
        } finally {
            table.writes.writeLock().unlock();
        }
        for (SecondaryIndex index : dropped) {
            catalog.dropNowOrLater(index);
        }
        return !dropped.isEmpty();
    }

    private @Nullable IndexBuilder begin(Table table, IndexKey key, @Nullable SecondaryIndex old) throws IOException {
        KeyFilter written = new KeyFilter();
        List<IndexBuilder> begun = new ArrayList<>(1);
        // With no write half made, each is either in the pages or seen by the index.
        table.writes.writeLock().lock();
        try {
            List<SecondaryIndex> namesakes = table.indexes.stream().filter(index -> index.key.name().equals(key.name())).toList();
            if (old == null ? !namesakes.isEmpty() : !namesakes.equals(List.of(old)) || table.dropper != 0) {
                return null;
            }
            if (old == null && table.indexes.stream().map(index -> index.key.name()).distinct().count() >= Indexes.MAX_A_TABLE) {
                throw new IllegalArgumentException("table " + table.name + " already has " + Indexes.MAX_A_TABLE + " indexes, which is the limit");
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
