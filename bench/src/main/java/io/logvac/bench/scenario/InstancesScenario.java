package io.logvac.bench.scenario;

import io.logvac.bench.instances.IdleInstances;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.Target;
import io.logvac.bench.trial.Figure;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.harness.text.Words;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.Consumer;

/** What many idle collectors take, on one runtime and each by itself. */
final class InstancesScenario {
    private final Plan plan;
    private final Scratch scratch;
    private final Consumer<String> progress;
    private final int instances;

    InstancesScenario(Plan plan, Scratch scratch, Consumer<String> progress) {
        this.plan = plan;
        this.scratch = scratch;
        this.progress = progress;
        this.instances = (int) Math.max(2, Math.round(100 * plan.scale()));
    }

    void run(Section section) throws IOException {
        section.describe(Words.count(instances, "idle collector") + ", watched for "
                + Words.time(plan.duration().toNanos()));
        Turns turns = new Turns(section);
        Row shared = turns.add("on one runtime", Map.of(), () -> measure(true));
        Row apart = turns.add("each by itself", Map.of(), () -> measure(false));
        turns.take(plan.runs(), progress);
        section.add(Target.atMost("threads, on one runtime", 12, shared, Figure.THREADS));
        section.add(Target.atMost("heap, on one runtime", 50_000_000, shared, Figure.HEAP));
        section.add(Target.atMost("of a core, on one runtime", 0.01, shared, Figure.CORE_SHARE));
        section.add(Target.atMost("of a core, each by itself", 0.01, apart, Figure.CORE_SHARE));
    }

    private Map<Figure, Double> measure(boolean shared) throws IOException {
        try (TemporaryFolder folder = scratch.newFolder()) {
            IdleInstances.Cost cost = IdleInstances.measure(folder.path(), instances, shared, plan.duration());
            return new EnumMap<>(Map.of(
                    Figure.THREADS,
                    (double) cost.threads(),
                    Figure.DESCRIPTORS,
                    (double) cost.descriptors(),
                    Figure.HEAP,
                    (double) Math.max(0, cost.heapBytes()),
                    Figure.RESERVE,
                    (double) cost.reserveBytes(),
                    Figure.CORE_SHARE,
                    cost.coreShare()));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("the benchmark was interrupted");
        }
    }
}
