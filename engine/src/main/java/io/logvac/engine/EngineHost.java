package io.logvac.engine;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Outcomes;
import io.logvac.RemovalListener;
import io.logvac.Vacuum;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.Frame;
import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.LifeCycle;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The engine, as logvac sees it.
 *
 * <p>Recovery is redo alone: every change since the checkpoint's cut is made again, in the place that the log names, and
 * vacuum removes those that aborted. The checkpoint's root is a format version, the page size, how often the store has
 * been opened, and the {@link Catalog}.
 */
final class EngineHost implements Host, Closeable {
    private static final int ROOT_VERSION = 1;

    private final Path directory;
    private final StoreOptions options;
    private final Position scratch = new Position();
    private @Nullable Core core;
    private long openings;
    /** The storages that were copies, or on their way out, at the checkpoint that redo starts from. */
    private final Set<Storage> unlogged = new HashSet<>();

    EngineHost(Path directory, StoreOptions options) {
        this.directory = directory;
        this.options = options;
    }

    Core core() {
        return Objects.requireNonNull(core);
    }

    @Override
    public void restore(Vacuum vacuum, byte[] root) throws IOException {
        Decoder in = new Decoder(directory.resolve("checkpoint"), root);
        int pageBytes = options.pageBytes;
        if (in.hasMore()) {
            pageBytes = readPageBytes(directory, in);
            openings = in.number();
        }
        TableFiles files = new TableFiles(
                options.fileSystem, directory, vacuum, new BufferPool(options.poolBytes, pageBytes), options.openFiles);
        Catalog catalog = new Catalog(vacuum, files, (int) Checksum.salt(++openings, 0));
        Core opened = new Core(
                options,
                vacuum,
                new Gate(files.pool, vacuum::stop),
                files,
                catalog,
                new KeyLocks(),
                new SharedCheckpoint(vacuum),
                new LifeCycle("the store " + directory + " has been closed"));
        core = opened;
        if (in.hasMore()) {
            catalog.load(in, (table, other, saved) -> TableRewrite.resume(opened, table, other, saved));
        }
        unlogged.addAll(catalog.unattached());
        catalog.rewrites().forEach(rewrite -> unlogged.add(rewrite.copy()));
    }

    @Override
    public void redo(long transactionId, Change change) throws IOException {
        Storage storage = core().catalog().storage(change.fileId());
        if (storage == null) {
            throw new DamagedFileException(directory.resolve("wal"), "it names the unknown file " + change.fileId());
        }
        if (change.created() != Change.NOWHERE) {
            storage.heap.insertAt(change.created(), transactionId, change.key(), change.redo());
        }
        storage.link(transactionId, change, scratch);
    }

    @Override
    public void redo(byte[] bytes) throws IOException {
        if (FreedSlots.is(bytes)) {
            redoFreed(FreedSlots.fileId(bytes), FreedSlots.page(bytes), FreedSlots.slots(bytes));
            return;
        }
        Catalog catalog = core().catalog();
        EngineRecord record = EngineRecord.read(new Decoder(directory.resolve("wal"), bytes));
        catalog.noteFileId(record.fileId());
        Storage storage = catalog.storage(record.fileId());
        Table table = storage == null ? null : storage.table;
        if (record instanceof EngineRecord.TableCreated created) {
            catalog.add(new Table(created.name(), created.creator(), catalog.createStorage(created.fileId())));
        } else if (record instanceof EngineRecord.TableDropped dropped && table != null) {
            table.dropper = dropped.dropper();
        } else if (record instanceof EngineRecord.CopyAbandoned && table != null) {
            TableRewrite rewrite = table.rewrite;
            if (rewrite != null && rewrite.copy().equals(storage)) {
                rewrite.redoAbandon();
            }
        }
    }

    private void redoFreed(int fileId, int page, BitSet freed) throws IOException {
        Storage storage = core().catalog().storage(fileId);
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
        RemovalListener listener = options.listener;
        Outcomes now = core().vacuum().outcomes();
        for (int slot = slots.nextSetBit(0); listener != null && slot >= 0; slot = slots.nextSetBit(slot + 1)) {
            int at = HeapPage.offset(page, slot);
            listener.versionRemoved(storage.removalOf(page, at, now.hasAborted(Version.inserter(page, at))));
        }
    }

    @Override
    public void recovered(boolean crashed) throws IOException {
        Catalog catalog = core().catalog();
        Outcomes now = core().vacuum().outcomes();
        for (Table table : catalog.tables()) {
            table.dropper = table.dropper != 0 && now.hasCommitted(table.dropper) ? table.dropper : 0;
            catalog.count(table, table.dropper == 0 && !now.hasAborted(table.creator));
        }
        unlogged.clear();
        if (crashed) {
            core().files().removeStrays(catalog.pathsInUse());
        }
        for (Storage storage : catalog.unattached()) {
            catalog.dropUnattached(storage);
        }
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        // The handshake keeps the storage from being destroyed during this call.
        Storage storage = core().catalog().storage(garbage.fileId());
        if (storage != null) {
            new Sweep(core(), storage, garbage).run();
        }
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        Encoder root =
                new Encoder().number(ROOT_VERSION).number(core().pageBytes()).number(openings);
        List<Storage> entered = new ArrayList<>();
        try {
            core().gate().closeFor(() -> {
                core().catalog().cut(root, entered);
                cut.mark();
            });
            for (Storage storage : entered) {
                storage.flush();
            }
            core().files().syncFolder();
            return root.toBytes();
        } finally {
            for (int i = 0; i < entered.size(); i++) {
                entered.get(i).leave();
            }
        }
    }

    @Override
    public void destroy(int fileId) throws IOException {
        Catalog catalog = core().catalog();
        Storage storage = catalog.storage(fileId);
        if (storage == null) {
            return;
        }
        Table table = catalog.tableOf(storage);
        TableRewrite rewrite = table == null ? null : table.rewrite;
        if (rewrite != null) {
            rewrite.compaction().step(); // The table is dropped, so this gives the copy up.
        }
        core().gate().pass(() -> catalog.remove(storage));
        try {
            storage.destroy();
        } catch (IOException | RuntimeException | Error e) {
            core().gate().stop(e); // Nothing would try again, and recovery removes the files.
            throw e;
        }
    }

    @Override
    public long unwrittenBytes() {
        return core == null ? 0 : core.files().pool.unwrittenBytes();
    }

    @Override
    public void close() throws IOException {
        if (core != null) {
            core.catalog().close();
        }
    }

    /** Reads a root up to its page size. */
    static int readPageBytes(Path directory, Decoder in) throws IOException {
        int version = in.natural();
        if (version > ROOT_VERSION) {
            throw new DamagedFileException(directory.resolve("checkpoint") + " has a catalog of format version "
                    + version + ", and this logvac reads up to " + ROOT_VERSION + ": open it with a newer logvac");
        }
        int pageBytes = in.natural();
        if (!StoreOptions.isPageSize(pageBytes)) {
            throw in.damaged("it has the impossible page size " + pageBytes);
        }
        return pageBytes;
    }
}
