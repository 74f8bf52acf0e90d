package io.logvac.bench.steady;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import java.io.IOException;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import org.HdrHistogram.SingleWriterRecorder;

/** One client's transactions, and their times. One thread runs it, and another reads its counts. */
final class Client {
    private final Load load;
    private final LoadedTable.Connection link;
    private final RowContent rows;
    private final SplittableRandom random;
    private final long scanEnd;
    private final Shift shift;

    /** From when each commit was due. */
    final SingleWriterRecorder latencies = new SingleWriterRecorder(2);

    final AtomicLong commits = new AtomicLong();

    /** The updates of rows that a scan reaches. */
    int scannedUpdates;

    Client(Load load, LoadedTable.Connection link, RowContent rows, int number, Shift shift) {
        this.shift = shift;
        this.load = load;
        this.link = link;
        this.rows = rows;
        this.random = new SplittableRandom(number);
        this.scanEnd = load.scanEnd();
    }

    /** Commits until it is told to stop: at a fixed rate, or with a rate of 0 as fast as it can. */
    void run(double perSecond, BooleanSupplier stops) throws IOException {
        long start = shift.nanoTime();
        long now = start;
        for (long count = 0; !stops.getAsBoolean(); count++) {
            long due = perSecond == 0 ? now : start + (long) (count * 1e9 / perSecond);
            while (now < due) {
                Thread.onSpinWait();
                now = shift.nanoTime();
            }
            boolean committed = transact(commits.getPlain());
            now = shift.nanoTime();
            latencies.recordValue(now - due);
            commits.lazySet(commits.getPlain() + (committed ? 1 : 0));
        }
    }

    private boolean transact(long number) throws IOException {
        return link instanceof LoadedTable.Terminal terminal
                ? terminal.transact()
                : transact((LoadedTable.Client) link, number);
    }

    private boolean transact(LoadedTable.Client connection, long number) throws IOException {
        if (load.kind() == Load.Kind.UPDATE) {
            long key = load.keyOf(random.nextLong(load.rows()));
            boolean committed = connection.update(key, Tally::increment);
            scannedUpdates += committed && key < scanEnd ? 1 : 0;
            return committed;
        }
        if (load.kind() == Load.Kind.QUEUE) {
            long first = connection.rotate(load.rows() + number, rows.value(load.rows() + number, 0));
            if (first != number) {
                throw new IOException("the first row of the queue is " + first + ", not " + number);
            }
        } else if (number % 2 == 0) {
            connection.delete(0);
        } else {
            connection.put(0, rows.value(0, 0));
        }
        return true;
    }
}
