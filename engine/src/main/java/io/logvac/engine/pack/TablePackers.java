package io.logvac.engine.pack;

import io.logvac.Mover;
import io.logvac.Packer;
import io.logvac.Vacuum;
import io.logvac.engine.index.LeafPacker;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.KeyLocks;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TableFiles;
import java.io.IOException;
import java.util.function.Supplier;

/** Makes the {@link Packer} of each of a storage's files, or a secondary index. */
public final class TablePackers implements Storage.Packers {
    private final Vacuum vacuum;
    private final Gate gate;
    private final KeyLocks keyLocks;
    private final SharedCheckpoint checkpoint;
    private final Supplier<Catalog> catalog;
    private final TableFiles files;

    public TablePackers(
            Vacuum vacuum,
            Gate gate,
            KeyLocks keyLocks,
            SharedCheckpoint checkpoint,
            Supplier<Catalog> catalog,
            TableFiles files) {
        this.vacuum = vacuum;
        this.gate = gate;
        this.keyLocks = keyLocks;
        this.checkpoint = checkpoint;
        this.catalog = catalog;
        this.files = files;
    }

    @Override
    public Packer of(int fileId, TableFiles.Kind kind) {
        return new FilePacker(fileId, kind);
    }

    private final class FilePacker implements Packer {
        private final int fileId;
        private final TableFiles.Kind kind;
        private int leftover = HeapPacker.NO_PAGE;

        FilePacker(int fileId, TableFiles.Kind kind) {
            this.fileId = fileId;
            this.kind = kind;
        }

        @Override
        public boolean pack(long region, Mover mover) throws IOException {
            Storage storage = catalog.get().storage(fileId);
            SecondaryIndex index = catalog.get().indexes.get(fileId);
            if (region > PageBooks.regionOf(Integer.MAX_VALUE) - 1) {
                return storage != null || index != null;
            }
            if (storage == null) {
                return index != null && new IndexPacker(vacuum, gate, index).pack((int) region, mover::proceed);
            }
            TableSteps steps = new TableSteps(
                    storage, mover, gate, checkpoint, vacuum.ioBudget().isLimited(), files.pool.capacityBytes());
            steps.asWriter(() -> {});
            if (steps.wasRefused()) {
                return false;
            }
            switch (kind) {
                case HEAP -> leftover = new HeapPacker(vacuum, gate, keyLocks, steps).pack((int) region, leftover);
                case INDEX -> packLeaves(steps, (int) region);
                case VALUES -> packValues(steps, (int) region);
            }
            return !steps.wasRefused();
        }

        /** Reading a page enters it in the books. */
        @Override
        public void count(Mover mover) throws IOException {
            SecondaryIndex index = catalog.get().indexes.get(fileId);
            Storage storage = catalog.get().storage(fileId);
            if (storage != null) {
                count(kind == TableFiles.Kind.INDEX ? storage.index.file() : storage.heap.file(), mover);
            } else if (index != null && index.enter()) {
                try {
                    count(index.index.file(), mover);
                } finally {
                    index.leave();
                }
            }
        }

        private void count(PagedFile file, Mover mover) throws IOException {
            for (int page = file.books().nextUncounted(0);
                    page >= 0;
                    page = file.books().nextUncounted(page + 1)) {
                Frame frame = file.find(page, Access.COLD_READ);
                if (frame != null) {
                    frame.close();
                }
                if (!mover.proceed(file.pageBytes())) {
                    return;
                }
            }
        }
    }

    private void packLeaves(TableSteps steps, int region) throws IOException {
        LeafPacker leaves = new LeafPacker(steps.storage.trees());
        leaves.packRegion(
                region,
                page -> {
                    boolean[] freed = {false};
                    steps.asWriter(() -> gate.pass(() -> freed[0] = leaves.step(page)));
                    return freed[0];
                },
                () -> steps.proceed(leaves.visited(), 0));
    }

    private void packValues(TableSteps steps, int region) throws IOException {
        DataFile values = steps.storage.heap.extents().file();
        if (values != null && vacuum.space().canPunch()) {
            new ValuePacker(gate, steps, values.space(), files.blockBytes).pack(region);
        }
    }
}
