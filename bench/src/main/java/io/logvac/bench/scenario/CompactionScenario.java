package io.logvac.bench.scenario;

import io.logvac.bench.compaction.ThinTable;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.report.Ratio;
import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.Target;
import io.logvac.bench.trial.Figure;
import io.logvac.io.Closer;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** How fast {@code compact} is, beside a plain, synced copy of the live bytes. */
final class CompactionScenario {
    private record Shape(int rows, int valueBytes) {}

    private record Pair(Shape shape, Row plain, Row logvac) {}

    private static final List<Shape> SHAPES = List.of(new Shape(1_500_000, 1000), new Shape(6_000_000, 100));

    private final Plan plan;
    private final Scratch scratch;
    private final Consumer<String> progress;

    CompactionScenario(Plan plan, Scratch scratch, Consumer<String> progress) {
        this.plan = plan;
        this.scratch = scratch;
        this.progress = progress;
    }

    void run(Section section) throws IOException {
        section.describe("keys in order, every second row deleted");
        Turns turns = new Turns(section);
        List<Pair> pairs = new ArrayList<>();
        try (Closer tables = new Closer()) {
            for (Shape shape : SHAPES) {
                int rows = (int) Math.max(1000, Math.round(shape.rows * plan.scale()));
                String name = shape.valueBytes + "-byte values";
                progress.accept("loading " + name);
                ThinTable table = tables.add(new ThinTable(scratch, plan.config(), rows, shape.valueBytes));
                table.load();
                if (!plan.cold()) {
                    progress.accept("untimed compaction, " + name);
                    table.compact();
                }
                Map<String, String> settings = Map.of("rows", Integer.toString(rows));
                pairs.add(new Pair(
                        shape,
                        turns.add("plain copy, " + name, settings, table::copyPlainly),
                        turns.add("logvac, " + name, settings, table::compact)));
            }
            turns.take(plan.runs(), progress);
        }
        for (Pair pair : pairs) {
            String name = pair.shape.valueBytes + "-byte values";
            section.add(Ratio.of("copied: plain / logvac, " + name, pair.plain, pair.logvac, Figure.COPIED));
            section.add(Ratio.of("old files gone: plain / logvac, " + name, pair.plain, pair.logvac, Figure.REPLACED));
            section.add(Target.atLeast(
                    "all of compact, against the plain copy alone, " + name,
                    0.5,
                    pair.plain.spread(Figure.COPIED).over(pair.logvac.spread(Figure.REPLACED))));
        }
    }
}
