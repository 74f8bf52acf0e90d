package io.logvac.reclaim;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/**
 * The disk space of a host. All that is done here counts from the checkpoint that includes it: after a
 * crash the state is that of the last one. Thread-safe.
 */
public interface Space {
    /**
     * Registers a new file inside the store's folder, or returns the known one. The host may use no byte from
     * {@code firstOffset} on that it has not allocated.
     *
     * @param firstOffset where the file's header ends
     * @throws IllegalArgumentException if the path is no plain file inside the folder, if the file is known with
     *     another header length, or if it is not known and is already longer than its header
     * @throws IllegalStateException if the file is being deleted
     */
    FileSpace manage(Path file, long firstOffset) throws IOException;

    /**
     * Like {@link #manage}, for a file that has data already. All of it counts as allocated, until the host frees it. From
     * then on the file grows only by {@link FileSpace#allocate}: after a crash it is cut back to the last checkpoint's end.
     */
    default FileSpace adopt(Path file, long firstOffset) throws IOException {
        throw new UnsupportedOperationException("this space adopts no file");
    }

    /**
     * Registers a file inside the store's folder that the host appends to by itself, new or not, or returns the known one.
     * The host only frees its ranges, which are then punched. It never writes there again, and removes the file only with
     * {@link #delete}. The file's length is left alone, after a crash too, and freeing a range twice does no harm.
     *
     * @throws IllegalArgumentException if the path is no plain file inside the folder, or is known and not append-only
     * @throws IllegalStateException if the file is being deleted
     */
    default FileSpace appendOnly(Path file) throws IOException {
        throw new UnsupportedOperationException("this space has no append-only files");
    }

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
