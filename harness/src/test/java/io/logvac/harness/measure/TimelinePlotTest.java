package io.logvac.harness.measure;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Status;
import java.io.StringReader;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.w3c.dom.Document;
import org.xml.sax.InputSource;

class TimelinePlotTest {
    private static final long DAY_NANOS = TimeUnit.DAYS.toNanos(1);

    private final Timeline timeline = new Timeline();

    @BeforeEach
    void runForADay() {
        SplittableRandom random = new SplittableRandom(1);
        for (long nanos = 0; nanos < DAY_NANOS; nanos += timeline.intervalNanos()) {
            timeline.add(
                    nanos,
                    new Sizes(
                            1 << 20,
                            random.nextInt(1 << 30),
                            random.nextInt(1 << 26),
                            0,
                            new Status.Usage(1 << 20, 1 << 19, 1 << 18, 1 << 17, 1 << 16, 0, 0, true)));
        }
        timeline.transactionEnded("<b>&\u0001", DAY_NANOS / 4, DAY_NANOS / 2);
        for (int i = 0; i < 1000; i++) {
            timeline.transactionEnded("short", i, i + 1000);
        }
    }

    @Test
    void aLongRunKeepsFewSamplesThatSpanItAndOnlyItsLongTransactions() {
        List<Timeline.Sample> samples = timeline.samples();
        assertThat(samples).hasSizeBetween(Timeline.MAX_SAMPLES / 2, Timeline.MAX_SAMPLES);
        assertThat(samples.get(0).nanos()).isZero();
        assertThat(samples.get(samples.size() / 2).nanos()).isBetween(DAY_NANOS * 48 / 100, DAY_NANOS * 52 / 100);
        assertThat(timeline.longTransactions())
                .extracting(Timeline.Span::fromNanos)
                .containsExactly(DAY_NANOS / 4);
    }

    @Test
    void thePictureIsSmallWellFormedAndKeepsNamesAsText() throws Exception {
        String svg = TimelinePlot.svg("a<script>é", timeline, 0);
        assertThat(svg).doesNotContain("<!DOCTYPE");
        Document picture = DocumentBuilderFactory.newDefaultNSInstance()
                .newDocumentBuilder()
                .parse(new InputSource(new StringReader(svg)));
        assertThat(picture.getDocumentElement().getTextContent())
                .contains("a<script>é", "\"<b>&\\u0001\"", "allocated data", "live keys and values", "log", "backlog")
                .doesNotContain("short");
        assertThat(svg.length()).isLessThan(80_000);
    }
}
