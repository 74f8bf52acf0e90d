package io.logvac.master.runtime;

import io.logvac.io.Scheduler;
import io.logvac.wal.Step;
import java.io.Closeable;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Runs the tasks of many stores on a few threads, a step at a time and in turn. Thread-safe; its monitor guards all.
 *
 * <p>One thread keeps the time and starts the others, which end when they have had nothing to do for a moment. A step that
 * takes long does not count towards their number, up to a limit, so a host that hangs takes no thread from the others.
 * Waking a task allocates nothing.
 */
final class SharedThreads implements Closeable {
    private static final System.Logger LOGGER = System.getLogger(SharedThreads.class.getName());
    private static final long LONG_STEP_NANOS = Duration.ofMillis(100).toNanos();
    private static final long LINGER_NANOS = Duration.ofSeconds(1).toNanos();
    private static final long LONGEST_REST_NANOS = Duration.ofDays(1).toNanos();

    private enum State {
        RESTING,
        READY,
        RUNNING
    }

    private final Scheduler clock = Scheduler.threads();
    private final String name;
    private final int usualThreads;
    private final int mostThreads;
    private final Thread timekeeper;
    private final long originNanos = System.nanoTime();
    private final TreeSet<Entry> resting = new TreeSet<>(
            Comparator.<Entry>comparingLong(task -> task.dueNanos).thenComparingLong(task -> task.number));
    private final List<Runner> runners;

    /** The threads that have left their work, and may not have ended yet. */
    private final List<Thread> leaving;

    // The tasks that wait for a thread, in a list of their own links.
    private @Nullable Entry first;
    private @Nullable Entry last;

    private long tasks;
    private long looksAtNanos;
    private boolean closed;

    SharedThreads(String name, int usualThreads, int mostThreads) {
        this.name = name;
        this.usualThreads = usualThreads;
        this.mostThreads = mostThreads;
        this.runners = new ArrayList<>(mostThreads);
        this.leaving = new ArrayList<>(mostThreads);
        this.timekeeper = new Thread(this::keepTime, name + "-timer");
        timekeeper.setDaemon(true);
    }

    void start() {
        timekeeper.start();
    }

    /** Returns the scheduler of one store. While a thread runs a step, it bears the names of the task and the store. */
    Scheduler of(String store) {
        return new View(store);
    }

    /** Ends the threads. Every task has been closed. */
    @Override
    public void close() {
        synchronized (this) {
            closed = true;
        }
        join(timekeeper);
        List<Thread> all;
        synchronized (this) {
            all = Stream.concat(leaving.stream(), runners.stream().map(runner -> runner.thread))
                    .toList();
        }
        all.forEach(SharedThreads::join);
    }

    private static void join(Thread thread) {
        LockSupport.unpark(thread);
        boolean interrupted = false;
        while (thread.isAlive() && !thread.equals(Thread.currentThread())) {
            try {
                thread.join();
            } catch (InterruptedException e) {
                interrupted = true;
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private static void rest(long nanos) {
        Thread.interrupted(); // Only closing ends a thread, and a pending interrupt would make it spin.
        LockSupport.parkNanos(nanos);
    }

    private long now() {
        return System.nanoTime() - originNanos;
    }

    private void keepTime() {
        while (true) {
            long restNanos;
            synchronized (this) {
                if (closed) {
                    return;
                }
                try {
                    restNanos = look();
                } catch (OutOfMemoryError triedAgain) {
                    restNanos = LONG_STEP_NANOS;
                }
                looksAtNanos = now() + restNanos;
            }
            rest(restNanos);
        }
    }

    /** Readies the tasks that are due, starts a thread if they need one, and returns the time until the next look. */
    private long look() {
        long now = now();
        while (!resting.isEmpty() && resting.first().dueNanos <= now) {
            enqueue(Objects.requireNonNull(resting.pollFirst()));
        }
        if (first != null && !wakeOne() && briskRunners() < usualThreads && runners.size() < mostThreads) {
            leaving.removeIf(thread -> !thread.isAlive());
            Runner runner = new Runner();
            runner.thread.start();
            runners.add(runner);
        }
        long untilDue = resting.isEmpty() ? LONGEST_REST_NANOS : resting.first().dueNanos - now;
        return first == null ? untilDue : Math.min(untilDue, LONG_STEP_NANOS / 4);
    }

    private int briskRunners() {
        long now = now();
        int count = 0;
        for (int i = 0; i < runners.size(); i++) {
            count += runners.get(i).task == null || now - runners.get(i).sinceNanos < LONG_STEP_NANOS ? 1 : 0;
        }
        return count;
    }

    /** Wakes the oldest idle thread, so that the newest end first. */
    private boolean wakeOne() {
        for (int i = 0; i < runners.size(); i++) {
            if (runners.get(i).idle) {
                runners.get(i).idle = false;
                LockSupport.unpark(runners.get(i).thread);
                return true;
            }
        }
        return false;
    }

    /** Sees to it that the first waiting task gets a thread. */
    private void findThread() {
        if (first != null && !wakeOne() && (briskRunners() < usualThreads || looksAtNanos - now() > LONG_STEP_NANOS)) {
            LockSupport.unpark(timekeeper);
        }
    }

    private void enqueue(Entry task) {
        task.state = State.READY;
        if (last == null) {
            first = task;
        } else {
            last.next = task;
        }
        last = task;
    }

    private @Nullable Entry dequeue() {
        Entry task;
        do {
            task = first;
            if (task != null) {
                first = task.next;
                last = first == null ? null : last;
                task.next = null;
            }
        } while (task != null && task.closed);
        return task;
    }

    private final class Runner {
        private final Thread thread = new Thread(this::run, name);
        private @Nullable Entry task;
        private long sinceNanos = now();
        private boolean idle;

        Runner() {
            thread.setDaemon(true);
        }

        private void run() {
            while (takeNext()) {
                Entry current = task;
                if (current == null) {
                    rename(name);
                    rest(LINGER_NANOS);
                } else {
                    rename(current.threadName);
                    Thread.interrupted(); // What one store's step has left must not fail another's.
                    putBack(current, current.step());
                }
            }
        }

        private void rename(String newName) {
            try {
                if (!thread.getName().equals(newName)) {
                    thread.setName(newName);
                }
            } catch (OutOfMemoryError keepsItsName) {
                // The name only helps whoever looks.
            }
        }

        /** Takes a task, if one waits, and returns false if the thread is to end. */
        private boolean takeNext() {
            synchronized (SharedThreads.this) {
                boolean ends = closed || briskRunners() > usualThreads;
                Entry next = ends ? null : dequeue();
                if (ends || (next == null && now() - sinceNanos >= LINGER_NANOS)) {
                    runners.remove(this);
                    leaving.add(thread);
                    findThread();
                    return false;
                }
                task = next;
                idle = next == null;
                if (next != null) {
                    sinceNanos = now();
                    next.state = State.RUNNING;
                    next.runner = thread;
                    next.woken = false;
                    findThread();
                }
                return true;
            }
        }

        private void putBack(Entry done, long restNanos) {
            synchronized (SharedThreads.this) {
                task = null;
                sinceNanos = now();
                done.runner = null;
                done.state = State.RESTING;
                if (done.closed) {
                    SharedThreads.this.notifyAll();
                } else if (restNanos == 0 || done.woken || !putToRest(done, restNanos)) {
                    enqueue(done);
                }
            }
        }

        private boolean putToRest(Entry done, long restNanos) {
            done.dueNanos = sinceNanos + Math.min(restNanos, LONGEST_REST_NANOS);
            try {
                resting.add(done);
            } catch (OutOfMemoryError runsAgainInstead) {
                return false;
            }
            if (done.dueNanos < looksAtNanos) {
                LockSupport.unpark(timekeeper);
            }
            return true;
        }
    }

    private final class Entry implements Scheduler.Task {
        private final String threadName;
        private final Duration usualRest;
        private final Scheduler.Step step;
        private final long number;
        private State state = State.RESTING;
        private long dueNanos;
        private @Nullable Entry next;
        private @Nullable Thread runner;
        private boolean closed;
        private volatile boolean woken;
        private boolean warned;

        Entry(String threadName, Duration usualRest, Scheduler.Step step, long number) {
            this.threadName = threadName;
            this.usualRest = usualRest;
            this.step = step;
            this.number = number;
        }

        /** Takes a step, and returns how long to rest. A run of failures is told once, when there is memory for that. */
        private long step() {
            try {
                long restNanos = step.doWork() > 0 ? 0 : step.rest(usualRest).toNanos();
                warned = false;
                return restNanos;
            } catch (RuntimeException | Error e) {
                woken = false;
                try {
                    if (!warned) {
                        LOGGER.log(System.Logger.Level.WARNING, threadName + " failed in a step, and goes on", e);
                        warned = true;
                    }
                } catch (RuntimeException | Error toldNextTime) {
                    warned = false;
                }
                return usualRest.toNanos();
            }
        }

        @Override
        public void wake() {
            if (!woken) {
                synchronized (SharedThreads.this) {
                    woken = true;
                    if (state == State.RESTING && !closed) {
                        resting.remove(this);
                        enqueue(this);
                        findThread();
                    }
                }
            }
        }

        @Override
        public void close() {
            boolean interrupted = false;
            synchronized (SharedThreads.this) {
                closed = true;
                resting.remove(this);
                while (runner != null && !runner.equals(Thread.currentThread())) {
                    try {
                        SharedThreads.this.wait();
                    } catch (InterruptedException e) {
                        interrupted = true;
                    }
                }
            }
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private final class View implements Scheduler {
        private final String store;

        View(String store) {
            this.store = store;
        }

        @Override
        public Task start(String taskName, Duration rest, Step step) {
            synchronized (SharedThreads.this) {
                Entry task = new Entry(taskName + " " + store, rest, step, tasks++);
                task.wake();
                return task;
            }
        }

        @Override
        public void pause() throws InterruptedIOException {
            clock.pause();
        }

        @Override
        public void pause(Duration limit) throws InterruptedIOException {
            clock.pause(limit);
        }

        @Override
        public long nanoTime() {
            return clock.nanoTime();
        }

        @Override
        public long epochMillis() {
            return clock.epochMillis();
        }
    }
}
