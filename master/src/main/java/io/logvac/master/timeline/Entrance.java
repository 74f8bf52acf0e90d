package io.logvac.master.timeline;

import io.logvac.Change;
import io.logvac.Timeline;
import io.logvac.master.host.Changes;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.Log;
import io.logvac.wal.MvccOp;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Enters a decided writer's changes in the log, where they need no outcome: one that stands bears its timestamp, and any
 * other its writer and the flag {@link MvccOp#UNDONE}. Entering them twice does no harm. For one thread at a time.
 */
final class Entrance {
    /** Changes that were taken back are compared with those that stand, about this many bytes at a time. */
    private static final long BATCH_BYTES = 8 << 20;

    private static final int BYTES_A_PLACE = 160;
    private static final long MADE = -1;

    /** A version that a change made, or with an inserter one that it ended. */
    private record Place(int fileId, ByteBuffer key, long locator, long inserter) {}

    private final Log log;
    private final Staging staging;
    private final TransactionTable transactions;
    private final MvccOp op = new MvccOp();

    /** What is to be cleaned as an abort's. */
    private final Set<Place> undone = new LinkedHashSet<>();

    private long undoneBytes;

    Entrance(Log log, Staging staging, TransactionTable transactions) {
        this.log = log;
        this.staging = staging;
        this.transactions = transactions;
    }

    /** Logs the end of a version. What a commit makes is of no interest to vacuum. */
    static void enterEnded(Log log, MvccOp op, Change change, long timestamp) throws IOException {
        Changes.describe(change, timestamp, op);
        op.flags = (op.flags & ~MvccOp.CREATES) | MvccOp.RELOGGED;
        op.endedInserter = op.endedInserter == Timeline.OWN ? timestamp : op.endedInserter;
        log.append(op, Event.NO_REDO);
    }

    void enter(StagedWriter writer) throws IOException {
        undone.clear();
        undoneBytes = 0;
        staging.forEach(writer, (change, takenBack) -> {
            if (change.created() != Change.NOWHERE) {
                transactions.countMade();
            }
            if (takenBack || writer.timestamp == StagedWriter.ABORTED) {
                forEachPlace(change, undone::add);
                undoneBytes += 2 * BYTES_A_PLACE + change.key().length;
                if (undoneBytes >= BATCH_BYTES) {
                    enterUndone(writer);
                }
            } else if (change.ended() != null) {
                enterEnded(log, op, change, writer.timestamp);
            }
        });
        enterUndone(writer);
    }

    private void enterUndone(StagedWriter writer) throws IOException {
        boolean committed = writer.timestamp != StagedWriter.ABORTED;
        if (committed && !undone.isEmpty()) {
            staging.forEach(writer, (change, takenBack) -> {
                if (!takenBack) {
                    forEachPlace(change, undone::remove);
                }
            });
        }
        for (Place place : undone) {
            // An aborted writer's own version goes, so its mark need not be cleared.
            if (committed || place.inserter != Timeline.OWN) {
                op.flags = MvccOp.RELOGGED | MvccOp.UNDONE | (place.inserter == MADE ? MvccOp.CREATES : MvccOp.ENDS);
                op.transactionId = writer.id;
                op.fileId = place.fileId;
                op.created = place.locator;
                op.ended = place.locator;
                op.endedInserter = place.inserter == Timeline.OWN ? writer.timestamp : place.inserter;
                op.endedSizeBytes = 0;
                op.keyLength = place.key.capacity();
                op.key = new byte[op.keyLength];
                place.key.get(0, op.key);
                log.append(op, Event.NO_REDO);
            }
        }
        undone.clear();
        undoneBytes = 0;
    }

    private static void forEachPlace(Change change, Consumer<Place> visitor) {
        ByteBuffer key = ByteBuffer.wrap(change.key());
        Change.Ended ended = change.ended();
        if (change.created() != Change.NOWHERE) {
            visitor.accept(new Place(change.fileId(), key, change.created(), MADE));
        }
        if (ended != null) {
            visitor.accept(new Place(change.fileId(), key, ended.locator(), ended.inserter()));
        }
    }
}
