package io.logvac.reclaim;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/**
 * The disk space of a copy-on-write host. All that is done here counts from the checkpoint that includes it: after a
 * crash the state is that of the last one. Thread-safe.
 */
public interface Space {
    /**
     * Registers an existing file inside the store's folder, or returns the known one. The host may use no byte from
     * {@code firstOffset} on that it has not allocated.
     *
     * @param firstOffset where the file's header ends
     * @throws IllegalArgumentException if the path is no plain file inside the folder, if the file is known with
     *     another header length, or if it is not known and is already longer than its header
     * @throws IllegalStateException if the file is being deleted
     */
    FileSpace manage(Path file, long firstOffset) throws IOException;

    /**
     * Deletes a file or folder that is already unreachable, managed or not. Its ranges are forgotten at once. When the
     * next checkpoint is durable it is moved to the trash and unlinked in the background, whatever crashes follow. It
     * may be missing.
     */
    void delete(Path fileOrFolder) throws IOException;

    /**
     * Tells whether a path, or a folder above it, is being deleted. That lasts until it is gone <em>and</em> a later
     * checkpoint says so, since recovery would delete it again. Until then the name must not be used anew.
     */
    boolean isDeleting(Path file);

    /** Returns the managed files, in the order of their names. */
    List<Path> managedFiles();

    /** Returns the size of what has been freed and still waits for a checkpoint or a punch. */
    long pendingBytes();

    /** Tells whether holes can be punched, and free their blocks. On btrfs they do not, and none is punched. */
    boolean canPunch();

    /** Returns the space left on the disk, without the reserve, or {@link Long#MAX_VALUE} if it is not known. */
    long freeBytes() throws IOException;
}
