package io.logvac.engine.compact;

import io.logvac.LogCursor;
import io.logvac.Vacuum;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.Decoder;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.compaction.Rewrite;
import java.io.IOException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Starts and resumes the compactions of a store's tables, and finds those that are under way. Thread-safe. */
public final class Rewrites {
    private final Vacuum vacuum;
    private final Gate gate;
    private final TableFiles files;
    private final Catalog catalog;
    private final KeyLocks keyLocks;
    private final SharedCheckpoint checkpoint;
    private final Scheduler scheduler;

    public Rewrites(
            Vacuum vacuum,
            Gate gate,
            TableFiles files,
            Catalog catalog,
            KeyLocks keyLocks,
            SharedCheckpoint checkpoint,
            Scheduler scheduler) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.files = files;
        this.catalog = catalog;
        this.keyLocks = keyLocks;
        this.checkpoint = checkpoint;
        this.scheduler = scheduler;
    }

    /** Returns a table's compaction, if it has one. */
    public static @Nullable TableRewrite of(Table table) {
        return (TableRewrite) table.copying;
    }

    /** Returns those that are under way, oldest first. */
    Stream<TableRewrite> running() {
        return catalog.copyings().stream().map(TableRewrite.class::cast);
    }

    /** Starts to compact a table, or returns null if it is being dropped. */
    public @Nullable TableRewrite start(Table table, boolean tight) throws IOException {
        new Headroom(vacuum, files, table.storage).probe();
        // With no write half made, each is either in the pages or after the cursor.
        table.writes.writeLock().lock();
        try {
            if (table.dropper == 0) {
                gate.pass(() -> {
                    Storage source = table.storage;
                    Storage copy = catalog.createStorage(catalog.reserveFileId());
                    gate.whole(() -> {
                        int end = source.heap.file().endPage();
                        TableRewrite.Plan plan = new TableRewrite.Plan(table, source, copy, tight, end);
                        catalog.startCopying(table, rewrite(plan, Rewrite.Phase.COPY, 0, vacuum.follow()));
                    });
                });
            }
            return of(table);
        } finally {
            table.writes.writeLock().unlock();
        }
    }

    /** Reads the rest of what {@link TableRewrite#write} saved. */
    public TableRewrite resume(Table table, Storage other, Decoder in) throws IOException {
        boolean tight = in.flag();
        Rewrite.Phase phase = TableRewrite.PHASES.get(in.number(0, TableRewrite.PHASES.size() - 1));
        long next = in.number();
        boolean readsCopy = TableRewrite.readsCopy(tight, phase);
        TableRewrite.Plan plan = new TableRewrite.Plan(
                table, readsCopy ? other : table.storage, readsCopy ? table.storage : other, tight, in.natural());
        try {
            return rewrite(plan, phase, next, vacuum.follow(in.number()));
        } catch (IllegalArgumentException e) {
            throw in.damaged("a compaction's " + e.getMessage());
        }
    }

    private TableRewrite rewrite(TableRewrite.Plan plan, Rewrite.Phase phase, long next, LogCursor log) {
        return new TableRewrite(vacuum, gate, files, catalog, keyLocks, checkpoint, scheduler, plan, phase, next, log);
    }
}
