package io.logvac.master.observe;

import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.io.Scheduler;
import io.logvac.master.Master;
import io.logvac.master.Retries;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.checkpoint.CollectorFiles;
import io.logvac.master.checkpoint.StoreFolder;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.Holder;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Readers;
import io.logvac.reclaim.SpaceStats;
import io.logvac.wal.Segments;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.agrona.concurrent.Agent;

/** Puts a {@link Status} together, and publishes it for other processes whenever it has changed. */
public final class StatusReporter implements Agent {
    private static final System.Logger LOGGER = System.getLogger(StatusReporter.class.getName());
    private static final int MAX_HOLDERS = 100;

    /** Finding the oldest of more than this takes milliseconds, so it is done less often. */
    private static final int MANY_HOLDERS = 1000;

    private final StoreFolder folder;
    private final CollectorFiles files;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final Readers readers;
    private final Master master;
    private final Checkpointer checkpointer;
    private final Supplier<Stream<Holder>> holders;
    private final Supplier<Status.Totals> totals;
    private final Supplier<Status.Packed> packed;
    private final UsageMeter usage;
    private volatile byte[] published = {};
    private boolean warned;
    private int stepsToSkip;
    private volatile boolean settled;

    public StatusReporter(
            StoreFolder folder,
            CollectorFiles files,
            Scheduler scheduler,
            LiveSettings settings,
            Readers readers,
            Master master,
            Checkpointer checkpointer,
            Supplier<Stream<Holder>> holders,
            Supplier<Status.Totals> totals,
            Supplier<Status.Packed> packed) {
        this.packed = packed;
        this.usage = new UsageMeter(folder, files, scheduler);
        this.folder = folder;
        this.files = files;
        this.scheduler = scheduler;
        this.settings = settings;
        this.readers = readers;
        this.master = master;
        this.checkpointer = checkpointer;
        this.holders = holders;
        this.totals = totals;
    }

    /** Publishes the status. A failure costs only that, so it is logged, once, and stops nothing. */
    @Override
    public int doWork() {
        settled = false;
        try {
            if (stepsToSkip > 0) {
                stepsToSkip--;
                return 0;
            }
            Status status = status();
            stepsToSkip = status.holderCount() > MANY_HOLDERS ? 2 : 0;
            byte[] current = StatusFile.encode(folder.storeId(), status);
            boolean changed = !Arrays.equals(current, published);
            if (changed) {
                StatusFile.write(folder, current);
                published = current;
            }
            warned = false;
            settled = !changed && usage.isCurrent();
        } catch (IOException e) {
            if (!warned) {
                LOGGER.log(
                        System.Logger.Level.WARNING,
                        () -> settings.store() + ": cannot publish the status: " + e.getMessage(),
                        e);
            }
            warned = true;
        }
        return 0;
    }

    /** Tells whether the last step found the published status to be true. */
    public boolean isSettled() {
        return settled;
    }

    @Override
    public String roleName() {
        return "status";
    }

    public Status status() throws IOException {
        Picture view = readers.picture();
        List<Holder> all = holders.get()
                .sorted(Comparator.comparingLong(Holder::oldestId).thenComparingLong(Holder::sinceMillis))
                .toList();
        Segments segments = files.log().segments();
        SpaceStats space = files.ledger().stats();
        Status.Pinned pinned = pinned(files.pinned().amount());
        IOException failure = files.log().failure();
        return new Status(
                scheduler.epochMillis(),
                settings.get(Setting.MODE),
                master.isPaused(),
                failure == null ? null : Retries.describe(failure),
                view.watermark(),
                view.now().nextId(),
                master.backlog(),
                new Status.KeptLog(
                        segments.allocatedBytes(),
                        segments.count(),
                        master.logReason(checkpointer.keptLsa(), view.watermark())),
                pinned,
                describe(all),
                all.size(),
                master.workerStates().stream()
                        .map(state -> Status.WorkerState.valueOf(state.name()))
                        .toList(),
                master.setAside(),
                files.dropped().standing(),
                space,
                totals.get(),
                usage.usage(pinned, space, checkpointer.finished() + master.changes() + (published.length > 0 ? 1 : 0)),
                packed.get(),
                master.spent());
    }

    /** Describes the oldest holders, and of the others those that pin most. */
    private List<Status.Holder> describe(List<Holder> oldestFirst) throws IOException {
        long[] pins = oldestFirst.stream()
                .mapToLong(holder -> files.pinned().amountOf(holder.key()).versions())
                .toArray();
        int oldest = Math.min(pins.length, MAX_HOLDERS / 2);
        Stream<Integer> others =
                IntStream.range(oldest, pins.length).boxed().sorted(Comparator.comparingLong(i -> -pins[i]));
        List<Holder> listed = Stream.concat(IntStream.range(0, oldest).boxed(), others)
                .limit(MAX_HOLDERS)
                .sorted()
                .map(oldestFirst::get)
                .toList();
        long[] blocks = new long[listed.size()];
        if (!listed.isEmpty()) {
            master.forEachWaiting(entry -> {
                for (int i = 0;
                        i < blocks.length && !entry.isReady(listed.get(i).oldestId());
                        i++) {
                    blocks[i]++;
                }
            });
        }
        return IntStream.range(0, blocks.length)
                .mapToObj(i -> {
                    Holder holder = listed.get(i);
                    return new Status.Holder(
                            Status.HolderKind.valueOf(holder.kind().name()),
                            holder.name(),
                            holder.sinceMillis(),
                            holder.oldestId(),
                            pinned(files.pinned().amountOf(holder.key())),
                            blocks[i]);
                })
                .toList();
    }

    private static Status.Pinned pinned(PinnedList.Amount amount) {
        return new Status.Pinned(amount.versions(), amount.bytes());
    }
}
