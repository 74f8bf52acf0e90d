package io.logvac.workers;

import io.logvac.io.Scheduler;

/** Splits a worker's time by what it is doing. Each moment counts for one phase. For the worker's thread. */
public final class Stopwatch {
    /** What the time counts for. */
    public enum Phase {
        READING,
        SORTING,
        HOST,
        WAITING
    }

    private final Scheduler clock;
    private Phase phase = Phase.WAITING;
    private long sinceNanos;
    private long readNanos;
    private long sortNanos;
    private long hostNanos;

    Stopwatch(Scheduler clock) {
        this.clock = clock;
    }

    /** Counts the time from now on for a phase, and returns the one that it counted for until now. */
    public Phase enter(Phase next) {
        long now = clock.nanoTime();
        Phase ended = phase;
        readNanos += ended == Phase.READING ? now - sinceNanos : 0;
        sortNanos += ended == Phase.SORTING ? now - sinceNanos : 0;
        hostNanos += ended == Phase.HOST ? now - sinceNanos : 0;
        sinceNanos = now;
        phase = next;
        return ended;
    }

    Job.Spent stop() {
        enter(Phase.WAITING);
        return new Job.Spent(readNanos, sortNanos, hostNanos);
    }

    void reset() {
        readNanos = 0;
        sortNanos = 0;
        hostNanos = 0;
    }
}
