package io.logvac.bench;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Machine;
import io.logvac.bench.machine.Programs;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.BarChart;
import io.logvac.bench.report.CourseChart;
import io.logvac.bench.report.JsonReport;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.TextReport;
import io.logvac.bench.scenario.Benchmark;
import io.logvac.bench.scenario.Plan;
import io.logvac.bench.scenario.Scenario;
import io.logvac.bench.systems.Peer;
import io.logvac.harness.Logvac;
import io.logvac.harness.measure.Charts;
import io.logvac.harness.options.OptionValues;
import io.logvac.harness.options.OutputFiles;
import io.logvac.harness.options.StoreFlags;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.process.UsageException;
import io.logvac.harness.text.Words;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

/** {@code logvac bench}. */
@Command(
        name = "bench",
        header = Logvac.BENCH_HEADER,
        sortOptions = false,
        footerHeading = "%nScenarios (by default dense, sparse, delete and long-reader):%n",
        footer = {
            "  random           steady load: updates of 100,000 hashed keys",
            "  beyond           the same on 5,000,000, three times the cache",
            "  queue            steady load: take the first row, add one at the end",
            "  lock             steady load: put one key and delete it, in turn",
            "  orders           steady load: order entry, derived from TPC-C",
            "  dense            2,000,000 rows, each updated once",
            "  sparse           5,000,000 rows, every thousandth updated",
            "  delete           2,000,000 rows, the oldest 90%% deleted",
            "  adjacent         the garbage of sparse in neighbouring rows",
            "  scattered        2,000,000 hashed keys, a fifth updated in no order",
            "  indexed          the same rows with three indexes, 1%% updated",
            "  long-reader      2,000,000 updates of 100,000 rows under a snapshot: the size",
            "  workers          dense with one worker and with two",
            "  sparse-scaling   the garbage of sparse in a table ten times larger",
            "  dense-scaling    dense at ten times the rows, with the same small pool",
            "  allocation       what warm workers allocate for a record",
            "  compaction       a table with every second row deleted, beside a plain copy",
            "  instances        what 100 idle collectors take, with and without a runtime",
            "  ycsb             what vacuum and an open snapshot cost YCSB A",
            "  micro            JMH: the append, the walk, the sort, the page clean-up",
            "  all              all of these",
            "",
            "The servers come from: apt-get install postgresql mariadb-server"
        })
final class BenchCommand implements Callable<Integer> {
    private static final double MAX_SCALE = 100;
    private static final int MAX_RUNS = 1000;
    private static final int MAX_SECONDS = 86_400;

    private final Terminal terminal;
    private final Cleanup cleanup;

    @Parameters(paramLabel = "SCENARIO", description = "What to run; see below.")
    private List<String> names = new ArrayList<>();

    @Option(
            names = "--peers",
            paramLabel = "LIST",
            description = "Some of postgres,innodb,rocksdb, or none. Default: all.")
    private String peerNames = "postgres,innodb,rocksdb";

    @Option(names = "--scale", paramLabel = "F", description = "Multiply rows and durations by F. Default: 1.")
    private double scale = 1;

    @Option(
            names = "--seconds",
            paramLabel = "S",
            description = "The length of a steady run. Default: 60, times the scale.")
    private @Nullable Double seconds;

    @Option(
            names = "--postgres",
            paramLabel = "DIR",
            description = "The folder of PostgreSQL's programs. Default: the PATH, then Debian's.")
    private @Nullable Path postgres;

    @Option(names = "--runs", paramLabel = "N", description = "Timed runs of each system. Default: 3.")
    private int runs = 3;

    @Option(
            names = "--report",
            paramLabel = "FILE",
            description = "The JSON report; plots go beside it. Default: logvac-bench.json.")
    private Path report = Path.of("logvac-bench.json");

    @Option(
            names = "--dir",
            paramLabel = "DIR",
            description = "Where the scratch folder goes, and so which disk is measured.")
    private Path parent = Path.of(System.getProperty("java.io.tmpdir"));

    @Option(names = "--brief", description = "Leave out the paced runs, and logvac's other modes and pools.")
    private boolean brief;

    @Option(names = "--cold", description = "Give logvac no untimed round, so that its first run is on a cold JVM.")
    private boolean cold;

    @Option(
            names = "--set",
            paramLabel = "KEY=VALUE",
            description = "Change a setting of logvac, such as job.blocks=8.")
    private Map<String, String> settings = new LinkedHashMap<>();

    BenchCommand(Terminal terminal, Cleanup cleanup) {
        this.terminal = terminal;
        this.cleanup = cleanup;
    }

    @Override
    public Integer call() throws IOException {
        Set<Scenario> scenarios = scenarios();
        Duration duration =
                Duration.ofMillis(Math.max(100, Math.round(1000 * (seconds != null ? seconds : 60 * scale))));
        Plan plan = new Plan(
                scale, duration, runs, peers(), brief, cold, StoreFlags.config(VacuumConfig.defaults(), settings));
        if (!(scale > 0 && scale <= MAX_SCALE)) {
            throw new UsageException("--scale must be above 0 and at most 100, but is " + scale);
        } else if (seconds != null && !(seconds > 0 && seconds <= MAX_SECONDS)) {
            throw new UsageException("--seconds must be above 0 and at most " + MAX_SECONDS + ", but is " + seconds);
        } else if (postgres != null
                && Programs.find("initdb", List.of(postgres)).isEmpty()) {
            throw new UsageException("--postgres needs the folder that has initdb, and " + postgres + " does not");
        } else if (runs < 1 || runs > MAX_RUNS) {
            throw new UsageException("--runs must be from 1 to " + MAX_RUNS + ", but is " + runs);
        } else if (settings.containsKey(Setting.MODE.key())) {
            throw new UsageException("--set cannot change the mode, which each scenario chooses");
        } else if (!Files.isDirectory(parent)) {
            throw new UsageException("--dir needs a folder that exists, and " + parent + " is none");
        }
        OutputFiles outputs = new OutputFiles(null);
        outputs.checkFile("--report", report);
        boolean plots = canPlot();
        for (Scenario scenario : plots ? scenarios : Set.<Scenario>of()) {
            for (CourseChart chart :
                    scenario.isSteady() ? List.of(CourseChart.values()) : List.of(CourseChart.THROUGHPUT)) {
                outputs.checkFile("the plot of " + Words.of(scenario), plotFile(Words.of(scenario) + chart.suffix));
            }
        }
        Scratch scratch = cleanup.open(() -> new Scratch(parent));
        scratch.run(() -> run(plan, scenarios, scratch, plots));
        return 0;
    }

    private void run(Plan plan, Set<Scenario> scenarios, Scratch scratch, boolean plots) throws IOException {
        Machine machine = Machine.of(scratch.path(), Logvac.version());
        Floor floor;
        try (TemporaryFolder folder = scratch.newFolder()) {
            floor = Floor.measure(folder.path(), (long) (Math.max(1.0 / 32, Math.min(1, scale)) * (128 << 20)));
        }
        terminal.printNow(TextReport.opening(machine, floor, scale, runs));
        List<Path> programs = Stream.concat(Stream.ofNullable(postgres), Peer.programFolders().stream())
                .toList();
        Benchmark benchmark = new Benchmark(plan, scratch, floor, programs, terminal::errorLine);
        List<Section> sections = new ArrayList<>();
        for (Scenario scenario : scenarios) {
            Section section = benchmark.run(scenario);
            sections.add(section);
            terminal.printNow(TextReport.of(section));
            // Written after each scenario, so that a later failure or Ctrl-C keeps what has been measured.
            Files.writeString(report, JsonReport.of(machine, floor, scale, runs, sections));
            if (plots) {
                plot(scenario, section);
            }
        }
        if (sections.size() > 1) {
            terminal.printNow(TextReport.allTargets(sections));
        }
        terminal.printNow(List.of("", "Wrote " + report + (plots ? " and " + plotFile("*") : "")));
    }

    private void plot(Scenario scenario, Section section) throws IOException {
        if (!scenario.isSteady()) {
            if (BarChart.canDraw(section)) {
                Files.writeString(plotFile(section.name()), BarChart.svg(section));
            }
            return;
        }
        for (CourseChart chart : CourseChart.values()) {
            Optional<String> svg = chart.svg(section);
            if (svg.isPresent()) {
                Files.writeString(plotFile(section.name() + chart.suffix), svg.get());
            }
        }
    }

    private boolean canPlot() {
        try {
            Charts.requireFonts();
            return !Files.exists(report) || Files.isRegularFile(report);
        } catch (IOException e) {
            terminal.complain("warning: " + e.getMessage());
            return false;
        }
    }

    private Path plotFile(String scenario) {
        return report.resolveSibling(
                String.valueOf(report.getFileName()).replaceFirst("\\.json$", "") + "-" + scenario + ".svg");
    }

    private Set<Scenario> scenarios() throws UsageException {
        Set<Scenario> chosen = new LinkedHashSet<>(names.isEmpty() ? Scenario.DEFAULT : List.of());
        for (String name : names) {
            chosen.addAll(
                    name.equals("all")
                            ? List.of(Scenario.values())
                            : List.of(choice(Scenario.class, "SCENARIO", name, "all")));
        }
        return chosen;
    }

    private Set<Peer> peers() throws UsageException {
        Set<Peer> chosen = new LinkedHashSet<>();
        for (String name : peerNames.equals("none") ? new String[0] : peerNames.split(",", -1)) {
            chosen.add(choice(Peer.class, "--peers", name.strip(), "none alone"));
        }
        return chosen;
    }

    private static <T extends Enum<T>> T choice(Class<T> type, String what, String text, String other)
            throws UsageException {
        try {
            return OptionValues.choice(type, text);
        } catch (TypeConversionException e) {
            throw new UsageException("wrong value for " + what + ": " + e.getMessage() + ", or " + other);
        }
    }
}
