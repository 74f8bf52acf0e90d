package io.logvac.kafka.store;

import static io.logvac.kafka.testing.Calls.key;
import static io.logvac.kafka.testing.Calls.show;
import static io.logvac.kafka.testing.Calls.value;
import static io.logvac.kafka.testing.TaskContext.CHANGELOG;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.testing.TaskContext;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import java.util.zip.ZipOutputStream;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stores that earlier builds wrote. A fixture is never made again: a new format adds one, with {@link #main}. */
public class FixtureTest {
    private static final VersionedBytesStoreSupplier SUPPLIER = LogvacStores.versioned("store", Duration.ofSeconds(1));
    private static final int KEYS = 20;
    private static final int PUTS = 600;

    /** Writes one. The arguments are an empty folder to work in, and the zip file. */
    public static void main(String[] args) throws IOException {
        Path folder = Path.of(args[0]);
        TaskContext context = new TaskContext(folder, Map.of());
        VersionedBytesStore store = context.open(SUPPLIER);
        for (int time = 0; time < PUTS; time++) {
            context.at("input", time);
            store.put(key("key" + time % KEYS), value(textAt(time)), time);
        }
        store.commit(Map.of(CHANGELOG, 7L));
        store.close();
        try (ZipOutputStream zip = new ZipOutputStream(Files.newOutputStream(Path.of(args[1])));
                Stream<Path> files = Files.walk(folder)) {
            for (Path file : files.filter(Files::isRegularFile).sorted().toList()) {
                zip.putNextEntry(new ZipEntry(folder.relativize(file).toString()));
                Files.copy(file, zip);
            }
        }
    }

    /** Some are tombstones, the last of one key too, and some take several blocks. */
    private static String textAt(int time) {
        return time % 31 == 0 ? null : time + "v".repeat(time % 100 == 1 ? 9_000 : 30);
    }

    @ParameterizedTest
    @ValueSource(strings = "kver-1.zip")
    void anOldStoreHasItsHistoryAndItsPlaceAndIsStillCollected(String fixture, @TempDir Path folder)
            throws IOException {
        try (ZipFile zip = new ZipFile("src/test/resources/stores/" + fixture)) {
            for (ZipEntry entry : zip.stream().toList()) {
                Files.createDirectories(folder.resolve(entry.getName()).getParent());
                Files.copy(zip.getInputStream(entry), folder.resolve(entry.getName()));
            }
        }
        TaskContext context = new TaskContext(
                folder, Map.of(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2));
        VersionedBytesStore store = context.open(SUPPLIER);
        try {
            assertThat(store.committedOffset(CHANGELOG)).isEqualTo(7);
            assertThat(store.getPosition()).isEqualTo(Position.emptyPosition().withComponent("input", 0, PUTS - 1));
            for (int time = 0; time < PUTS; time++) {
                assertThat(show(store.get(key("key" + time % KEYS), time + 1)))
                        .isEqualTo(textAt(time) == null ? null : textAt(time) + "@" + time);
            }

            store.put(key("clock"), value(""), 10_000);
            ((VersionedStore) store).partition().history().vacuum().drain();
            assertThat(context.metric("logvac-versions-collected")).isEqualTo(PUTS - (KEYS - 1));
        } finally {
            store.close();
        }
    }
}
