package io.logvac;

import io.logvac.io.RateLimiter;
import io.logvac.reclaim.Space;
import java.io.IOException;

/**
 * What a host needs to keep its files: their space, checkpoints, and the log to copy one by. A view of a {@link
 * Vacuum}, and like it thread-safe.
 */
public interface DiskView {
    /** Returns the ledger through which the host allocates and frees the space in its files. */
    Space space();

    /** Returns what moves the versions out of thin regions, for a host that keeps books of them. */
    default Packing packing() {
        throw new UnsupportedOperationException("this view does not pack");
    }

    /** Returns the id that tells this store's files from another's. */
    long storeId();

    /** Returns the disk space that may be used without touching the reserve, or {@link Long#MAX_VALUE} if unknown. */
    long roomBytes() throws IOException;

    /**
     * Takes a checkpoint if {@link Host#unwrittenBytes} is coming close to what the disk has left, and gives up the
     * reserve if that is needed. A copy-on-write host calls it between the pages of {@link Host#vacuum}, holding no
     * lock, so that vacuum gets through a full disk. It also waits there while the {@link #ioBudget} is
     * spent. Cheap when there is room.
     */
    void keepRoom() throws IOException;

    /** Returns the budget that {@link Setting#IO_BYTES_PER_SECOND} sets, for the host to charge vacuum's I/O to. */
    RateLimiter ioBudget();

    /** Returns when all commits so far are durable in the host's own files. */
    void checkpoint() throws IOException;

    /** Takes a checkpoint, and returns when the space that was freed before it is back with the file system. */
    void releaseSpace() throws IOException;

    /** Starts to follow the log at its end, to copy a file that is in use. */
    LogCursor follow() throws IOException;

    /** Goes on following the log from a {@link LogCursor#position} that the host's checkpoint kept. */
    LogCursor follow(long position) throws IOException;

    /**
     * Stops all writing for good, as a failed sync does. A host calls it when a change is left half made, before it
     * lets a checkpoint's cut happen, so that none saves that state.
     */
    void stop(IOException cause);
}
