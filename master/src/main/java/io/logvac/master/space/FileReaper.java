package io.logvac.master.space;

import io.logvac.Host;
import io.logvac.Mode;
import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.droppedfiles.DroppedFile;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Scheduler;
import io.logvac.master.Master;
import io.logvac.master.Retries;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.host.LiveSettings;
import io.logvac.master.pack.Bookshelf;
import io.logvac.mvcc.Holder;
import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Readers;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.LinkedList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.PriorityQueue;
import java.util.TreeMap;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.agrona.concurrent.Agent;
import org.jspecify.annotations.Nullable;

/**
 * Has the host destroy dropped files once that is safe, and then clears their entries out of the table. Thread-safe.
 *
 * <p>Each file is filed under the one thing that it waits for, and is looked at again only when that has happened. So a
 * step costs what has changed, however many files wait.
 */
public final class FileReaper implements Agent {
    private static final System.Logger LOGGER = System.getLogger(FileReaper.class.getName());
    private static final long RETRY_NANOS = Duration.ofSeconds(10).toNanos();
    private static final int FILES_A_STEP = 256;
    private static final long NOBODY = 0;
    private static final long WATERMARK = Long.MAX_VALUE;

    private record PutOff(DroppedFile file, long retryAtNanos) {}

    private final Log log;
    private final PinnedList pinned;
    private final Host host;
    private final Bookshelf shelf;
    private final @Nullable RemovalListener listener;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final DroppedFiles dropped;
    private final Readers readers;
    private final Master master;
    private final Checkpointer checkpointer;
    private final DestroyedFiles destroyed;
    private final ReentrantLock lock = new ReentrantLock(true);

    // Guarded by the lock.
    /** Linked, since an array deque that cannot grow loses what it holds. */
    @SuppressWarnings("JdkObsolete")
    private final Deque<DroppedFile> toJudge = new LinkedList<>();

    private final Map<Long, List<DroppedFile>> byKeeper = new TreeMap<>();
    private final PriorityQueue<DroppedFile> byDropper =
            new PriorityQueue<>(Comparator.comparingLong(DroppedFile::dropper).thenComparingInt(DroppedFile::fileId));
    private final ArrayDeque<PutOff> putOff = new ArrayDeque<>();
    private @Nullable Picture reviewed;

    public FileReaper(
            Log log,
            DroppedFiles dropped,
            PinnedList pinned,
            Host host,
            @Nullable RemovalListener listener,
            Scheduler scheduler,
            LiveSettings settings,
            Readers readers,
            Master master,
            Checkpointer checkpointer,
            Bookshelf shelf) {
        this.shelf = shelf;
        this.log = log;
        this.pinned = pinned;
        this.host = host;
        this.listener = listener;
        this.scheduler = scheduler;
        this.settings = settings;
        this.dropped = dropped;
        this.readers = readers;
        this.master = master;
        this.checkpointer = checkpointer;
        this.destroyed = new DestroyedFiles(log, dropped, pinned, master, checkpointer);
    }

    @Override
    public int doWork() throws IOException {
        if (dropped.size() == 0 || !master.isCollecting()) {
            return 0;
        }
        lock.lock();
        try {
            Picture view = review(false);
            int work = 0;
            for (int left = Math.min(FILES_A_STEP, toJudge.size()); left > 0; left--) {
                DroppedFile file = toJudge.getFirst();
                try {
                    work += judgeNext(view) ? 1 : 0;
                } catch (IOException | RuntimeException e) {
                    log.requireHealthy();
                    LOGGER.log(
                            System.Logger.Level.WARNING,
                            () -> settings.store() + ": cannot destroy dropped file " + file.fileId() + " yet: "
                                    + Retries.describe(e),
                            e);
                }
            }
            return work + destroyed.clear(view);
        } finally {
            lock.unlock();
        }
    }

    @Override
    public String roleName() {
        return "reaper";
    }

    /** Destroys every file that nobody can see. Returns false if a worker has yet to leave one dropped up to an LSA. */
    boolean destroyAll(long lsa) throws IOException {
        lock.lock();
        try {
            Picture view = review(true);
            for (int left = toJudge.size(); left > 0; left--) {
                judgeNext(view);
            }
            return toJudge.stream().allMatch(file -> file.lsa() > lsa);
        } finally {
            lock.unlock();
        }
    }

    public long destroyedFiles() {
        return destroyed.count();
    }

    /** Makes sure that nothing of an earlier file with this id can hit the new one, even after a crash. */
    public void requireReusable(int fileId, Supplier<Stream<Holder>> holders) throws IOException {
        DroppedFile file = dropped.find(fileId);
        if (file == null) {
            return;
        }
        Picture view = readers.picture();
        if (!file.destroyed() || view.now().oldestId() < file.nextId()) {
            throw new IllegalStateException("file id " + fileId + " cannot be used again yet: "
                    + (file.destroyed()
                            ? "transaction " + view.now().oldestId() + " from before the drop is open"
                            : "the dropped file is not destroyed, since " + obstacle(file, view, holders.get())));
        }
        if (!destroyed.isDurable(fileId)) {
            checkpointer.checkpoint(false);
        }
    }

    private String obstacle(DroppedFile file, Picture view, Stream<Holder> holders) {
        long key = keeperOf(file, view);
        return holders.filter(holder -> key == WATERMARK ? holder.oldestId() <= file.dropper() : holder.key() == key)
                .findFirst()
                .map(holder -> "it is kept for " + holder.describe())
                .orElse(
                        master.isCollecting()
                                ? "vacuum has not come to it; drain() waits for that"
                                : "vacuum is paused or off");
    }

    /** Queues the files that are new or whose wait is over, and returns the picture to judge them by. */
    private Picture review(boolean retryAll) throws IOException {
        // Before the picture, which must have each file's dropper, or it would not show when that ends.
        if (dropped.hasNew()) {
            log.whole(this::takeNew);
        }
        Picture view = readers.picture();
        List<Long> ended = new ArrayList<>();
        if (reviewed != null && !byKeeper.isEmpty()) {
            view.forEachEndedSince(reviewed, ended::add);
        }
        long now = scheduler.nanoTime();
        long passed = settings.get(Setting.MODE) == Mode.WATERMARK ? view.watermark() : Long.MAX_VALUE;
        // Each file joins the queue before it leaves its place, so a shortage of memory at worst has it judged twice.
        for (Long key : ended) {
            toJudge.addAll(byKeeper.getOrDefault(key, List.of()));
            byKeeper.remove(key);
        }
        reviewed = view;
        while (!byDropper.isEmpty() && byDropper.element().dropper() < passed) {
            toJudge.add(byDropper.element());
            byDropper.remove();
        }
        while (!putOff.isEmpty() && (retryAll || now - putOff.getFirst().retryAtNanos >= 0)) {
            toJudge.add(putOff.getFirst().file);
            putOff.removeFirst();
        }
        return view;
    }

    private int takeNew() {
        NavigableMap<Integer, Long> droppedBelow = new TreeMap<>();
        for (DroppedFile file : dropped.takeNew()) {
            droppedBelow.put(file.fileId(), file.skippedBelow());
            if (file.destroyed()) {
                destroyed.restore(file);
            } else {
                toJudge.add(file);
            }
        }
        pinned.release(droppedBelow, dropped.version());
        return droppedBelow.size();
    }

    /** Destroys the first file of the queue, or files it. Returns false if it had to go to the end of the queue. */
    private boolean judgeNext(Picture view) throws IOException {
        DroppedFile file = toJudge.getFirst();
        boolean current = file.equals(dropped.find(file.fileId()));
        long key = current ? keeperOf(file, view) : NOBODY;
        boolean settled = true;
        try {
            if (key == WATERMARK) {
                byDropper.add(file);
            } else if (key != NOBODY) {
                byKeeper.computeIfAbsent(key, first -> new ArrayList<>()).add(file);
            } else if (current && !(dropped.isClearOfWorkers(file) && destroy(file))) {
                toJudge.add(file);
                settled = false;
            }
        } catch (IOException | RuntimeException e) {
            putOff.add(new PutOff(file, scheduler.nanoTime() + RETRY_NANOS));
            toJudge.removeFirst();
            throw e;
        }
        // Only now, so that a shortage of memory loses no file.
        toJudge.removeFirst();
        return settled;
    }

    private long keeperOf(DroppedFile file, Picture view) {
        if (!view.now().hasEnded(file.dropper())) {
            return Picture.writerKey(file.dropper());
        }
        if (file.creator() == file.dropper()) {
            return NOBODY;
        }
        if (settings.get(Setting.MODE) == Mode.WATERMARK) {
            return file.dropper() < view.watermark() ? NOBODY : WATERMARK;
        }
        Keeper keeper = view.anyKeeperOf(file.creator(), file.dropper());
        return keeper == null ? NOBODY : keeper.key();
    }

    private boolean destroy(DroppedFile file) throws IOException {
        // Only the floor keeps a new snapshot of the past away from the file, so it is judged again once that is set.
        if (keeperOf(file, readers.pictureFor(file.creator() == file.dropper() ? 0 : file.dropper() + 1)) != NOBODY) {
            return false;
        }
        HeapMargin.require();
        log.sync(file.lsa());
        host.destroy(file.fileId());
        shelf.discardAll(file.fileId());
        if (listener != null) {
            listener.fileDestroyed(file.fileId());
        }
        destroyed.add(file);
        return true;
    }
}
