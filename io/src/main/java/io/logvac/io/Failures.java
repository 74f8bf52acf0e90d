package io.logvac.io;

import io.logvac.io.channel.Patience;
import io.logvac.io.libc.Libc;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Turns the JDK's I/O errors, which carry no error number and often no file, into those that logvac promises. */
final class Failures {
    private static final Path FULL_DEVICE = Path.of("/dev/full");
    private static final List<String> FULL_DISK_TEXTS =
            List.of("No space left on device", "uota exceeded", "not enough space on the disk");

    private static final int ENFILE = 23;
    private static final int EMFILE = 24;

    private final Supplier<Optional<Libc>> libc;
    private final Patience patience;

    Failures(Supplier<Optional<Libc>> libc, Patience patience) {
        this.libc = libc;
        this.patience = patience;
    }

    /** Runs an action that opens something, waits while no descriptor is free, and explains a failure. */
    <T> T patiently(String action, Path file, Patience.Attempt<T> attempt) throws IOException {
        try {
            return patience.outlast(this::meansNoDescriptor, attempt);
        } catch (IOException e) {
            if (meansNoDescriptor(e)) {
                throw new IOException(
                        "cannot " + action + " " + file + ": no file descriptor has been free for " + patience
                                + " (too many open files); close some, or raise `ulimit -n`",
                        e);
            }
            throw explain(action, file, e);
        }
    }

    /** Returns the error to throw for one that met an action, such as "write", on a file. */
    IOException explain(String action, Path file, IOException error) {
        if (error instanceof NoSpaceException || error instanceof StoreInUseException) {
            return error;
        }
        if (error instanceof ClosedChannelException) {
            return new IOException("cannot " + action + " " + file + ": it is closed", error);
        }
        String reason = error instanceof FileSystemException named ? named.getReason() : error.getMessage();
        // Telling a full disk may load the C library, which takes memory.
        if (reason != null && !(error.getCause() instanceof OutOfMemoryError) && meansFullDisk(reason)) {
            return new NoSpaceException(file, error);
        }
        if (reason == null && error instanceof AccessDeniedException denied) {
            IOException spelledOut =
                    new AccessDeniedException(denied.getFile(), denied.getOtherFile(), "permission denied");
            spelledOut.initCause(error);
            return spelledOut;
        }
        return error instanceof FileSystemException
                ? error
                : new IOException("cannot " + action + " " + file + ": " + (reason == null ? error : reason), error);
    }

    private boolean meansNoDescriptor(IOException error) {
        String reason = error instanceof FileSystemException named ? named.getReason() : null;
        // English comes first, since loading the C library takes descriptors too.
        return reason != null
                && (reason.contains("Too many open files")
                        || reason.contains("No file descriptors available")
                        || libc.get()
                                .filter(c -> reason.contains(c.describe(EMFILE)) || reason.contains(c.describe(ENFILE)))
                                .isPresent());
    }

    private boolean meansFullDisk(String reason) {
        return FULL_DISK_TEXTS.stream().anyMatch(reason::contains)
                || localTexts().stream().anyMatch(reason::contains);
    }

    /** Returns the words for a full disk in the process's locale. */
    private List<String> localTexts() {
        Optional<Libc> c = libc.get();
        if (c.isPresent()) {
            return List.of(c.get().describe(Libc.ENOSPC), c.get().describe(Libc.EDQUOT));
        }
        if (Files.isWritable(FULL_DEVICE) && !Files.isRegularFile(FULL_DEVICE)) {
            try (FileOutputStream full = new FileOutputStream(FULL_DEVICE.toFile())) {
                full.write(0);
            } catch (IOException sample) {
                return Stream.ofNullable(sample.getMessage()).toList();
            }
        }
        return List.of();
    }
}
