package io.logvac.harness.measure;

import io.logvac.harness.text.Words;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Dimension;
import java.awt.Font;
import java.awt.Rectangle;
import java.awt.font.FontRenderContext;
import java.io.IOException;
import java.io.StringWriter;
import java.text.NumberFormat;
import java.util.Locale;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.parsers.ParserConfigurationException;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.apache.batik.svggen.SVGGeneratorContext;
import org.apache.batik.svggen.SVGGraphics2D;
import org.jfree.chart.JFreeChart;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.axis.ValueAxis;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.chart.ui.RectangleInsets;
import org.jfree.data.xy.XYSeriesCollection;
import org.w3c.dom.Element;

/** The look that all plots share, and their way to SVG. It needs fonts to measure text, but no display. */
public final class Charts {

    static final int WIDTH = 720;
    private static final int HEIGHT = 400;

    private Charts() {}

    /** Returns the font of every label. It is no constant, since a Java that cannot draw fails to make it. */
    public static Font font() {
        return new Font(Font.SANS_SERIF, Font.PLAIN, 13);
    }

    /** Fails if this Java cannot draw, so that a long run does not end without its plot. */
    public static void requireFonts() throws IOException {
        try {
            font().getStringBounds("0", new FontRenderContext(null, true, true));
        } catch (RuntimeException | LinkageError | InternalError e) {
            throw new IOException(
                    "cannot draw a plot: Java finds no fonts; install fontconfig and a font such as DejaVu", e);
        }
    }

    /** Returns a linear axis. */
    public static NumberAxis axis(String label) {
        NumberAxis axis = style(new NumberAxis(label));
        axis.setNumberFormatOverride(NumberFormat.getNumberInstance(Locale.ROOT));
        return axis;
    }

    /** Gives an axis the shared look, and returns it. */
    public static <T extends ValueAxis> T style(T axis) {
        axis.setLabelFont(font());
        axis.setTickLabelFont(font());
        axis.setTickLabelInsets(new RectangleInsets(8, 12, 8, 12));
        return axis;
    }

    /** Returns a plot of lines over time. */
    public static XYPlot lines(
            XYSeriesCollection lines, ValueAxis time, ValueAxis values, XYLineAndShapeRenderer renderer) {
        XYPlot plot = new XYPlot(lines, time, values, renderer);
        plot.setDomainGridlinesVisible(false);
        plot.setRangeGridlinePaint(new Color(0xdddddd));
        plot.setRangeGridlineStroke(new BasicStroke(1));
        return plot;
    }

    /** Returns the picture of a plot, with a title and a legend. */
    public static String svg(String title, org.jfree.chart.plot.Plot plot) throws IOException {
        plot.setOutlineVisible(false);
        JFreeChart chart = new JFreeChart(Words.printable(title), font().deriveFont(Font.BOLD, 15), plot, true);
        chart.setBackgroundPaint(Color.WHITE);
        chart.setPadding(new RectangleInsets(8, 4, 4, 12));
        chart.getLegend().setItemFont(font());
        chart.getLegend().setItemLabelPadding(new RectangleInsets(2, 4, 2, 16));
        try {
            return toSvg(chart);
        } catch (ParserConfigurationException | TransformerException e) {
            throw new IOException("cannot draw a plot: " + e.getMessage(), e);
        }
    }

    private static String toSvg(JFreeChart chart) throws ParserConfigurationException, TransformerException {
        SVGGeneratorContext context = SVGGeneratorContext.createDefault(DocumentBuilderFactory.newDefaultNSInstance()
                .newDocumentBuilder()
                .newDocument());
        context.setComment(null);
        context.setPrecision(1);
        SVGGraphics2D canvas = new SVGGraphics2D(context, false);
        canvas.setSVGCanvasSize(new Dimension(WIDTH, HEIGHT));
        chart.draw(canvas, new Rectangle(WIDTH, HEIGHT));
        Element root = canvas.getRoot();
        root.setAttribute("viewBox", "0 0 " + WIDTH + " " + HEIGHT);
        StringWriter svg = new StringWriter();
        // Batik's own writer adds a DOCTYPE, which sends XML parsers to the network.
        TransformerFactory.newDefaultInstance().newTransformer().transform(new DOMSource(root), new StreamResult(svg));
        return svg.toString();
    }
}
