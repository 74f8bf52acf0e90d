package io.logvac.harness.process;

import io.logvac.SnapshotTooOldException;
import io.logvac.harness.trace.TraceException;
import io.logvac.io.DamagedFileException;
import io.logvac.io.NoSpaceException;
import io.logvac.io.NotAStoreException;
import io.logvac.io.StoreInUseException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What the user is told when a command fails.
 *
 * @param exitStatus 1 for a failure, 2 for wrong usage or input
 * @param message what happened
 * @param advice what to do, if there is something to say
 */
public record Failure(
        int exitStatus, String message, @Nullable String advice) {
    public static final int FAILED = 1;
    public static final int WRONG_INPUT = 2;
    public static final String REBUILD_ADVICE = "`logvac vacuum DIR --rebuild` makes vacuum-data anew from the log.";
    private static final int MAX_CAUSES = 16;

    /** Explains an error by the first of its causes that is of a known kind. */
    public static Failure of(Throwable error) {
        Throwable cause = error;
        for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++, cause = cause.getCause()) {
            String message = describe(cause);
            if (cause instanceof Explained explained) {
                return explained.failure;
            } else if (cause instanceof UsageException
                    || cause instanceof TraceException
                    || cause instanceof NotAStoreException) {
                return new Failure(WRONG_INPUT, message, null);
            } else if (cause instanceof DamagedFileException) {
                return new Failure(
                        FAILED,
                        message,
                        "Run `logvac verify` on the store to list all damage."
                                + (isOfVacuumData(message) ? " " + REBUILD_ADVICE : ""));
            } else if (cause instanceof NoSpaceException) {
                return new Failure(
                        FAILED,
                        message,
                        "Make room, or run `logvac vacuum` on the store, which can free space on a full disk.");
            } else if (cause instanceof StoreInUseException) {
                return new Failure(FAILED, message, "`logvac status` works while another program has the store open.");
            } else if (cause instanceof OutOfMemoryError) {
                return new Failure(
                        FAILED,
                        "out of memory: " + message,
                        "Lower --pool-size, or allow a larger heap, as with JAVA_OPTS=-Xmx1g.");
            }
        }
        if (error instanceof IOException
                || error instanceof UncheckedIOException
                || error instanceof SnapshotTooOldException) {
            return new Failure(FAILED, describe(error), null);
        }
        return new Failure(FAILED, "internal error: " + error, "Run it again with --stack-trace to see where.");
    }

    /** Tells whether a message on damage is about the one file that can be rebuilt. */
    public static boolean isOfVacuumData(String damage) {
        return damage.contains("vacuum-data is damaged: ");
    }

    /** The JDK's file errors often have only a path for a message. */
    public static String describe(Throwable error) {
        if (error instanceof FileSystemException failure && failure.getReason() == null) {
            String reason = error.getClass().getSimpleName();
            if (error instanceof NoSuchFileException) {
                reason = "no such file or folder";
            } else if (error instanceof AccessDeniedException) {
                reason = "permission denied";
            } else if (error instanceof NotDirectoryException) {
                reason = "not a folder";
            } else if (error instanceof FileAlreadyExistsException) {
                reason = "a file of that name is in the way";
            }
            return failure.getMessage() + ": " + reason;
        }
        Throwable cause = error.getCause();
        if (cause != null && cause.toString().equals(error.getMessage())) {
            return describe(cause);
        }
        return Objects.requireNonNullElse(error.getMessage(), error.toString());
    }

    /** Returns an error that a command can throw to have this failure reported. */
    public IOException toException(@Nullable Throwable cause) {
        return new Explained(this, cause);
    }

    private static final class Explained extends IOException {
        private static final long serialVersionUID = 1L;

        private final transient Failure failure;

        Explained(Failure failure, @Nullable Throwable cause) {
            super(failure.message, cause);
            this.failure = failure;
        }
    }
}
