package io.logvac.master.host;

import io.logvac.Change;
import io.logvac.wal.LogReader;
import io.logvac.wal.MvccOp;
import java.io.IOException;

/** Turns a host's {@link Change} into an MVCC record, and back. */
public final class Changes {
    private static final byte[] NOTHING = {};

    private Changes() {}

    public static void describe(Change change, long id, MvccOp op) {
        Change.Ended ended = change.ended();
        op.transactionId = id;
        op.fileId = change.fileId();
        op.flags = change.created() == Change.NOWHERE ? 0 : MvccOp.CREATES;
        op.created = change.created();
        op.key = change.key();
        op.keyLength = change.key().length;
        if (ended != null) {
            op.flags |= MvccOp.ENDS | (ended.superseded() ? MvccOp.SUPERSEDES : 0);
            op.ended = ended.locator();
            op.endedInserter = ended.inserter();
            op.endedSizeBytes = ended.sizeBytes();
        }
    }

    /** Returns the change that a reader's current MVCC record stands for. */
    public static Change changeOf(LogReader record, boolean withRedo) throws IOException {
        MvccOp op = record.op();
        try {
            return new Change(
                    op.fileId,
                    op.copyKey(),
                    op.has(MvccOp.CREATES) ? op.created : Change.NOWHERE,
                    op.has(MvccOp.ENDS)
                            ? new Change.Ended(op.ended, op.endedInserter, op.endedSizeBytes, op.has(MvccOp.SUPERSEDES))
                            : null,
                    withRedo ? record.payload() : NOTHING);
        } catch (IllegalArgumentException e) {
            throw record.damaged("is no change: " + e.getMessage());
        }
    }
}
