package io.logvac.io;

import io.logvac.io.channel.Patience;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Path;

/**
 * A rename that makes up for what Windows lacks. It refuses to replace a file that anybody has open, so the reader is
 * waited for. And the JDK can neither sync a folder there nor ask for a write-through rename, so the file is synced under
 * its new name, which has NTFS flush its log of names.
 */
final class WindowsRename {
    /** The system's own atomic rename. */
    @FunctionalInterface
    interface Move {
        void run(Path from, Path to) throws IOException;
    }

    private final FileSystem fs;
    private final Move move;
    private final Patience patience;

    WindowsRename(FileSystem fs, Move move, Patience patience) {
        this.fs = fs;
        this.move = move;
        this.patience = patience;
    }

    void run(Path from, Path to) throws IOException {
        boolean replaces = fs.kind(to) == FileSystem.Kind.FILE;
        try {
            patience.outlast(e -> replaces && mayBeOpen(e), () -> {
                move.run(from, to);
                return to;
            });
        } catch (IOException e) {
            throw replaces && mayBeOpen(e)
                    ? new IOException(
                            to + " has been open in another program, or read-only, for " + patience
                                    + ", and Windows replaces no such file",
                            e)
                    : e;
        }
        if (fs.kind(to) == FileSystem.Kind.FILE) {
            sync(to);
        }
    }

    private void sync(Path file) throws IOException {
        try (FileHandle handle =
                patience.outlast(WindowsRename::isUnnamed, () -> fs.open(file, FileSystem.Mode.WRITE))) {
            handle.sync();
        } catch (AccessDeniedException readOnly) {
            // Only a host's file on its way to the trash can be, and the next sync of any file covers its name.
            System.getLogger(WindowsRename.class.getName())
                    .log(System.Logger.Level.DEBUG, "the new name of " + file + " cannot be synced", readOnly);
        }
    }

    private static boolean mayBeOpen(IOException error) {
        return error instanceof AccessDeniedException || isUnnamed(error);
    }

    /**
     * The JDK has no class for a sharing violation, which a virus scanner causes, and its text is in the user's
     * language.
     */
    private static boolean isUnnamed(IOException error) {
        return error.getClass() == FileSystemException.class;
    }
}
