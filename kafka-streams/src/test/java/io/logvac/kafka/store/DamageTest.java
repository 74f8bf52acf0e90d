package io.logvac.kafka.store;

import static io.logvac.kafka.testing.Calls.key;
import static io.logvac.kafka.testing.Calls.show;
import static io.logvac.kafka.testing.Calls.value;
import static io.logvac.kafka.testing.TaskContext.CHANGELOG;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.testing.TaskContext;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.streams.errors.TaskMigratedException;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Whatever befalls a closed store's files, it opens either whole or empty. So no one has to delete a folder by hand. */
class DamageTest {
    private static final int KEYS = 300;
    private static final String STORE = "0_0/logvac/store";

    enum Harm {
        DELETED,
        EMPTIED,
        CUT_IN_HALF,
        ZEROED,
        HEADER_OVERWRITTEN,
        MIDDLE_OVERWRITTEN;

        void befall(Path path) throws IOException {
            if (this == DELETED) {
                Files.delete(path);
                return;
            }
            try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
                long length = file.length();
                switch (this) {
                    case EMPTIED -> file.setLength(0);
                    case CUT_IN_HALF -> file.setLength(length / 2);
                    case ZEROED -> file.write(new byte[(int) length]);
                    default -> {
                        file.seek(this == HEADER_OVERWRITTEN ? 4 : length / 2);
                        file.writeLong(0x1234_5678_9ABC_DEF0L);
                    }
                }
            }
        }
    }

    @TempDir
    Path folder;

    @ParameterizedTest
    @EnumSource
    void harmToAnyOneFileLeavesAllOrNothing(Harm harm) throws IOException {
        Path sound = folder.resolve("sound");
        fill(sound);
        List<Path> files;
        try (Stream<Path> all = Files.walk(sound)) {
            files = all.filter(Files::isRegularFile)
                    .map(sound::relativize)
                    .sorted()
                    .toList();
        }
        assertThat(files).hasSizeGreaterThan(4);
        for (Path harmed : files) {
            Path application = folder.resolve("with-" + harmed.getFileName());
            for (Path file : files) {
                Files.createDirectories(application.resolve(file).getParent());
                Files.copy(sound.resolve(file), application.resolve(file));
            }
            harm.befall(application.resolve(harmed));
            try {
                assertAllOrNothing(application);
            } catch (TaskMigratedException foundLater) {
                assertThat(assertAllOrNothing(application)).as("%s", harmed).isFalse();
            }
        }
    }

    @Test
    void whatACrashHasLeftOfAWipeIsDeleted() throws IOException {
        fill(folder);
        Files.move(folder.resolve(STORE), folder.resolve(STORE + "~"));
        assertThat(assertAllOrNothing(folder)).isFalse();
        assertThat(folder.resolve(STORE + "~")).doesNotExist();
    }

    private static VersionedBytesStore open(Path application) {
        return new TaskContext(application, Map.of()).open(LogvacStores.versioned("store", Duration.ofSeconds(5)));
    }

    private static void fill(Path application) {
        VersionedBytesStore store = open(application);
        for (int i = 0; i < 2 * KEYS; i++) {
            store.put(key("key" + i % KEYS), value("v".repeat(100)), i);
        }
        store.commit(Map.of(CHANGELOG, 7L));
        store.close();
    }

    /** Returns whether it has all. */
    private static boolean assertAllOrNothing(Path application) {
        VersionedBytesStore store = open(application);
        try {
            boolean whole = store.committedOffset(CHANGELOG) != null;
            for (int i = 0; i < KEYS; i++) {
                assertThat(show(store.get(key("key" + i))))
                        .as("%s", application)
                        .isEqualTo(whole ? "v".repeat(100) + "@" + (KEYS + i) : null);
            }
            store.put(key("more"), value("v"), 1_000);
            return whole;
        } finally {
            store.close();
        }
    }
}
