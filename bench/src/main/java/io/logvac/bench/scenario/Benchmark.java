package io.logvac.bench.scenario;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.micro.Micro;
import io.logvac.bench.report.Ratio;
import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.Spread;
import io.logvac.bench.report.Target;
import io.logvac.bench.systems.Peer;
import io.logvac.bench.systems.engine.Engine;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.Procedure;
import io.logvac.bench.trial.Workload;
import io.logvac.harness.text.Words;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** The scenarios: who runs what in each, and the targets that the results are held against. */
public final class Benchmark {
    /** The JIT compiler goes by counts, and takes a few million dead versions to finish with a worker's code. */
    private static final int JIT_WARM_UP_ROUNDS = 5;

    private static final long JIT_WARM_UP_ROWS = 1_000_000;
    /** Still at most one dead version on a page, but more of them. */
    private static final int JIT_WARM_UP_STEP = 200;

    private static final long PEER_WARM_UP_ROWS = 10_000;
    private static final List<Figure> FINISH_LINES = List.of(Figure.COLLECTED, Figure.SETTLED);

    private final Plan plan;
    private final Scratch scratch;
    private final List<Path> programFolders;
    private final Consumer<String> progress;
    private final Procedure procedure;
    private final Engine watermark;
    private final Engine eager;
    private final Map<Peer, Optional<Contestant>> warmPeers = new EnumMap<>(Peer.class);
    private final Set<String> warmUps = new HashSet<>();

    public Benchmark(Plan plan, Scratch scratch, Floor floor, List<Path> programFolders, Consumer<String> progress) {
        this.plan = plan;
        this.scratch = scratch;
        this.programFolders = programFolders;
        this.progress = progress;
        this.procedure = new Procedure(scratch);
        this.watermark = new Engine("logvac", plan.config().with(Setting.MODE, Mode.WATERMARK), 0, floor, scratch);
        this.eager = watermark.with("logvac eager", Setting.MODE, Mode.EAGER);
    }

    public Section run(Scenario scenario) throws IOException {
        Section section = new Section(Words.of(scenario));
        Workload dense = Workload.dense(plan.scale());
        Workload sparse = Workload.sparse(plan.scale());
        switch (scenario) {
            case RANDOM -> steady(section, Load.random(plan.scale()));
            case BEYOND -> steady(section, Load.beyond(plan.scale()));
            case QUEUE -> steady(section, Load.queue(plan.scale()));
            case LOCK -> steady(section, Load.lock());
            case ORDERS -> steady(section, Load.orders(plan.scale()));
            case DENSE -> race(section, scenario, dense);
            case SPARSE -> race(section, scenario, sparse);
            case ADJACENT -> race(section, scenario, Workload.adjacent(plan.scale()));
            case DELETE -> race(section, scenario, Workload.delete(plan.scale()));
            case SCATTERED -> race(section, scenario, Workload.scattered(plan.scale()));
            case INDEXED -> race(section, scenario, Workload.indexed(plan.scale()));
            case LONG_READER -> longReader(section, Workload.longReader(plan.scale()));
            case WORKERS -> workers(section, dense);
            case SPARSE_SCALING -> scaling(section, watermark, sparse, sparse.tenfold(true), 1.5);
            case DENSE_SCALING -> scaling(section, smallPool(dense), dense, dense.tenfold(false), 12);
            case ALLOCATION -> allocation(section, dense);
            case COMPACTION -> new CompactionScenario(plan, scratch, progress).run(section);
            case INSTANCES -> new InstancesScenario(plan, scratch, progress).run(section);
            case YCSB ->
                new YcsbScenario(plan, scratch, progress)
                        .run(section, peer(Peer.ROCKSDB).isPresent());
            case MICRO -> Micro.run(section, scratch, plan.scale(), plan.runs(), progress);
        }
        return section;
    }

    private void steady(Section section, Load load) throws IOException {
        // Order entry runs in this process alone.
        Map<Peer, Contestant> peers =
                installedPeers(section, peer -> load.kind() != Load.Kind.ORDERS || peer == Peer.ROCKSDB);
        new SteadyScenario(plan, scratch, progress, section)
                .run(load, watermark.with(watermark.name(), Setting.MODE, Mode.EAGER), peers);
    }

    private void race(Section section, Scenario scenario, Workload workload) throws IOException {
        Turns turns = open(section, workload);
        Row logvac = enter(turns, watermark, workload);
        if (!plan.brief()) {
            enter(turns, watermark.withLargePool("logvac large pool", workload), workload);
            enter(turns, eager, workload);
            if (scenario == Scenario.DENSE) {
                enter(turns, smallPool(workload), workload);
            }
        }
        Map<Peer, Row> peers = enterPeers(section, turns, workload);
        turns.take(plan.runs(), progress);
        for (Figure line : FINISH_LINES) {
            for (Row peer : peers.values()) {
                section.add(Ratio.of(line.heading + ": " + peer.name() + " / logvac", peer, logvac, line));
            }
        }
        if (scenario == Scenario.SPARSE) {
            section.add(Target.atLeast(
                    "collected, against " + Peer.INNODB.title,
                    1,
                    Ratio.between(peers.get(Peer.INNODB), logvac, Figure.COLLECTED)));
        } else if (scenario == Scenario.INDEXED) {
            for (Peer peer : List.of(Peer.POSTGRES, Peer.INNODB)) {
                section.add(Target.atLeast(
                        "collected, against " + peer.title,
                        peer == Peer.POSTGRES ? 10 : 1,
                        Ratio.between(peers.get(peer), logvac, Figure.COLLECTED)));
            }
        } else if (scenario == Scenario.SCATTERED) {
            section.add(againstTheFastest(peers, logvac, Figure.COLLECTED, 1.5));
        } else if (scenario != Scenario.ADJACENT) {
            section.add(againstTheFastest(peers, logvac, Figure.COLLECTED, 3));
            section.add(againstTheFastest(peers, logvac, Figure.SETTLED, plan.cold() ? 1 : 2));
        }
    }

    private static Target againstTheFastest(Map<Peer, Row> peers, Row logvac, Figure line, double times) {
        Row fastest = peers.values().stream()
                .min(Comparator.comparingDouble(peer -> peer.spread(line).median()))
                .orElse(null);
        String which = fastest == null
                ? ""
                : (peers.size() < Peer.values().length ? " measured" : "") + " (" + fastest.name() + ")";
        return Target.atLeast(
                line.heading + ", against the fastest peer" + which, times, Ratio.between(fastest, logvac, line));
    }

    private void longReader(Section section, Workload workload) throws IOException {
        Turns turns = open(section, workload);
        Row logvac = enter(turns, eager, workload);
        if (!plan.brief()) {
            enter(turns, watermark.with("logvac watermark", Setting.MODE, Mode.WATERMARK), workload);
        }
        enterPeers(section, turns, workload);
        turns.take(plan.runs(), progress);
        for (Row row : section.measuredRows()) {
            section.add(new Ratio("held / loaded: " + row.name(), growth(row, Figure.HELD_SIZE)));
            section.add(new Ratio("at the end / loaded: " + row.name(), growth(row, Figure.SETTLED_SIZE)));
        }
        section.add(Target.atMost("size, against the loaded size", 2.6, growth(logvac, Figure.HELD_SIZE)));
        section.add(Target.atMost("log", 16 << 20, logvac, Figure.HELD_LOG));
        section.add(Target.atMost(
                "size after the snapshot, against the loaded size", 1.3, growth(logvac, Figure.SETTLED_SIZE)));
    }

    private static Spread growth(Row row, Figure size) {
        return row.spread(size).over(row.spread(Figure.LOADED_SIZE));
    }

    private void workers(Section section, Workload workload) throws IOException {
        Turns turns = open(section, workload);
        Row one = enter(turns, watermark.with("one worker", Setting.WORKERS, 1), workload);
        Row two = enter(turns, watermark.with("two workers", Setting.WORKERS, 2), workload);
        turns.take(plan.runs(), progress);
        section.add(Ratio.of("settled: one worker / two", one, two, Figure.SETTLED));
        section.add(
                Target.atLeast("collected, two workers against one", 1.6, Ratio.between(one, two, Figure.COLLECTED)));
    }

    private void scaling(Section section, Engine engine, Workload small, Workload large, double limit)
            throws IOException {
        Turns turns = open(section, small);
        Row before = enter(turns, engine, small);
        Row after = turns.add(engine.name() + ", rows x10", engine.describe(large), () -> procedure.run(engine, large));
        turns.take(plan.runs(), progress);
        for (Figure line : FINISH_LINES) {
            section.add(Target.atMost(
                    line.heading + ", ten times the rows against the same", limit, Ratio.between(after, before, line)));
        }
    }

    private void allocation(Section section, Workload workload) throws IOException {
        Turns turns = open(section, workload);
        Row row = turns.add("warm workers", watermark.describe(workload), () -> watermark.measureAllocation(workload));
        turns.take(plan.runs(), progress);
        // The smallest object takes 16 bytes, so what is under one byte belongs to jobs and pages.
        section.add(Target.atMost("allocation for a record", 1, row, Figure.ALLOCATION));
    }

    private Engine smallPool(Workload workload) {
        return watermark.withSmallPool("logvac small pool", workload);
    }

    private Turns open(Section section, Workload workload) {
        section.describe(
                Words.count(workload.rows(), "row") + ", " + Words.count(workload.deadVersions(), "dead version"));
        return new Turns(section);
    }

    private Row enter(Turns turns, Engine engine, Workload workload) throws IOException {
        warmUp(watermark, Workload.dense(plan.scale()));
        if (!workload.measuresSize()) {
            warmUp(engine, workload);
        }
        return turns.add(engine.name(), engine.describe(workload), () -> procedure.run(engine, workload));
    }

    private void warmUp(Engine engine, Workload workload) throws IOException {
        if (!plan.cold() && warmUps.add(engine.name() + workload.name())) {
            for (int round = engine.equals(watermark) ? JIT_WARM_UP_ROUNDS : 1; round > 0; round--) {
                progress.accept("untimed " + workload.name() + ", " + engine.name());
                procedure.run(engine, workload.shrunk(JIT_WARM_UP_ROWS, JIT_WARM_UP_STEP));
            }
        }
    }

    private Map<Peer, Row> enterPeers(Section section, Turns turns, Workload workload) throws IOException {
        Map<Peer, Row> rows = new EnumMap<>(Peer.class);
        for (Map.Entry<Peer, Contestant> peer :
                installedPeers(section, any -> true).entrySet()) {
            Contestant found = peer.getValue();
            rows.put(
                    peer.getKey(),
                    turns.add(found.name(), found.describe(workload), () -> procedure.run(found, workload)));
        }
        return rows;
    }

    /** Returns the peers that can run, and gives each of the others its row. */
    private Map<Peer, Contestant> installedPeers(Section section, Predicate<Peer> takesPart) throws IOException {
        Map<Peer, Contestant> found = new EnumMap<>(Peer.class);
        for (Peer peer : plan.peers().stream().filter(takesPart).toList()) {
            peer(peer)
                    .ifPresentOrElse(
                            system -> found.put(peer, system),
                            () -> section.addMissing(peer.title, "not installed: " + peer.remedy));
        }
        return found;
    }

    /** A peer is native code, started anew for each run, so one small round brings all there is to warm. */
    private Optional<Contestant> peer(Peer peer) throws IOException {
        if (plan.peers().contains(peer) && !warmPeers.containsKey(peer)) {
            Optional<Contestant> found = peer.find(scratch, programFolders);
            if (found.isPresent()) {
                progress.accept("untimed dense, " + peer.title);
                procedure.run(found.get(), Workload.dense(plan.scale()).shrunk(PEER_WARM_UP_ROWS, 1));
            }
            warmPeers.put(peer, found);
        }
        return warmPeers.getOrDefault(peer, Optional.empty());
    }
}
