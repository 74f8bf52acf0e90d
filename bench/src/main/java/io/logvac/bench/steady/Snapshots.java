package io.logvac.bench.steady;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.io.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** The readers of one run, oldest first. For one thread at a time. */
final class Snapshots implements Closeable {
    /** Scans take this part of the time at most, so that a run shows what old snapshots cost, and not the lack of a core. */
    private static final int SCAN_DIVISOR = 10;

    private static final int MOST_TIMED_SCANS = 5;
    private static final long SCANS_NANOS = 500_000_000;

    private final Load load;
    private final LoadedTable table;
    private final Shift shift;
    private final ArrayDeque<LoadedTable.Reader> open = new ArrayDeque<>();

    Snapshots(Load load, LoadedTable table, Shift shift) {
        this.shift = shift;
        this.load = load;
        this.table = table;
    }

    void add() throws IOException {
        open.addLast(table.snapshot());
    }

    /** Starts a reader each period and ends the oldest, until it is told to stop. The oldest scans in between. */
    void overlap(Duration period, long rows, BooleanSupplier stops) throws IOException {
        long restsUntil = shift.nanoTime();
        for (long due = shift.nanoTime() + period.toNanos(); !stops.getAsBoolean(); ) {
            if (shift.nanoTime() < due) {
                LockSupport.parkNanos(Math.min(due - shift.nanoTime(), 20_000_000));
                continue;
            }
            due += period.toNanos();
            if (open.size() == Readers.OVERLAPPING.mostOpen) {
                open.removeFirst().close();
            }
            add();
            long start = shift.nanoTime();
            if (start < restsUntil) {
                continue;
            }
            long found;
            shift.beginStep();
            try {
                found = scanOldest().rows;
            } finally {
                shift.endStep();
            }
            restsUntil = start + SCAN_DIVISOR * (shift.nanoTime() - start);
            if (load.kind() == Load.Kind.LOCK ? found > 1 : found != rows) {
                throw new IOException("a reader sees " + found + " rows, not " + rows);
            }
        }
    }

    Tally scanOldest() throws IOException {
        Tally tally = new Tally();
        open.getFirst().scan(load.scanEnd(), tally);
        return tally;
    }

    /** Returns the median time of the oldest reader's next few scans. */
    double scanSeconds() throws IOException {
        List<Double> seconds = new ArrayList<>();
        for (long first = shift.nanoTime();
                seconds.size() < MOST_TIMED_SCANS && (seconds.isEmpty() || shift.nanoTime() - first < SCANS_NANOS); ) {
            long start = shift.nanoTime();
            scanOldest();
            seconds.add((shift.nanoTime() - start) / 1e9);
        }
        Collections.sort(seconds);
        return seconds.get(seconds.size() / 2);
    }

    @Override
    public void close() throws IOException {
        try (Closer closer = new Closer()) {
            open.forEach(closer::add);
            open.clear();
        }
    }
}
