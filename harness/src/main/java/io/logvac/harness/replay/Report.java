package io.logvac.harness.replay;

import io.logvac.Status;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.text.Words;
import java.util.ArrayList;
import java.util.List;

/**
 * What a replay did. Its components are the fields of the JSON report.
 *
 * @param trace the trace's name
 * @param gc the value of {@code --gc}
 * @param sync the value of {@code --sync}
 * @param seconds how long the trace and the last vacuum took
 * @param work what the trace did
 * @param versionsMade versions that were written
 * @param versionsRemoved versions that vacuum removed one by one
 * @param filesDestroyed dropped tables that were destroyed whole
 * @param canPunch whether the disk can punch holes
 * @param punchedBytes what holes gave back
 * @param deletedBytes what deleted files gave back
 * @param writerDelayNanos how long writers waited for the backlog
 * @param afterTrace the sizes after the last line, with background vacuum alone
 * @param atEnd the sizes after the last vacuum
 * @param commitNanos how long commits with writes took
 * @param jobNanos how long vacuum's jobs took
 * @param lagNanos how long blocks waited until they were vacuumed
 * @param spent where the time of those jobs went
 */
public record Report(
        String trace,
        String gc,
        String sync,
        double seconds,
        Work work,
        long versionsMade,
        long versionsRemoved,
        long filesDestroyed,
        boolean canPunch,
        long punchedBytes,
        long deletedBytes,
        long writerDelayNanos,
        Sizes afterTrace,
        Sizes atEnd,
        Status.Times commitNanos,
        Status.Times jobNanos,
        Status.Times lagNanos,
        Status.Spent spent) {

    /**
     * What a trace did. Each transaction counts for one of the four ways to end.
     *
     * @param operations lines that are not empty or comments
     * @param writtenBytes the keys and values that were put
     * @param commits transactions that committed
     * @param aborts transactions that the trace aborted or left open
     * @param conflicts transactions that lost a conflict
     * @param snapshotsTooOld transactions that passed a snapshot limit
     */
    public record Work(
            long operations, long writtenBytes, long commits, long aborts, long conflicts, long snapshotsTooOld) {}

    /** Returns the report for people. */
    public List<String> lines() {
        List<String> lines = new ArrayList<>();
        lines.add("Replayed %s in %s (gc %s, sync %s)"
                .formatted(Words.printable(trace), Words.time((long) (seconds * 1e9)), gc, sync));
        lines.add(Words.labelled(
                "work", Words.count(work.operations, "operation") + ", " + Words.size(work.writtenBytes) + " written"));
        lines.add(Words.labelled(
                "transactions",
                Words.number(work.commits) + " committed, " + Words.number(work.aborts) + " aborted, "
                        + Words.number(work.conflicts) + " in conflict"
                        + (work.snapshotsTooOld == 0 ? "" : ", " + Words.number(work.snapshotsTooOld) + " too old")));
        lines.add(Words.labelled(
                "versions",
                Words.number(versionsMade) + " made, " + Words.number(versionsRemoved) + " removed"
                        + (filesDestroyed == 0 ? "" : ", and " + Words.count(filesDestroyed, "dropped file"))));
        lines.add(Words.labelled(
                "given back",
                (canPunch ? Words.size(punchedBytes) + " punched" : "holes cannot be punched here") + ", "
                        + Words.size(deletedBytes) + " in deleted files"));
        lines.add(Words.labelled("vacuum's time", Words.spent(spent)));
        if (writerDelayNanos > 0) {
            lines.add(Words.labelled("writers waited", Words.time(writerDelayNanos)));
        }
        lines.addAll(List.of(
                "",
                columns("", "live", "allocated", "log kept", "backlog"),
                sizes("after the trace", afterTrace),
                sizes("at the end", atEnd),
                "",
                columns("", "median", "p99", "max", "count"),
                times("commit time", commitNanos),
                times("job time", jobNanos),
                times("vacuum lag", lagNanos)));
        return lines;
    }

    private static String sizes(String label, Sizes sizes) {
        return columns(
                label,
                Words.size(sizes.liveBytes()),
                Words.size(sizes.dataBytes()),
                Words.size(sizes.logBytes()),
                Words.size(sizes.backlogBytes()));
    }

    private static String times(String label, Status.Times times) {
        return times.count() == 0
                ? columns(label, "-", "-", "-", "0")
                : columns(
                        label,
                        Words.time(times.p50()),
                        Words.time(times.p99()),
                        Words.time(times.max()),
                        Words.number(times.count()));
    }

    private static String columns(String label, String first, String second, String third, String fourth) {
        return Words.labelled(label, "%10s %11s %11s %11s".formatted(first, second, third, fourth));
    }
}
