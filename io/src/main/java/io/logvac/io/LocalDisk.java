package io.logvac.io;

import io.logvac.io.libc.Libc;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Set;

/** What differs between the file systems of Linux, asked without changing anything that has a name. */
final class LocalDisk {
    private static final int BTRFS = 0x9123683e;
    private static final int OVERLAY = 0x794c7630;
    private static final int RAMFS = 0x858458f6;
    private static final int EXT4 = 0xef53;
    private static final int XFS = 0x58465342;
    private static final int TMPFS = 0x01021994;
    private static final Set<Integer> KNOWN_TO_PUNCH = Set.of(EXT4, XFS, TMPFS);
    private static final int PROBE_BYTES = 4096;

    private final Libc libc;

    LocalDisk(Libc libc) {
        this.libc = libc;
    }

    HoleSupport holeSupport(Path directory) throws IOException {
        Libc.Volume volume = libc.volume(directory);
        if (isBtrfs(volume)) {
            return new HoleSupport(
                    HoleSupport.Effect.FREES_WHOLE_EXTENTS,
                    "cannot be relied on: btrfs frees an extent only once no part of it is in use");
        }
        try {
            int fd = libc.openUnnamed(directory);
            Closeable descriptor = libc.closing(directory, fd);
            try (descriptor) {
                return libc.punch(directory, fd, 0, PROBE_BYTES) ? HoleSupport.FULL : HoleSupport.REFUSED;
            }
        } catch (IOException e) {
            // The folder is read-only or full, or its file system has no unnamed files.
            if (KNOWN_TO_PUNCH.contains(volume.type())) {
                return HoleSupport.FULL;
            }
            return volume.type() == RAMFS
                    ? HoleSupport.REFUSED
                    : new HoleSupport(
                            HoleSupport.Effect.UNKNOWN,
                            "are not known to work, as none could be tried (" + e.getMessage() + ")");
        }
    }

    boolean sharesBlocks(Path file) throws IOException {
        int fd = libc.open(file, false);
        Closeable descriptor = libc.closing(file, fd);
        try (descriptor) {
            return libc.hasSharedExtent(file, fd);
        }
    }

    /** btrfs frees blocks when it commits a transaction: every 30 s, and not for the sync of a file or folder. */
    void settleFreeSpace(Path directory) throws IOException {
        if (isBtrfs(libc.volume(directory))) {
            int fd = libc.open(directory, false);
            Closeable descriptor = libc.closing(directory, fd);
            try (descriptor) {
                libc.syncVolume(directory, fd);
            }
        }
    }

    /** An overlay passes on the counts of its upper layer, and btrfs is the one of those that counts no inodes. */
    private static boolean isBtrfs(Libc.Volume volume) {
        return volume.type() == BTRFS || (volume.type() == OVERLAY && volume.inodes() == 0 && volume.blocks() > 0);
    }
}
