package io.logvac.harness;

import static io.logvac.harness.Run.logvac;
import static io.logvac.harness.Run.replay;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.harness.options.OptionValues;
import io.logvac.harness.process.Failure;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.process.Warnings;
import io.logvac.io.NoSpaceException;
import io.logvac.io.NotAStoreException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class UsageTest {
    @TempDir
    Path folder;

    @Test
    void helpAndVersionSucceed() {
        assertThat(logvac("--help").succeeds().out()).contains("Examples:", "replay", "compact");
        assertThat(logvac("replay", "--help").succeeds().out()).contains("Examples:", "--plot");
        assertThat(logvac("status", "-h").succeeds().out()).contains("--json");
        assertThat(logvac("--version").succeeds().out()).startsWith("logvac ");
    }

    @Test
    void aMissingOrMistypedCommandIsWrongUsage() {
        assertThat(logvac().status()).isEqualTo(2);
        logvac("vacum", "db").fails(2, "vacum", "Did you mean", "vacuum");
        logvac("status").fails(2, "DIR");
        logvac("replay").fails(2, "--workload");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            --workers 0 | from 1 to 50
            --workers 51 | from 1 to 50
            --gc lazy | eager, watermark, off
            --sync never | commit, off
            --pool-size lots | not a size
            --pool-size 0 | wrong value
            --pool-size 100t | heap
            --io-rate 99999999999t | too large
            --writer-delay -1 | must be from 0
            --snapshot-max-age 30 | not a time
            --compact-above 7 | wrong value
            --compact-above NaN | wrong value
            --set job.block=1 | did you mean job.blocks
            --config nowhere.properties | nowhere.properties
            --set job.blocks=0 | must be from 1
            --events - | needs a file
            --workload churn | either a TRACE
            """)
    void aWrongOptionIsNamedAndNoStoreIsMade(String option, String cause) {
        String[] words = option.split(" ", 2);
        replay("create - t\n", "--dir", folder.resolve("db"), words[0], words[1])
                .fails(2, words[0], cause);
        assertThat(folder).isEmptyDirectory();
    }

    @Test
    void optionsOverrideTheSettingsFile() throws IOException {
        Path file = Files.writeString(folder.resolve("logvac.properties"), "# ours\r\nmode = watermark\r\n");
        assertThat(replay("create - t\n", "--config", file, "--report", "-")
                        .succeeds()
                        .out())
                .contains("watermark");
        assertThat(replay("create - t\n", "--config", file, "--gc", "eager", "--report", "-")
                        .succeeds()
                        .out())
                .contains("eager")
                .doesNotContain("watermark");
        replay("create - t\n", "--config", file, "--report", file).fails(2, "the settings file");
        Files.writeString(file, "wrkers=2\n");
        replay("create - t\n", "--config", file).fails(2, "logvac.properties", "wrkers", "did you mean workers");
    }

    @Test
    void completionKnowsEveryCommandAndOption() {
        assertThat(logvac("completion").succeeds().out()).contains("complete -F", "replay", "--tight");
    }

    @Test
    void sizesAndTimesHaveUnits() {
        assertThat(Stream.of("7", "2k", "1.5MiB", "3 GB", "0.1").map(OptionValues::size))
                .containsExactly(7L, 2048L, 3L << 19, 3L << 30, 1L);
        assertThat(Stream.of("0", "5ms", "1.5s", "2min", "1h")
                        .map(text -> OptionValues.time(text).toMillis()))
                .containsExactly(0L, 5L, 1500L, 120_000L, 3_600_000L);
    }

    @Test
    void aTraceThatCannotBeReadChangesNothing() throws IOException {
        Path store = folder.resolve("db");
        Path answers = Files.writeString(folder.resolve("answers"), "earlier");
        Path picture = Files.write(folder.resolve("picture"), new byte[] {(byte) 0x89, 'P', 'N', 'G'});
        for (Path trace : List.of(folder.resolve("missing"), folder, picture)) {
            logvac("replay", trace, "--dir", store, "--answers", answers).fails(2, trace.toString());
        }
        assertThat(store).doesNotExist();
        assertThat(answers).hasContent("earlier");
    }

    @ParameterizedTest
    @ValueSource(strings = {"--answers", "--report", "--events", "--plot"})
    void anOutputMayNotLandOnTheTraceOrInTheStore(String option) throws IOException {
        Path store = folder.resolve("db");
        Path trace = Files.writeString(folder.resolve("trace.svg"), "create - t\n");
        for (Path output : List.of(
                trace,
                Files.createSymbolicLink(folder.resolve("soft.svg"), trace),
                Files.createLink(folder.resolve("hard.svg"), trace))) {
            logvac("replay", trace, "--dir", store, option, output).fails(2, option, "also the trace");
        }
        logvac("replay", trace, "--dir", store, option, store.resolve("a.svg")).fails(2, "store's folder");
        logvac("replay", trace, "--dir", store, option, folder.resolve("no/a.svg"))
                .fails(2, "no folder");
        assertThat(trace).hasContent("create - t");
        assertThat(store).doesNotExist();
    }

    @Test
    void twoOutputsMayNotBeOne() {
        replay("", "--answers", folder.resolve("a"), "--report", folder.resolve("./a"))
                .fails(2, "output of --answers");
        replay("", "--answers", "-", "--report", "-").fails(2, "output of --answers");
    }

    @Test
    void aStackTraceIsShownOnlyOnRequest() {
        Path missing = folder.resolve("missing");
        assertThat(logvac("replay", missing, "--stack-trace").err()).contains("\tat ");
        assertThat(logvac("--stack-trace", "replay", missing).err()).contains("\tat ");
    }

    @Test
    void aFailureIsKnownThroughWhateverWrapsIt() {
        Failure full =
                Failure.of(new IllegalStateException(new UncheckedIOException(new NoSpaceException(folder, null))));
        assertThat(full.exitStatus()).isEqualTo(1);
        assertThat(full.message()).isEqualTo("no space left on the disk for " + folder);
        assertThat(Failure.of(new IOException("wrapped", new NotAStoreException(folder, "empty")))
                        .exitStatus())
                .isEqualTo(2);
    }

    @Test
    void aWarningOfTheLibraryIsOnePlainLine() {
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        Warnings warnings = new Warnings(new Terminal(InputStream.nullInputStream(), err, err, 0), false);
        System.Logger log = System.getLogger("io.logvac.wal.Log");
        log.log(System.Logger.Level.INFO, "chatter");
        log.log(System.Logger.Level.WARNING, "a torn\ntail", new IOException("it was cut"));
        warnings.close();
        assertThat(err.toString(StandardCharsets.UTF_8)).isEqualTo("logvac: warning: a torn\\u000atail: it was cut\n");
    }
}
