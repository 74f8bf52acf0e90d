package io.logvac.bench.report;

import io.logvac.bench.trial.Figure;
import io.logvac.harness.measure.Charts;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Font;
import java.awt.Graphics2D;
import java.awt.geom.Line2D;
import java.awt.geom.Rectangle2D;
import java.io.IOException;
import java.util.List;
import org.jfree.chart.axis.AxisLocation;
import org.jfree.chart.axis.CategoryAxis;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.axis.ValueAxis;
import org.jfree.chart.plot.CategoryPlot;
import org.jfree.chart.plot.PlotOrientation;
import org.jfree.chart.renderer.category.BarRenderer;
import org.jfree.chart.renderer.category.CategoryItemRendererState;
import org.jfree.chart.renderer.category.StandardBarPainter;
import org.jfree.data.category.CategoryDataset;
import org.jfree.data.category.DefaultCategoryDataset;

/** Draws a scenario as bars: the medians, each with a line from its lowest run to its highest. */
public final class BarChart {
    /** These stay apart for colour-blind readers. */
    private static final List<Integer> COLOURS = List.of(0x56b4e9, 0xe69f00, 0x009e73);

    private BarChart() {}

    /** Tells whether a section has a figure to draw. */
    public static boolean canDraw(Section section) {
        return section.figures().stream().anyMatch(Figure::isHeadline);
    }

    /** Returns the picture. */
    public static String svg(Section section) throws IOException {
        List<Figure> shown =
                section.figures().stream().filter(Figure::isHeadline).toList();
        Figure.Unit unit = shown.get(shown.size() - 1).unit;
        List<Figure> figures =
                shown.stream().filter(figure -> figure.unit == unit).toList();
        List<Row> rows = section.measuredRows().stream()
                .filter(row -> row.figures().containsAll(figures))
                .toList();
        double most = rows.stream()
                .flatMap(row -> figures.stream().map(row::spread))
                .mapToDouble(Spread::max)
                .max()
                .orElse(0);
        Scale scale = Scale.of(unit, most);
        DefaultCategoryDataset medians = new DefaultCategoryDataset();
        Font font = Charts.font();
        Renderer renderer = new Renderer(rows, figures, scale.size);
        for (int series = 0; series < figures.size(); series++) {
            Figure figure = figures.get(series);
            rows.forEach(row -> medians.addValue(row.spread(figure).median() / scale.size, figure.heading, row.name()));
            renderer.setSeriesPaint(series, new Color(COLOURS.get(series % COLOURS.size())));
        }
        renderer.setBarPainter(new StandardBarPainter());
        renderer.setShadowVisible(false);
        renderer.setItemMargin(0.05);
        renderer.setMaximumBarWidth(0.12);

        CategoryAxis systems = new CategoryAxis();
        systems.setTickLabelFont(font);
        systems.setTickMarksVisible(false);
        systems.setMaximumCategoryLabelWidthRatio(0.35f);
        NumberAxis values = new NumberAxis(
                scale.name + (unit == Figure.Unit.PER_SECOND ? " (more is better)" : " (less is better)"));
        values.setLabelFont(font);
        values.setTickLabelFont(font);
        values.setRange(0, most > 0 ? 1.2 * most / scale.size : 1);
        CategoryPlot plot = new CategoryPlot(medians, systems, values, renderer);
        plot.setOrientation(PlotOrientation.HORIZONTAL);
        plot.setRangeAxisLocation(AxisLocation.BOTTOM_OR_LEFT);
        plot.setRangeGridlinePaint(new Color(0xeeeeee));
        plot.setRangeGridlineStroke(new BasicStroke(1));
        return Charts.svg(section.name() + ": " + section.description(), plot);
    }

    private record Scale(String name, double size) {
        static Scale of(Figure.Unit unit, double most) {
            return switch (unit) {
                case SECONDS ->
                    most >= 1
                            ? new Scale("seconds", 1)
                            : most >= 1e-4 ? new Scale("milliseconds", 1e-3) : new Scale("nanoseconds", 1e-9);
                case BYTES -> most >= 1 << 17 ? new Scale("MiB", 1 << 20) : new Scale("bytes", 1);
                case PER_SECOND -> new Scale("thousand operations a second", 1000);
                case RATIO, COUNT, SHARE -> new Scale("times", 1);
            };
        }
    }

    /** JFreeChart's own error bars are symmetric, which a range of runs is not. */
    @SuppressWarnings("serial") // It is never serialized.
    private static final class Renderer extends BarRenderer {
        private final List<Row> rows;
        private final List<Figure> figures;
        private final double unitSize;

        Renderer(List<Row> rows, List<Figure> figures, double unitSize) {
            this.rows = rows;
            this.figures = figures;
            this.unitSize = unitSize;
        }

        @Override
        public void drawItem(
                Graphics2D canvas,
                CategoryItemRendererState state,
                Rectangle2D area,
                CategoryPlot plot,
                CategoryAxis systems,
                ValueAxis values,
                CategoryDataset medians,
                int series,
                int system,
                int pass) {
            super.drawItem(canvas, state, area, plot, systems, values, medians, series, system, pass);
            Spread spread = rows.get(system).spread(figures.get(series));
            double y = calculateBarW0(plot, plot.getOrientation(), area, systems, state, series, system)
                    + state.getBarWidth() / 2;
            double from = values.valueToJava2D(spread.min() / unitSize, area, plot.getRangeAxisEdge());
            double to = values.valueToJava2D(spread.max() / unitSize, area, plot.getRangeAxisEdge());
            canvas.setPaint(Color.DARK_GRAY);
            canvas.setStroke(new BasicStroke(1.5f));
            canvas.draw(new Line2D.Double(from, y, to, y));
            canvas.setFont(Charts.font());
            canvas.drawString(
                    TextReport.value(spread.median(), figures.get(series).unit), (float) to + 6, (float) y + 5);
        }
    }
}
