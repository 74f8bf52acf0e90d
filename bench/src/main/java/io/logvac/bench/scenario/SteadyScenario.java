package io.logvac.bench.scenario;

import io.logvac.bench.machine.Programs;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.Ratio;
import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.Spread;
import io.logvac.bench.report.Target;
import io.logvac.bench.steady.Readers;
import io.logvac.bench.steady.Rota;
import io.logvac.bench.steady.Shift;
import io.logvac.bench.steady.SteadyRun;
import io.logvac.bench.systems.Peer;
import io.logvac.bench.systems.engine.Engine;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.harness.text.Words;
import io.logvac.io.Closer;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.DoubleSupplier;
import org.jspecify.annotations.Nullable;

/** What a client feels while the collector works: each system beside each kind of reader, flat out and at a fixed rate. */
final class SteadyScenario {
    private static final int SYNCED_CLIENTS = 16;

    /** On two busy cores the JIT compiler takes some ten seconds over the engine, and again for each new path. */
    private static final Duration MAX_JIT_WARM_UP = Duration.ofSeconds(8);

    /** The runs that show only latency or the cost of syncs take this part of the time. */
    private static final int SHORT_RUN_DIVISOR = 4;

    /** One for each kind of reader, and one for the load that the scenario is compared with. */
    private static final int MOST_STORES = 4;

    private record Entry(Row row, Rota.Run<Map<Figure, Double>> run) {}

    private final Plan plan;
    private final Scratch scratch;
    private final Consumer<String> progress;
    private final Section section;
    private final Turns turns;

    /** For each system and load, the folder that its runs are copies of. */
    private final Map<String, Path> loaded = new HashMap<>();

    private final Closer folders = new Closer();

    SteadyScenario(Plan plan, Scratch scratch, Consumer<String> progress, Section section) {
        this.plan = plan;
        this.scratch = scratch;
        this.progress = progress;
        this.section = section;
        this.turns = new Turns(section);
    }

    void run(Load load, Engine logvac, Map<Peer, Contestant> peers) throws IOException {
        boolean orders = load.kind() == Load.Kind.ORDERS;
        section.describe((orders
                        ? "derived from TPC-C, " + Words.count(load.rows(), "item") + ", two warehouses and clients, "
                        : Words.count(load.rows(), "row") + ", one client, ")
                + Words.time(plan.duration().toNanos()) + " a run"
                + (logvac.fitsInMemory(MOST_STORES) ? ", logvac's in short turns" : ""));
        List<Entry> flatOut = new ArrayList<>();
        if (!load.isHashed() && !orders) {
            flatOut.add(entry(logvac, "random", Load.random(plan.scale()), Readers.NONE, plan.duration(), () -> 0));
        }
        Row random = flatOut.isEmpty() ? null : flatOut.get(0).row;
        Map<Readers, Row> own = enter(logvac, load, flatOut);
        Map<Peer, Map<Readers, Row>> others = new EnumMap<>(Peer.class);
        for (Map.Entry<Peer, Contestant> peer : peers.entrySet()) {
            others.put(peer.getKey(), enter(peer.getValue(), load, new ArrayList<>()));
        }
        Row synced = enterSynced(logvac, load);
        Row rocksSynced = enterSynced(peers.get(Peer.ROCKSDB), load);
        try (folders) {
            if (!plan.cold()) {
                progress.accept("untimed " + load.name() + ", " + logvac.name());
                Duration brief = Collections.min(List.of(plan.duration(), MAX_JIT_WARM_UP));
                for (Readers readers : List.of(Readers.OVERLAPPING, Readers.NONE)) {
                    measure(logvac, load, readers, new SteadyRun.Pace(brief, brief.dividedBy(20), 0), Shift.alone());
                }
            }
            turns.take(plan.runs(), progress);
        }
        compareWithItself(own);
        others.values().forEach(this::compareWithItself);
        Row alone = Objects.requireNonNull(own.get(Readers.NONE));
        if (random != null) {
            section.add(Target.atLeast(
                    "throughput, against random",
                    load.kind() == Load.Kind.QUEUE ? 0.4 : 0.7,
                    Ratio.between(alone, random, Figure.THROUGHPUT)));
        }
        own.forEach((readers, row) -> addTargets(load, readers, row, alone));
        Row rocks = others.getOrDefault(Peer.ROCKSDB, Map.of()).get(Readers.NONE);
        boolean beyond = load.equals(Load.beyond(plan.scale()));
        section.add(Target.atLeast(
                "throughput, against RocksDB",
                beyond || orders ? 1 : 2.5,
                Ratio.between(alone, rocks, Figure.THROUGHPUT)));
        if (synced != null) {
            section.add(Target.atLeast(
                    "synced throughput, against RocksDB", 1, Ratio.between(synced, rocksSynced, Figure.THROUGHPUT)));
        }
        if (beyond) {
            section.add(Target.atMost("written a commit", 4096, alone, Figure.WRITTEN));
            section.add(Target.atMost("the longest commit", 0.05, alone, Figure.LONGEST_COMMIT));
        }
    }

    private void addTargets(Load load, Readers readers, Row row, Row alone) {
        if (readers != Readers.NONE) {
            section.add(Target.atLeast(
                    "the last tenth under " + readers.title + ", against none",
                    0.9,
                    Ratio.between(row, alone, Figure.LAST_TENTH)));
        }
        if (load.isHashed()) {
            section.add(Target.atMost(
                    "the peak with " + readers.title + ", less 64 MiB, against what is seen",
                    1.25,
                    peakOverVisible(load, readers, row)));
        }
        // The scan of one row takes too little time to tell.
        if (readers != Readers.NONE && load.kind() != Load.Kind.LOCK) {
            section.add(Target.atMost(
                    "the oldest's scan, against the first, with " + readers.title,
                    2,
                    row.spread(Figure.LAST_SCAN).over(row.spread(Figure.FIRST_SCAN))));
        }
    }

    /** A reader sees one more version of each row that was updated before the next began, and rows are picked at random. */
    private Spread peakOverVisible(Load load, Readers readers, Row row) {
        Duration apart = readers == Readers.OVERLAPPING ? period() : plan.duration();
        List<Double> ratios = new ArrayList<>();
        for (int run = 0; run < row.spread(Figure.PEAK_SIZE).runs().size(); run++) {
            double commits = row.spread(Figure.THROUGHPUT).runs().get(run) * apart.toNanos() / 1e9;
            double versionsARow = 1 + readers.mostOpen * (1 - Math.exp(-commits / load.rows()));
            ratios.add(Math.max(0, row.spread(Figure.PEAK_SIZE).runs().get(run) - (64 << 20))
                    / (versionsARow * row.spread(Figure.LOADED_SIZE).runs().get(run)));
        }
        return new Spread(ratios);
    }

    private void compareWithItself(Map<Readers, Row> rows) {
        Row alone = Objects.requireNonNull(rows.get(Readers.NONE));
        rows.forEach((readers, row) -> {
            if (readers != Readers.NONE) {
                section.add(Ratio.of("throughput: " + row.name() + " / none", row, alone, Figure.THROUGHPUT));
                section.add(Ratio.of("the last tenth: " + row.name() + " / none", row, alone, Figure.LAST_TENTH));
            }
            section.add(new Ratio(
                    "at the end / loaded: " + row.name(),
                    row.spread(Figure.SETTLED_SIZE).over(row.spread(Figure.LOADED_SIZE))));
        });
    }

    /** Adds a system's runs. Those at full speed join some others, and share the machine if the system can be stopped between turns. */
    private Map<Readers, Row> enter(Contestant system, Load load, List<Entry> flatOut) throws IOException {
        Map<Readers, Row> rows = new EnumMap<>(Readers.class);
        for (Readers readers : Readers.values()) {
            Entry entry = entry(system, readers.title, load, readers, plan.duration(), () -> 0);
            flatOut.add(entry);
            rows.put(readers, entry.row);
        }
        if (system instanceof Engine engine && engine.fitsInMemory(MOST_STORES)) {
            turns.add(
                    flatOut.stream().map(Entry::row).toList(),
                    () -> Rota.share(flatOut.stream().map(Entry::run).toList()));
        } else {
            flatOut.forEach(this::add);
        }
        Row alone = Objects.requireNonNull(rows.get(Readers.NONE));
        DoubleSupplier half =
                () -> Math.max(1, alone.spread(Figure.THROUGHPUT).runs().get(0) / 2);
        for (Readers readers : plan.brief() ? List.<Readers>of() : List.of(Readers.values())) {
            add(
                    system,
                    readers.title + ", paced",
                    load,
                    readers,
                    plan.duration().dividedBy(SHORT_RUN_DIVISOR),
                    half);
        }
        return rows;
    }

    /** Many clients of one queue or one lock would measure their conflicts. */
    private @Nullable Row enterSynced(@Nullable Contestant system, Load load) throws IOException {
        return system == null || !load.isHashed()
                ? null
                : add(
                        system,
                        SYNCED_CLIENTS + " synced clients",
                        load.syncedBy(SYNCED_CLIENTS),
                        Readers.NONE,
                        plan.duration().dividedBy(SHORT_RUN_DIVISOR),
                        () -> 0);
    }

    private Row add(Contestant system, String how, Load load, Readers readers, Duration duration, DoubleSupplier rate)
            throws IOException {
        return add(entry(system, how, load, readers, duration, rate));
    }

    private Row add(Entry entry) {
        return turns.add(entry.row, () -> entry.run.in(Shift.alone()));
    }

    private Entry entry(
            Contestant system, String how, Load load, Readers readers, Duration duration, DoubleSupplier rate)
            throws IOException {
        Row row = section.addRow(system.name() + ", " + how, system.describe(load));
        boolean plotted = load.name().equals(section.name()) && !load.synced();
        return new Entry(row, shift -> {
            SteadyRun.Result result =
                    measure(system, load, readers, new SteadyRun.Pace(duration, period(), rate.getAsDouble()), shift);
            if (plotted) {
                row.setCourse(new Row.Course(system.name(), readers, result.samples()));
            }
            return result.figures();
        });
    }

    /** Returns how often an overlapping reader begins. */
    private Duration period() {
        return Collections.min(List.of(Duration.ofSeconds(1), plan.duration().dividedBy(12)));
    }

    private SteadyRun.Result measure(Contestant system, Load load, Readers readers, SteadyRun.Pace pace, Shift shift)
            throws IOException {
        try (TemporaryFolder folder = scratch.newFolder()) {
            Programs.copy(loaded(system, load), folder.path());
            try (LoadedTable table = system instanceof Engine engine
                    ? engine.open(load, folder.path(), shift)
                    : system.open(load, folder.path())) {
                return SteadyRun.run(scratch, load, table, readers, pace, shift);
            }
        } catch (IOException e) {
            throw new IOException(system.name() + " failed in " + load.name() + ": " + e.getMessage(), e);
        }
    }

    private Path loaded(Contestant system, Load load) throws IOException {
        Path folder = loaded.get(system.name() + load.name());
        if (folder == null) {
            folder = folders.add(scratch.newFolder()).path();
            try (LoadedTable table = system.open(load, folder)) {
                table.load(load, new RowContent());
            }
            loaded.put(system.name() + load.name(), folder);
        }
        return folder;
    }
}
