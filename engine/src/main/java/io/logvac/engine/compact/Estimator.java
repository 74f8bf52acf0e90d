package io.logvac.engine.compact;

import io.logvac.LogCursor;
import io.logvac.Vacuum;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.TreeSize;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TableFiles;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Estimate;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Works out what a storage's copy would take, by reading its heap and filling pages in thought. */
public final class Estimator {
    private final TableFiles files;
    private final int pageBytes;
    private long heapPages;
    private int pageRoom;
    private final TreeSize tree;
    private long extents;
    private long entryBytes;
    private long extentBytes;
    private long largestExtent;

    private Estimator(TableFiles files) {
        this.files = files;
        this.pageBytes = files.pageBytes();
        this.tree = new TreeSize(pageBytes);
    }

    /** Returns the estimate for a storage that the caller has entered. */
    public static Estimate estimate(Vacuum vacuum, TableFiles files, Storage storage) throws IOException {
        Estimator estimator = new Estimator(files);
        try (LogCursor log = vacuum.follow()) {
            log.refresh();
            PagedFile file = storage.heap.file();
            for (int page = file.nextPage(0); page >= 0; page = file.nextPage(page + 1)) {
                try (Frame frame = file.find(page, Access.COLD_READ)) {
                    if (frame != null) {
                        estimator.add(frame.bytes, log);
                    }
                }
                log.skipToEnd();
            }
        }
        return estimator.result(storage);
    }

    /**
     * Returns an estimate from counters alone, if they leave no doubt that a copy gains and fits. A page may end with a quarter
     * unused, and a sort may take as much as the index.
     */
    static @Nullable Estimate withoutReading(TableFiles files, Storage storage, long roomBytes) {
        long currentBytes = Footprint.bytes(files, storage);
        long mostBytes = storage.heap.storedBytes() * 3 / 2 + 16L * Math.max(files.pageBytes(), files.blockBytes);
        long neededBytes = 2 * mostBytes + 2 * Compaction.MIN_ROOM_BYTES;
        return mostBytes < currentBytes && neededBytes <= roomBytes
                ? new Estimate(currentBytes, mostBytes, neededBytes, neededBytes)
                : null;
    }

    private void add(byte[] page, LogCursor log) {
        for (int slot = 0; slot < HeapPage.slots(page); slot++) {
            int at = HeapPage.offset(page, slot);
            if (at != 0 && !log.isDead(Version.inserter(page, at), Version.deleter(page, at))) {
                int length = Version.length(page, at) + HeapPage.SLOT_BYTES;
                if (length > pageRoom) {
                    heapPages++;
                    pageRoom = pageBytes - HeapPage.HEADER_BYTES;
                }
                pageRoom -= length;
                tree.add(Version.keyLength(page, at));
                extents += Version.extentBytes(page, at) > 0 ? 1 : 0;
                entryBytes += BTree.entryBytes(Version.keyLength(page, at));
                extentBytes += Version.extentBytes(page, at);
                largestExtent = Math.max(largestExtent, Version.extentBytes(page, at));
            }
        }
    }

    private Estimate result(Storage storage) throws IOException {
        long block = files.blockBytes;
        long currentBytes = Footprint.bytes(files, storage);
        long oldIndexBytes = Footprint.bytes(storage.index.file().data(), block);
        long indexBytes = withMap(tree.pages() * pageBytes) + block;
        long compacted =
                withMap(heapPages * pageBytes) + block + indexBytes + (extentBytes == 0 ? 0 : extentBytes + 2 * block);
        long spill = files.spillBytes(entryBytes);
        // By the time that tight mode builds the index, the waste of the heap and of the large values is back.
        long returned = Math.max(0, currentBytes - oldIndexBytes - (compacted - indexBytes));
        // A slice, which is a quarter of the room, may end with the largest value.
        long valuesRoom = largestExtent + largestExtent / 3 + files.spillBytes(extents * ValueMove.SPILL_BYTES);
        return new Estimate(
                currentBytes,
                compacted,
                compacted + spill + compacted / 64 + 2 * Compaction.MIN_ROOM_BYTES,
                Math.max(valuesRoom, indexBytes + spill - returned));
    }

    private long withMap(long bytes) {
        long pages = bytes / pageBytes;
        long entriesAChunk = pageBytes / Long.BYTES;
        return (pages + (pages + entriesAChunk - 1) / entriesAChunk) * pageBytes;
    }
}
