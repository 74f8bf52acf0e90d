package io.logvac.io;

import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A budget of bytes a second, shared by all background work. Work asks {@link #isOpen} before a step and is charged
 * after it, so nobody sleeps here, and the rate holds over any time much longer than a step. Thread-safe.
 */
public final class RateLimiter {
    private static final long BURST_NANOS = 100_000_000;
    /** Keeps differences of times from overflowing. */
    private static final long MAX_DEBT_NANOS = Long.MAX_VALUE / 4;

    private final Scheduler clock;
    private volatile long bytesPerSecond;
    private long paidUntilNanos;
    private final @Nullable RateLimiter shared;
    private final IntSupplier sharers;

    /** What has been spent, at the rate of an equal part of the shared budget. */
    private long partPaidUntilNanos;

    /** Creates a limiter; a rate of 0 is no limit. */
    public RateLimiter(Scheduler clock, long bytesPerSecond) {
        this(clock, bytesPerSecond, null, () -> 1);
    }

    private RateLimiter(Scheduler clock, long bytesPerSecond, @Nullable RateLimiter shared, IntSupplier sharers) {
        this.clock = clock;
        this.bytesPerSecond = bytesPerSecond;
        this.shared = shared;
        this.sharers = sharers;
        this.paidUntilNanos = clock.nanoTime();
        this.partPaidUntilNanos = paidUntilNanos;
    }

    /**
     * Returns a limiter with a rate of its own that also draws on this one. Each of the {@code sharers} gets an equal part
     * whatever the others do, and what they leave.
     */
    public RateLimiter share(long ownBytesPerSecond, IntSupplier sharers) {
        return new RateLimiter(clock, ownBytesPerSecond, this, sharers);
    }

    /** Changes the rate, and forgives what was overspent at the old one. */
    public synchronized void setRate(long newBytesPerSecond) {
        if (newBytesPerSecond != bytesPerSecond) {
            bytesPerSecond = newBytesPerSecond;
            paidUntilNanos = clock.nanoTime();
        }
    }

    /** Tells whether there is a limit: its own, or the one that it shares. */
    public boolean isLimited() {
        return bytesPerSecond != 0 || (shared != null && shared.isLimited());
    }

    /** Tells whether more work may start now. */
    public boolean isOpen() {
        if (shared != null && shared.bytesPerSecond != 0 && !hasPartOf(shared)) {
            return false;
        }
        if (bytesPerSecond == 0) {
            return true;
        }
        synchronized (this) {
            return clock.nanoTime() - paidUntilNanos >= 0;
        }
    }

    /** Records bytes that were read, written or punched. */
    public void charge(long bytes) {
        long sharedRate = shared == null ? 0 : shared.bytesPerSecond;
        if (shared != null && sharedRate != 0) {
            shared.charge(bytes);
            synchronized (this) {
                partPaidUntilNanos = pay(partPaidUntilNanos, bytes * 1e9 * sharers.getAsInt() / sharedRate);
            }
        }
        if (bytesPerSecond == 0) {
            return;
        }
        synchronized (this) {
            // Read again, or a charge at the old rate could land after setRate has forgiven it.
            long rate = bytesPerSecond;
            if (rate != 0) {
                paidUntilNanos = pay(paidUntilNanos, bytes * 1e9 / rate);
            }
        }
    }

    private long pay(long untilNanos, double costNanos) {
        long now = clock.nanoTime();
        long debtNanos = Math.max(untilNanos - now, -BURST_NANOS);
        return now + Math.min(debtNanos + Math.min((long) costNanos, MAX_DEBT_NANOS), MAX_DEBT_NANOS);
    }

    private synchronized boolean hasPartOf(RateLimiter whole) {
        long now = clock.nanoTime();
        // What it took beyond its part has been paid for by then.
        if (now - partPaidUntilNanos < 0 && whole.isOpen()) {
            partPaidUntilNanos = now;
        }
        return now - partPaidUntilNanos >= 0;
    }
}
