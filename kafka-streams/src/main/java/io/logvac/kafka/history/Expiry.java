package io.logvac.kafka.history;

import io.logvac.Change;
import io.logvac.Hold;
import io.logvac.Transaction;
import io.logvac.TransactionView;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.kafka.tree.VersionTree;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Turns the retention, which is in stream time, into a hold, which is in the order of the log. Not thread-safe.
 *
 * <p>A change names a key and, as its locator, the time at which a version of it ends. That is not after the stream time, however
 * late the record came. So changes are committed in batches, each marked with the stream time, and the hold moves past a batch
 * when its mark has left the retention. Vacuum then replays it.
 *
 * <p>Stream time starts anew at each opening, and may then be lower. The marks are lowered with it, and what comes back too early
 * is logged again. So one record from the far future keeps nothing else from going.
 *
 * <p>Saved as the stream time, the last id that was let go, and each mark's id, time and bytes.
 */
final class Expiry {
    static final int FILE_ID = 0;

    private static final String HOLD = "history retention";
    /** The marks in one retention. A version outlasts it by one such part at most. */
    private static final int MARKS = 256;

    private static final int BATCH_CHANGES = 1024;

    /** The batches up to an id, whose versions have all ended by a time, and about what those take. */
    private record Mark(long id, long time, long bytes) {}

    private final TransactionView transactions;
    private final long retentionMs;
    private final long markMs;
    private final ArrayDeque<Mark> marks = new ArrayDeque<>();
    private @Nullable Hold hold;
    private @Nullable Transaction batch;
    private int batchChanges;
    private long batchBytes;
    private long streamTime = -1;
    private long releasedId;
    private volatile long releasedBytes;

    Expiry(TransactionView transactions, long retentionMs, @Nullable Decoder saved) throws IOException {
        this.transactions = transactions;
        this.retentionMs = retentionMs;
        this.markMs = Math.max(1, retentionMs / MARKS);
        if (saved != null) {
            streamTime = saved.number();
            releasedId = saved.number();
            for (int left = saved.count(); left > 0; left--) {
                marks.add(new Mark(saved.number(), saved.number(), saved.number()));
            }
        }
    }

    /** Finds the hold, or takes it. For a new store that waits for a checkpoint, so the caller has no lock. */
    static Hold holdOf(TransactionView transactions) throws IOException {
        Optional<Hold> found = transactions.findHold(HOLD);
        return found.isPresent() ? found.get() : transactions.hold(HOLD, Hold.Options.DURABLE);
    }

    void start(Hold taken) {
        hold = taken;
        // A checkpoint saves the hold a moment before the marks.
        if (releasedId > 0) {
            taken.advanceTo(releasedId);
        }
        release();
    }

    /** Returns the start of the retention. */
    long floor() {
        return streamTime - retentionMs;
    }

    /** Returns about how much has expired since the last checkpoint. Vacuum gets it after the next. Any thread may ask. */
    long releasedBytes() {
        return releasedBytes;
    }

    void setStreamTime(long time) throws IOException {
        if (time != streamTime) {
            if (part(time) != part(streamTime)) {
                endBatch();
            }
            streamTime = time;
            release();
        }
    }

    /** Logs a put, with each version that it gives an end. */
    void logPut(byte[] key, long timestamp, byte @Nullable [] value, VersionTree.Neighbours found) throws IOException {
        int bytes = key.length + Long.BYTES + (value == null ? 0 : value.length);
        if (found.previousBytes() > 0) {
            // If that version had an end already, the change that told of it now stands for the new one.
            log(ending(key, timestamp, timestamp, found.previousBytes()));
        } else if (value != null && found.next().isPresent()) {
            log(ending(key, timestamp, found.next().getAsLong(), bytes));
        } else {
            log(Change.insert(FILE_ID, key, locator(timestamp)));
        }
        if (value == null) {
            log(Change.delete(FILE_ID, key, timestamp, Change.BEFORE_ALL, bytes));
        }
    }

    /** Logs the end of a version again, since it is still within the retention. */
    void postpone(byte[] key, long endTime) throws IOException {
        log(Change.delete(FILE_ID, key, endTime, Change.BEFORE_ALL, 0));
    }

    /** Commits what has been logged. It needs no sync: only a checkpoint makes the tree durable, and that syncs the log. */
    void endBatch() throws IOException {
        Transaction ending = batch;
        if (ending == null) {
            return;
        }
        long id = ending.id();
        ending.commitWithoutSync();
        long bytes = batchBytes;
        while (!marks.isEmpty() && part(marks.getLast().time) >= part(streamTime)) {
            bytes += marks.removeLast().bytes;
        }
        marks.add(new Mark(id, streamTime, bytes));
        batch = null;
        batchChanges = 0;
        batchBytes = 0;
        release();
    }

    void save(Encoder out) {
        out.number(streamTime).number(releasedId).number(marks.size());
        marks.forEach(mark -> out.number(mark.id).number(mark.time).number(mark.bytes));
        releasedBytes = 0;
    }

    private static Change ending(byte[] key, long timestamp, long endTime, int bytes) {
        return Change.update(FILE_ID, key, locator(timestamp), endTime, Change.BEFORE_ALL, bytes);
    }

    /** A new version's locator is only counted, since no batch in a checkpoint has aborted. It must not mean "nowhere". */
    private static long locator(long timestamp) {
        return Math.max(0, timestamp);
    }

    private void log(Change change) throws IOException {
        if (batch == null) {
            batch = transactions.begin("puts");
        }
        batch.log(change);
        Change.Ended ended = change.ended();
        batchBytes += ended == null ? 0 : ended.sizeBytes();
        if (++batchChanges == BATCH_CHANGES) {
            endBatch();
        }
    }

    private void release() {
        while (hold != null && !marks.isEmpty() && marks.getFirst().time <= floor()) {
            Mark mark = marks.removeFirst();
            releasedId = mark.id;
            releasedBytes = releasedBytes() + mark.bytes;
            hold.advanceTo(mark.id);
        }
    }

    private long part(long time) {
        return Math.floorDiv(time, markMs);
    }
}
