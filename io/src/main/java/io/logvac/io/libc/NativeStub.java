package io.logvac.io.libc;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Finds a place for the small library that jnr-ffi unpacks, loads and deletes again. It gets one try in a JVM's life,
 * and the temporary folder may be full just when holes matter most, or be mounted {@code noexec}.
 */
final class NativeStub {
    private static final String FOLDER_PROPERTY = "jffi.extract.dir";

    /** More than the library takes on any processor. */
    private static final int ROOM_BYTES = 256 << 10;

    private NativeStub() {}

    /**
     * Runs the first use of jnr-ffi, which is pointed to a folder that will do, unless the program has named one.
     *
     * @throws UnsatisfiedLinkError if it fails, with what was wrong with each folder
     */
    static <T> T load(Supplier<T> firstUse) {
        List<String> refusals = new ArrayList<>();
        boolean pointed = System.getProperty(FOLDER_PROPERTY) == null && pointToAFolder(refusals);
        try {
            return firstUse.get();
        } catch (LinkageError e) {
            if (pointed || refusals.isEmpty()) {
                throw e;
            }
            UnsatisfiedLinkError explained = new UnsatisfiedLinkError("no folder takes its loader: "
                    + String.join(", ", refusals) + "; name one with -D" + FOLDER_PROPERTY);
            explained.initCause(e);
            throw explained;
        } finally {
            if (pointed) {
                System.clearProperty(FOLDER_PROPERTY);
            }
        }
    }

    private static boolean pointToAFolder(List<String> refusals) {
        List<String> folders = Stream.of(
                        System.getProperty("java.io.tmpdir"),
                        System.getenv("XDG_RUNTIME_DIR"),
                        "/dev/shm",
                        "/tmp",
                        "/var/tmp",
                        "/run",
                        System.getProperty("user.home"),
                        System.getProperty("user.dir"))
                .filter(Objects::nonNull)
                .distinct()
                .toList();
        for (String folder : folders) {
            try {
                if (takesAProgram(Path.of(folder))) {
                    System.setProperty(FOLDER_PROPERTY, folder);
                    return true;
                }
                refusals.add(folder + " is mounted noexec");
            } catch (IOException | InvalidPathException e) {
                refusals.add(folder + " is full or cannot be written");
            }
        }
        return false;
    }

    private static boolean takesAProgram(Path folder) throws IOException {
        Path trial = Files.createTempFile(
                folder,
                "logvac",
                null,
                PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
        try {
            Files.write(trial, new byte[ROOM_BYTES]);
            return Files.isExecutable(trial);
        } finally {
            Files.delete(trial);
        }
    }
}
