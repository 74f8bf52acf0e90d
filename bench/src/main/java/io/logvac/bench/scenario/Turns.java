package io.logvac.bench.scenario;

import io.logvac.bench.report.Row;
import io.logvac.bench.report.Section;
import io.logvac.bench.report.TextReport;
import io.logvac.bench.trial.Figure;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** Gives a scenario's rows their runs in turn, so that a slow spell of the machine falls on all of them. */
final class Turns {
    @FunctionalInterface
    interface Run {
        Map<Figure, Double> measure() throws IOException;
    }

    /** Measures several rows at once, and returns their figures in order. */
    @FunctionalInterface
    interface JointRun {
        List<Map<Figure, Double>> measure() throws IOException;
    }

    private record Turn(List<Row> rows, JointRun run) {}

    private final Section section;
    private final List<Turn> turns = new ArrayList<>();

    Turns(Section section) {
        this.section = section;
    }

    Row add(String name, Map<String, String> settings, Run run) {
        return add(section.addRow(name, settings), run);
    }

    Row add(Row row, Run run) {
        add(List.of(row), () -> List.of(run.measure()));
        return row;
    }

    void add(List<Row> rows, JointRun run) {
        turns.add(new Turn(rows, run));
    }

    void take(int runs, Consumer<String> progress) throws IOException {
        for (int round = 1; round <= runs; round++) {
            for (Turn turn : turns) {
                long start = System.nanoTime();
                List<Map<Figure, Double>> figures = turn.run.measure();
                long nanos = (System.nanoTime() - start) / figures.size();
                for (int i = 0; i < figures.size(); i++) {
                    Row row = turn.rows.get(i);
                    row.add(figures.get(i));
                    progress.accept(TextReport.progress(section, round + "/" + runs, row, figures.get(i), nanos));
                }
            }
        }
    }
}
