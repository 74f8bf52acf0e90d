package io.logvac.master.facade;

import io.logvac.io.Scheduler;
import java.time.Duration;

/**
 * Tells a store's tasks how long to rest, so that an idle store does not poll. Thread-safe.
 *
 * <p>Every use of the store, and every step that finds work, <em>stirs</em> it. A quiet store with nothing pending sleeps
 * until it is stirred. One that still waits for something, such as a delay or a retry, rests for a quarter of the time that
 * it has been quiet. So each delay ends a quarter late at most, and one that never ends soon costs nothing.
 *
 * <p>A stir sets its flag and then looks at the rest; a review sets the rest and then looks at the flag. So none is lost.
 */
final class Idleness {
    private static final long SLEEPS_AFTER_NANOS = Duration.ofMillis(900).toNanos();
    private static final long SLOWS_AFTER_NANOS = Duration.ofSeconds(3).toNanos();
    private static final int QUIET_DIVISOR = 4;
    private static final Duration SLOWEST = Duration.ofMinutes(1);
    private static final Duration SLEEP = Duration.ofDays(1);

    private final Scheduler clock;
    private final Runnable wakeAll;
    private volatile boolean stirred = true;
    private volatile long quietSinceNanos;

    /** The least that a task rests. */
    private volatile Duration rest = Duration.ZERO;

    Idleness(Scheduler clock, Runnable wakeAll) {
        this.clock = clock;
        this.wakeAll = wakeAll;
    }

    /** Notes a use of the store. In a busy one that is a single read. It never blocks for long, and allocates nothing. */
    void stir() {
        if (!stirred) {
            stirred = true;
            rouse();
        }
    }

    /** Decides how long the tasks rest. One task calls it after each of its steps. */
    void review(boolean hasPending) {
        long now = clock.nanoTime();
        if (stirred || (hasPending && isAsleep())) {
            quietSinceNanos = now;
            stirred = false;
            rouse();
            return;
        }
        rest = !hasPending && now - quietSinceNanos >= SLEEPS_AFTER_NANOS ? SLEEP : slowed(now);
        if (stirred) {
            rouse();
        }
    }

    boolean isAsleep() {
        return rest.equals(SLEEP);
    }

    Duration rest(Duration usual) {
        return longer(usual, rest);
    }

    /** Returns the rest of a host's task, which may be waiting for anything and so never sleeps. */
    Duration restOfHost(Duration usual) {
        return rest.isZero() ? usual : longer(usual, quarter(clock.nanoTime()));
    }

    private Duration slowed(long now) {
        return now - quietSinceNanos < SLOWS_AFTER_NANOS ? Duration.ZERO : quarter(now);
    }

    private Duration quarter(long now) {
        return Duration.ofNanos(Math.min((now - quietSinceNanos) / QUIET_DIVISOR, SLOWEST.toNanos()));
    }

    private void rouse() {
        if (!rest.isZero()) {
            rest = Duration.ZERO;
            wakeAll.run();
        }
    }

    private static Duration longer(Duration a, Duration b) {
        return a.compareTo(b) >= 0 ? a : b;
    }
}
