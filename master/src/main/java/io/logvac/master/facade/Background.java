package io.logvac.master.facade;

import io.logvac.io.Scheduler;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The tasks that run the agents. The first failure of any stops the store, and with it all of them.
 *
 * <p>Running out of memory or threads is no failure: the step is taken again later. A step that cannot be runs in
 * {@link Log#whole}, and has stopped the store by then. */
final class Background implements Closeable {
    private static final System.Logger LOGGER = System.getLogger(Background.class.getName());

    private final Scheduler scheduler;
    private final Scheduler hostTasks;
    private final Log log;
    private final Path directory;
    final Idleness idleness;

    /** Replaced whole, so that waking them all needs neither a lock nor memory. */
    private volatile List<Scheduler.Task> tasks = List.of();

    private boolean closed;
    private volatile @Nullable Throwable untold;

    Background(Scheduler scheduler, Scheduler hostTasks, Log log, Path directory) {
        this.directory = directory;
        this.idleness = new Idleness(scheduler, this::wakeAll);
        this.scheduler = scheduler;
        this.hostTasks = hostTasks;
        this.log = log;
    }

    /** Runs some steps in turn on one task. */
    Scheduler.Task start(String name, Duration rest, List<Callable<Integer>> steps) {
        return start(scheduler, name, rest, steps);
    }

    /** Runs a step in which the host may wait for the other tasks. */
    Scheduler.Task startBesideHost(String name, Duration rest, Callable<Integer> step) {
        return start(hostTasks, name, rest, List.of(step));
    }

    private Scheduler.Task start(Scheduler threads, String name, Duration rest, List<Callable<Integer>> steps) {
        return add(threads, "logvac-" + name, rest, idleness::rest, () -> {
            int work = 0;
            for (int i = 0; i < steps.size() && !log.hasFailed(); i++) {
                work += run(steps.get(i));
            }
            return work;
        });
    }

    /** Runs a step that goes on after the store has stopped. */
    Scheduler.Task startAlways(String name, Duration rest, UnaryOperator<Duration> idleRest, Scheduler.Step step) {
        return add(scheduler, name, rest, idleRest, step);
    }

    private synchronized Scheduler.Task add(
            Scheduler threads, String name, Duration rest, UnaryOperator<Duration> idleRest, Scheduler.Step step) {
        if (closed) {
            throw new IllegalStateException("the collector of " + directory + " has been closed");
        }
        List<Scheduler.Task> more = new ArrayList<>(tasks.size() + 1);
        more.addAll(tasks);
        Scheduler.Task task = threads.start(name, rest, new Scheduler.Step() {
            @Override
            public int doWork() {
                int work = step.doWork();
                if (work > 0) {
                    idleness.stir();
                }
                return work;
            }

            @Override
            public Duration rest(Duration usual) {
                return idleRest.apply(usual);
            }
        });
        more.add(task);
        tasks = more;
        task.wake();
        return task;
    }

    /** Runs a task of the host's, which may close it before the store closes. */
    Scheduler.Task startForHost(String name, Duration rest, Scheduler.Step step) {
        Scheduler.Task task = add(hostTasks, name, rest, usual -> idleness.restOfHost(step.rest(usual)), step);
        idleness.stir();
        return new Scheduler.Task() {
            @Override
            public void wake() {
                task.wake();
            }

            @Override
            public void close() {
                task.close();
                forget(task);
            }
        };
    }

    @Override
    public void close() {
        synchronized (this) {
            closed = true;
        }
        tasks.forEach(Scheduler.Task::close);
    }

    private synchronized void forget(Scheduler.Task task) {
        tasks = tasks.stream().filter(other -> !other.equals(task)).toList();
    }

    private void wakeAll() {
        List<Scheduler.Task> all = tasks;
        for (int i = 0; i < all.size(); i++) {
            all.get(i).wake();
        }
    }

    /** Logs what has stopped a task, once there is memory for that. */
    synchronized void announce() {
        Throwable cause = untold;
        if (cause != null) {
            HeapMargin.require();
            IOException failure = log.failure();
            if (failure != null) {
                LOGGER.log(
                        System.Logger.Level.ERROR,
                        () -> directory + ": the store has stopped writing: " + failure.getMessage(),
                        cause);
            } else {
                LOGGER.log(
                        System.Logger.Level.WARNING,
                        () -> directory + ": vacuum had to wait, and goes on: " + cause,
                        cause);
            }
            untold = null;
        }
    }

    private int run(Callable<Integer> step) {
        try {
            return step.call();
        } catch (OutOfMemoryError e) {
            untold = e;
        } catch (Exception | Error e) {
            log.fail(e);
            untold = e;
            announce();
        }
        idleness.stir();
        return 0;
    }
}
