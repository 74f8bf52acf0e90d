package io.logvac.io;

import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import org.agrona.concurrent.SystemEpochClock;
import org.agrona.concurrent.SystemNanoClock;
import org.jspecify.annotations.Nullable;

/** Runs each task on a thread of its own, which is parked while there is no work. */
final class ThreadScheduler implements Scheduler {
    private static final Duration PAUSE = Duration.ofNanos(100_000);

    private final String suffix;

    ThreadScheduler(String suffix) {
        this.suffix = suffix;
    }

    @Override
    public Scheduler named(String owner) {
        return new ThreadScheduler(" " + owner);
    }

    @Override
    public Task start(String name, Duration rest, Step step) {
        Runner runner = new Runner(name + suffix, rest, step);
        runner.thread.start();
        return runner;
    }

    @Override
    public void pause() throws InterruptedIOException {
        pause(PAUSE);
    }

    @Override
    public void pause(Duration limit) throws InterruptedIOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("interrupted while waiting for background work");
        }
        LockSupport.parkNanos(limit.toNanos());
    }

    @Override
    public long nanoTime() {
        return SystemNanoClock.INSTANCE.nanoTime();
    }

    @Override
    public long epochMillis() {
        return SystemEpochClock.INSTANCE.time();
    }

    private static final class Runner implements Task {
        private final Thread thread;
        private final Duration rest;
        private long restNanos;

        // A lock inside the step may use up the thread's park permit, so a wake-up is also noted here.
        private volatile boolean woken;
        private volatile boolean closed;

        private @Nullable Throwable failure;
        private boolean warned;

        Runner(String name, Duration rest, Step step) {
            this.rest = rest;
            thread = new Thread(() -> run(step), name);
            thread.setDaemon(true);
        }

        private void run(Step step) {
            while (!closed) {
                woken = false;
                if (survive(step) == 0 && !woken && !closed) {
                    Thread.interrupted(); // Only close() stops a task, and a pending interrupt would make it spin.
                    LockSupport.parkNanos(restNanos);
                }
                Thread.interrupted(); // Nor may it fail the next step.
            }
        }

        /** A step deals with its own failures, but may lack the memory even for that. Only close() ends a task. */
        private int survive(Step step) {
            try {
                int work = attempt(step);
                // A run of failures is told once. A full heap is told afterwards, since logging needs memory too.
                if (failure != null && !warned && !(work < 0 && failure instanceof OutOfMemoryError)) {
                    System.getLogger(Scheduler.class.getName())
                            .log(
                                    System.Logger.Level.WARNING,
                                    thread.getName() + " failed in a step, and goes on",
                                    failure);
                    warned = true;
                }
                if (work >= 0) {
                    failure = null;
                    warned = false;
                }
                return Math.max(0, work);
            } catch (RuntimeException | Error toldNextTime) {
                return 0;
            }
        }

        /** Returns less than 0 if the step failed. */
        private int attempt(Step step) {
            try {
                restNanos = rest.toNanos();
                int work = Math.max(0, step.doWork());
                restNanos = work > 0 ? restNanos : step.rest(rest).toNanos();
                return work;
            } catch (RuntimeException | Error e) {
                failure = failure == null ? e : failure;
                woken = false;
                return -1;
            }
        }

        @Override
        public void wake() {
            if (!woken) {
                woken = true;
                LockSupport.unpark(thread);
            }
        }

        @Override
        public void close() {
            closed = true;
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
    }
}
