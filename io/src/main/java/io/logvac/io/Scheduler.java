package io.logvac.io;

import java.io.InterruptedIOException;
import java.time.Duration;

/**
 * Time, and the running of background work. {@link #threads} gives each task a thread; {@link ManualScheduler} runs
 * the same tasks a step at a time on the caller's.
 */
public interface Scheduler {
    /** One bounded piece of background work. It deals with its own failures. */
    @FunctionalInterface
    interface Step {
        /** Returns 0 if there was nothing to do. */
        int doWork();

        /** Returns how long to rest after a step that found no work. A scheduler may keep to the {@code usual} time. */
        default Duration rest(Duration usual) {
            return usual;
        }
    }

    /** A step that is run again and again. */
    interface Task extends AutoCloseable {
        /** Ends the task's rest, or its next one. Never blocks. */
        void wake();

        /** Stops the task, and waits for a step that is under way. */
        @Override
        void close();
    }

    /** Returns a scheduler with the system's clocks and one named daemon thread a task. */
    static Scheduler threads() {
        return new ThreadScheduler("");
    }

    /** Starts a task. After a step that found no work it rests until it is woken, or for {@code rest} at most. */
    Task start(String name, Duration rest, Step step);

    /** Returns a scheduler like this one whose threads, if it has any, say in their names whom they work for. */
    default Scheduler named(String owner) {
        return this;
    }

    /** Lets the tasks get on for a moment. Called in a loop by a thread that waits for them and holds no lock. */
    void pause() throws InterruptedIOException;

    /** Like {@link #pause()}, for a thread that will be unparked when there is news, and so may rest up to {@code limit}. */
    default void pause(Duration limit) throws InterruptedIOException {
        pause();
    }

    /** Returns a monotonic time in nanoseconds, of which only differences have a meaning. */
    long nanoTime();

    /** Returns the time of day, in milliseconds since 1970. */
    long epochMillis();
}
