package io.logvac.bench.steady;

import io.logvac.bench.machine.Scratch;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Sample;
import io.logvac.io.Closer;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.HdrHistogram.Histogram;

/** Runs one system under one load: the same steps, clock and checks for all. */
public final class SteadyRun {
    private static final int SAMPLES = 60;
    private static final Duration MAX_WARM_UP = Duration.ofSeconds(2);

    /**
     * How the clients run.
     *
     * @param duration for how long
     * @param period how often an overlapping reader begins
     * @param perSecond at what rate, or 0 for as fast as they can
     */
    public record Pace(Duration duration, Duration period, double perSecond) {}

    /**
     * What a run has measured.
     *
     * @param figures over all of it
     * @param samples over time
     */
    public record Result(Map<Figure, Double> figures, List<Sample> samples) {}

    private final Scratch scratch;
    private final Load load;
    private final LoadedTable table;
    private final Shift shift;
    private final RowContent rows = new RowContent();
    private final List<Client> clients = new ArrayList<>();
    private final Result result = new Result(new EnumMap<>(Figure.class), new ArrayList<>());

    private SteadyRun(Scratch scratch, Load load, LoadedTable table, Shift shift) {
        this.shift = shift;
        this.scratch = scratch;
        this.load = load;
        this.table = table;
    }

    /** Returns what a run on a table that has just been loaded measures, or throws if its result is wrong. */
    public static Result run(Scratch scratch, Load load, LoadedTable table, Readers readers, Pace pace, Shift shift)
            throws IOException {
        SteadyRun run = new SteadyRun(scratch, load, table, shift);
        run.note(Figure.LOADED_SIZE, table.dataBytes());
        try (Closer closer = new Closer()) {
            for (int number = 0; number < load.clients(); number++) {
                run.clients.add(new Client(load, closer.add(table.connect()), run.rows, number, shift));
            }
            run.warmUp(Collections.min(List.of(pace.duration.dividedBy(10), MAX_WARM_UP)));
            run.runBeside(readers, pace);
        }
        run.check();
        return run.result;
    }

    private void warmUp(Duration duration) throws IOException {
        shift.meet();
        scratch.quiesce();
        try (Crew crew = new Crew()) {
            clients.forEach(client -> crew.start("client", stops -> client.run(0, stops)));
            crew.runUntil(System.nanoTime() + duration.toNanos());
        }
        clients.forEach(client -> client.latencies.reset());
    }

    private void runBeside(Readers readers, Pace pace) throws IOException {
        try (Snapshots snapshots = new Snapshots(load, table, shift)) {
            Tally atStart = expected();
            if (readers != Readers.NONE) {
                snapshots.add();
                require(snapshots.scanOldest().agreesWith(atStart), "the reader starts with wrong rows");
                note(Figure.FIRST_SCAN, snapshots.scanSeconds());
            }
            shift.meet();
            try (Crew crew = new Crew()) {
                clients.forEach(client ->
                        crew.start("client", stops -> client.run(pace.perSecond / clients.size(), stops)));
                if (readers == Readers.OVERLAPPING) {
                    crew.start("readers", stops -> snapshots.overlap(pace.period, atStart.rows, stops));
                }
                sample(crew, pace);
            }
            note(Figure.SETTLED_SIZE, table.dataBytes());
            shift.meet();
            scratch.requireRunning();
            if (readers != Readers.NONE) {
                note(Figure.LAST_SCAN, snapshots.scanSeconds());
                require(
                        readers != Readers.SLEEPING || snapshots.scanOldest().agreesWith(atStart),
                        "the reader's rows have changed");
            }
        }
    }

    private void sample(Crew crew, Pace pace) throws IOException {
        Histogram all = new Histogram(2);
        long[] nanos = new long[SAMPLES + 1];
        long[] commits = new long[SAMPLES + 1];
        long[] written = new long[SAMPLES + 1];
        boolean countsWrites = table.isInProcess() && Shift.COUNTS_WRITES;
        for (int i = 0; i <= SAMPLES; i++) {
            if (i > 0 && !runUntil(nanos[0] + pace.duration.toNanos() * i / SAMPLES, crew)) {
                return;
            }
            scratch.requireRunning();
            nanos[i] = shift.nanoTime();
            commits[i] = commits();
            written[i] = shift.writtenBytes();
            if (i > 0) {
                Histogram interval = new Histogram(2);
                clients.forEach(client -> interval.add(client.latencies.getIntervalHistogram()));
                all.add(interval);
                double count = (double) (commits[i] - commits[i - 1]);
                result.samples.add(new Sample(
                        (nanos[i] - nanos[0]) / 1e9,
                        count * 1e9 / (nanos[i] - nanos[i - 1]),
                        interval.getValueAtPercentile(99) / 1e9,
                        table.dataBytes() + table.logBytes(),
                        countsWrites ? (written[i] - written[i - 1]) / Math.max(1, count) : null));
            }
        }
        int lastTenth = SAMPLES - SAMPLES / 10;
        note(Figure.THROUGHPUT, (commits[SAMPLES] - commits[0]) * 1e9 / (nanos[SAMPLES] - nanos[0]));
        if (pace.perSecond > 0) {
            note(Figure.P50, all.getValueAtPercentile(50) / 1e9);
            note(Figure.P99, all.getValueAtPercentile(99) / 1e9);
            return;
        }
        note(Figure.LAST_TENTH, (commits[SAMPLES] - commits[lastTenth]) * 1e9 / (nanos[SAMPLES] - nanos[lastTenth]));
        note(Figure.LONGEST_COMMIT, all.getMaxValue() / 1e9);
        note(
                Figure.PEAK_SIZE,
                result.samples.stream().mapToLong(Sample::sizeBytes).reduce(0, Math::max));
        if (countsWrites) {
            note(Figure.WRITTEN, (double) (written[SAMPLES] - written[0]) / Math.max(1, commits[SAMPLES] - commits[0]));
        }
    }

    /** Lets the crew work until a time on the run's clock, in turns with the other runs. Returns false if it ends sooner. */
    private boolean runUntil(long nanos, Crew crew) throws IOException {
        while (shift.nanoTime() < nanos) {
            long restNanos = Math.min(shift.passIfDue(), nanos - shift.nanoTime());
            if (!crew.runUntil(System.nanoTime() + restNanos)) {
                return false;
            }
        }
        return true;
    }

    private void check() throws IOException {
        scratch.requireRunning();
        require(table.collectsDownTo(liveRows()), "garbage is left");
        try (Snapshots last = new Snapshots(load, table, shift)) {
            last.add();
            require(last.scanOldest().agreesWith(expected()), "the live rows are wrong");
        }
    }

    /** Returns what a scan must find while no client runs. */
    private Tally expected() throws IOException {
        // Only the store knows what orders have made of it. Its consistency conditions check that.
        if (load.kind() == Load.Kind.ORDERS) {
            try (Snapshots now = new Snapshots(load, table, shift)) {
                now.add();
                return now.scanOldest();
            }
        }
        Tally tally = Tally.of(load, rows, load.kind() == Load.Kind.QUEUE ? commits() : 0, liveRows());
        tally.sum += clients.stream().mapToInt(client -> client.scannedUpdates).sum();
        return tally;
    }

    private long liveRows() {
        return load.kind() == Load.Kind.LOCK ? 1 - commits() % 2 : load.rows();
    }

    private long commits() {
        return clients.stream().mapToLong(client -> client.commits.get()).sum();
    }

    private void note(Figure figure, long value) {
        note(figure, (double) value);
    }

    private void note(Figure figure, double value) {
        result.figures.put(figure, value);
    }

    private static void require(boolean holds, String otherwise) throws IOException {
        if (!holds) {
            throw new IOException(otherwise);
        }
    }
}
