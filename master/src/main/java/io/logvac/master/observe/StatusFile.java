package io.logvac.master.observe;

import io.logvac.Mode;
import io.logvac.Status;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.format.RecordFile;
import io.logvac.master.checkpoint.StoreFolder;
import io.logvac.reclaim.SpaceStats;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;

/**
 * The file {@code status}, through which another process sees an open store. It is a {@link RecordFile} of the
 * components of {@link Status}, in order, without the time: it is rewritten within a second of any change, so it is
 * current for as long as the store is locked. It is never synced, and means nothing once the store is closed.
 *
 * <p>{@link SpaceStats#canPunch} is 1, or else 2 and the reason. Version 1 has 0, and no reason. Versions 1 and 2
 * end before the usage, and version 3 before the time spent.
 */
public final class StatusFile {
    static final String FILE_NAME = "status";

    private static final FileFormat FORMAT = new FileFormat("STAT", 4);
    private static final int CAN_PUNCH = 1;
    private static final int REASON_FOLLOWS = 2;

    private StatusFile() {}

    /** Returns the status of a store that is open, or nothing. */
    public static Optional<Status> read(FileSystem fs, Path directory) throws IOException {
        Path lock = directory.resolve(StoreFolder.LOCK_FILE);
        if (fs.kind(directory) == FileSystem.Kind.FILE || fs.kind(lock) != FileSystem.Kind.FILE || !fs.isLocked(lock)) {
            return Optional.empty();
        }
        try {
            return Optional.of(decode(
                    RecordFile.read(fs, directory.resolve(FILE_NAME), FORMAT).record()));
        } catch (NoSuchFileException openingOrClosing) {
            return Optional.empty();
        }
    }

    static void write(StoreFolder folder, byte[] content) throws IOException {
        FileSystem fs = folder.fs();
        Path directory = folder.directory();
        Path draft = directory.resolve(FILE_NAME + ".tmp");
        try (FileHandle file = fs.open(draft, FileSystem.Mode.CREATE)) {
            file.write(0, content, 0, content.length);
        }
        fs.rename(draft, directory.resolve(FILE_NAME));
    }

    public static void delete(FileSystem fs, Path directory) throws IOException {
        fs.delete(directory.resolve(FILE_NAME));
        fs.delete(directory.resolve(FILE_NAME + ".tmp"));
    }

    static byte[] encode(long storeId, Status status) {
        Encoder out = new Encoder().text(status.mode().name()).flag(status.paused());
        out.text(Objects.requireNonNullElse(status.failure(), ""))
                .number(status.cutoff())
                .number(status.nextId());
        out.number(status.backlog().blocks())
                .number(status.backlog().bytes())
                .number(status.backlog().lagMillis());
        out.number(status.log().bytes())
                .number(status.log().segments())
                .text(status.log().reason().name());
        out.number(status.pinned().versions()).number(status.pinned().bytes());
        out.number(status.holders().size());
        for (Status.Holder holder : status.holders()) {
            out.text(holder.kind().name())
                    .text(holder.name())
                    .number(holder.sinceMillis())
                    .number(holder.oldestId());
            out.number(holder.pinned().versions())
                    .number(holder.pinned().bytes())
                    .number(holder.blocks());
        }
        out.number(status.holderCount()).number(status.workers().size());
        status.workers().forEach(state -> out.text(state.name()));
        out.number(status.setAside().size());
        status.setAside()
                .forEach(job -> out.text(job.job()).number(job.attempts()).text(job.cause()));
        SpaceStats space = status.space();
        out.number(status.droppedFiles());
        if (space.canPunch()) {
            out.number(CAN_PUNCH);
        } else {
            out.number(REASON_FOLLOWS).text(space.noPunchReason());
        }
        out.number(space.pendingExtents()).number(space.pendingBytes());
        out.number(space.leftoverExtents()).number(space.leftoverBytes()).number(space.reusableBytes());
        out.number(space.punchedBytes())
                .number(space.punches())
                .number(space.trashEntries())
                .number(space.deletedBytes());
        Status.Totals totals = status.totals();
        out.number(totals.versionsMade()).number(totals.versionsRemoved()).number(totals.marksCleared());
        out.number(totals.recordsSkipped()).number(totals.blocksVacuumed()).number(totals.blocksRebuilt());
        out.number(totals.jobsFailed()).number(totals.filesDestroyed()).number(totals.checkpoints());
        out.number(totals.writerDelayNanos());
        for (Status.Times times : List.of(totals.jobTime(), totals.lag())) {
            out.number(times.count()).number(times.p50()).number(times.p99()).number(times.max());
        }
        Status.Usage usage = status.usage();
        out.number(usage.liveBytes())
                .number(usage.keptBytes())
                .number(usage.waitingBytes())
                .number(usage.thinBytes());
        out.number(usage.freeBytes())
                .number(usage.logBytes())
                .number(usage.otherBytes())
                .flag(usage.counted());
        out.number(status.packed().regions()).number(status.packed().versions());
        Status.Spent spent = status.spent();
        out.number(spent.readNanos())
                .number(spent.sortNanos())
                .number(spent.hostNanos())
                .number(spent.waitNanos());
        return RecordFile.encode(FORMAT, storeId, out);
    }

    private static Status decode(Decoder in) throws IOException {
        return new Status(
                System.currentTimeMillis(),
                constant(in, Mode.values()),
                in.flag(),
                Optional.of(in.text()).filter(text -> !text.isEmpty()).orElse(null),
                in.number(),
                in.number(),
                new Status.Backlog(in.number(), in.number(), in.number()),
                new Status.KeptLog(in.number(), in.natural(), constant(in, Status.LogReason.values())),
                new Status.Pinned(in.number(), in.number()),
                list(
                        in,
                        () -> new Status.Holder(
                                constant(in, Status.HolderKind.values()),
                                in.text(),
                                in.number(),
                                in.number(),
                                new Status.Pinned(in.number(), in.number()),
                                in.number())),
                in.natural(),
                list(in, () -> constant(in, Status.WorkerState.values())),
                list(in, () -> new Status.SetAside(in.text(), in.natural(), in.text())),
                in.natural(),
                space(in),
                new Status.Totals(
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        in.number(),
                        times(in),
                        times(in)),
                in.hasMore()
                        ? new Status.Usage(
                                in.number(),
                                in.number(),
                                in.number(),
                                in.number(),
                                in.number(),
                                in.number(),
                                in.number(),
                                in.flag())
                        : new Status.Usage(0, 0, 0, 0, 0, 0, 0, false),
                in.hasMore() ? new Status.Packed(in.number(), in.number()) : new Status.Packed(0, 0),
                in.hasMore()
                        ? new Status.Spent(in.number(), in.number(), in.number(), in.number())
                        : new Status.Spent(0, 0, 0, 0));
    }

    private static SpaceStats space(Decoder in) throws IOException {
        int holes = in.number(0, REASON_FOLLOWS);
        String reason = holes == REASON_FOLLOWS ? in.text() : holes == CAN_PUNCH ? "" : "cannot be punched";
        return new SpaceStats(
                holes == CAN_PUNCH,
                in.number(),
                in.number(),
                in.number(),
                in.number(),
                in.number(),
                in.number(),
                in.number(),
                in.number(),
                in.number(),
                reason);
    }

    private static Status.Times times(Decoder in) throws IOException {
        return new Status.Times(in.number(), in.number(), in.number(), in.number());
    }

    private static <E extends Enum<E>> E constant(Decoder in, E[] values) throws IOException {
        String name = in.text();
        return Arrays.stream(values)
                .filter(value -> value.name().equals(name))
                .findFirst()
                .orElseThrow(() -> in.damaged("it has the unknown word " + name));
    }

    private interface Item<T> {
        T read() throws IOException;
    }

    private static <T> List<T> list(Decoder in, Item<T> item) throws IOException {
        List<T> items = new ArrayList<>();
        for (int left = in.count(); left > 0; left--) {
            items.add(item.read());
        }
        return List.copyOf(items);
    }
}
