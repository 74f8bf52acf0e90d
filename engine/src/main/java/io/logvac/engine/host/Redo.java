package io.logvac.engine.host;

import io.logvac.Change;
import io.logvac.Outcomes;
import io.logvac.RemovalListener;
import io.logvac.Vacuum;
import io.logvac.engine.collect.FreedSlots;
import io.logvac.engine.compact.Rewrites;
import io.logvac.engine.compact.TableRewrite;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.EngineRecord;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.engine.table.TreeFile;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Recovery, which is redo alone: every change since the checkpoint's cut is made again, in the place that the log names,
 * and vacuum removes those that aborted. For the thread that opens the store.
 */
final class Redo {
    private final Path directory;
    private final Vacuum vacuum;
    private final TableFiles files;
    private final Catalog catalog;
    private final @Nullable RemovalListener listener;
    private final Position scratch = new Position();

    /** The storages that were copies, or on their way out, at the checkpoint that redo starts from. */
    private final Set<TreeFile> unlogged = new HashSet<>();

    /** The indexes whose build began after that checkpoint. They are not made again. */
    private final Set<Integer> unbuilt = new HashSet<>();

    /** Starts from a catalog as the checkpoint has it. */
    Redo(Path directory, Vacuum vacuum, TableFiles files, Catalog catalog, @Nullable RemovalListener listener) {
        this.directory = directory;
        this.vacuum = vacuum;
        this.files = files;
        this.catalog = catalog;
        this.listener = listener;
        unlogged.addAll(catalog.unattached());
        catalog.copyings().forEach(copying -> unlogged.add(copying.copy()));
    }

    void apply(long transactionId, Change change) throws IOException {
        SecondaryIndex index = catalog.indexes.get(change.fileId());
        if (index != null && index.ready) {
            index.apply(transactionId, change, scratch);
        }
        if (index != null || unbuilt.contains(change.fileId())) {
            return;
        }
        Storage storage = catalog.storage(change.fileId());
        if (storage == null) {
            throw new DamagedFileException(directory.resolve("wal"), "it names the unknown file " + change.fileId());
        }
        if (change.created() != Change.NOWHERE) {
            storage.heap.insertAt(change.created(), transactionId, change.key(), change.redo());
        }
        storage.link(transactionId, change, scratch, null);
    }

    void apply(byte[] bytes) throws IOException {
        if (FreedSlots.is(bytes)) {
            redoFreed(FreedSlots.fileId(bytes), FreedSlots.page(bytes), FreedSlots.slots(bytes));
            return;
        }
        EngineRecord record = EngineRecord.read(new Decoder(directory.resolve("wal"), bytes));
        catalog.noteFileId(record.fileId());
        Storage storage = catalog.storage(record.fileId());
        Table table = storage == null ? null : storage.table;
        if (record instanceof EngineRecord.TableCreated created) {
            if (storage != null) {
                throw new DamagedFileException(directory.resolve("wal"), "it creates file " + storage.id + " twice");
            }
            catalog.add(new Table(created.name(), created.creator(), catalog.createStorage(created.fileId())));
        } else if (record instanceof EngineRecord.TableDropped dropped && table != null) {
            table.dropper = dropped.dropper();
        } else if (record instanceof EngineRecord.VersionMoved moved && storage != null) {
            byte[] version = storage.heap.moveAgain(moved.from(), moved.to(), moved.deleter(), moved.superseded());
            storage.use(
                    scratch.set(Version.key(version, 0), Version.inserter(version, 0)),
                    Access.WRITE,
                    old -> moved.to());
        } else if (record instanceof EngineRecord.IndexBegun) {
            unbuilt.add(record.fileId());
        } else if (record instanceof EngineRecord.IndexDropped) {
            SecondaryIndex index = catalog.indexes.get(record.fileId());
            if (index != null) {
                catalog.indexes.detach(index);
            }
        } else if (record instanceof EngineRecord.CopyAbandoned && table != null) {
            TableRewrite rewrite = Rewrites.of(table);
            if (rewrite != null && rewrite.copy().equals(storage)) {
                rewrite.redoAbandon();
            }
        }
    }

    private void redoFreed(int fileId, int page, BitSet freed) throws IOException {
        Storage storage = catalog.storage(fileId);
        // A copy's own changes are not logged, so neither do vacuum's apply to it. Their jobs run again.
        if (storage == null || unlogged.contains(storage)) {
            return;
        }
        try (Frame frame = storage.heap.file().find(page, Access.COLD_WRITE)) {
            if (frame != null) {
                // A job that failed after logging has logged the same slots again.
                BitSet slots = new BitSet();
                freed.stream()
                        .filter(slot -> HeapPage.offset(frame.bytes, slot) != 0)
                        .forEach(slots::set);
                tellAgain(storage, frame.bytes, slots);
                storage.heap.remove(frame, slots);
            }
        }
    }

    /** The listener may have lost what it heard, and a compaction may drop the file before the job runs again. */
    private void tellAgain(Storage storage, byte[] page, BitSet slots) throws IOException {

        Outcomes now = vacuum.outcomes();
        for (int slot = slots.nextSetBit(0); listener != null && slot >= 0; slot = slots.nextSetBit(slot + 1)) {
            int at = HeapPage.offset(page, slot);
            listener.versionRemoved(storage.removalOf(page, at, now.hasAborted(Version.inserter(page, at))));
        }
    }

    void finish(boolean crashed) throws IOException {
        Outcomes now = vacuum.outcomes();
        for (Table table : catalog.tables()) {
            table.dropper = table.dropper != 0 && now.hasCommitted(table.dropper) ? table.dropper : 0;
            catalog.count(table, table.dropper == 0 && !now.hasAborted(table.creator));
            for (SecondaryIndex index : table.indexes) {
                if (!index.equals(table.index(index.key.name()))) {
                    // It was about to make way for the one that was built in its place.
                    new EngineRecord.IndexDropped(index.id).logTo(vacuum);
                    catalog.indexes.detach(index);
                }
            }
        }
        unlogged.clear();
        unbuilt.clear();
        files.removeTemporary();
        if (crashed) {
            files.removeStrays(catalog.pathsInUse());
        }
        for (TreeFile file : catalog.unattached()) {
            catalog.dropUnattached(file);
        }
    }
}
