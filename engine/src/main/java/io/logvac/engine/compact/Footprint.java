package io.logvac.engine.compact;

import io.logvac.Books;
import io.logvac.Packing;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.table.TableFiles;
import io.logvac.engine.table.TreeFile;
import io.logvac.reclaim.Space;
import java.io.IOException;

/**
 * What a storage takes on the disk, and how much of that is waste, by the ledger's books. The file system's count of a
 * file's blocks will not do: XFS adds what it has preallocated, and btrfs leaves out what its holes have not freed.
 */
public final class Footprint {
    /** The policy leaves a table alone that would give back fewer pages than this. */
    private static final int MIN_SAVED_PAGES = 128;

    private Footprint() {}

    /** Returns the disk space that a storage takes, without what is about to be punched. */
    public static long bytes(TableFiles files, TreeFile storage) {

        long bytes = 0;
        for (DataFile file : storage.dataFiles()) {
            bytes += bytes(file, files.blockBytes);
        }
        return bytes;
    }

    /** Returns the disk space that one file takes. Its header is written in one block. */
    static long bytes(DataFile file, long blockBytes) {
        long bytes = Math.min(file.headerBytes(), blockBytes) + file.space().heldBytes();
        return (bytes + blockBytes - 1) / blockBytes * blockBytes;
    }

    /** Tells whether tight mode would get space back. A file with a second hard link is never punched. */
    static boolean canBePunched(Space space, TreeFile storage) throws IOException {
        return !isLinked(storage) && space.canPunch();
    }

    /** Tells, with no I/O, whether the library would have a storage copied since its free space does not go back. */
    static boolean isStuck(Packing packing, TreeFile storage) {
        long size = 0;
        long used = 0;
        for (Books books : storage.books()) {
            if (!books.isComplete()) {
                return false;
            }
            size += books.sizeBytes();
            used += books.usedBytes();
        }
        return hasChanged(storage) && packing.prefersCopy(heldBytes(storage), size, used);
    }

    /** Tells whether a file has a second hard link, so that deleting it would free nothing. */
    static boolean isLinked(TreeFile storage) throws IOException {
        for (DataFile file : storage.dataFiles()) {
            if (file.handle().linkCount() > 1) {
                return true;
            }
        }
        return false;
    }

    /** Judges by counters alone, with no I/O. Space that the ledger is about to punch is no reason to copy. */
    static boolean looksWasteful(TableFiles files, TreeFile storage, double threshold) {
        long held = heldBytes(storage);
        return hasChanged(storage)
                && held - storage.storedBytes()
                        > Math.max(threshold * held, (double) MIN_SAVED_PAGES * files.pageBytes());
    }

    private static boolean hasChanged(TreeFile storage) {
        long stored = storage.storedBytes();
        return Math.abs(stored - storage.misjudgedAtBytes) > stored / 16;
    }

    private static long heldBytes(TreeFile storage) {
        return storage.dataFiles().stream()
                .mapToLong(file -> file.space().heldBytes())
                .sum();
    }
}
