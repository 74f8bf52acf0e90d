package io.logvac.harness.process;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.stream.Stream;

/** A folder that goes, with all in it, when it is closed. */
public record TemporaryFolder(Path path) implements Closeable {
    /** A server that has just been told to stop may still make or delete a file. */
    private static final int DELETE_ATTEMPTS = 5;

    /** Makes a new one in the system's temporary folder. */
    public static TemporaryFolder create(String prefix) throws IOException {
        return new TemporaryFolder(Files.createTempDirectory(prefix));
    }

    @Override
    public void close() throws IOException {
        for (int attempt = 1; Files.exists(path); attempt++) {
            try (Stream<Path> entries = Files.walk(path)) {
                for (Path entry : entries.sorted(Comparator.reverseOrder()).toList()) {
                    Files.deleteIfExists(entry);
                }
            } catch (DirectoryNotEmptyException | UncheckedIOException stillInUse) {
                if (attempt == DELETE_ATTEMPTS) {
                    throw new IOException("cannot remove " + path + ": " + stillInUse.getMessage(), stillInUse);
                }
            }
        }
    }
}
