package io.logvac.wal;

import io.logvac.io.Closer;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * The log's files. Each is the common header, padded so that pages stay aligned, and then a fixed number of pages. The
 * pages that a sealed block did not use are never written.
 */
public final class Segments implements Closeable {
    private static final FileFormat FORMAT = new FileFormat("WLOG", 1);
    private static final Pattern NAME = Pattern.compile("[0-9]{12,18}\\.log");
    private static final int MAX_UNSYNCED_FILES = 16;

    final LogGeometry geometry;
    final long storeId;
    private final FileSystem fs;
    private final Path directory;
    private final int leadBytes;
    private final Object syncMonitor = new Object();

    /** Shared while deleting, and held alone to make the deletions durable. */
    private final ReadWriteLock releasing = new ReentrantReadWriteLock();

    private volatile boolean released;

    /** Guarded by the sync monitor. A second sync after a failed one could succeed with the data gone. */
    private @Nullable IOException syncFailure;

    // Guarded by this.
    private final List<FileHandle> unsynced = new ArrayList<>();
    private @Nullable FileHandle current;
    private long currentId = -1;

    /** The files before the current one. */
    private final TreeSet<Long> fullIds = new TreeSet<>();

    private boolean directoryChanged;

    /** Describes the log in a folder, and touches nothing yet. */
    public Segments(FileSystem fs, Path directory, LogGeometry geometry, long storeId) {
        this.fs = fs;
        this.directory = directory;
        this.geometry = geometry;
        this.storeId = storeId;
        this.leadBytes = Math.min(4096, geometry.pageBytes());
    }

    /** Returns the file that an LSA lies in. */
    public Path pathOf(long lsa) {
        return path(geometry.segmentOf(lsa));
    }

    /** Returns how many files the log has. */
    public synchronized int count() {
        return fullIds.size() + (currentId < 0 ? 0 : 1);
    }

    /** Returns the disk space that the log takes. */
    public long allocatedBytes() throws IOException {
        return fs.allocatedBytes(directory);
    }

    /**
     * Deletes the files that lie wholly before an LSA, durably. Threads that call it together share the files, since a
     * file system may wait for the disk in each deletion.
     */
    public void releaseBefore(long lsa) throws IOException {
        releaseBefore(lsa, Set.of());
    }

    /** Does the same, but leaves some files, by the numbers that {@link #holding} gives. */
    public void releaseBefore(long lsa, Set<Long> except) throws IOException {
        releasing.readLock().lock();
        try {
            for (Long id = claimBefore(lsa, except); id != null; id = claimBefore(lsa, except)) {
                fs.delete(path(id));
                released = true;
            }
        } finally {
            releasing.readLock().unlock();
        }
        releasing.writeLock().lock();
        try {
            if (released) {
                fs.syncDirectory(directory);
                released = false;
            }
        } finally {
            releasing.writeLock().unlock();
        }
    }

    /** Returns the numbers of the files that vacuum may read for a block. Its last key can reach past its end. */
    public LongStream holding(long block) {
        return LongStream.rangeClosed(
                geometry.segmentOf(geometry.blockStart(block)),
                geometry.segmentOf(
                        geometry.blockStart(block + 1) + geometry.pageBytes() + 2L * RecordCodec.MAX_UNDO_BYTES));
    }

    /** Returns the start of the first block after the last file that is missing between others, or 0 if none is. */
    public synchronized long unbrokenFrom() {
        long first = currentId;
        while (fullIds.contains(first - 1)) {
            first--;
        }
        return fullIds.lower(first) == null
                ? 0
                : geometry.blockStart(geometry.blockOf(first * geometry.segmentBytes() - 1) + 1);
    }

    private synchronized @Nullable Long claimBefore(long lsa, Set<Long> except) {
        for (Iterator<Long> ids = fullIds.headSet(geometry.segmentOf(lsa)).iterator(); ids.hasNext(); ) {
            Long id = ids.next();
            if (!except.contains(id)) {
                ids.remove();
                return id;
            }
        }
        return null;
    }

    /** Returns the ids of the files that exist, in order. */
    List<Long> list() throws IOException {
        fs.createDirectories(directory);
        return fs.list(directory).stream()
                .map(path -> String.valueOf(path.getFileName()))
                .filter(name -> NAME.matcher(name).matches())
                .map(name -> Long.parseLong(name.substring(0, name.indexOf('.'))))
                .sorted()
                .toList();
    }

    FileHandle openChecked(long id, FileSystem.Mode mode) throws IOException {
        return FORMAT.open(fs, path(id), mode, storeId, id);
    }

    FileHandle openUnchecked(long id) throws IOException {
        return fs.open(path(id), FileSystem.Mode.READ);
    }

    long fileOffset(long lsa) {
        return leadBytes + lsa % geometry.segmentBytes();
    }

    /**
     * Makes the files hold exactly the log from {@code keepLsa} to {@code endLsa}, durably, and gets ready to append.
     *
     * <p>What lies after {@code durableLsa} is written again: after a failed sync, the kernel may show data that it has
     * given up writing.
     */
    void resume(long keepLsa, long durableLsa, long endLsa) throws IOException {
        long first = geometry.segmentOf(keepLsa);
        long last = endLsa == 0 ? -1 : geometry.segmentOf(endLsa - 1);
        List<Long> existing = list();
        for (long id : existing) {
            if (id < first || id > last) {
                fs.delete(path(id));
            }
        }
        for (long id = geometry.segmentOf(durableLsa); id <= last; id++) {
            long start = id * geometry.segmentBytes();
            // A seal may have survived a crash that the file it skips into did not.
            boolean unwritten = id == last && durableLsa <= start && (!existing.contains(id) || hasNoHeader(id));
            FileHandle file = unwritten ? create(id) : openChecked(id, FileSystem.Mode.WRITE);
            try (file) {
                long end = leadBytes + Math.min(endLsa - start, geometry.segmentBytes());
                file.truncate(end);
                rewrite(file, durableLsa <= start ? 0 : fileOffset(durableLsa), Math.min(end, file.size()));
                file.sync();
            }
        }
        fs.syncDirectory(directory);
        synchronized (this) {
            existing.stream().filter(id -> id >= first && id < last).forEach(fullIds::add);
            currentId = last;
            if (endLsa % geometry.segmentBytes() != 0) {
                current = openChecked(last, FileSystem.Mode.WRITE);
            }
        }
    }

    private boolean hasNoHeader(long id) throws IOException {
        try (FileHandle file = openUnchecked(id)) {
            byte[] header = new byte[FileFormat.HEADER_BYTES];
            // A header ends in zeros, so one that is cut short there must be told by its length.
            return file.read(0, header, 0, header.length) < header.length
                    || !Arrays.equals(header, FORMAT.header(storeId, id));
        }
    }

    private void rewrite(FileHandle file, long from, long to) throws IOException {
        byte[] page = new byte[geometry.pageBytes()];
        byte[] zeros = new byte[page.length];
        for (long at = from; at < to; at += page.length) {
            int length = (int) Math.min(page.length, to - at);
            file.readFully(at, page, 0, length);
            if (!Arrays.equals(page, 0, length, zeros, 0, length)) {
                file.write(at, page, 0, length);
            }
        }
    }

    /** Writes a range that lies in one file. One thread at a time, in the order of the log. */
    void write(long lsa, byte[] bytes, int offset, int length) throws IOException {
        long id = geometry.segmentOf(lsa);
        FileHandle file;
        boolean crowded = false;
        synchronized (this) {
            file = id == currentId ? current : null;
        }
        if (file == null) {
            file = create(id);
            synchronized (this) {
                if (current != null) {
                    unsynced.add(current);
                }
                if (currentId >= 0) {
                    fullIds.add(currentId);
                }
                current = file;
                currentId = id;
                directoryChanged = true;
                crowded = unsynced.size() >= MAX_UNSYNCED_FILES;
            }
        }
        file.write(fileOffset(lsa), bytes, offset, length);
        if (crowded) {
            sync();
        }
    }

    /** Makes all that has been written durable. Writing goes on meanwhile. */
    void sync() throws IOException {
        synchronized (syncMonitor) {
            List<FileHandle> full;
            FileHandle last;
            boolean syncDirectory;
            synchronized (this) {
                full = List.copyOf(unsynced);
                last = current;
                syncDirectory = directoryChanged;
                directoryChanged = false;
            }
            if (syncFailure != null) {
                throw new IOException(syncFailure.getMessage(), syncFailure);
            }
            try {
                for (FileHandle file : full) {
                    file.sync();
                    file.close();
                }
                if (last != null) {
                    last.sync();
                }
                if (syncDirectory) {
                    fs.syncDirectory(directory);
                }
            } catch (IOException e) {
                syncFailure = e;
                throw e;
            }
            synchronized (this) {
                unsynced.subList(0, full.size()).clear();
            }
        }
    }

    @Override
    public synchronized void close() throws IOException {
        try (Closer closer = new Closer()) {
            unsynced.forEach(closer::add);
            unsynced.clear();
            if (current != null) {
                closer.add(current);
            }
        }
    }

    private FileHandle create(long id) throws IOException {
        FileHandle file = fs.open(path(id), FileSystem.Mode.CREATE);
        try {
            FORMAT.writeHeader(file, storeId, id);
            return file;
        } catch (IOException e) {
            Closer.closeAfter(e, file);
            throw e;
        }
    }

    private Path path(long id) {
        String digits = Long.toString(id);
        return directory.resolve("0".repeat(Math.max(0, 12 - digits.length())) + digits + ".log");
    }
}
