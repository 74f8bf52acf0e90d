package io.logvac.workers;

import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Point;
import org.jspecify.annotations.Nullable;

/** What a record goes to the pinned list to wait for. A worker fills the same one again for each record. */
final class Wait {
    /** Above the key of any keeper, since those are counted up from 1. */
    private static final long ASIDE = Long.MAX_VALUE - Integer.MAX_VALUE;

    /** The group: a keeper's key, a writer's, or a file's {@link #asideKey}. */
    long key;

    /** Which of the group's open pages takes the record. */
    int lane;

    @Nullable
    Keeper keeper;

    /** The last point in the keeper's line that keeps the record. */
    @Nullable
    Point until;

    /** Whether the record's transaction has aborted, and so must not be forgotten. */
    boolean aborted;

    /** The version of the table of dropped files that the record was judged by. */
    long dropVersion;

    static long asideKey(int fileId) {
        return ASIDE + fileId;
    }

    static boolean isAside(long key) {
        return key >= ASIDE;
    }

    Wait forWriter(long id) {
        return set(Picture.writerKey(id), null, false);
    }

    /**
     * Waits for a timeline's floor, which is below the record's timestamp. Records share a group by the first bit in which
     * they differ from the floor, as in a radix heap, so there are few groups and each record is read again only a few
     * times.
     */
    Wait forFloor(long timestamp, long nextId) {
        return forWriter(timestamp == nextId ? timestamp : timestamp & -Long.highestOneBit(timestamp ^ nextId));
    }

    /** Waits for the operator, since the host cannot clean the file. */
    Wait forRetry(int fileId, boolean ofAbort) {
        return set(asideKey(fileId), null, ofAbort);
    }

    /**
     * A record that is pinned for the first time goes to its keeper's one open page, in the order of the log. One that
     * is pinned {@code again} goes to a lane by how far its deleter is from the keeper, as in a radix heap. When a page of
     * a lane is next read, its records go to nearer lanes. So however many readers end in turn, a record is rewritten
     * at most once for each bit of that distance.
     */
    Wait forKeeper(Keeper oldest, Point last, long deleter, boolean again) {
        long nextId = oldest.point().nextId();
        set(oldest.key(), oldest, false);
        until = last;
        lane = !again ? 0 : deleter < nextId ? 1 : 2 + Long.SIZE - Long.numberOfLeadingZeros(deleter ^ nextId);
        return this;
    }

    private Wait set(long newKey, @Nullable Keeper newKeeper, boolean ofAbort) {
        key = newKey;
        lane = 0;
        keeper = newKeeper;
        until = null;
        aborted = ofAbort;
        return this;
    }
}
