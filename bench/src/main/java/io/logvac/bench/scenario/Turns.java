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

    private record Turn(Row row, Run run) {}

    private final Section section;
    private final List<Turn> turns = new ArrayList<>();

    Turns(Section section) {
        this.section = section;
    }

    Row add(String name, Map<String, String> settings, Run run) {
        return add(section.addRow(name, settings), run);
    }

    Row add(Row row, Run run) {
        turns.add(new Turn(row, run));
        return row;
    }

    void take(int runs, Consumer<String> progress) throws IOException {
        for (int round = 1; round <= runs; round++) {
            for (Turn turn : turns) {
                long start = System.nanoTime();
                Map<Figure, Double> figures = turn.run.measure();
                turn.row.add(figures);
                progress.accept(
                        TextReport.progress(section, round + "/" + runs, turn.row, figures, System.nanoTime() - start));
            }
        }
    }
}
