package io.logvac.bench.steady;

import io.logvac.io.Scheduler;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.StampedLock;

/**
 * One run's share of a {@link Rota}. Between its turns its clock stands still, and so do its clients, its readers and the
 * tasks of its store. A turn ends only when none of those tasks is in a step, so that no work is done off the
 * clock; only a step of over three seconds is not waited for. Thread-safe.
 */
public final class Shift implements Scheduler {
    static final Comparator<Shift> FURTHEST_BEHIND = Comparator.<Shift>comparingInt(shift -> shift.meetings)
            .thenComparingLong(shift -> shift.calledAtNanos - shift.metAtNanos);

    private static final Path IO_COUNTERS = Path.of("/proc/self/io");

    /** Whether {@link #writtenBytes} can tell. */
    static final boolean COUNTS_WRITES = Files.isReadable(IO_COUNTERS);

    private static final long TURN_NANOS = 100_000_000;

    /** A turn ends after all if the tasks have not rested in this time. */
    private static final long MAX_TURN_NANOS = 30 * TURN_NANOS;

    private static final long LOOK_NANOS = 1_000_000;

    private final Scheduler threads = Scheduler.threads();
    private final Rota rota;
    private final Semaphore calls = new Semaphore(0);
    private final StampedLock away = new StampedLock();
    private final AtomicInteger steps = new AtomicInteger();

    /** The time that the others have had. Guarded by {@link #away}, which is held for writing between turns. */
    private long lostNanos;

    // Written by the run's own thread, in its turn.
    private int meetings;
    private long metAtNanos;
    private long calledAtNanos;
    private long othersBytes;

    Shift(Rota rota) {
        this.rota = rota;
    }

    /** Returns one that has the machine to itself. */
    public static Shift alone() {
        return new Shift(new Rota());
    }

    /** Lets the others have their turns if this one is over, and returns when to ask again. For the run's own thread. */
    long passIfDue() throws IOException {
        long usedNanos = nanoTime() - calledAtNanos;
        if (usedNanos < TURN_NANOS) {
            return TURN_NANOS - usedNanos;
        }
        if (rota.isWanted()) {
            if (steps.get() > 0 && usedNanos < MAX_TURN_NANOS) {
                return LOOK_NANOS;
            }
            pass();
        }
        return TURN_NANOS;
    }

    /** Leaves the machine to the others until they have come here too. For the run's own thread, while no client runs. */
    void meet() throws IOException {
        for (long start = nanoTime(); rota.isWanted() && steps.get() > 0 && nanoTime() - start < MAX_TURN_NANOS; ) {
            pause();
        }
        meetings++;
        metAtNanos = nanoTime();
        pass();
    }

    /** Returns what this process has passed to the system's calls that write, outside the turns of others. */
    long writtenBytes() throws IOException {
        String name = "wchar: ";
        return !COUNTS_WRITES
                ? 0
                : Files.readAllLines(IO_COUNTERS).stream()
                                .filter(line -> line.startsWith(name))
                                .mapToLong(line -> Long.parseLong(line.substring(name.length())))
                                .sum()
                        - othersBytes;
    }

    void call() {
        calls.release();
    }

    /** Waits for the first turn. For the run's own thread. */
    void begin() {
        calls.acquireUninterruptibly();
        calledAtNanos = nanoTime();
        metAtNanos = calledAtNanos;
    }

    /** Waits for a turn, and keeps it from ending until {@link #endStep}. */
    void beginStep() {
        nanoTime();
        steps.incrementAndGet();
    }

    void endStep() {
        steps.decrementAndGet();
    }

    @Override
    public Task start(String name, Duration rest, Step step) {
        return threads.start(name, rest, new Step() {
            @Override
            public int doWork() {
                beginStep();
                try {
                    return step.doWork();
                } finally {
                    endStep();
                }
            }

            @Override
            public Duration rest(Duration usual) {
                return step.rest(usual);
            }
        });
    }

    @Override
    public void pause() throws InterruptedIOException {
        threads.pause();
    }

    @Override
    public void pause(Duration limit) throws InterruptedIOException {
        threads.pause(limit);
    }

    /** Returns the time on this run's clock. Between two turns it waits for the next, which is what stops a client. */
    @Override
    public long nanoTime() {
        while (true) {
            long stamp = away.tryOptimisticRead();
            long nanos = System.nanoTime() - lostNanos;
            if (away.validate(stamp)) {
                return nanos;
            }
            away.unlockRead(away.readLock());
        }
    }

    @Override
    public long epochMillis() {
        return threads.epochMillis();
    }

    private void pass() throws IOException {
        long ownBytes = writtenBytes();
        long stamp = away.writeLock();
        try {
            calledAtNanos = System.nanoTime() - lostNanos;
            rota.queue(this);
            rota.callNext();
            calls.acquireUninterruptibly();
            othersBytes += writtenBytes() - ownBytes;
        } finally {
            lostNanos = System.nanoTime() - calledAtNanos;
            away.unlockWrite(stamp);
        }
    }
}
