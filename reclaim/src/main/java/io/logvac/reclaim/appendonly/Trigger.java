package io.logvac.reclaim.appendonly;

import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/** The background task's step: it publishes the status, and starts a run by size or by age. For one thread at a time. */
public final class Trigger {
    /** How often the task looks for work. */
    private static final Duration INTERVAL = Duration.ofSeconds(1);

    /** How long the task rests, and so the longest that it leaves the rate limit unused. */
    public static final Duration REST = Duration.ofMillis(100);

    private static final System.Logger LOG = System.getLogger(Trigger.class.getName());

    private final Reclaimer reclaimer;
    private final Lock running;
    private final Scheduler clock;
    private final RateLimiter limiter;
    private final long runAtBytes;
    private final Duration runAfter;
    private long lookedAtNanos;
    private boolean wasDue;
    private long dueSinceNanos;
    private String lastFailure = "";
    private @Nullable Throwable unreported;

    /** Creates the step, which holds a lock while it uses the reclaimer. */
    public Trigger(
            Reclaimer reclaimer,
            Lock running,
            Scheduler clock,
            RateLimiter limiter,
            long runAtBytes,
            Duration runAfter) {
        this.reclaimer = reclaimer;
        this.running = running;
        this.clock = clock;
        this.limiter = limiter;
        this.runAtBytes = runAtBytes;
        this.runAfter = runAfter;
        this.lookedAtNanos = clock.nanoTime();
    }

    /**
     * Does a step of a run, if one is due, and returns 0 if not. A failure is logged, and shows in the status. Nothing is
     * thrown: what there was no memory to report is reported by a later step.
     */
    public int doWork() {
        try {
            running.lock();
            try {
                return stepOrReport();
            } finally {
                running.unlock();
            }
        } catch (RuntimeException | Error e) {
            unreported = unreported == null ? e : unreported;
            return 0;
        }
    }

    private int stepOrReport() {
        if (unreported != null) {
            // If it has put the ledger out of use, the next look finds that, and the status says so.
            LOG.log(System.Logger.Level.WARNING, "a background step of the extent ledger failed", unreported);
            unreported = null;
        }
        try {
            boolean starts = look();
            if (!starts && !(reclaimer.isRunning() && limiter.isOpen())) {
                return 0;
            }
            reclaimer.step();
            if (!reclaimer.isRunning()) {
                lastFailure = "";
            }
            return 1;
        } catch (IOException e) {
            report(e);
            return 0;
        }
    }

    private void report(IOException failure) {
        reclaimer.report(failure);
        if (!lastFailure.equals(failure.toString())) {
            LOG.log(System.Logger.Level.WARNING, "the extent ledger could not do all of its work", failure);
            lastFailure = failure.toString();
        }
    }

    private boolean look() throws IOException {
        long now = clock.nanoTime();
        if (now - lookedAtNanos < INTERVAL.toNanos()) {
            return false;
        }
        lookedAtNanos = now;
        reclaimer.intake().sync();
        boolean hasEntries = reclaimer.hasDueEntries();
        if (reclaimer.isRunning() || !(hasEntries || reclaimer.hasChores())) {
            wasDue = false;
            return false;
        }
        dueSinceNanos = wasDue ? dueSinceNanos : now;
        boolean starts = now - dueSinceNanos >= runAfter.toNanos()
                || (hasEntries && reclaimer.intake().state().pending().bytes() >= runAtBytes);
        wasDue = !starts;
        return starts;
    }
}
