package io.logvac.master.pack;

import io.logvac.Change;
import io.logvac.Mover;
import io.logvac.master.host.Changes;
import io.logvac.master.host.MoveLock;
import io.logvac.mvcc.Picture;
import io.logvac.wal.Log;
import io.logvac.wal.MvccOp;
import io.logvac.wal.Step;
import java.io.IOException;

/** The {@link Mover} for one call of the host. */
final class Moves implements Mover {
    private static final byte[] NO_REDO = {};

    /** What decides whether the host goes on. */
    @FunctionalInterface
    interface Pace {
        boolean proceed(long doneBytes) throws IOException;
    }

    private final Log log;
    private final MoveLock lock;
    private final int fileId;
    private final Picture picture;
    private final Pace pace;
    private final MvccOp op = new MvccOp();

    /** The newest id that kept a version from moving, or 0. */
    long blockedBy;

    long moved;
    long relogged;
    boolean stopped;
    boolean refused;

    /** The picture must be older than whatever the host reads: an aborted id that it has forgotten is in no version. */
    Moves(Log log, MoveLock lock, int fileId, Picture picture, Pace pace) {
        this.log = log;
        this.lock = lock;
        this.fileId = fileId;
        this.picture = picture;
        this.pace = pace;
    }

    @Override
    public boolean mayMove(long inserter, long deleter) {
        long undecided = !picture.now().hasCommitted(inserter)
                ? inserter
                : deleter != 0 && !picture.now().hasCommitted(deleter) ? deleter : 0;
        blockedBy = Math.max(blockedBy, undecided);
        boolean may = undecided == 0 && !picture.isDead(inserter, deleter);
        refused |= !may;
        return may;
    }

    @Override
    public void move(byte[] key, long locator, long inserter, long deleter, boolean superseded, Step step)
            throws IOException {
        if (!mayMove(inserter, deleter)) {
            throw new IllegalArgumentException("the version that id " + inserter + " made and id " + deleter
                    + " ended may not move: it is dead, or one of them has not committed; ask mayMove first");
        }
        if (deleter == 0) {
            step.run(); // No record that is still to be acted on names it.
        } else {
            // Without a size, since the first record counts it towards what a snapshot pins.
            Change.Ended ended = new Change.Ended(locator, inserter, 0, superseded);
            Changes.describe(new Change(fileId, key, Change.NOWHERE, ended, NO_REDO), deleter, op);
            op.flags |= MvccOp.RELOGGED;
            lock.during(() -> {
                log.append(op, NO_REDO);
                relogged++;
                step.run();
            });
        }
        moved++;
    }

    @Override
    public boolean proceed(long doneBytes) throws IOException {
        stopped = stopped || !pace.proceed(doneBytes);
        return !stopped;
    }
}
