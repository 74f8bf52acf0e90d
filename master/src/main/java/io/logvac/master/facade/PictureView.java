package io.logvac.master.facade;

import io.logvac.Horizon;
import io.logvac.mvcc.Picture;

/**
 * A picture, as a host sees it.
 *
 * @param picture the readers and the outcomes
 * @param collectsBelow what was logged by this id or a later one is left to vacuum
 */
record PictureView(Picture picture, long collectsBelow) implements Horizon {
    @Override
    public Need needOf(long inserter, long deleter) {
        boolean aborted = picture.now().aborted().contains(inserter);
        if (!aborted && (deleter == 0 || !picture.now().hasCommitted(deleter))) {
            return Need.ANYBODY;
        }
        return (aborted ? inserter : deleter) < collectsBelow && picture.isDead(inserter, deleter)
                ? Need.NOBODY
                : Need.OLDER_READERS;
    }

    @Override
    public long cutoff() {
        return Math.min(picture.watermark(), collectsBelow);
    }

    @Override
    public boolean isSeenBefore(long first, long second) {
        return picture.hasSnapshotBetween(first, second);
    }
}
