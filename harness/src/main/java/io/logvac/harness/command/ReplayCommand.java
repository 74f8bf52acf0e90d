package io.logvac.harness.command;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.measure.Charts;
import io.logvac.harness.measure.Sampler;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.measure.Timeline;
import io.logvac.harness.measure.TimelinePlot;
import io.logvac.harness.options.OptionValues;
import io.logvac.harness.options.OutputFiles;
import io.logvac.harness.options.StoreFlags;
import io.logvac.harness.options.Sync;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.Failure;
import io.logvac.harness.process.Progress;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.process.UsageException;
import io.logvac.harness.replay.Answers;
import io.logvac.harness.replay.Replayer;
import io.logvac.harness.replay.Report;
import io.logvac.harness.text.Json;
import io.logvac.harness.text.Words;
import io.logvac.harness.trace.Step;
import io.logvac.harness.trace.TraceSource;
import io.logvac.harness.trace.Workload;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.function.DoubleSupplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "replay",
        header = "Run a trace on the reference engine, with vacuum behind it.",
        footerHeading = "%nExamples:%n",
        footer = {
            "  logvac replay --workload long-reader --gc watermark --plot watermark.svg",
            "  logvac replay day.trace.gz --dir db --sync off --report report.json",
            "  printf 'create - t\\nput - t k v\\nscan - t\\n' | logvac replay - --answers -",
            "",
            "docs/traces.md describes the lines of a trace and their answers."
        })
public final class ReplayCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final Cleanup cleanup;

    @Parameters(paramLabel = "TRACE", arity = "0..1", description = "A trace, plain or gzipped; - is standard input.")
    private @Nullable Path trace;

    @Option(names = "--workload", paramLabel = "NAME", description = "A built-in trace: churn, long-reader or orders.")
    private @Nullable Workload workload;

    @Option(
            names = "--dir",
            paramLabel = "DIR",
            description = "The store, created or recovered as need be. Default: a temporary one.")
    private @Nullable Path directory;

    @Option(names = "--answers", paramLabel = "FILE", description = "Write the answers; - is standard output.")
    private @Nullable Path answersFile;

    @Option(names = "--report", paramLabel = "FILE", description = "Write the report as JSON; - is standard output.")
    private @Nullable Path reportFile;

    @Option(names = "--plot", paramLabel = "FILE.svg", description = "Draw sizes, log and backlog over time.")
    private @Nullable Path plotFile;

    @Option(
            names = "--plot-top",
            paramLabel = "SIZE",
            converter = OptionValues.Size.class,
            description = "Extend the plot's size axis to SIZE, to compare two plots.")
    private long plotTopBytes;

    @Option(
            names = "--sync",
            paramLabel = "WHEN",
            description = "commit (default): a commit is durable before the next line runs. off: a crash may lose the"
                    + " latest commits.")
    private Sync sync = Sync.COMMIT;

    @Option(
            names = "--gc",
            paramLabel = "MODE",
            description = "eager (default): also between snapshots. watermark: only behind the oldest. off: only on a"
                    + " vacuum line.")
    private @Nullable Mode mode;

    @Option(
            names = "--writer-delay",
            paramLabel = "BLOCKS",
            description = "Make writers wait while the backlog is this long.")
    private @Nullable Integer writerDelayBlocks;

    @Option(
            names = "--snapshot-max-age",
            paramLabel = "TIME",
            description = "Fail a transaction that is older than this, such as 30s.")
    private @Nullable Duration snapshotMaxAge;

    @Option(
            names = "--snapshot-max-pinned",
            paramLabel = "SIZE",
            converter = OptionValues.Size.class,
            description = "Fail a transaction that pins more than this.")
    private @Nullable Long snapshotMaxPinnedBytes;

    @Option(
            names = "--compact-above",
            paramLabel = "RATIO",
            description = "Compact a table when this share of it is waste, such as 0.5.")
    private @Nullable Double compactAbove;

    @Mixin
    private final StoreFlags flags = new StoreFlags();

    public ReplayCommand(Terminal terminal, Cleanup cleanup) {
        this.terminal = terminal;
        this.cleanup = cleanup;
    }

    @Override
    public Integer call() throws IOException {
        VacuumConfig config = config();
        StoreOptions options = StoreFlags.apply(
                flags.options(config).withSyncCommits(sync == Sync.COMMIT),
                "--compact-above",
                compactAbove,
                StoreOptions::withCompactAbove);
        checkOutputs();
        Timeline timeline = new Timeline();
        Report report;
        try (TraceSource source = openTrace()) {
            if (!source.isStreamed()) {
                source.reader().checkStart();
            }
            report = replay(source, options, timeline);
        }
        cleanup.closeAll();
        publish(report, timeline);
        return 0;
    }

    private VacuumConfig config() throws UsageException {
        VacuumConfig config = StoreFlags.set(flags.config(), "--gc", Setting.MODE, mode);
        config = StoreFlags.set(config, "--writer-delay", Setting.WRITER_DELAY_BLOCKS, writerDelayBlocks);
        config = StoreFlags.set(config, "--snapshot-max-age", Setting.SNAPSHOT_MAX_AGE, snapshotMaxAge);
        return StoreFlags.set(
                config, "--snapshot-max-pinned", Setting.SNAPSHOT_MAX_PINNED_BYTES, snapshotMaxPinnedBytes);
    }

    private void checkOutputs() throws IOException {
        OutputFiles outputs = new OutputFiles(directory);
        if (trace != null) {
            outputs.protect("the trace", OutputFiles.isStandardStream(trace) ? Path.of("/dev/stdin") : trace);
        }
        flags.check(outputs);
        outputs.checkFileOrStandardOutput("--answers", answersFile);
        outputs.checkFileOrStandardOutput("--report", reportFile);
        outputs.checkFile("--plot", plotFile);

        if (plotFile != null) {
            if (!plotFile.toString().toLowerCase(Locale.ROOT).endsWith(".svg")) {
                throw new UsageException("--plot draws SVG, so the name of " + plotFile + " must end in .svg");
            }
            Charts.requireFonts();
        }
    }

    private TraceSource openTrace() throws IOException {
        if (workload != null && trace == null) {
            return TraceSource.workload(workload);
        } else if (workload != null || trace == null) {
            throw new UsageException("replay needs either a TRACE or --workload NAME, such as --workload churn");
        } else if (OutputFiles.isStandardStream(trace)) {
            return TraceSource.stream("standard input", terminal.in());
        }
        try {
            return TraceSource.file(trace);
        } catch (IOException e) {
            throw new UsageException("cannot read the trace " + Failure.describe(e));
        }
    }

    private Report replay(TraceSource source, StoreOptions options, Timeline timeline) throws IOException {
        Path folder = directory != null
                ? directory
                : cleanup.open(() -> TemporaryFolder.create("logvac-")).path();
        Store store = flags.open(cleanup, folder, options);
        Answers answers = cleanup.open(() -> openAnswers(source.isStreamed()));
        FileSystem fs = new LocalFileSystem();
        Sampler.Gauge gauge = () -> Sizes.of(store, fs, folder);
        if (plotFile != null) {
            cleanup.open(() -> new Sampler(timeline, gauge));
        }
        // A bar would run into answers on the screen, or into lines that are being typed.
        boolean typed = OutputFiles.isStandardStream(trace) && Boolean.getBoolean("logvac.typed");
        Progress progress = cleanup.open(() -> new Progress(
                terminal,
                !typed && !OutputFiles.isStandardStream(answersFile),
                "replay",
                source.isStreamed() ? " lines" : "",
                1));

        long startNanos = System.nanoTime();
        Replayer replayer = new Replayer(source.reader().name(), store, answers, timeline);
        runSteps(source, replayer, progress);
        Sizes afterTrace = gauge.measure();
        replayer.finish();
        if (store.vacuum().config().get(Setting.MODE) == Mode.OFF) {
            store.vacuum().checkpoint();
        } else {
            progress.note("last vacuum");
            store.vacuum().drain();
        }
        double seconds = (System.nanoTime() - startNanos) / 1e9;

        return replayer.report(Words.of(sync), seconds, afterTrace, gauge.measure());
    }

    private static void runSteps(TraceSource source, Replayer replayer, Progress progress) throws IOException {
        DoubleSupplier share = source.share();
        for (Step step = source.reader().next();
                step != null;
                step = source.reader().next()) {
            replayer.run(step);
            if (share == null) {
                progress.update(step.line(), Progress.UNKNOWN);
            } else {
                progress.update((long) Math.min(100, 100 * share.getAsDouble()), 100);
            }
        }
    }

    private Answers openAnswers(boolean flushEach) throws IOException {
        if (answersFile == null) {
            return new Answers("nowhere", OutputStream.nullOutputStream(), false);
        } else if (OutputFiles.isStandardStream(answersFile)) {
            return new Answers("standard output", terminal.out(), flushEach);
        }
        return new Answers(answersFile.toString(), Files.newOutputStream(answersFile), flushEach);
    }

    private void publish(Report report, Timeline timeline) throws IOException {
        boolean outputTaken = OutputFiles.isStandardStream(answersFile) || OutputFiles.isStandardStream(reportFile);
        report.lines().forEach(outputTaken ? terminal::errorLine : terminal::println);
        if (OutputFiles.isStandardStream(reportFile)) {
            terminal.println(new Json().text(report));
        } else if (reportFile != null) {
            write(reportFile, new Json().text(report) + "\n");
        }
        if (plotFile != null) {
            Object name = workload != null || trace == null || OutputFiles.isStandardStream(trace)
                    ? Objects.requireNonNullElse(workload, report.trace())
                    : trace.getFileName();
            write(plotFile, TimelinePlot.svg(name + ", --gc " + report.gc(), timeline, plotTopBytes));
        }
    }

    private static void write(Path file, String content) throws IOException {
        try {
            Files.writeString(file, content);
        } catch (IOException e) {
            throw new IOException("cannot write " + file + ": " + Failure.describe(e), e);
        }
    }
}
