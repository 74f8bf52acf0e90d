package io.logvac.harness;

import static io.logvac.harness.Run.logvac;
import static io.logvac.harness.Run.puts;
import static io.logvac.harness.Run.replay;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(120)
class ReplayCommandTest {
    private Path folder;
    private Path store;

    @BeforeEach
    void nameStore(@TempDir Path temporary) {
        folder = temporary;
        store = folder.resolve("my store");
    }

    @Test
    void answersGoToStandardOutputAndTheReportBesideThem() {
        Run run = replay("""
                create - t
                put - t k @5000:7
                begin a
                begin b
                del a t k
                put b t k lost
                get b missing skipped
                commit b
                get a t k
                vacuum
                compact
                checkpoint
                scan - t k l
                scan - t a k
                """, "--answers", "-").succeeds();
        assertThat(run.out()).isEqualTo("""
                {"line":6,"conflict":true}
                {"line":9,"rows":[]}
                {"line":10,"done":true}
                {"line":11,"done":true}
                {"line":12,"done":true}
                {"line":13,"rows":[{"key":"k","size":5000,"crc32":3353191345}]}
                {"line":14,"rows":[]}
                """);
        assertThat(run.err())
                .startsWith("Replayed")
                .contains("4 committed, 1 aborted, 1 in conflict")
                .doesNotContain("\r");
    }

    @Test
    void findAnswersInTheOrderOfTheIndexAsOfItsSnapshot() {
        Run run = replay("""
                create - t
                put - t k1 xb
                put - t k2 xa
                begin old
                put - t k2 xc
                INDEX t "by second" 1 1
                find old t "by second"
                find - t "by second" c
                unindex t "by second"
                """, "--answers", "-").succeeds();
        assertThat(run.out().replaceAll(",\"size[^}]*", "")).isEqualTo("""
                {"line":6,"done":true}
                {"line":7,"rows":[{"key":"k2"},{"key":"k1"}]}
                {"line":8,"rows":[{"key":"k2"}]}
                {"line":9,"done":true}
                """);
        assertThat(run.err()).contains("reading the log", "sorting", "in the host", "waiting");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "index t j -1 4|from 0 to 2147483647",
                "index t j 2147483648 4|the offset",
                "index t j 0 257|from 0 to 256",
                "index t j 0 1.5|whole number",
                "index t j 0|too few fields",
                "index t i 0 1|already has an index",
                "index none j 0 1|no committed table",
                "unindex t j|has no index",
                "unindex t i 1|too many fields",
                "find - t j|has no index",
                "find - none i|sees no table"
            })
    void aWrongIndexLineIsRefusedByItsNumberAndLosesNothing(String line, String words) {
        replay("create - t\nput - t k v\nindex t i 0 1\n" + line + "\n", "--dir", store)
                .fails(2, "line 4", words);

        assertThat(replay("find - t i\n", "--dir", store, "--answers", "-")
                        .succeeds()
                        .out())
                .contains("\"key\":\"k\"");
    }

    @Test
    void anAnswerIsOutBeforeTheNextLineIsRead() {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        List<String> seen = new ArrayList<>();
        InputStream watcher = new InputStream() {
            @Override
            public int read() {
                seen.add(out.toString(StandardCharsets.UTF_8));
                return -1;
            }

            @Override
            public int read(byte[] into, int offset, int length) {
                return read();
            }
        };
        InputStream line = new ByteArrayInputStream("checkpoint\n".getBytes(StandardCharsets.UTF_8));
        Logvac.run(
                new SequenceInputStream(line, watcher),
                out,
                new ByteArrayOutputStream(),
                "replay",
                "-",
                "--answers",
                "-");
        assertThat(seen).containsExactly("{\"line\":1,\"done\":true}\n");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            putt | no operation
            put nobody t k v | no transaction "nobody"
            commit nobody | no transaction "nobody"
            get - missing k | no table "missing"
            del - missing k | no table "missing"
            create - t | already exists
            begin a | began on line 4
            begin b | max-open
            """)
    void aWrongLineKeepsEarlierCommitsAndAnswers(String line, String cause) throws IOException {
        Path trace = Files.writeString(
                folder.resolve("trace"), "create - t\nput - t kept v\ncheckpoint\nbegin a\nput a t lost v\n" + line);
        Run run = logvac(
                "replay",
                trace,
                "--dir",
                store,
                "--answers",
                "-",
                "--set",
                "max-open=" + (line.equals("begin b") ? 1 : 9));
        assertThat(run.fails(2, "line 6", cause).out()).isEqualTo("{\"line\":3,\"done\":true}\n");
        assertThat(replay("scan - t", "--dir", store, "--answers", "-").out())
                .contains("kept")
                .doesNotContain("lost");
    }

    @Test
    void theReportCountsWhatHappened() throws IOException {
        String trace = "create - t\n" + puts(100, 10_000).repeat(3) + "get - t k\n";
        JsonNode report =
                replay(trace, "--report", "-", "--sync", "off").succeeds().json();
        assertThat(report.at("/work/operations").asLong()).isEqualTo(308);
        assertThat(report.at("/versionsMade").asLong()).isEqualTo(300);
        assertThat(report.at("/versionsRemoved").asLong()).isEqualTo(200);
        assertThat(report.at("/atEnd/liveBytes").asLong()).isEqualTo(100 * 10_006);
        assertThat(report.at("/atEnd/dataBytes").asLong()).isGreaterThan(100 * 10_006);
        assertThat(report.at("/commitNanos/count").asLong()).isEqualTo(4);
        assertThat(report.at("/jobNanos/count").asLong()).isPositive();
        assertThat(replay(trace, "--report", "-", "--gc", "off")
                        .json()
                        .at("/versionsRemoved")
                        .asLong(-1))
                .isZero();
    }

    @Test
    void eventsStartAnewWithANewStoreAndGrowWithAnOldOne() throws IOException {
        Path events = Files.writeString(folder.resolve("events"), "from another run\n");
        replay("create - t\nput - t a 1\nput - t a 2\n", "--dir", store, "--events", events)
                .succeeds();
        Files.writeString(events, Files.readString(events) + "{\"event\":\"rem");
        replay("del - t a\nbegin x\nput x t b 1\nabort x\nvacuum\ndrop - t\n", "--dir", store, "--events", events)
                .succeeds();
        assertThat(Files.readAllLines(events))
                .map(line -> line.replaceAll(",\"(file|inserter|deleter)\":\\d+", ""))
                .containsExactlyInAnyOrder(
                        "{\"event\":\"removed\",\"key\":\"a\",\"reason\":\"superseded\"}",
                        "{\"event\":\"removed\",\"key\":\"a\",\"reason\":\"deleted\"}",
                        "{\"event\":\"removed\",\"key\":\"b\",\"reason\":\"aborted\"}",
                        "{\"event\":\"dropped\"}");
    }

    @Test
    void aReaderPastItsLimitFailsAndTheTraceGoesOn() {
        String trace = "create - t\n" + puts(10, 1000) + "begin r\n" + puts(10, 1000)
                + "vacuum\nvacuum\nscan r t\nscan r t\ncommit r\nget - t none\n";
        Run run = replay(trace, "--answers", "-", "--snapshot-max-pinned", "1k").succeeds();
        assertThat(run.out()).endsWith("{\"line\":29,\"snapshotTooOld\":true}\n{\"line\":32,\"rows\":[]}\n");
        assertThat(run.err()).contains("line 29: snapshot too old", "1 too old");
    }

    @Test
    void thePlotMarksTheReader() throws IOException {
        Path plot = folder.resolve("plot.svg");
        replay("begin slow\ncreate - t\n" + puts(5000, 100) + "vacuum\n", "--plot", plot)
                .succeeds();
        assertThat(Files.readString(plot)).contains("<svg", "slow", "--gc eager");
    }

    @Test
    void aTerminalGetsABarThatIsErasedAtTheEnd() {
        Run run = Run.withInput("create - t\n" + puts(5000, 100), 80, "replay", "-")
                .succeeds();
        assertThat(run.err()).startsWith("\rreplay").endsWith(" \r").doesNotContain("\n");
    }
}
