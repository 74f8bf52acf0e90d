package io.logvac.engine.host;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.RemovalListener;
import io.logvac.Vacuum;
import io.logvac.Versions;
import io.logvac.engine.collect.Sweep;
import io.logvac.engine.compact.Rewrites;
import io.logvac.engine.compact.TableRewrite;
import io.logvac.engine.pack.TablePackers;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.rows.Definitions;
import io.logvac.engine.rows.RowWriter;
import io.logvac.engine.secondary.IndexDefinitions;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.Root;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.engine.table.TreeFile;
import io.logvac.io.Checksum;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileSystem;
import io.logvac.io.Scheduler;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The engine, as logvac sees it. It puts the engine together from the checkpoint, and passes each call on. */
public final class EngineHost implements Host, Closeable {
    /**
     * What the engine is opened with.
     *
     * @param pageBytes the size of a page, if the store is new
     */
    public record Settings(
            Path directory,
            FileSystem fs,
            Scheduler scheduler,
            @Nullable RemovalListener listener,
            int pageBytes,
            long poolBytes,
            int openFiles) {}

    @FunctionalInterface
    private interface Sweeping {
        void on(Sweep sweep) throws IOException;
    }

    private final Settings settings;

    // All are set by restore, which logvac calls first.
    private @Nullable Vacuum vacuum;
    private @Nullable Root root;
    private @Nullable TableFiles files;
    private @Nullable Catalog catalog;
    private @Nullable Gate gate;
    private @Nullable Rewrites rewrites;
    private @Nullable RowWriter rows;
    private @Nullable Definitions definitions;
    private @Nullable IndexDefinitions indexDefinitions;
    private @Nullable Redo redo;
    private @Nullable SharedCheckpoint shared;

    public EngineHost(Settings settings) {
        this.settings = settings;
    }

    public TableFiles files() {
        return Objects.requireNonNull(files);
    }

    public Catalog catalog() {
        return Objects.requireNonNull(catalog);
    }

    public Rewrites rewrites() {
        return Objects.requireNonNull(rewrites);
    }

    public RowWriter rows() {
        return Objects.requireNonNull(rows);
    }

    public Definitions definitions() {
        return Objects.requireNonNull(definitions);
    }

    public IndexDefinitions indexDefinitions() {
        return Objects.requireNonNull(indexDefinitions);
    }

    /** Tells whether a file id is a table's, as that of every row is which the listener hears of. */
    public boolean holdsRows(int fileId) {
        return catalog().storage(fileId) != null;
    }

    @Override
    public void restore(Vacuum opened, byte[] saved) throws IOException {
        Decoder in = new Decoder(settings.directory.resolve("checkpoint"), saved);
        Root last = in.hasMore() ? Root.read(settings.directory, in) : new Root(Root.VERSION, settings.pageBytes, 0);
        BufferPool pool = new BufferPool(settings.poolBytes, last.pageBytes());
        KeyLocks keyLocks = new KeyLocks();
        SharedCheckpoint checkpoint = new SharedCheckpoint(opened);
        vacuum = opened;
        shared = checkpoint;
        root = new Root(Root.VERSION, last.pageBytes(), last.openings() + 1);
        gate = new Gate(pool, opened::stop);
        files = new TableFiles(settings.fs, settings.directory, opened, pool, settings.openFiles);
        TablePackers packers = new TablePackers(opened, gate, keyLocks, checkpoint, this::catalog, files);
        catalog = new Catalog(opened, files, (int) Checksum.salt(root.openings(), 0), packers);
        rewrites = new Rewrites(opened, gate, files, catalog, keyLocks, checkpoint, settings.scheduler);
        rows = new RowWriter(opened, gate, pool, keyLocks, checkpoint);
        definitions = new Definitions(opened, gate, catalog, checkpoint);
        indexDefinitions = new IndexDefinitions(opened, gate, files, catalog, keyLocks, checkpoint);
        if (in.hasMore()) {
            catalog.load(in, last, rewrites::resume);
        }
        redo = new Redo(settings.directory, opened, files, catalog, settings.listener);
    }

    @Override
    public void redo(long transactionId, Change change) throws IOException {
        Objects.requireNonNull(redo).apply(transactionId, change);
    }

    @Override
    public void redo(byte[] record) throws IOException {
        Objects.requireNonNull(redo).apply(record);
    }

    @Override
    public void recovered(boolean crashed) throws IOException {
        Objects.requireNonNull(redo).finish(crashed);
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        sweep(garbage.fileId(), sweep -> {
            // A copy tells the listener of the garbage that it leaves out, so that must stay until its record has come.
            if (settings.listener == null) {
                sweep.freeWholePages();
            }
            sweep.remove(garbage);
        });
    }

    /** Tells whether a writer would now wait for a checkpoint, to make the swap of a copy durable. */
    public boolean hasUnsavedSwap() {
        SharedCheckpoint checkpoint = Objects.requireNonNull(shared);
        return catalog().tables().stream().anyMatch(table -> !checkpoint.covers(table.swapTicket));
    }

    @Override
    public void park(Versions kept, long seenBefore) throws IOException {
        sweep(kept.fileId(), sweep -> sweep.park(kept, seenBefore));
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        Objects.requireNonNull(shared).setWanted(false);
        Encoder out = Objects.requireNonNull(root).write();
        for (TreeFile file : catalog().treeFiles()) {
            file.prepareCut();
        }
        List<TreeFile> entered = new ArrayList<>();
        int left = 0;
        try {
            gate().closeFor(() -> {
                catalog().cut(out, entered);
                cut.mark();
            });
            // Each is left once it is flushed. Else, when checkpoints follow one another, each lets only one be
            // destroyed.
            while (left < entered.size()) {
                entered.get(left).flush();
                entered.get(left++).leave();
            }
            files().syncFolder();
            return out.toBytes();
        } finally {
            for (int i = left; i < entered.size(); i++) {
                entered.get(i).leave();
            }
        }
    }

    @Override
    public void destroy(int fileId) throws IOException {
        SecondaryIndex dropped = catalog().indexes.get(fileId);
        if (dropped != null) {
            destroy(dropped, () -> catalog().indexes.remove(dropped));
        }
        Storage storage = catalog().storage(fileId);
        if (storage == null) {
            return;
        }
        Table table = catalog().tableOf(storage);
        TableRewrite rewrite = table == null ? null : Rewrites.of(table);
        if (rewrite != null) {
            rewrite.compaction().step(); // The table is dropped, so this gives the copy up.
        }
        // Those that were built after the drop began are not among the dropped files.
        for (SecondaryIndex index : table == null ? List.<SecondaryIndex>of() : table.indexes) {
            destroy(index, () -> catalog().indexes.remove(index));
        }
        destroy(storage, () -> catalog().remove(storage));
    }

    private void destroy(TreeFile file, Gate.Step unlist) throws IOException {
        gate().pass(unlist);
        try {
            file.destroy();
        } catch (IOException | RuntimeException | Error e) {
            gate().stop(e); // Nothing would try again, and recovery removes the files.
            throw e;
        }
    }

    @Override
    public boolean needsCheckpoint() {
        return shared != null && shared.isWanted();
    }

    @Override
    public long unwrittenBytes() {
        return files == null ? 0 : files.pool.unwrittenBytes();
    }

    @Override
    public void close() throws IOException {
        if (catalog != null) {
            catalog.close();
        }
    }

    private void sweep(int fileId, Sweeping work) throws IOException {
        // The handshake keeps a storage from being destroyed during this call. An index may go with its table.
        Storage storage = catalog().storage(fileId);
        SecondaryIndex index = storage == null ? catalog().indexes.get(fileId) : null;
        if (storage != null) {
            work.on(sweepOf(storage));
        } else if (index != null && index.enter()) {
            try {
                work.on(sweepOf(index));
            } finally {
                index.leave();
            }
        }
    }

    private Sweep sweepOf(TreeFile file) {
        return new Sweep(Objects.requireNonNull(vacuum), gate(), files().pool, Objects.requireNonNull(shared), file);
    }

    private Gate gate() {
        return Objects.requireNonNull(gate);
    }
}
