package io.logvac.harness;

import static io.logvac.harness.Run.logvac;
import static io.logvac.harness.Run.puts;
import static io.logvac.harness.Run.replay;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class StoreCommandsTest {
    private Path folder;
    private Path store;

    @BeforeEach
    void nameStore(@TempDir Path temporary) {
        folder = temporary;
        store = folder.resolve("db");
    }

    @ParameterizedTest
    @ValueSource(strings = {"status", "dump", "verify", "vacuum", "compact"})
    void aPathThatIsNoStoreIsWrongInputAndStaysAsItWas(String command) throws IOException {
        logvac(command, folder).fails(2, "not a logvac store");
        logvac(command, store).fails(2, "not a logvac store");
        Path notes = Files.writeString(folder.resolve("notes"), "mine");
        logvac(command, folder).fails(2, "not a logvac store");
        logvac(command, notes).fails(2, "not a logvac store");
        replay("", "--dir", folder).fails(2, "not a logvac store");
        replay("", "--dir", notes).fails(2, "not a logvac store");
        assertThat(contents(folder)).containsOnlyKeys(notes);
    }

    @Test
    void aStoreInUseIsRefusedBeforeAnOutputIsTouched() throws IOException {
        Path answers = Files.writeString(folder.resolve("answers"), "in progress");
        try (Store open = Store.open(store, StoreOptions.defaults())) {
            logvac("vacuum", store).fails(1, "in use");
            replay("vacuum", "--dir", store, "--answers", answers).fails(1, "in use");
            assertThat(open.liveBytes()).isZero();
        }
        assertThat(answers).hasContent("in progress");
    }

    @Test
    void aKeyTooLongForThisStoresPagesIsAWrongLine() throws IOException {
        Store.open(store, StoreOptions.defaults().withPageBytes(512)).close();
        replay("create - t\nput - t " + "k".repeat(100) + " v\n", "--dir", store)
                .fails(2, "line 2", "key");
    }

    @Test
    void lookingChangesNothingAndVacuumThenRemovesTheGarbage() throws IOException {
        replay("create - t\n" + puts(100, 10_000).repeat(4), "--dir", store, "--gc", "off")
                .succeeds();
        Map<Path, String> before = contents(store);
        assertThat(logvac("dump", store).succeeds().out()).isNotBlank();
        assertThat(logvac("verify", store).succeeds().out()).contains("is sound");
        assertThat(logvac("compact", store, "--estimate").succeeds().out()).contains("\"t\"", "would save");
        assertThat(logvac("status", store).succeeds().out()).contains("is closed", "logvac vacuum");
        assertThat(logvac("status", store, "--json")
                        .json()
                        .at("/backlog/blocks")
                        .asLong())
                .isPositive();
        assertThat(contents(store)).isEqualTo(before);

        assertThat(logvac("vacuum", store).succeeds().out()).contains("Removed 300 versions");
        assertThat(logvac("status", store, "--json")
                        .json()
                        .at("/backlog/blocks")
                        .asLong(-1))
                .isZero();
    }

    @Test
    void statusNamesAReaderOfAnOpenStoreAndWhatItPins() throws IOException {
        replay("create - t\nput - t k old\n", "--dir", store).succeeds();
        try (Store open = Store.open(store, StoreOptions.defaults());
                Session reader = open.begin("nightly\nreport");
                Session writer = open.begin("w")) {
            writer.put("t", new byte[] {'k'}, new byte[1]);
            writer.commit();
            open.vacuum().drain();
            JsonNode status;
            do {
                status = logvac("status", store, "--json").succeeds().json();
            } while (status.at("/holders/0/pinned/versions").asLong() == 0);
            assertThat(status.at("/open").asBoolean()).isTrue();
            assertThat(status.at("/holders/0/name").asText()).isEqualTo("nightly\nreport");
            assertThat(logvac("status", store).out())
                    .contains("is open", "snapshot \"nightly\\u000areport\"", "pins 1 version");
            assertThat(reader.get("t", new byte[] {'k'})).hasSize(3);
        }
    }

    @Test
    void compactionShrinksAThinnedTableAndKeepsItsRows() throws IOException {
        String thinning = IntStream.range(0, 20_000)
                .filter(row -> row % 5 != 0)
                .mapToObj("del w t k%05d\n"::formatted)
                .collect(Collectors.joining("", "begin w\n", "commit w\n"));
        JsonNode thinned = replay(
                        "create - t\n" + puts(20_000, 300) + thinning, "--pack", "off", "--dir", store, "--report", "-")
                .json();
        String rows = replay("scan - t", "--pack", "off", "--dir", store, "--answers", "-")
                .succeeds()
                .out();

        assertThat(logvac("compact", store).succeeds().out()).contains("\"t\"", "Compacted 1 table");
        assertThat(Sizes.dataBytes(new LocalFileSystem(), store))
                .isLessThan(thinned.at("/atEnd/dataBytes").asLong() / 2);
        assertThat(replay("scan - t", "--dir", store, "--answers", "-").out()).isEqualTo(rows);
    }

    @Test
    void damageIsAFailureThatNamesTheFileAndGivesNoAnswer() throws IOException {
        replay("create - t\n" + puts(5000, 100) + "put - t marked needle-in-a-page\n", "--dir", store)
                .succeeds();
        String needle = HexFormat.of().formatHex("needle-in-a-page".getBytes(StandardCharsets.UTF_8));
        Map.Entry<Path, String> victim = contents(store).entrySet().stream()
                .filter(file -> !file.getKey().startsWith(store.resolve("wal"))
                        && file.getValue().contains(needle))
                .findFirst()
                .orElseThrow();
        Files.write(
                victim.getKey(),
                HexFormat.of().parseHex(victim.getValue().replace(needle, "00" + needle.substring(2))));

        String name = victim.getKey().getFileName().toString();
        logvac("verify", store).fails(1, name);
        assertThat(replay("scan - t", "--dir", store, "--answers", "-")
                        .fails(1, name)
                        .out())
                .isEmpty();
    }

    @Test
    void damageToVacuumDataPointsToTheRebuildWhichMendsIt() throws IOException {
        replay("create - t\n" + puts(500, 100) + puts(500, 100), "--dir", store, "--set", "mode=off")
                .succeeds();
        Files.delete(store.resolve("vacuum-data"));

        logvac("verify", store).fails(1, "--rebuild");
        logvac("vacuum", store).fails(1, "--rebuild");
        assertThat(logvac("vacuum", store, "--rebuild").succeeds().out()).contains("Removed 500 versions");
        logvac("verify", store).succeeds();
    }

    private static Map<Path, String> contents(Path root) throws IOException {
        Map<Path, String> contents = new TreeMap<>();
        try (Stream<Path> files = Files.walk(root)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                contents.put(
                        file,
                        file.endsWith("reserve")
                                ? "" + Files.size(file)
                                : HexFormat.of().formatHex(Files.readAllBytes(file)));
            }
        }
        return contents;
    }
}
