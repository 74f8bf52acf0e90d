package io.logvac.bench.report;

import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Machine;
import io.logvac.bench.trial.Figure;
import io.logvac.harness.text.Words;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The results for people. */
public final class TextReport {
    private static final MathContext DIGITS = new MathContext(3);

    private TextReport() {}

    /** Says what the benchmark runs on. */
    public static List<String> opening(Machine machine, Floor floor, double scale, int runs) {
        return List.of(
                machine.processor() + ", " + Words.count(machine.cores(), "core") + ", "
                        + Words.size(machine.memoryBytes()) + "; " + machine.fileSystem() + "; " + machine.java(),
                "Floor rates: memory " + rate(floor.memoryBytesPerSecond()) + ", cached read "
                        + rate(floor.cachedReadBytesPerSecond()) + ", synced write " + rate(floor.writeBytesPerSecond())
                        + ", punch " + rate(floor.punchBytesPerSecond()) + ", sync "
                        + value(floor.syncSeconds(), Figure.Unit.SECONDS),
                "Scale " + digits(scale) + ", " + Words.count(runs, "run") + ": median (lowest to highest)."
                        + (scale == 1 ? "" : " The targets are set for scale 1."));
    }

    /** Tells of one run that has just ended. */
    public static String progress(Section section, String round, Row row, Map<Figure, Double> figures, long nanos) {
        return section.name() + " " + round + ", " + row.name() + ": "
                + figures.entrySet().stream()
                        .filter(figure -> standsOut(figure.getKey()))
                        .map(figure -> figure.getKey().heading + " " + value(figure.getValue(), figure.getKey().unit))
                        .collect(Collectors.joining(", "))
                + " [" + Words.time(nanos) + " in all]";
    }

    /** Returns a scenario's table, ratios and targets. */
    public static List<String> of(Section section) {
        List<Figure> figures = section.figures().stream()
                .filter(figure -> figure != Figure.CACHE)
                .toList();
        List<List<String>> table = new ArrayList<>();
        table.add(Stream.concat(Stream.of(""), figures.stream().map(figure -> figure.heading))
                .toList());
        for (Row row : section.measuredRows()) {
            table.add(Stream.concat(Stream.of(row.name()), figures.stream().map(figure -> cell(row, figure)))
                    .toList());
        }
        List<String> lines = new ArrayList<>(List.of("", section.name() + ": " + section.description()));
        lines.addAll(aligned(table));
        section.rows.stream()
                .filter(row -> row.missing() != null)
                .forEach(row -> lines.add("  " + row.name() + "  " + row.missing()));
        lines.add("");
        lines.addAll(aligned(section.ratios.stream()
                .map(ratio -> List.of(ratio.what(), spread(ratio.value(), Figure.Unit.RATIO)))
                .toList()));
        lines.addAll(aligned(
                section.targets.stream().map(target -> target("target", target)).toList()));
        return lines;
    }

    /** Repeats the targets of several scenarios. */
    public static List<String> allTargets(List<Section> sections) {
        List<String> lines = new ArrayList<>(List.of("", "Targets"));
        lines.addAll(aligned(sections.stream()
                .flatMap(section -> section.targets.stream().map(target -> target(section.name(), target)))
                .toList()));
        return lines;
    }

    /** Returns the lines of a table whose rows are equally long. */
    public static List<String> aligned(List<List<String>> table) {
        List<String> lines = new ArrayList<>();
        for (List<String> cells : table) {
            StringBuilder line = new StringBuilder();
            for (int column = 0; column < cells.size(); column++) {
                int width = 0;
                for (List<String> other : table) {
                    width = Math.max(width, other.get(column).length());
                }
                line.append("  ").append(cells.get(column));
                line.append(" ".repeat(width - cells.get(column).length()));
            }
            lines.add(line.toString().stripTrailing());
        }
        return lines;
    }

    /** Returns a value with its unit, to about three digits. */
    public static String value(double value, Figure.Unit unit) {
        if (!Double.isFinite(value)) {
            return "undefined";
        }
        return switch (unit) {
            case RATIO -> digits(value) + "x";
            case COUNT -> Words.number(Math.round(value));
            case SHARE -> digits(100 * value) + "%";
            case PER_SECOND -> Words.number(Math.round(value)) + "/s";
            case BYTES -> value < 1000 ? digits(Math.round(value * 1000) / 1000.0) + " B" : Words.size((long) value);
            case SECONDS -> seconds(value);
        };
    }

    private static String seconds(double seconds) {
        if (seconds >= 1) {
            return digits(seconds) + " s";
        } else if (seconds >= 1e-3) {
            return digits(seconds * 1e3) + " ms";
        }
        return seconds >= 1e-6 ? digits(seconds * 1e6) + " us" : digits(seconds * 1e9) + " ns";
    }

    private static List<String> target(String label, Target target) {
        Spread value = target.value();
        return List.of(
                label,
                target.what(),
                (target.isUpperLimit() ? "at most " : "at least ") + value(target.limit(), target.unit()),
                value == null ? "" : spread(value, target.unit()),
                target.verdict());
    }

    private static String cell(Row row, Figure figure) {
        if (!row.figures().contains(figure)) {
            return "";
        }
        Spread spread = row.spread(figure);
        return standsOut(figure) ? spread(spread, figure.unit) : value(spread.median(), figure.unit);
    }

    private static boolean standsOut(Figure figure) {
        return figure.isHeadline() || figure == Figure.P99;
    }

    private static String spread(Spread spread, Figure.Unit unit) {
        String lowest = value(spread.min(), unit);
        String highest = value(spread.max(), unit);
        return value(spread.median(), unit) + (lowest.equals(highest) ? "" : " (" + lowest + " to " + highest + ")");
    }

    private static String rate(double bytesPerSecond) {
        return Words.size((long) bytesPerSecond) + "/s";
    }

    private static String digits(double value) {
        return BigDecimal.valueOf(value).round(DIGITS).stripTrailingZeros().toPlainString();
    }
}
