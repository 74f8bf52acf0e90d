package io.logvac.master.facade;

import io.logvac.Change;
import io.logvac.LogCursor;
import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.master.Master;
import io.logvac.master.host.Changes;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Readers;
import io.logvac.wal.Log;
import io.logvac.wal.LogReader;
import io.logvac.wal.LogScanner;
import io.logvac.wal.MvccOp;
import io.logvac.wal.RecordType;
import io.logvac.wal.Trail;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A {@link LogCursor}. */
final class Follower implements LogCursor {
    private static final byte[] NO_REDO = {};
    private static final int BUFFER_PAGES = 4;

    /** Changes are carried only when that frees this many times their size. */
    private static final int CARRY_GAIN = 8;

    private final @Nullable RemovalListener listener;
    private final LiveSettings settings;
    private final Calls calls;
    private final Log log;
    private final Master master;
    private final Readers readers;
    private final MvccOp op = new MvccOp();
    private volatile long position;
    private volatile @Nullable Trail trail;
    private int narrowedTo;
    private @Nullable Picture picture;

    Follower(
            Log log,
            @Nullable RemovalListener listener,
            LiveSettings settings,
            Calls calls,
            Master master,
            Readers readers,
            long position) {
        this.listener = listener;
        this.settings = settings;
        this.calls = calls;
        this.log = log;
        this.master = master;
        this.readers = readers;

        this.position = position;
    }

    @Override
    public long position() {
        Trail own = trail;
        return own == null ? position : own.start(log.endLsa());
    }

    @Override
    public long remainingBytes() {
        Trail own = trail;
        return own == null ? Math.max(0, log.endLsa() - position) : own.logBytes();
    }

    @Override
    public void narrowTo(int fileId) {
        if (trail != null) {
            throw new IllegalStateException("the cursor already follows file " + narrowedTo + " alone");
        }
        narrowedTo = fileId;
        trail = log.watch(fileId, position);
    }

    @Override
    public void carryForward() throws IOException {
        Trail own = trail;
        if (own == null) {
            throw new IllegalStateException("only a cursor that follows one file can carry its changes forward");
        }
        long worthBytes = Math.max(settings.get(Setting.CHECKPOINT_LOG_BYTES), CARRY_GAIN * own.changeBytes());
        if (log.endLsa() - position() > worthBytes) {
            read(narrowedTo, Long.MAX_VALUE, (id, change) -> append(id, change, MvccOp.RELOGGED | MvccOp.CARRIED));
        }
    }

    @Override
    public boolean read(int fileId, long maxBytes, Visitor visitor) throws IOException {
        Trail own = trail;
        if (own != null && fileId != narrowedTo) {
            throw new IllegalArgumentException("the cursor follows file " + narrowedTo + " alone, not " + fileId);
        }
        long end = calls.use(log::flush);
        long left = maxBytes;
        try (LogScanner records = new LogScanner(log.segments(), BUFFER_PAGES)) {
            for (long from = position(); from < end; from = position()) {
                long to = own == null ? end : own.end(end);
                records.seek(from, to);
                while (records.next()) {
                    LogReader record = records.record();
                    MvccOp found = record.op();
                    if (record.type() == RecordType.MVCC
                            && found.fileId == fileId
                            && (!found.has(MvccOp.RELOGGED) || found.has(MvccOp.CARRIED))) {
                        if (own != null) {
                            own.countRead(found.keyLength);
                        }
                        visitor.visit(record.transactionId(), Changes.changeOf(record, false));
                    }
                    passTo(records.position());
                    if (records.position() - from >= left && position() < end) {
                        return false;
                    }
                }
                passTo(to);
                left -= to - from;
            }
        }
        return true;
    }

    @Override
    public void skipToEnd() {
        passTo(log.endLsa());
    }

    @Override
    public void relog(long transactionId, Change change) throws IOException {
        append(transactionId, change, MvccOp.RELOGGED);
        master.noteRelog();
    }

    @Override
    public void refresh() throws IOException {
        Picture fresh = readers.pictureFor(Long.MAX_VALUE);
        picture = calls.use(() -> {
            log.sync(fresh.now().commitLsa());
            return fresh;
        });
    }

    @Override
    public boolean isDead(long inserter, long deleter) {
        return picture != null && picture.isDead(inserter, deleter);
    }

    @Override
    public boolean hasCommitted(long id) {
        return picture != null && picture.now().hasCommitted(id);
    }

    @Override
    public void leftOut(RemovalListener.Removal removal) throws IOException {
        if (listener != null) {
            listener.versionRemoved(removal);
        }
    }

    @Override
    public void close() {
        master.removeCursor(this);
        calls.stir();
        Trail own = trail;
        if (own != null) {
            log.unwatch(own);
        }
    }

    private void passTo(long lsa) {
        position = Math.max(position, lsa);
        Trail own = trail;
        if (own != null) {
            own.passTo(lsa);
        }
    }

    private void append(long transactionId, Change change, int flags) throws IOException {
        Changes.describe(change, transactionId, op);
        op.flags |= flags;
        calls.use(() -> log.append(op, NO_REDO));
        calls.stir();
    }
}
