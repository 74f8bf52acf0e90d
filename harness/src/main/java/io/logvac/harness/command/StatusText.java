package io.logvac.harness.command;

import io.logvac.Status;
import io.logvac.harness.text.Words;
import io.logvac.reclaim.SpaceStats;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A {@link Status} in plain words. */
final class StatusText {
    private final Status status;
    private final List<String> lines = new ArrayList<>();

    private StatusText(Status status) {
        this.status = status;
    }

    static List<String> lines(Path directory, Status status, boolean open) {
        StatusText text = new StatusText(status);
        text.lines.add(Words.printable(directory.toString()) + (open ? " is open in another program" : " is closed"));
        text.describeVacuum(open);
        text.describeUsage(status.usage(), open);
        text.describeSpace(status.space());
        text.describeHolders();
        text.describeSetAside();
        return text.lines;
    }

    static long ageMillis(Status status, Status.Holder holder) {
        return Math.max(0, status.takenAtMillis() - holder.sinceMillis());
    }

    private void describeVacuum(boolean open) {
        if (status.failure() != null) {
            row("STOPPED", Words.printable(status.failure()));
        }
        if (open) {
            row("vacuum", Words.of(status.mode()) + (status.paused() ? ", paused" : ""));
            row("workers", status.workers().isEmpty() ? "none started" : workers());
        }
        Status.Backlog backlog = status.backlog();
        row(
                "backlog",
                backlog.blocks() == 0
                        ? "none"
                        : Words.count(backlog.blocks(), "block") + ", " + Words.size(backlog.bytes())
                                + (open ? "; the oldest has waited " + millis(backlog.lagMillis()) : ""));
        row(
                "log kept",
                Words.size(status.log().bytes()) + " in "
                        + Words.count(status.log().segments(), "segment") + "; " + logReason(open));
        row("cutoff", "what ids below " + status.cutoff() + " deleted is dead; the next id is " + status.nextId());
        row("pinned", pinned(status.pinned()));
        row("dropped files", status.droppedFiles() == 0 ? "none" : Words.number(status.droppedFiles()) + " waiting");
    }

    private String workers() {
        List<String> states = new ArrayList<>();
        for (Status.WorkerState state : status.workers()) {
            states.add((states.size() + 1) + ": "
                    + switch (state) {
                        case INACTIVE -> "idle";
                        case PROCESS_LOG -> "reading the log";
                        case EXECUTE -> "removing versions";
                    });
        }
        return String.join(", ", states);
    }

    private String logReason(boolean open) {
        if (!open && status.backlog().blocks() > 0 && status.holders().isEmpty()) {
            return "`logvac vacuum` will work it off";
        }
        return switch (status.log().reason()) {
            case OPEN_BLOCK -> "it holds the block that is being written, so none can go";
            case CHECKPOINT -> "the next checkpoint lets the oldest go";
            case BACKLOG -> "its blocks wait for a worker";
            case HOLDER -> "its blocks wait for the oldest snapshot, writer or hold";
            case PAUSED -> "vacuum is paused or off";
            case SET_ASIDE -> "a job that is set aside needs it";
            case COPY -> "a copy, such as a compaction, is still to read it";
        };
    }

    private void describeUsage(Status.Usage usage, boolean open) {
        if (usage.totalBytes() == 0) {
            return; // The program that has it open is of an older release.
        }
        row(
                "on disk",
                Words.size(usage.totalBytes())
                        + (usage.counted() ? "" : "; its tables are still to be counted, and show as other"));
        row("  live", Words.size(usage.liveBytes()));
        row("  for readers", Words.size(usage.keptBytes()));
        row("  for vacuum", Words.size(usage.waitingBytes()));
        row("  thin pages", Words.size(usage.thinBytes()) + " unused in pages that hold rows");
        row("  free", Words.size(usage.freeBytes()) + " not back with the file system");
        row("  log", Words.size(usage.logBytes()));
        row("  other", Words.size(usage.otherBytes()) + ", with the reserve");
        if (open) {
            row(
                    "packed",
                    Words.count(status.packed().versions(), "version") + " moved in "
                            + Words.count(status.packed().regions(), "region"));
        }
    }

    private void describeSpace(SpaceStats space) {
        row("pending extents", Words.number(space.pendingExtents()) + ", " + Words.size(space.pendingBytes()));
        row(
                "leftovers",
                Words.number(space.leftoverExtents()) + ", " + Words.size(space.leftoverBytes())
                        + " too small to punch");
        row("reusable", Words.size(space.reusableBytes()) + " of the files' length, holes included");
        if (space.trashEntries() > 0) {
            row("trash", Words.count(space.trashEntries(), "file") + " being deleted");
        }
        row(
                "holes",
                space.canPunch()
                        ? "can be punched; tight compaction is available"
                        : Words.printable(space.noPunchReason()) + "; tight compaction is unavailable");
    }

    private void describeHolders() {
        lines.add("");
        if (status.holders().isEmpty()) {
            lines.add("No transaction or hold keeps vacuum back.");
            return;
        }
        lines.add("Keeping vacuum back, oldest first:");
        for (Status.Holder holder : status.holders()) {
            lines.add("  " + Words.of(holder.kind()) + " " + Words.quoted(holder.name()) + ", "
                    + millis(ageMillis(status, holder)) + " old, from id " + holder.oldestId() + ": pins "
                    + pinned(holder.pinned())
                    + (holder.blocks() == 0 ? "" : "; keeps " + Words.count(holder.blocks(), "block") + " waiting"));
        }
        if (status.holderCount() > status.holders().size()) {
            lines.add("  and "
                    + Words.number(status.holderCount() - status.holders().size()) + " more");
        }
    }

    private void describeSetAside() {
        lines.add(status.setAside().isEmpty() ? "No job is set aside." : "Jobs set aside, with their log kept:");
        for (Status.SetAside job : status.setAside()) {
            lines.add(Words.printable(
                    "  " + job.job() + ", after " + Words.count(job.attempts(), "attempt") + ": " + job.cause()));
        }
    }

    private static String pinned(Status.Pinned pinned) {
        return pinned.versions() == 0
                ? "no version"
                : Words.count(pinned.versions(), "version") + ", " + Words.size(pinned.bytes());
    }

    private static String millis(long millis) {
        return Words.time(TimeUnit.MILLISECONDS.toNanos(millis));
    }

    private void row(String label, String content) {
        lines.add(Words.labelled(label, content));
    }
}
