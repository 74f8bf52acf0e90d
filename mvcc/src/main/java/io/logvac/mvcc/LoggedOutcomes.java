package io.logvac.mvcc;

import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.wal.LogReader;
import io.logvac.wal.MvccOp;
import io.logvac.wal.RecordType;
import io.logvac.wal.Segments;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.TreeMap;

/**
 * The transactions as the log has them: what a checkpoint saves, and what recovery brings up to date.
 *
 * <p>Saved as the next id, the aborted ids, and each open id with its {@link FileIntents}. The payload of CREATE_FILE is
 * the file, of DROP_FILE the file and its creator, and of COMMIT and ABORT the next id if the transaction has files.
 */
public final class LoggedOutcomes {
    private static final long FIRST_ID = 1;

    /** Knows of commits that this log did not hear of. */
    @FunctionalInterface
    public interface OwnLog {
        boolean hasCommitted(long id) throws IOException;
    }

    private final TreeMap<Long, FileIntents> open = new TreeMap<>();
    private long nextId;
    private IdSet aborted;
    private boolean collected;

    LoggedOutcomes(long nextId, IdSet aborted) {
        this.nextId = nextId;
        this.aborted = aborted;
    }

    public static LoggedOutcomes read(Decoder in) throws IOException {
        if (!in.hasMore()) {
            return new LoggedOutcomes(FIRST_ID, IdSet.EMPTY);
        }
        LoggedOutcomes outcomes = new LoggedOutcomes(in.number(), IdSet.read(in));
        for (int left = in.count(); left > 0; left--) {
            outcomes.addOpen(in.number(), FileIntents.read(in));
        }
        return outcomes;
    }

    byte[] toBytes() {
        Encoder out = new Encoder().number(nextId);
        aborted.write(out);
        out.number(open.size());
        open.forEach((id, intents) -> intents.write(out.number(id)));
        return out.toBytes();
    }

    /** Tells whether a {@code Vacuum.collect} had returned since the checkpoint. */
    public boolean wasCollected() {
        return collected;
    }

    void addOpen(long id, FileIntents intents) {
        open.put(id, intents);
    }

    void addAborted(long id) {
        aborted = aborted.with(id);
    }

    /** Applies a record from after the checkpoint. No worker runs yet, so a drop waits for none. */
    public void replay(LogReader record, Segments log, DroppedFiles dropped) throws IOException {
        collected |= record.type() == RecordType.COLLECTED;
        if (record.type() == RecordType.HOST
                || record.type() == RecordType.COLLECTED
                || (record.type() == RecordType.MVCC && record.op().has(MvccOp.RELOGGED))) {
            return;
        }
        long id = record.transactionId();
        nextId = Math.max(nextId, id + 1);
        FileIntents intents = open.computeIfAbsent(id, begun -> new FileIntents());
        if (record.type() == RecordType.MVCC) {
            return;
        }
        Decoder payload = new Decoder(log.pathOf(record.lsa()), record.payload());
        if (record.type() == RecordType.CREATE_FILE) {
            intents.create(payload.natural());
        } else if (record.type() == RecordType.DROP_FILE) {
            intents.drop(payload.natural(), payload.number());
        } else {
            nextId = Math.max(nextId, payload.hasMore() ? payload.number() : 0);
            end(id, record.type() == RecordType.COMMIT, dropped, record.lsa());
        }
    }

    /** Ends the transactions that were open at the crash. */
    public Point finish(OwnLog host, DroppedFiles dropped, long endLsa) throws IOException {
        for (long id : List.copyOf(open.keySet())) {
            end(id, host.hasCommitted(id), dropped, endLsa);
        }
        return Point.first(nextId, aborted);
    }

    private void end(long id, boolean committed, DroppedFiles dropped, long lsa) {
        Objects.requireNonNull(open.remove(id)).settle(dropped, id, committed, nextId, lsa);
        if (!committed) {
            addAborted(id);
        }
    }
}
