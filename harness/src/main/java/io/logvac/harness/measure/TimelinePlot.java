package io.logvac.harness.measure;

import io.logvac.Status;
import io.logvac.harness.text.Words;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Rectangle;
import java.awt.geom.Line2D;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToLongFunction;
import java.util.stream.DoubleStream;
import org.jfree.chart.LegendItem;
import org.jfree.chart.LegendItemCollection;
import org.jfree.chart.annotations.XYPolygonAnnotation;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.plot.IntervalMarker;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.chart.ui.Layer;
import org.jfree.chart.ui.LengthAdjustmentType;
import org.jfree.chart.ui.RectangleAnchor;
import org.jfree.chart.ui.RectangleInsets;
import org.jfree.chart.ui.TextAnchor;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** Draws a {@link Timeline} as SVG. */
public final class TimelinePlot {
    private static final int MAX_LABEL_CHARACTERS = 24;
    private static final double MIB = 1 << 20;
    private static final Color SHADE = new Color(0x26707090, true);

    private record Part(String name, Color color, ToLongFunction<Status.Usage> bytes) {}

    /** What the allocated data is made of, from the bottom up. */
    private static final List<Part> PARTS = List.of(
            new Part("live", new Color(0xb9e4d3), Status.Usage::liveBytes),
            new Part("kept for readers", new Color(0xc9bfe6), Status.Usage::keptBytes),
            new Part("waiting for vacuum", new Color(0xf4b9a0), Status.Usage::waitingBytes),
            new Part("thin pages", new Color(0xf3e79b), Status.Usage::thinBytes),
            new Part("free", new Color(0xcfcfcf), Status.Usage::freeBytes));

    private final XYSeriesCollection lines = new XYSeriesCollection();
    private final XYLineAndShapeRenderer renderer = new XYLineAndShapeRenderer(true, false);
    private final List<Timeline.Sample> samples;

    private TimelinePlot(List<Timeline.Sample> samples) {
        this.samples = samples;
    }

    /** Returns the picture of a timeline that has a sample at least. Its size axis reaches {@code topBytes} or more. */
    public static String svg(String title, Timeline timeline, long topBytes) throws IOException {
        return Charts.svg(title, new TimelinePlot(timeline.samples()).plot(timeline.longTransactions(), topBytes));
    }

    private XYPlot plot(List<Timeline.Span> readers, long topBytes) {
        // These colours stay apart for colour-blind readers. The backlog is dashed because it often lies on the log.
        addLine("allocated data", 0xd55e00, false, Sizes::dataBytes);
        addLine("live keys and values", 0x009e73, false, Sizes::liveBytes);
        addLine("log", 0x56b4e9, false, Sizes::logBytes);
        addLine("backlog", 0x222222, true, Sizes::backlogBytes);
        renderer.setDrawSeriesLineAsPath(true);
        renderer.setLegendLine(new Line2D.Double(-12, 0, 12, 0));

        NumberAxis time = Charts.axis("seconds");
        time.setUpperMargin(0.01);
        NumberAxis size = Charts.axis("MiB");
        size.setRange(0, Math.max(topBytes / MIB, 1.15 * Math.max(lines.getRangeUpperBound(false), 1 / MIB)));
        XYPlot plot = Charts.lines(lines, time, size, renderer);
        List<Long> rowEnds = new ArrayList<>();
        for (Timeline.Span reader : readers) {
            plot.addDomainMarker(marker(reader, labelRow(rowEnds, reader)), Layer.BACKGROUND);
        }
        LegendItemCollection legend = plot.getLegendItems();
        for (int top = PARTS.size() - 1; top >= 0; top--) {
            addArea(top);
        }
        PARTS.forEach(part -> legend.add(swatch(part.name, part.color)));
        if (!readers.isEmpty()) {
            legend.add(swatch("long reader", SHADE));
        }
        plot.setFixedLegendItems(legend);

        return plot;
    }

    private double seconds(long nanos) {
        return (nanos - samples.get(0).nanos()) / 1e9;
    }

    private void addLine(String name, int rgb, boolean dashed, ToLongFunction<Sizes> bytes) {
        XYSeries series = new XYSeries(name);
        for (Timeline.Sample sample : samples) {
            series.add(seconds(sample.nanos()), bytes.applyAsLong(sample.sizes()) / MIB);
        }
        int index = lines.getSeriesCount();
        lines.addSeries(series);
        renderer.setSeriesPaint(index, new Color(rgb));
        float[] dashes = dashed ? new float[] {4, 3} : null;
        renderer.setSeriesStroke(
                index, new BasicStroke(dashed ? 1 : 2, BasicStroke.CAP_BUTT, BasicStroke.JOIN_ROUND, 1, dashes, 0));
    }

    /** Fills the area under the sum of the parts up to one. Those below it are then drawn over it. */
    private void addArea(int top) {
        DoubleStream.Builder outline = DoubleStream.builder().add(0).add(0);
        for (Timeline.Sample sample : samples) {
            long bytes = PARTS.stream()
                    .limit(top + 1)
                    .mapToLong(part -> part.bytes.applyAsLong(sample.sizes().usage()))
                    .sum();
            outline.add(seconds(sample.nanos())).add(bytes / MIB);
        }
        outline.add(seconds(samples.get(samples.size() - 1).nanos())).add(0);
        renderer.addAnnotation(
                new XYPolygonAnnotation(outline.build().toArray(), null, null, PARTS.get(top).color), Layer.BACKGROUND);
    }

    private static LegendItem swatch(String name, Color color) {
        return new LegendItem(name, null, null, null, new Rectangle(-12, -6, 24, 12), color);
    }

    /** Returns the first row in which a reader's label does not run into an earlier one. */
    private int labelRow(List<Long> rowEnds, Timeline.Span reader) {
        long runNanos = samples.get(samples.size() - 1).nanos() - samples.get(0).nanos();
        long labelNanos = runNanos / Charts.WIDTH * 9 * label(reader).length();
        int row = 0;
        while (row < rowEnds.size() && rowEnds.get(row) > reader.fromNanos()) {
            row++;
        }
        if (row == rowEnds.size()) {
            rowEnds.add(0L);
        }
        rowEnds.set(row, reader.fromNanos() + labelNanos);
        return row;
    }

    private static String label(Timeline.Span reader) {
        String name = reader.name();
        boolean fits = name.codePointCount(0, name.length()) <= MAX_LABEL_CHARACTERS;
        return Words.quoted(fits ? name : name.substring(0, name.offsetByCodePoints(0, MAX_LABEL_CHARACTERS)) + "...");
    }

    private IntervalMarker marker(Timeline.Span reader, int row) {
        IntervalMarker marker = new IntervalMarker(seconds(reader.fromNanos()), seconds(reader.toNanos()), SHADE);
        marker.setAlpha(1);
        marker.setOutlinePaint(Color.WHITE);
        marker.setLabel(label(reader));
        marker.setLabelFont(Charts.font());
        marker.setLabelPaint(Color.DARK_GRAY);
        marker.setLabelBackgroundColor(new Color(0, true));
        marker.setLabelAnchor(RectangleAnchor.TOP_LEFT);
        marker.setLabelTextAnchor(TextAnchor.TOP_LEFT);
        marker.setLabelOffsetType(LengthAdjustmentType.CONTRACT);
        marker.setLabelOffset(new RectangleInsets(4 + 16.0 * row, 4, 0, 0));
        return marker;
    }
}
