package io.logvac.mvcc;

import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The live snapshots, the holds and who has committed, all at one moment. Immutable. It stays safe to act on, since a
 * later snapshot sees every commit in it.
 *
 * <p>A version is dead once its deleter has committed, before every hold, and no snapshot sees the insert without the
 * delete. The master makes the log durable through {@link Point#commitLsa} before it sends a picture out.
 */
public final class Picture {
    private final Point now;
    private final Keepers snapshots;
    private final Keepers holds;
    private final long watermark;

    /** Creates a picture, in constant time. */
    public Picture(Point now, Keepers snapshots, Keepers holds) {
        this.now = now;
        this.snapshots = snapshots;
        this.holds = holds;
        this.watermark = Math.min(now.oldestId(), Math.min(snapshots.oldestId(), holds.oldestId()));
    }

    /** Returns the key in the pinned list of an open writer. */
    public static long writerKey(long id) {
        return -id;
    }

    /** Returns how the transactions stand. */
    public Point now() {
        return now;
    }

    /** Returns the oldest visible id: every lower id has ended, and everybody knows how. */
    public long watermark() {
        return watermark;
    }

    /** Returns the oldest hold, or else snapshot, that keeps a version whose deleter has committed. */
    public @Nullable Keeper keeperOf(long inserter, long deleter) {
        return keeperOf(inserter, deleter, false);
    }

    /** Returns one of a version's keepers. Who waits for that one, and asks again, asks about log n times in all. */
    public @Nullable Keeper anyKeeperOf(long inserter, long deleter) {
        return keeperOf(inserter, deleter, true);
    }

    /** Tells whether a version is garbage; a deleter of 0 is none. */
    public boolean isDead(long inserter, long deleter) {
        return now.aborted().contains(inserter)
                || (deleter != 0 && now.hasCommitted(deleter) && keeperOf(inserter, deleter) == null);
    }

    /** Tells whether two ids have committed, and a snapshot of the present was taken between the first and the second. */
    public boolean hasSnapshotBetween(long first, long second) {
        return now.hasCommitted(first)
                && now.hasCommitted(second)
                && snapshots.presentKeeperOf(first, second, true) != null;
    }

    /** Returns the lowest order from which every snapshot of the present, open or to come, sees a commit. */
    public long seenFrom(long committed) {
        return snapshots.orderAfterLastBefore(committed);
    }

    /** Tells whether the snapshot, hold or writer with a key is still there. */
    public boolean isLive(long key) {
        return key < 0
                ? !now.hasEnded(-key)
                : snapshots.keys().contains(key) || holds.keys().contains(key);
    }

    /** Visits the keys that were live in an earlier picture and are not in this. Its cost follows their number. */
    public void forEachEndedSince(Picture earlier, LongConsumer key) {
        earlier.snapshots.keys().forEachNotIn(snapshots.keys(), key);
        earlier.holds.keys().forEachNotIn(holds.keys(), key);
        earlier.now.open().forEachNotIn(now.open(), id -> key.accept(writerKey(id)));
    }

    /** Returns the keepers of the same kind as one. */
    public Keepers like(Keeper keeper) {
        return keeper.isHold() ? holds : snapshots;
    }

    private @Nullable Keeper keeperOf(long inserter, long deleter, boolean any) {
        if (deleter < watermark) {
            return null;
        }
        Keeper hold = holds.keeperOf(inserter, deleter, any);
        return hold != null ? hold : snapshots.keeperOf(inserter, deleter, any);
    }
}
