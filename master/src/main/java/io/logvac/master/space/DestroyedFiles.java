package io.logvac.master.space;

import io.logvac.droppedfiles.DroppedFile;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.master.Master;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.mvcc.Picture;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.PriorityQueue;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Clears destroyed files out of the table of dropped files, once no record can name them. Guarded by the reaper, except
 * for the two questions that say otherwise.
 *
 * <p>An entry first waits for the writers from before its drop, who may still log a change to it. It then waits, in a
 * batch, for vacuum to pass their records, in the log and in the pinned list.
 */
final class DestroyedFiles {
    /** Entries whose last record lies before an LSA, and whose destruction is durable with a checkpoint. */
    private record Batch(
            List<DroppedFile> files,
            NavigableMap<Integer, Long> droppedBelow,
            long dropVersion,
            long lsa,
            long checkpoint) {}

    private final Log log;
    private final PinnedList pinned;
    private final DroppedFiles dropped;
    private final Master master;
    private final Checkpointer checkpointer;
    private final AtomicLong count = new AtomicLong();

    /** For each file destroyed since the store opened, the checkpoint that makes that durable. */
    private final Map<Integer, Long> durableWith = new ConcurrentHashMap<>();

    private final PriorityQueue<DroppedFile> byNextId =
            new PriorityQueue<>(Comparator.comparingLong(DroppedFile::nextId).thenComparingInt(DroppedFile::fileId));
    private @Nullable Batch batch;
    private long foundPinnedAt = -1;

    /** Whether the batch is too small for the pinned list to let go of, and so takes in the next files. */
    private boolean kept;

    DestroyedFiles(Log log, DroppedFiles dropped, PinnedList pinned, Master master, Checkpointer checkpointer) {
        this.log = log;
        this.pinned = pinned;
        this.dropped = dropped;
        this.master = master;
        this.checkpointer = checkpointer;
    }

    /** Notes that the host has just destroyed a file. */
    void add(DroppedFile file) throws IOException {
        log.whole(() -> {
            durableWith.put(file.fileId(), Long.MAX_VALUE);
            byNextId.add(dropped.markDestroyed(file));
            durableWith.put(file.fileId(), checkpointer.request());
            master.noteChange();
            return count.incrementAndGet();
        });
    }

    /** Takes in a file that the last checkpoint has as destroyed. */
    void restore(DroppedFile file) {
        byNextId.add(file);
    }

    /** Returns how many have been destroyed since the store opened. Any thread may ask. */
    long count() {
        return count.get();
    }

    /** Tells whether a crash would leave a file destroyed. Any thread may ask. */
    boolean isDurable(int fileId) {
        return checkpointer.finished() >= durableWith.getOrDefault(fileId, 0L);
    }

    /** Removes the entries that can go, and returns more than 0 if it got on. */
    int clear(Picture view) throws IOException {
        Batch current = batch;
        if (current == null) {
            return hasOneBelow(view.now().oldestId())
                    ? log.whole(() -> startBatch(view.now().oldestId()))
                    : 0;
        }
        if (kept && hasOneBelow(view.now().oldestId())) {
            return log.whole(() -> startBatch(view.now().oldestId()));
        }
        long progress = master.changes();
        if (checkpointer.finished() < current.checkpoint
                || progress == foundPinnedAt
                || !master.isVacuumedThrough(current.lsa)) {
            return 0;
        }
        PinnedList.Release records = pinned.release(current.droppedBelow, current.dropVersion);
        kept = records == PinnedList.Release.KEPT;
        if (records != PinnedList.Release.GONE) {
            foundPinnedAt = progress;
            return 0;
        }
        return log.whole(() -> {
            for (DroppedFile file : current.files) {
                if (dropped.remove(file)) {
                    durableWith.remove(file.fileId());
                }
            }
            batch = null;
            master.noteChange();
            return 1;
        });
    }

    private boolean hasOneBelow(long oldestId) {
        return !byNextId.isEmpty() && byNextId.element().nextId() <= oldestId;
    }

    private int startBatch(long oldestId) {
        Batch small = batch;
        List<DroppedFile> files = small == null ? new ArrayList<>() : small.files;
        NavigableMap<Integer, Long> droppedBelow = small == null ? new TreeMap<>() : small.droppedBelow;
        long checkpoint = small == null ? 0 : small.checkpoint;
        kept = false;
        while (hasOneBelow(oldestId)) {
            DroppedFile file = byNextId.remove();
            files.add(file);
            droppedBelow.put(file.fileId(), file.skippedBelow());
            checkpoint = Math.max(checkpoint, durableWith.getOrDefault(file.fileId(), 0L));
        }
        batch = new Batch(files, droppedBelow, dropped.version(), log.endLsa(), checkpoint);
        return 1;
    }
}
