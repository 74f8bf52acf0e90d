package io.logvac;

import java.io.IOException;
import java.util.List;

/**
 * What a {@link TimelineHost} needs: one that has its own transactions, timestamps and log. It tells what its log says,
 * and logvac works out what is garbage. No call here syncs, except {@link #endAdoption}. A view of a {@link Vacuum}, and
 * like it thread-safe.
 *
 * <p>It counts in three kinds of number, all the host's own, below {@link Long#MAX_VALUE} and as sparse as it likes:
 *
 * <ul>
 *   <li>A <em>position</em>, from 0, is a place in the host's log. Several events may share one. The events of one writer
 *       are told in order; those of different writers in any.
 *   <li>A <em>writer</em>, from 1, names a transaction, as a start timestamp does. It begins with its first event, and
 *       its name is never used again.
 *   <li>A <em>timestamp</em>, from 1, is a place in commit order. Several writers may share one.
 * </ul>
 *
 * <p>An event may be told before or after the host logs it, and counts once {@link #advance} has passed its position. A
 * call that throws has told nothing: do not advance past it unless the event is told again, or is not in the log.
 *
 * <p>A committed version goes by timestamps, and any other by its writer:
 *
 * <table>
 *   <caption>What {@link Host#vacuum} gets</caption>
 *   <tr><th>Action<th>Inserter<th>Deleter
 *   <tr><td>{@code REMOVE_DEAD}<td>a timestamp<td>a timestamp
 *   <tr><td>{@code REMOVE_ABORTED}<td>the writer<td>0
 *   <tr><td>{@code UNDELETE}<td>a timestamp<td>the writer
 * </table>
 *
 * <p>The ids of holds, snapshots, horizons and packing are timestamps too, and the present is the floor. A writer's name
 * would count there as a commit, so a horizon or a mover gets a fresh {@code floor() + 1} for an undecided writer. {@link
 * Vacuum#begin} and {@link Vacuum#follow} are refused.
 */
public interface Timeline {
    /** Stands for the inserter of a version that the same writer has made. It becomes the commit's timestamp. */
    long OWN = Long.MAX_VALUE;

    /**
     * Tells of a write. The inserter of a version that it ends is that version's timestamp, or {@link #OWN}. A writer
     * that overwrites its own version in place ends nothing. The redo image is passed over.
     *
     * @throws IllegalStateException if the writer is prepared or decided, or is new and past {@link Setting#MAX_OPEN}
     */
    void write(long position, long writer, Change change) throws IOException;

    /**
     * Takes back a writer's changes from the position {@code savepoint} on. When the writer ends, vacuum cleans them as
     * it does an abort's. It spares a version that a change which stands has made or ended too, with the same file, key
     * and locator. So the writer may write a row again in the same place.
     */
    void rollBack(long position, long writer, long savepoint) throws IOException;

    /** Tells that a writer has made all its changes, and stays open across restarts until it commits or aborts. */
    void prepare(long position, long writer) throws IOException;

    /**
     * Tells of a commit. Timestamps come in any order. Telling it twice, or of a writer with no event, does nothing.
     *
     * @throws IllegalArgumentException if the timestamp is not above the floor, except in {@link TimelineHost#replay}
     */
    void commit(long position, long writer, long timestamp) throws IOException;

    /** Tells of an abort. Vacuum removes what the writer made, and clears its delete marks. */
    void abort(long position, long writer) throws IOException;

    /**
     * Tells that a file is dropped as of a timestamp above the floor. {@link Host#destroy} follows when the floor has
     * passed that, the writers from before have ended, and nobody sees the file. Its id is never used again.
     */
    void drop(long position, int fileId, long timestamp) throws IOException;

    /**
     * Makes two promises. Call it after each sync of the host's log, or a few times a second: until then, writers that
     * have ended count as open. Neither number moves backward; a lower one is passed over. A call that moves neither
     * leaves an idle store asleep.
     *
     * @param position every event before it has been told, and is durable in the host's log
     * @param floor every commit at or below it has been told, and is durable. Vacuum collects up to there, so a new
     *     reader must come at the floor or above, unless something keeps its timestamp
     */
    void advance(long position, long floor) throws IOException;

    /** Returns the floor. After a crash it may be an earlier one, and is never below what vacuum has acted on. */
    long floor();

    /** Returns the position that the last checkpoint has. No replay starts earlier, so the log before it may go. */
    long savedPosition();

    /** Returns the writers that are prepared and not decided, in rising order. */
    List<Long> prepared();

    /**
     * Keeps what a reader at a timestamp sees, until it is closed. That always works at the floor and above, at or after
     * a hold or inside a {@link Vacuum#retain window}, and where another reader is open.
     *
     * @throws SnapshotTooOldException if vacuum has already passed that point
     */
    Snapshot snapshotAt(String name, long timestamp);

    /**
     * Hands over a version that was ended, or a tombstone that was written, at a timestamp from before the host had
     * logvac. It may run beside other work. Handing one over twice does no harm.
     */
    void adopt(long timestamp, Change change) throws IOException;

    /** Notes that all old garbage has been handed over, and returns when that is durable. */
    void endAdoption() throws IOException;

    /** Tells whether {@link #endAdoption} has been called. Until then, a host hands its garbage over after each opening. */
    boolean hasAdopted();
}
