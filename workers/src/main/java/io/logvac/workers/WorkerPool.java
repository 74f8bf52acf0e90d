package io.logvac.workers;

import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Closer;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.wal.Segments;
import io.logvac.wal.Step;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jctools.queues.atomic.MpmcAtomicArrayQueue;
import org.jctools.queues.atomic.MpscAtomicArrayQueue;
import org.jspecify.annotations.Nullable;

/**
 * Up to 50 workers, each started when there are first that many jobs at once. Jobs go out and reports come back through
 * bounded queues. The public methods are the master's, and are called under its lock.
 */
public final class WorkerPool implements Closeable {
    /** The most workers that there can be. */
    public static final int MAX_WORKERS = 50;

    private static final Duration REST = Duration.ofSeconds(10);
    private static final Duration STALLED_REST = Duration.ofMillis(100);
    private static final Duration IDLE_REST = Duration.ofDays(1);

    /**
     * What the workers use.
     *
     * @param segments the log
     * @param pinned where records wait
     * @param dropped the files to skip
     * @param cleaner the host
     * @param budget the limit on I/O
     * @param scheduler the clock, and what runs the workers
     * @param onReport called when a report has been queued
     * @param slots the turns, if the workers are shared with other stores. They then keep no buffer between jobs
     */
    public record Surroundings(
            Segments segments,
            PinnedList pinned,
            DroppedFiles dropped,
            Worker.Cleaner cleaner,
            RateLimiter budget,
            Scheduler scheduler,
            Runnable onReport,
            @Nullable Slots slots) {
        /** Describes a store that has its workers to itself. */
        public Surroundings(
                Segments segments,
                PinnedList pinned,
                DroppedFiles dropped,
                Worker.Cleaner cleaner,
                RateLimiter budget,
                Scheduler scheduler,
                Runnable onReport) {
            this(segments, pinned, dropped, cleaner, budget, scheduler, onReport, null);
        }
    }

    private final Surroundings around;
    private final Queue<Job> jobs = new MpmcAtomicArrayQueue<>(MAX_WORKERS);
    private final Queue<Job.Report> reports = new MpscAtomicArrayQueue<>(MAX_WORKERS);
    private final List<Worker> workers = new CopyOnWriteArrayList<>();
    private final List<Scheduler.Task> tasks = new ArrayList<>(MAX_WORKERS);
    private volatile long sortBytes;
    private int outstanding;

    /** Creates a pool with no worker yet. */
    public WorkerPool(Surroundings around) {
        this.around = around;
    }

    /** Returns how many jobs have been submitted and not yet reported. */
    public int outstanding() {
        return outstanding;
    }

    /** Sends out a job, whose worker may sort in {@code memoryBytes}. */
    public void submit(Job job, long memoryBytes) {
        if (outstanding == MAX_WORKERS) {
            throw new IllegalStateException("all " + MAX_WORKERS + " workers have a job");
        }
        hire();
        sortBytes = memoryBytes;
        jobs.add(job);
        outstanding++;
        // Fewer than this many have a job, so one of them is free.
        for (int i = 0; i < outstanding; i++) {
            tasks.get(i).wake();
        }
    }

    /** Starts a worker if all have a job. If the system has no thread to give, nothing has changed. */
    public void hire() {
        if (outstanding == workers.size()) {
            Worker worker = new Worker(workers.size(), this, around);
            tasks.add(around.scheduler().start("logvac-" + worker.roleName(), REST, new Shift(worker)));
            workers.add(worker);
        }
    }

    /** Returns the turns, if the workers are shared. */
    public @Nullable Slots slots() {
        return around.slots();
    }

    /** Tells whether a report waits. */
    public boolean hasReport() {
        return !reports.isEmpty();
    }

    /** Wakes the workers that have a job, and wait for the I/O budget or for memory. */
    public void wakeThrottled() {
        for (int i = 0; i < workers.size(); i++) {
            if (workers.get(i).isStalled()) {
                tasks.get(i).wake();
            }
        }
    }

    /** Returns the next report, if there is one. */
    public Job.@Nullable Report nextReport() {
        Job.Report report = reports.poll();
        outstanding -= report == null ? 0 : 1;
        return report;
    }

    /** Runs something that only waits. On a worker's thread, that is not counted as the host's work. Any thread may call. */
    public void waiting(Step<?> wait) throws IOException {
        Stopwatch watch = null;
        for (Worker worker : workers) {
            watch = watch != null ? watch : worker.watchOfCaller();
        }
        Stopwatch.Phase before = watch == null ? Stopwatch.Phase.WAITING : watch.enter(Stopwatch.Phase.WAITING);
        try {
            wait.run();
        } finally {
            if (watch != null) {
                watch.enter(before);
            }
        }
    }

    /** Returns what each worker that has been started is doing. */
    public List<Worker.State> states() {
        return workers.stream().map(Worker::state).toList();
    }

    /** Stops the workers after their current step. Called without the master's lock, once the master has stopped. */
    @Override
    public void close() throws IOException {
        tasks.forEach(Scheduler.Task::close);
        try (Closer closer = new Closer()) {
            workers.forEach(worker -> closer.add(worker::close));
        }
    }

    @Nullable
    Job nextJob() {
        return jobs.poll();
    }

    long sortBytes() {
        return sortBytes;
    }

    void report(Job.Report report) {
        reports.add(report);
        if (around.slots() != null) {
            around.slots().giveBack();
        }
        around.onReport().run();
    }

    /** A worker's task. One with no job sleeps until it is given one. */
    private final class Shift implements Scheduler.Step {
        private final Worker worker;

        Shift(Worker worker) {
            this.worker = worker;
        }

        @Override
        public int doWork() {
            return worker.doWork();
        }

        @Override
        public Duration rest(Duration usual) {
            return worker.isStalled() ? STALLED_REST : jobs.isEmpty() ? IDLE_REST : usual;
        }
    }
}
