package io.logvac.engine.audit;

import io.logvac.Books;
import io.logvac.LogCursor;
import io.logvac.Outcomes;
import io.logvac.Vacuum;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Position;
import io.logvac.engine.index.TreeAudit;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.engine.table.TreeFile;
import io.logvac.io.DamagedFileException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Checks a store that has been vacuumed to the end and in which nothing runs. Whatever is dead then is a leak, since no
 * pending work is left to reach it.
 */
public final class Audit {
    private final Vacuum vacuum;
    private final Catalog catalog;
    private final TableFiles files;
    private final Consumer<String> problem;

    public Audit(Vacuum vacuum, Catalog catalog, TableFiles files, Consumer<String> problem) {
        this.vacuum = vacuum;
        this.catalog = catalog;
        this.files = files;
        this.problem = problem;
    }

    /** Reads every page and large value. Returns true if all pass their checksums and are well formed. */
    public boolean checkChecksums() throws IOException {
        boolean sound = true;
        for (TreeFile owner : catalog.treeFiles()) {
            for (PagedFile file : owner.pagedFiles()) {
                Heap heap = owner instanceof Storage storage && file.equals(storage.heap.file()) ? storage.heap : null;
                for (int page = file.nextPage(0); page >= 0; page = file.nextPage(page + 1)) {
                    try (Frame frame = file.fix(page, Access.COLD_READ)) {
                        if (!(heap != null
                                ? HeapPage.isWellFormed(frame.bytes)
                                : TreeAudit.isWellFormed(frame.bytes))) {
                            throw file.damaged("page " + page + " has an impossible layout");
                        }
                        sound &= heap == null || checkValues(heap, frame.bytes);
                    } catch (DamagedFileException e) {
                        problem.accept(e.getMessage());
                        sound = false;
                    }
                }
            }
        }
        return sound;
    }

    public void checkStructureAndLeaks() throws IOException {
        try (LogCursor log = vacuum.follow()) {
            log.refresh();
            for (TreeFile owner : catalog.treeFiles()) {
                TreeAudit.check(owner.trees(), problem);
                for (PagedFile file : owner.pagedFiles()) {
                    checkPageSpace(file);
                    checkBooks(file);
                }
            }
            for (SecondaryIndex index : catalog.indexes.ready()) {
                Table table = index.table;
                // In a dropped table that a hold keeps, garbage is no leak.
                if (table != null && table.dropper == 0) {
                    new IndexAudit(index, table.storage, log, vacuum.outcomes(), problem).check();
                }
            }
            for (Storage storage : catalog.storages()) {
                for (BTree tree : storage.trees()) {
                    checkEntries(storage, tree);
                }
                checkVersions(storage, log);
            }
        }
        for (TreeFile file : catalog.unattached()) {
            leak(file.dataFiles().get(0), "no table has this file");
        }
        for (Path file : files.strays(catalog.pathsInUse())) {
            problem.accept(file + " leaks: no table has this file");
        }
    }

    private boolean checkValues(Heap heap, byte[] page) throws IOException {
        boolean sound = true;
        for (int slot = 0; slot < HeapPage.slots(page); slot++) {
            int at = HeapPage.offset(page, slot);
            try {
                if (at != 0 && Version.extentBytes(page, at) > 0) {
                    heap.value(page, at);
                }
            } catch (DamagedFileException e) {
                problem.accept(e.getMessage());
                sound = false;
            }
        }
        return sound;
    }

    private void checkEntries(Storage storage, BTree tree) throws IOException {
        Position fence = new Position();
        for (Position at = new Position(); !at.isEnd(); ) {
            tree.visitLeaf(at, Position.end(), fence, Access.COLD_READ, (leaf, offset, length, inserter, locator) -> {
                if (storage.read(locator, leaf, offset, length, inserter, Access.COLD_READ, (heap, page, v) -> true)
                        == null) {
                    leak(storage.index.file().data(), "an index entry of id " + inserter + " leads to no version");
                }
                return true;
            });
        }
    }

    private void checkVersions(Storage storage, LogCursor log) throws IOException {
        Outcomes now = vacuum.outcomes();
        Table table = catalog.tableOf(storage);
        boolean held = table != null && table.dropper != 0;
        PagedFile file = storage.heap.file();
        DataFile values = storage.heap.extents().file();
        long liveBytes = 0;
        try (Coverage extents = values == null ? null : new Coverage(files, values, problem)) {
            for (int number = file.nextPage(0); number >= 0; number = file.nextPage(number + 1)) {
                byte[] page;
                try (Frame frame = file.fix(number, Access.COLD_READ)) {
                    page = frame.bytes.clone();
                }
                for (int slot = 0; slot < HeapPage.slots(page); slot++) {
                    int at = HeapPage.offset(page, slot);
                    if (at != 0) {
                        checkVersion(storage, page, at, HeapPage.locator(number, slot), held ? null : log, now);
                        liveBytes += Version.deleter(page, at) == 0 ? Version.rowBytes(page, at) : 0;
                        if (extents != null && Version.extentBytes(page, at) > 0) {
                            extents.add(Version.extentOffset(page, at), Version.extentBytes(page, at));
                        }
                    }
                }
            }
            if (extents != null) {
                extents.check();
            }
        }
        if (liveBytes != storage.heap.liveBytes()) {
            problem.accept(file.damaged("it holds " + liveBytes + " live bytes, not " + storage.heap.liveBytes())
                    .getMessage());
        }
    }

    /** Without a log cursor, garbage is no leak: the file is dropped, and a hold keeps it. */
    private void checkVersion(Storage storage, byte[] page, int at, long locator, @Nullable LogCursor log, Outcomes now)
            throws IOException {
        long inserter = Version.inserter(page, at);
        long deleter = Version.deleter(page, at);
        String place = "page " + HeapPage.pageOf(locator) + " slot " + HeapPage.slotOf(locator);
        if (log != null && log.isDead(inserter, deleter)) {
            leak(storage.heap.file().data(), "the dead version in " + place + " will never be vacuumed");
        } else if (log != null && deleter != 0 && now.hasAborted(deleter)) {
            leak(storage.heap.file().data(), "the aborted delete in " + place + " will never be undone");
        } else if (inserter != deleter
                && log != null
                && storage.find(new Position().set(Version.key(page, at), inserter), Access.COLD_READ) != locator) {
            problem.accept(storage.index
                    .file()
                    .damaged("it has no entry for the version in " + place)
                    .getMessage());
        }
    }

    private void checkPageSpace(PagedFile file) throws IOException {
        try (Coverage pages = new Coverage(files, file.data(), problem)) {
            for (long offset : file.offsetsInUse()) {
                pages.add(offset, file.pageBytes());
            }
            pages.check();
        }
    }

    private void checkBooks(PagedFile file) throws IOException {
        long usedBytes = 0;
        for (int page = file.nextPage(0); page >= 0; page = file.nextPage(page + 1)) {
            try (Frame frame = file.fix(page, Access.COLD_READ)) {
                usedBytes += file.books().usedBytes(frame.bytes);
            }
        }
        long sizeBytes = (long) file.pageCount() * file.pageBytes();
        Books books = file.books().books;
        if (books.sizeBytes() != sizeBytes || books.usedBytes() != usedBytes) {
            problem.accept(file.damaged("it uses " + usedBytes + " of " + sizeBytes + " bytes, and its books say "
                            + books.usedBytes() + " of " + books.sizeBytes())
                    .getMessage());
        }
    }

    private void leak(DataFile file, String detail) {
        problem.accept(file.handle().path() + " leaks: " + detail);
    }
}
