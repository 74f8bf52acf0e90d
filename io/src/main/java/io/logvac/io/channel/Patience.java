package io.logvac.io.channel;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;

/** How long an obstacle that may pass is waited out. A pause allocates nothing, and an interrupt stays pending. */
public final class Patience {
    /** Something that is harmless to repeat after it has failed. */
    @FunctionalInterface
    public interface Attempt<T> {
        T run() throws IOException;
    }

    public static final Patience USUAL = new Patience(Duration.ofSeconds(30));

    private static final long SHORTEST_PAUSE_NANOS = 1_000_000;
    private static final long LONGEST_PAUSE_NANOS = 50_000_000;

    private final long limitNanos;

    public Patience(Duration limit) {
        limitNanos = limit.toNanos();
        // Linking the calls of a pause takes memory, which there may be none of by the first real one.
        sleep(Math.min(0, System.nanoTime()));
    }

    /** Sleeps for a time that grows with that since the first failure. */
    public static void pause(long sinceNanos) {
        sleep(Math.min(LONGEST_PAUSE_NANOS, SHORTEST_PAUSE_NANOS + (System.nanoTime() - sinceNanos) / 4));
    }

    /** Tells whether it is time to give up. */
    public boolean hasRunOut(long sinceNanos) {
        return System.nanoTime() - sinceNanos >= limitNanos;
    }

    /** Repeats an attempt while its failure is of a kind that may pass, and at the limit throws the last. */
    public <T> T outlast(Predicate<IOException> mayPass, Attempt<T> attempt) throws IOException {
        long start = System.nanoTime();
        while (true) {
            try {
                return attempt.run();
            } catch (IOException e) {
                if (!mayPass.test(e) || hasRunOut(start)) {
                    throw e;
                }
                pause(start);
            }
        }
    }

    @Override
    public String toString() {
        return Duration.ofNanos(limitNanos).toSeconds() + " s";
    }

    /** Sleeps for a time, however the thread is interrupted beforehand. */
    public static void sleep(long nanos) {
        boolean interrupted = Thread.interrupted();
        LockSupport.parkNanos(nanos);
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
