package io.logvac.bench.scenario;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.Ratio;
import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.Target;
import io.logvac.bench.systems.Peer;
import io.logvac.bench.systems.rocks.RocksOptions;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.ycsb.Driver;
import io.logvac.bench.ycsb.EngineRows;
import io.logvac.bench.ycsb.LongReader;
import io.logvac.bench.ycsb.RocksRows;
import io.logvac.bench.ycsb.WorkloadProperties;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.harness.text.Words;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.DoubleSupplier;
import org.HdrHistogram.Histogram;

/** What vacuum and an open snapshot cost one client of YCSB A. No commit is synced, or the disk would hide both. */
final class YcsbScenario {
    private static final Duration MAX_WARM_UP = Duration.ofSeconds(2);
    /** A record takes 1.2 KB, and under a snapshot two of its versions stay. */
    private static final int CACHE_BYTES_A_RECORD = 5000;

    private final Plan plan;
    private final Scratch scratch;
    private final Consumer<String> progress;
    private final WorkloadProperties properties;
    private final long cacheBytes;
    private Duration duration;

    YcsbScenario(Plan plan, Scratch scratch, Consumer<String> progress) throws IOException {
        this.plan = plan;
        this.scratch = scratch;
        this.progress = progress;
        long records = Math.max(1000, Math.round(100_000 * plan.scale()));
        this.properties = WorkloadProperties.of("a", Map.of("recordcount", Long.toString(records)));
        this.cacheBytes = Math.min(
                Math.max(64 << 20, records * CACHE_BYTES_A_RECORD),
                Runtime.getRuntime().maxMemory() / 2);
        this.duration = plan.duration();
    }

    void run(Section section, boolean withRocks) throws IOException {
        section.describe("workload A, " + Words.count(properties.loadedRecords(), "record") + ", one client, "
                + Words.time(duration.toNanos()) + " a run");
        warmUp(withRocks);
        Turns turns = new Turns(section);
        Row on = turns.add("vacuum on", settings(Mode.EAGER), () -> engine(Mode.EAGER, false, 0));
        Row off = turns.add("vacuum off", settings(Mode.OFF), () -> engine(Mode.OFF, false, 0));
        Row held = turns.add("open snapshot", settings(Mode.EAGER), () -> engine(Mode.EAGER, true, 0));
        Row rocks = withRocks
                ? turns.add(
                        Peer.ROCKSDB.title,
                        RocksOptions.describe(cacheBytes, RocksOptions.LOOKUP_BLOCK_BYTES),
                        this::rocks)
                : null;
        if (!withRocks && plan.peers().contains(Peer.ROCKSDB)) {
            section.addMissing(Peer.ROCKSDB.title, "not installed: " + Peer.ROCKSDB.remedy);
        }
        // Half of what the slower of the two managed in the first round, so that both can keep up.
        DoubleSupplier rate = () -> Math.min(firstThroughput(on), firstThroughput(off)) / 2;
        Row pacedOn = turns.add(
                "vacuum on, paced", settings(Mode.EAGER), () -> engine(Mode.EAGER, false, rate.getAsDouble()));
        Row pacedOff =
                turns.add("vacuum off, paced", settings(Mode.OFF), () -> engine(Mode.OFF, false, rate.getAsDouble()));
        turns.take(plan.runs(), progress);

        section.add(
                Target.atLeast("throughput, vacuum on against off", 0.95, Ratio.between(on, off, Figure.THROUGHPUT)));
        section.add(Target.atMost("p99, vacuum on against off", 1.5, Ratio.between(pacedOn, pacedOff, Figure.P99)));
        section.add(Target.atLeast(
                "last tenth, open snapshot against none", 0.85, Ratio.between(held, on, Figure.LAST_TENTH)));
        section.add(Target.atLeast("throughput, against RocksDB", 0.5, Ratio.between(on, rocks, Figure.THROUGHPUT)));
    }

    private void warmUp(boolean withRocks) throws IOException {
        progress.accept("untimed ycsb");
        Duration full = duration;
        duration = Collections.min(List.of(full, MAX_WARM_UP));
        engine(Mode.EAGER, true, 0);
        engine(Mode.EAGER, false, 0);
        if (withRocks) {
            rocks();
        }
        duration = full;
    }

    private static double firstThroughput(Row row) {
        return row.spread(Figure.THROUGHPUT).runs().get(0);
    }

    private Map<String, String> settings(Mode mode) {
        return Map.of(
                "pool-bytes", Long.toString(cacheBytes),
                "sync", "off",
                "vacuum", plan.config().with(Setting.MODE, mode).toString());
    }

    private Map<Figure, Double> engine(Mode mode, boolean snapshot, double perSecond) throws IOException {
        StoreOptions options = StoreOptions.defaults()
                .withVacuum(plan.config().with(Setting.MODE, mode))
                .withPoolBytes(cacheBytes)
                .withSyncCommits(false);
        try (TemporaryFolder folder = scratch.newFolder();
                Store store = Store.open(folder.path(), options)) {
            Driver driver = new Driver(properties, new EngineRows(store, properties.table()), scratch::requireRunning);
            driver.load();
            store.vacuum().drain();
            try (LongReader reader = snapshot ? new LongReader(store, properties.table()) : null) {
                Map<Figure, Double> figures = measure(driver, perSecond);
                figures.put(Figure.SETTLED_SIZE, (double) new LocalFileSystem().allocatedBytes(folder.path()));
                if (reader != null) {
                    reader.check();
                }
                return figures;
            }
        }
    }

    private Map<Figure, Double> rocks() throws IOException {
        try (TemporaryFolder folder = scratch.newFolder();
                RocksRows rows = new RocksRows(folder.path(), cacheBytes)) {
            Driver driver = new Driver(properties, rows, scratch::requireRunning);
            driver.load();
            return measure(driver, 0);
        }
    }

    private Map<Figure, Double> measure(Driver driver, double perSecond) throws IOException {
        scratch.quiesce();
        Driver.Result result = driver.run(new Driver.Pace(0, duration, perSecond), null);
        Map<Figure, Double> figures = new EnumMap<>(Figure.class);
        figures.put(Figure.THROUGHPUT, result.perSecond());
        if (perSecond == 0) {
            figures.put(Figure.LAST_TENTH, result.lastTenthPerSecond());
        } else {
            Histogram nanos = result.latencies().all();
            figures.put(Figure.P50, nanos.getValueAtPercentile(50) / 1e9);
            figures.put(Figure.P99, nanos.getValueAtPercentile(99) / 1e9);
        }
        return figures;
    }
}
