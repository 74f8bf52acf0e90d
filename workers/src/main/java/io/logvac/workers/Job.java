package io.logvac.workers;

import io.logvac.mvcc.Picture;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the master sends a worker. The targets of all its parts are sorted together.
 *
 * @param parts blocks in the order of the log, or pages of the pinned list
 * @param picture what the records are judged by
 * @param alreadyPinned whether an attempt that failed later has put the records that must wait in the pinned list
 * @param isLastAttempt whether the records of a file that the host fails on are set aside, so that the job can end
 */
public record Job(List<Work> parts, Picture picture, boolean alreadyPinned, boolean isLastAttempt) {
    /** The host has failed to park, and the job has done all else. That costs the job none of its attempts. */
    public static final class ParkingFailure extends IOException {
        private static final long serialVersionUID = 1L;

        ParkingFailure(Throwable cause) {
            super("the host could not park: " + cause, cause);
        }
    }

    /** Creates a first attempt. */
    public Job(List<Work> parts, Picture picture) {
        this(parts, picture, false, false);
    }

    /**
     * What a worker sends back.
     *
     * @param job the job
     * @param failure why it is not finished, or null if it is
     * @param nanos how long it took
     * @param removed the versions that the host was told to remove
     * @param undeleted the delete marks that the host was told to clear
     * @param skipped the records of dropped files
     * @param pinnedAll whether every record that must wait is in the pinned list, even if the job then failed
     * @param setAside the files whose records were set aside, each with the host's error
     * @param spent where its time went
     */
    public record Report(
            Job job,
            @Nullable Throwable failure,
            long nanos,
            long removed,
            long undeleted,
            long skipped,
            boolean pinnedAll,
            Map<Integer, Throwable> setAside,
            Spent spent) {}

    /** The parts of a job's time in which it did something. It waited for the rest. */
    public record Spent(long readNanos, long sortNanos, long hostNanos) {}
}
