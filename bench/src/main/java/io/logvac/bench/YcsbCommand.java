package io.logvac.bench;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.VacuumConfig;
import io.logvac.bench.report.TextReport;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.ycsb.Driver;
import io.logvac.bench.ycsb.EngineRows;
import io.logvac.bench.ycsb.LongReader;
import io.logvac.bench.ycsb.WorkloadProperties;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.Logvac;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.options.OutputFiles;
import io.logvac.harness.options.StoreFlags;
import io.logvac.harness.options.Sync;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.process.UsageException;
import io.logvac.harness.text.Words;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code logvac ycsb}. */
@Command(
        name = "ycsb",
        header = Logvac.YCSB_HEADER,
        sortOptions = false,
        footerHeading = "%nWorkloads:%n",
        footer = {
            "  a  half reads, half updates        d  95%% reads of the latest, 5%% inserts",
            "  b  95%% reads, 5%% updates           e  95%% short scans, 5%% inserts",
            "  c  reads only                      f  half reads, half read-modify-writes"
        })
final class YcsbCommand implements Callable<Integer> {
    private static final double[] PERCENTILES = {50, 95, 99, 99.9, 100};

    private final Terminal terminal;
    private final Cleanup cleanup;
    private final FileSystem fs = new LocalFileSystem();

    @Parameters(paramLabel = "WORKLOAD", description = "A letter from a to f, or a YCSB property file.")
    private String workload = "";

    @Option(names = "-p", paramLabel = "NAME=VALUE", description = "Set a YCSB property, such as recordcount=100000.")
    private Map<String, String> changes = new LinkedHashMap<>();

    @Option(names = "--threads", paramLabel = "N", description = "Client threads; the property threadcount.")
    private @Nullable String threads;

    @Option(
            names = "--target",
            paramLabel = "N",
            description = "Operations a second, with latency from when each was due; the property target.")
    private @Nullable String target;

    @Option(names = "--long-reader", description = "Keep a snapshot open through the run.")
    private boolean longReader;

    @Option(names = "--gc", paramLabel = "MODE", description = "eager (default), watermark or off.")
    private @Nullable Mode gc;

    @Option(names = "--sync", paramLabel = "WHEN", description = "commit (default) or off.")
    private Sync sync = Sync.COMMIT;

    @Option(names = "--hdr-log", paramLabel = "FILE", description = "Write each second's latencies for HdrHistogram.")
    private @Nullable Path intervalLog;

    @Option(names = "--dir", paramLabel = "DIR", description = "Keep the store in this new or empty folder.")
    private @Nullable Path directory;

    @Mixin
    private StoreFlags flags = new StoreFlags();

    YcsbCommand(Terminal terminal, Cleanup cleanup) {
        this.terminal = terminal;
        this.cleanup = cleanup;
    }

    @Override
    public Integer call() throws IOException {
        if (threads != null) {
            changes.put("threadcount", threads);
        }
        if (target != null) {
            changes.put("target", target);
        }
        WorkloadProperties properties = WorkloadProperties.of(workload, changes);
        VacuumConfig config = gc == null ? flags.config() : flags.config().with(Setting.MODE, gc);
        StoreOptions options = flags.options(config).withSyncCommits(sync == Sync.COMMIT);

        if (directory != null
                && Files.exists(directory)
                && !(Files.isDirectory(directory) && Sizes.isEmpty(fs, directory))) {
            throw new UsageException("--dir needs a new or empty folder, and " + directory + " is neither");
        }
        OutputFiles outputs = new OutputFiles(directory);
        outputs.protect("the workload", Path.of(workload));
        outputs.checkFile("--hdr-log", intervalLog);
        flags.check(outputs);
        if (!properties.passedOver().isEmpty()) {
            terminal.complain("note: passing over what only YCSB's own client uses: "
                    + String.join(", ", properties.passedOver()));
        }

        Path folder = directory != null
                ? directory
                : cleanup.open(() -> TemporaryFolder.create("logvac-ycsb-")).path();
        Store store = flags.open(cleanup, folder, options);
        EngineRows rows = new EngineRows(store, properties.table());
        // After a signal the store is closed, and that ends the clients.
        Driver driver = new Driver(properties, rows, () -> {});
        double loadSeconds = driver.load();
        print("Loaded " + Words.count(properties.loadedRecords(), "record") + " in " + seconds(loadSeconds) + ".");

        Driver.Pace pace = new Driver.Pace(
                properties.number("operationcount"), Duration.ofSeconds(properties.number("maxexecutiontime")), (double)
                        properties.number("target"));
        try (LongReader reader = longReader ? new LongReader(store, properties.table()) : null;
                PrintStream log = intervalLog == null
                        ? null
                        : new PrintStream(Files.newOutputStream(intervalLog), false, StandardCharsets.UTF_8)) {
            Driver.Result result = driver.run(pace, log);
            report(result, pace, properties.number("threadcount"), rows.conflicts());
            report(store.vacuum().status(), Sizes.of(store, fs, folder));
            if (reader != null) {
                reader.check();
                print("The long reader still sees the table as it was loaded.");
            }
        }
        return 0;
    }

    private void report(Driver.Result result, Driver.Pace pace, long threadCount, long conflicts) {
        print("Ran " + Words.count(result.latencies().all().getTotalCount(), "operation") + " on "
                + Words.count(threadCount, "thread") + " in " + seconds(result.seconds()) + ": "
                + TextReport.value(result.perSecond(), Figure.Unit.PER_SECOND) + ", "
                + Words.count(conflicts, "conflict") + " retried.");
        print(
                pace.perSecond() == 0
                        ? "Latency from each operation's start (with --target, stalls count in full):"
                        : "Latency from when each operation was due, at "
                                + TextReport.value(pace.perSecond(), Figure.Unit.PER_SECOND) + ":");
        List<List<String>> table = new ArrayList<>();
        table.add(List.of("", "count", "p50", "p95", "p99", "p99.9", "max"));
        result.latencies().byOperation().forEach((operation, nanos) -> table.add(cells(operation.label(), nanos)));
        terminal.printNow(TextReport.aligned(table));
    }

    private static List<String> cells(String name, Histogram nanos) {
        List<String> cells = new ArrayList<>(List.of(name, Words.number(nanos.getTotalCount())));
        for (double percentile : PERCENTILES) {
            cells.add(seconds(nanos.getValueAtPercentile(percentile) / 1e9));
        }
        return cells;
    }

    private void report(Status status, Sizes sizes) {
        print("Vacuum (" + Words.of(status.mode()) + ") removed "
                + Words.count(status.totals().versionsRemoved(), "version") + ". Live "
                + Words.size(sizes.liveBytes()) + ", data " + Words.size(sizes.dataBytes()) + ", log "
                + Words.size(sizes.logBytes()) + ", backlog " + Words.size(sizes.backlogBytes()) + ".");
    }

    private static String seconds(double seconds) {
        return TextReport.value(seconds, Figure.Unit.SECONDS);
    }

    private void print(String line) {
        terminal.printNow(List.of(line));
    }
}
