package io.logvac.bench.report;

import io.logvac.bench.steady.Readers;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.Sample;
import io.logvac.harness.measure.Charts;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.geom.Line2D;
import java.io.IOException;
import java.text.NumberFormat;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.function.ToDoubleFunction;
import org.jfree.chart.LegendItem;
import org.jfree.chart.LegendItemCollection;
import org.jfree.chart.axis.LogAxis;
import org.jfree.chart.axis.NumberTickUnit;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** Draws steady loads over time: a colour for each system, and a kind of line for each kind of reader. */
public enum CourseChart {
    THROUGHPUT("", "commits a second", Figure.LAST_TENTH, Sample::commitsPerSecond),
    LATENCY("-latency", "p99 at half speed, in milliseconds", Figure.P99, sample -> sample.p99Seconds() * 1e3),
    SIZE("-size", "MiB, with the log", Figure.PEAK_SIZE, sample -> sample.sizeBytes() / 1_048_576.0),
    WRITTEN(
            "-written",
            "bytes written a commit",
            Figure.WRITTEN,
            sample -> Objects.requireNonNullElse(sample.writtenBytesPerCommit(), 0.0));

    /** These stay apart for colour-blind readers. */
    private static final List<Integer> COLOURS = List.of(0xd55e00, 0x0072b2, 0x009e73, 0x777777);

    /** What its file's name has after the scenario's. */
    public final String suffix;

    private final String label;

    /** The figure that the rows have which it shows. */
    private final Figure figure;

    @SuppressWarnings("ImmutableEnumChecker") // Each is a pure function.
    private final ToDoubleFunction<Sample> value;

    CourseChart(String suffix, String label, Figure figure, ToDoubleFunction<Sample> value) {
        this.suffix = suffix;
        this.label = label;
        this.figure = figure;
        this.value = value;
    }

    /** Returns the picture, or nothing if no row has what it shows. */
    public Optional<String> svg(Section section) throws IOException {
        XYSeriesCollection lines = new XYSeriesCollection();
        XYLineAndShapeRenderer renderer = new XYLineAndShapeRenderer(true, false);
        List<String> systems = new ArrayList<>();
        for (Row row : section.measuredRows()) {
            Row.Course course = row.course();
            if (course != null && row.figures().contains(figure)) {
                if (!systems.contains(course.system())) {
                    systems.add(course.system());
                }
                renderer.setSeriesPaint(lines.getSeriesCount(), colour(systems.indexOf(course.system())));
                renderer.setSeriesStroke(lines.getSeriesCount(), stroke(course.readers()));
                lines.addSeries(series(row.name(), course));
            }
        }
        if (systems.isEmpty()) {
            return Optional.empty();
        }
        renderer.setDrawSeriesLineAsPath(true);
        LogAxis values = Charts.style(new LogAxis(label));
        values.setNumberFormatOverride(NumberFormat.getNumberInstance(Locale.ROOT));
        double lowest = lines.getRangeLowerBound(false);
        double highest = lines.getRangeUpperBound(false);
        if (lowest > 0) {
            values.setRange(
                    Math.pow(10, Math.floor(Math.log10(lowest))), Math.pow(10, Math.floor(Math.log10(highest)) + 1));
        }
        values.setTickUnit(new NumberTickUnit(1, NumberFormat.getNumberInstance(Locale.ROOT), 0));
        XYPlot plot = Charts.lines(lines, Charts.axis("seconds"), values, renderer);
        plot.setFixedLegendItems(legend(systems));
        return Optional.of(Charts.svg(section.name() + ": " + section.description(), plot));
    }

    private XYSeries series(String name, Row.Course course) {
        XYSeries series = new XYSeries(name);
        for (Sample sample : course.samples()) {
            // A logarithmic axis has no place for 0, so the line has a gap there.
            double y = value.applyAsDouble(sample);
            series.add(sample.seconds(), y > 0 ? y : Double.NaN);
        }
        return series;
    }

    private static LegendItemCollection legend(List<String> systems) {
        LegendItemCollection legend = new LegendItemCollection();
        Line2D line = new Line2D.Double(-12, 0, 12, 0);
        for (String system : systems) {
            legend.add(new LegendItem(
                    system, null, null, null, line, new BasicStroke(6), colour(systems.indexOf(system))));
        }
        for (Readers readers : Readers.values()) {
            legend.add(new LegendItem(readers.title, null, null, null, line, stroke(readers), Color.BLACK));
        }
        return legend;
    }

    private static Color colour(int system) {
        return new Color(COLOURS.get(system % COLOURS.size()));
    }

    private static BasicStroke stroke(Readers readers) {
        float[] dashes =
                readers == Readers.NONE ? new float[] {2, 3} : readers == Readers.SLEEPING ? null : new float[] {8, 4};
        return new BasicStroke(
                readers == Readers.SLEEPING ? 2.5f : 1.5f, BasicStroke.CAP_BUTT, BasicStroke.JOIN_ROUND, 1, dashes, 0);
    }
}
