package io.logvac.master;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.io.RateLimiter;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Readers;
import io.logvac.vacuumdata.Entry;
import io.logvac.vacuumdata.JobCursor;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.Log;
import io.logvac.workers.Job;
import io.logvac.workers.PinnedList;
import io.logvac.workers.PinnedPage;
import io.logvac.workers.Slots;
import io.logvac.workers.Work;
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * Chooses the next jobs, and takes in their reports. It alone changes a block's status. Guarded by the master.
 *
 * <p>A block goes out when the watermark has passed it. One that it has not is stepped over, and the cursor comes back
 * when the watermark moves or, with {@link Mode#EAGER}, when such blocks have waited too long or are too many.
 */
final class Dispatcher {
    private static final int MAX_ENTRIES_A_STEP = 8192;
    private static final int BLOCKS_A_WORKER = 32;
    private static final int PAGES_A_BLOCK = 16;

    private final Log log;
    private final PinnedList pinned;
    private final RateLimiter budget;
    private final LiveSettings settings;
    private final VacuumData data;
    private final Readers readers;
    private final WorkerPool pool;
    private final Retries retries;
    private final JobMeter meter;
    private final JobCursor cursor;
    private final EagerPace eagerPace = new EagerPace();

    // The blocks that the cursor has stepped over.
    private long waitingBlocks;
    private long firstWaiting;
    private long lowestWaitingId;
    /** Blocks before this one go out whatever the watermark. */
    private long eagerBefore;

    private int entriesLeft;
    /** The blocks and pinned pages that the workers have. */
    private int partsOut;

    /** The next job, while there is no thread or turn for its worker. */
    private List<Work> chosen = List.of();

    private boolean awaitsTurn;

    Dispatcher(
            Log log,
            VacuumData data,
            PinnedList pinned,
            LiveSettings settings,
            RateLimiter budget,
            Readers readers,
            WorkerPool pool,
            Retries retries,
            JobMeter meter) {
        this.log = log;
        this.pinned = pinned;
        this.budget = budget;
        this.settings = settings;
        this.data = data;
        this.readers = readers;
        this.pool = pool;
        this.retries = retries;
        this.meter = meter;
        this.cursor = new JobCursor(data);
    }

    /** Ends a step. Returns true if a job waits for a shared worker, and else leaves the queue for those. */
    boolean keepsPlaceInQueue() {
        boolean waits = awaitsTurn;
        awaitsTurn = false;
        Slots slots = pool.slots();
        if (slots != null && !waits) {
            slots.withdraw();
        }
        return waits;
    }

    /** Returns how many blocks wait for the watermark. */
    long waitingBlocks() {
        return waitingBlocks;
    }

    /** Like {@link #waitingBlocks}, but 0 if the watermark has passed some of them and they are yet to be counted again. */
    long blocksKeptBy(long watermark) {
        return hasPassedAWaitingBlock(watermark) ? 0 : waitingBlocks;
    }

    /** Lets the blocks before one go out whatever the watermark, if the mode allows that. */
    void sendEagerlyBefore(long block) {
        if (settings.get(Setting.MODE) != Mode.WATERMARK) {
            eagerBefore = Math.max(eagerBefore, block);
        }
    }

    /** Hears how much live data the host has. Any thread may call it. */
    void noteLiveBytes(long bytes) {
        eagerPace.liveBlocks = bytes / log.geometry().blockBytes();
    }

    int collectReports() throws IOException {
        int count = 0;
        for (Job.Report report = pool.nextReport(); report != null; report = pool.nextReport()) {
            meter.finished(report);
            report.setAside().forEach(retries::setAside);
            partsOut -= report.job().parts().size();
            for (Work work : report.job().parts()) {
                settle(work, report);
            }
            count++;
        }
        return count;
    }

    /** Sends out as many jobs as the backlog calls for; all that are allowed if somebody waits, or a reader has left. */
    int dispatch(Picture view, boolean urgent) throws IOException {
        // What a reader has just let go of is a burst that will not grow, so it is shared out at once.
        boolean allHands = urgent || hasPassedAWaitingBlock(view.watermark());
        if (chosen.isEmpty()) {
            comeBackIfDue(view.watermark(), urgent);
        }
        long backlog = data.unvacuumedBlocks() - waitingBlocks + pinned.duePages();
        if (backlog == 0 && chosen.isEmpty() && !retries.hasPending()) {
            return 0;
        }
        int jobBlocks = settings.get(Setting.JOB_BLOCKS);
        Slots slots = pool.slots();
        int mostWorkers =
                Math.min(settings.get(Setting.WORKERS), slots == null ? WorkerPool.MAX_WORKERS : slots.most());
        long sortBytes = slots == null ? settings.get(Setting.SORT_BYTES) / mostWorkers : slots.sortBytes();
        // Pinned pages keep no log, so it takes more of them to be worth a core that a client could use.
        long pressing = backlog - pinned.duePages() + pinned.duePages() / PAGES_A_BLOCK;
        long workers = Math.max(
                1, Math.min(mostWorkers, allHands ? backlog : 1 + pressing / Math.min(jobBlocks, BLOCKS_A_WORKER)));
        // Jobs shrink towards the end of a backlog that somebody waits for, so that the workers finish together.
        long unsent = urgent ? backlog - partsOut : backlog;
        int jobSize = (int) Math.max(1, Math.min(jobBlocks, (unsent + workers - 1) / workers));
        entriesLeft = MAX_ENTRIES_A_STEP;
        int sent = 0;
        while (pool.outstanding() < workers && budget.isOpen()) {
            if (chosen.isEmpty()) {
                log.whole(() -> chosen = choose(view.watermark(), jobSize));
            }
            if (chosen.isEmpty()) {
                break;
            }
            pool.hire();
            if (slots != null && !slots.tryTake()) {
                awaitsTurn = true;
                break;
            }
            try {
                log.whole(() -> send(chosen, sortBytes));
            } catch (IOException | RuntimeException | Error e) {
                if (slots != null) {
                    slots.giveBack();
                }
                throw e;
            }
            chosen = List.of();
            sent++;
        }
        return sent + (entriesLeft == 0 ? 1 : 0);
    }

    private Job send(List<Work> work, long sortBytes) throws IOException {
        long nextId = 0;
        for (Work part : work) {
            if (part instanceof Work.Block block) {
                data.markInProgress(block.id());
            }
            nextId = Math.max(nextId, part instanceof Work.Block block ? block.newestId() + 1 : Long.MAX_VALUE);
        }
        Picture picture = readers.pictureFor(nextId);
        // A commit that has not synced could still be lost, and then what it deleted would be live again.
        log.sync(picture.now().commitLsa());
        Job job = new Job(
                work,
                picture,
                work.stream().allMatch(retries::isPinned),
                work.stream().allMatch(retries::isLastAttempt));
        pool.submit(job, sortBytes);
        partsOut += work.size();
        return job;
    }

    /** Tells whether nothing more can be done now for the blocks before {@code block} and the ids below {@code id}. */
    boolean isDone(long block, long id, Picture view) throws IOException {
        if (retries.isFull() && !retries.hasPending()) {
            return pool.outstanding() == 0;
        }
        boolean byWatermark = settings.get(Setting.MODE) == Mode.WATERMARK;
        for (Entry entry = data.firstFrom(0); entry != null && entry.block() < block; ) {
            Work.Block work = workOf(entry);
            boolean stays = retries.has(work)
                    ? retries.isSetAside(work)
                    : byWatermark && entry.state() == Entry.State.AVAILABLE && !entry.isReady(view.watermark());
            if (!stays) {
                return false;
            }
            entry = data.firstFrom(entry.block() + 1);
        }
        return !pinned.hasUnfinished(page -> page.lowestId() < id && !retries.isSetAside(page));
    }

    static Work.Block workOf(Entry entry) {
        return new Work.Block(entry.block(), entry.startLsa(), entry.newestId());
    }

    private void settle(Work work, Job.Report report) throws IOException {
        Throwable failure = report.failure();
        if (failure != null) {
            retries.failed(work, failure, report.pinnedAll());
            if (work instanceof Work.Block block) {
                data.markInterrupted(block.id());
            }
            return;
        }
        retries.succeeded(work);
        if (work instanceof Work.Block block) {
            data.markVacuumed(block.id());
            meter.vacuumed(block.id());
        } else if (work instanceof PinnedPage page) {
            pinned.remove(page);
        }
    }

    private boolean hasPassedAWaitingBlock(long watermark) {
        return waitingBlocks > 0 && lowestWaitingId < watermark;
    }

    private void comeBackIfDue(long watermark, boolean urgent) {
        if (waitingBlocks > 0
                && (urgent
                        || waitingBlocks >= eagerPace.blocks(settings.get(Setting.EAGER_BLOCKS), watermark)
                        || meter.waitedNanos(firstWaiting) >= settings.nanos(Setting.EAGER_AFTER))) {
            sendEagerlyBefore(data.nextBlock());
            eagerPace.sent(lowestWaitingId);
        }
        if (waitingBlocks > 0 && (firstWaiting < eagerBefore || hasPassedAWaitingBlock(watermark))) {
            cursor.rewindTo(firstWaiting);
            waitingBlocks = 0;
        }
    }

    private List<Work> choose(long watermark, int size) throws IOException {
        Work retry = retries.takeDue();
        if (retry != null) {
            return List.of(retry);
        }
        if (retries.isFull()) {
            return List.of();
        }
        List<Work> work = pinned.takeDue(size);
        if (!work.isEmpty()) {
            return work;
        }
        List<Work> blocks = new ArrayList<>();
        while (blocks.size() < size && entriesLeft > 0) {
            Entry entry = cursor.next();
            if (entry == null) {
                break;
            }
            entriesLeft--;
            if (retries.has(workOf(entry))) {
                continue;
            }
            if (entry.isReady(watermark) || entry.block() < eagerBefore) {
                blocks.add(workOf(entry));
            } else {
                firstWaiting = waitingBlocks == 0 ? entry.block() : firstWaiting;
                lowestWaitingId = waitingBlocks == 0 ? entry.newestId() : Math.min(lowestWaitingId, entry.newestId());
                waitingBlocks++;
            }
        }
        return blocks;
    }
}
