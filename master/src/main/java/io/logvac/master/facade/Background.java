package io.logvac.master.facade;

import io.logvac.io.Scheduler;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/** The tasks that run the agents. The first failure of any stops the store, and with it all of them.
 *
 * <p>Running out of memory or threads is no failure: the step is taken again later. A step that cannot be runs in
 * {@link Log#whole}, and has stopped the store by then. */
final class Background implements Closeable {
    private static final System.Logger LOGGER = System.getLogger(Background.class.getName());

    private final Scheduler scheduler;
    private final Log log;
    private final List<Scheduler.Task> tasks = new CopyOnWriteArrayList<>();
    private volatile @Nullable Throwable untold;

    Background(Scheduler scheduler, Log log) {
        this.scheduler = scheduler;
        this.log = log;
    }

    /** Runs some steps in turn on one task. */
    Scheduler.Task start(String name, Duration rest, List<Callable<Integer>> steps) {
        return startAlways(name, rest, () -> {
            int work = 0;
            for (int i = 0; i < steps.size() && !log.hasFailed(); i++) {
                work += run(steps.get(i));
            }
            return work;
        });
    }

    /** Runs a step that goes on after the store has stopped. */
    Scheduler.Task startAlways(String name, Duration rest, Scheduler.Step step) {
        Scheduler.Task task = scheduler.start("logvac-" + name, rest, step);
        tasks.add(task);
        return task;
    }

    @Override
    public void close() {
        tasks.forEach(Scheduler.Task::close);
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
                        () -> "the store has stopped writing: " + failure.getMessage(),
                        cause);
            } else {
                LOGGER.log(System.Logger.Level.WARNING, () -> "vacuum had to wait, and goes on: " + cause, cause);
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
        return 0;
    }
}
