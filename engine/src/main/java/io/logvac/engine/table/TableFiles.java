package io.logvac.engine.table;

import io.logvac.Packing;
import io.logvac.Vacuum;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.DataFile;
import io.logvac.io.Checksum;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.ExternalSort;
import io.logvac.reclaim.RecordOrder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** The folder {@code tables}: for each file id, {@code ID.heap}, {@code ID.index} and perhaps {@code ID.values}. A secondary index has only the second. */
public final class TableFiles {
    /** The kinds of file. Each starts with the common header, on a page of its own. */
    public enum Kind {
        HEAP("heap", "HEAP", 1, 0),
        /** A leaf serves several times as many rows as a heap page, and most that leave the pool must be written. */
        INDEX("index", "BTRE", 96, 1),
        VALUES("values", "VALS", 0, 2);

        /** How many rounds of the pool's clock one of its pages outlasts unused. */
        final int lives;

        /** The number under which its books are saved. */
        final int part;

        private final String suffix;
        private final String tag;

        Kind(String suffix, String tag, int lives, int part) {
            this.part = part;
            this.lives = lives;
            this.suffix = suffix;
            this.tag = tag;
        }

        public FileFormat format() {
            return new FileFormat(tag, 1);
        }

        public Path path(Path folder, int fileId) {
            return folder.resolve(fileId + "." + suffix);
        }

        public long salt(long storeId, int fileId) {
            return Checksum.salt(Checksum.salt(storeId, fileId), tag.hashCode()) << 32;
        }
    }

    public static final String FOLDER = "tables";
    public static final String HEADROOM = "headroom";

    private static final Pattern OWN_NAME = Pattern.compile("[0-9]+\\.(heap|index|values)");
    private static final Pattern TEMPORARY_NAME = Pattern.compile("sort-[0-9]+\\.run|" + HEADROOM);

    public final FileSystem fs;
    public final Path folder;
    public final BufferPool pool;
    public final int blockBytes;
    final Packing packing;
    final Gaps.Budget gapBudget = new Gaps.Budget();
    private final Vacuum vacuum;
    private final OpenFiles open;
    private final AtomicBoolean folderChanged = new AtomicBoolean();

    public TableFiles(FileSystem fs, Path store, Vacuum vacuum, BufferPool pool, int mostOpen) throws IOException {
        this.open = new OpenFiles(mostOpen, vacuum::stop);
        this.fs = fs;
        this.folder = store.resolve(FOLDER);
        this.vacuum = vacuum;
        this.packing = vacuum.packing();
        this.pool = pool;
        fs.createDirectories(folder);
        this.blockBytes = fs.blockBytes(folder);
    }

    public int pageBytes() {
        return pool.pageBytes();
    }

    /** Returns an empty sort, whose runs go to this folder. */
    public ExternalSort sort(RecordOrder order) {
        return new ExternalSort(fs, folder, sortMemoryBytes(), order);
    }

    /** Returns an empty sort of records that start with an offset in a file. */
    public ExternalSort sortByOffset() {
        return sort((a, aOffset, aLength, b, bOffset, bLength) ->
                Long.compare(LittleEndian.getLong(a, aOffset), LittleEndian.getLong(b, bOffset)));
    }

    /** Returns about how much disk space a sort takes at its peak. */
    public long spillBytes(long recordBytes) {
        return recordBytes < sortMemoryBytes() / 2 ? 0 : recordBytes;
    }

    private long sortMemoryBytes() {
        return Math.max(ExternalSort.MIN_MEMORY_BYTES, Math.min(64 << 20, pool.capacityBytes() / 4));
    }

    Path path(int fileId, Kind kind) {
        return kind.path(folder, fileId);
    }

    /** Creates a file, over whatever a crash has left under its name. */
    DataFile create(int fileId, Kind kind) throws IOException {
        FileHandle handle = open.handleOf(new Source(fileId, kind, true));
        folderChanged.set(true);
        try {
            kind.format().writeHeader(handle, vacuum.storeId(), fileId);
            return manage(handle, fileId, kind);
        } catch (IOException e) {
            Closer.closeAfter(e, handle);
            Closer.closeAfter(e, () -> fs.delete(handle.path()));
            throw e;
        }
    }

    DataFile open(int fileId, Kind kind) throws IOException {
        FileHandle handle = open.handleOf(new Source(fileId, kind, false));
        try {
            handle.size(); // Opens it, which checks its header.

            return manage(handle, fileId, kind);
        } catch (IllegalArgumentException e) {
            Closer.closeAfter(e, handle);
            throw new DamagedFileException(
                    folder.resolveSibling("checkpoint"), "its catalog and its ledger disagree: " + e.getMessage(), e);
        } catch (IOException e) {
            Closer.closeAfter(e, handle);
            throw e;
        }
    }

    void delete(Path file) throws IOException {
        vacuum.space().delete(file);
    }

    public void syncFolder() throws IOException {
        if (folderChanged.getAndSet(false)) {
            fs.syncDirectory(folder);
        }
    }

    /** Returns the files that are neither in use nor being deleted. */
    public List<Path> strays(Set<Path> inUse) throws IOException {
        List<Path> strays = new ArrayList<>(fs.list(folder));
        strays.removeIf(file -> inUse.contains(file) || vacuum.space().isDeleting(file));
        return strays;
    }

    /** Removes what a crash has left of files that no checkpoint or log record names. */
    public void removeStrays(Set<Path> inUse) throws IOException {
        // Also if there is none: an opening that failed may have deleted them, and not synced the folder.
        folderChanged.set(true);
        Set<String> managed = vacuum.space().managedFiles().stream()
                .map(file -> String.valueOf(file.getFileName()))
                .collect(Collectors.toSet());
        for (Path file : strays(inUse)) {
            String name = String.valueOf(file.getFileName());
            if (managed.contains(name)) {
                delete(file);
            } else if (OWN_NAME.matcher(name).matches()) {
                fs.delete(file);
            }
        }
    }

    /** Removes the temporary files of a compaction. Even a store that was closed has them, if deleting one failed. */
    public void removeTemporary() throws IOException {
        for (Path file : fs.list(folder)) {
            if (TEMPORARY_NAME.matcher(String.valueOf(file.getFileName())).matches()) {
                fs.delete(file);
                folderChanged.set(true);
            }
        }
    }

    public void noteFolderChange() {
        folderChanged.set(true);
    }

    private DataFile manage(FileHandle handle, int fileId, Kind kind) throws IOException {
        long headerBytes = kind == Kind.VALUES ? Math.min(4096, pool.pageBytes()) : pool.pageBytes();
        long salt = kind.salt(vacuum.storeId(), fileId);
        return new DataFile(handle, vacuum.space().manage(handle.path(), headerBytes), headerBytes, salt);
    }

    private final class Source implements OpenFiles.Source {
        private final int fileId;
        private final Kind kind;
        private boolean isNew;

        Source(int fileId, Kind kind, boolean isNew) {
            this.fileId = fileId;
            this.kind = kind;
            this.isNew = isNew;
        }

        @Override
        public Path path() {
            return kind.path(folder, fileId);
        }

        @Override
        public FileHandle open() throws IOException {
            FileHandle file = isNew
                    ? fs.open(path(), FileSystem.Mode.CREATE)
                    : kind.format().open(fs, path(), FileSystem.Mode.WRITE, vacuum.storeId(), fileId);
            isNew = false;
            return file;
        }
    }
}
