package io.logvac.bench.micro;

import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.trial.Figure;
import io.logvac.engine.heap.PageCleanUpBenchmark;
import io.logvac.harness.process.TemporaryFolder;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.BenchmarkResult;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.Result;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs the JMH benchmarks, each in a JVM of its own, with allocation counted. */
public final class Micro {
    private static final int WARM_UP_ITERATIONS = 3;

    private Micro() {}

    /** Adds a row for each. An iteration is a run, and takes {@code scale} seconds. */
    public static void run(Section section, Scratch scratch, double scale, int runs, Consumer<String> progress)
            throws IOException {
        section.describe("JMH, one thread, for each record");
        TimeValue iteration = TimeValue.milliseconds(Math.max(50, Math.round(1000 * scale)));
        for (Map.Entry<String, Class<?>> benchmark : List.<Map.Entry<String, Class<?>>>of(
                Map.entry("append", AppendBenchmark.class),
                Map.entry("backward walk", WalkBenchmark.class),
                Map.entry("sort", SortBenchmark.class),
                Map.entry("page clean-up", PageCleanUpBenchmark.class))) {
            progress.accept("micro, " + benchmark.getKey());
            Row row = section.addRow(benchmark.getKey(), Map.of("iteration", iteration.toString()));
            try (TemporaryFolder folder = scratch.newFolder()) {
                Options options = new OptionsBuilder()
                        .include(Pattern.quote(benchmark.getValue().getName()))
                        .mode(org.openjdk.jmh.annotations.Mode.AverageTime)
                        .timeUnit(TimeUnit.SECONDS)
                        .forks(1)
                        .jvmArgsAppend("-Djava.io.tmpdir=" + folder.path())
                        .warmupIterations(WARM_UP_ITERATIONS)
                        .warmupTime(iteration)
                        .measurementIterations(runs)
                        .measurementTime(iteration)
                        .addProfiler(GCProfiler.class)
                        .shouldFailOnError(true)
                        .verbosity(VerboseMode.SILENT)
                        .build();
                for (BenchmarkResult fork : new Runner(options).runSingle().getBenchmarkResults()) {
                    fork.getIterationResults().forEach(result -> row.add(figures(result)));
                }
            } catch (RunnerException e) {
                throw new IOException("JMH failed in " + benchmark.getKey() + ": " + e.getMessage(), e);
            }
        }
    }

    private static Map<Figure, Double> figures(IterationResult iteration) {
        Result<?> allocated = iteration.getSecondaryResults().get("gc.alloc.rate.norm");
        return Map.of(
                Figure.RECORD_TIME,
                iteration.getPrimaryResult().getScore(),
                // JMH leaves it out when nothing at all was allocated.
                Figure.ALLOCATION,
                allocated == null ? 0 : allocated.getScore());
    }
}
