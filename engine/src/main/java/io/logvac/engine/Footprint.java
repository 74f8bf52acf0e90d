package io.logvac.engine;

import io.logvac.engine.page.DataFile;
import java.io.IOException;

/** What a storage takes on the disk, and how much of that is waste. */
final class Footprint {
    /** The policy leaves a table alone that would give back fewer pages than this. */
    private static final int MIN_SAVED_PAGES = 128;

    private Footprint() {}

    /** Returns the disk space that a storage takes. */
    static long bytes(Core core, Storage storage) throws IOException {
        long bytes = 0;
        for (DataFile file : storage.dataFiles()) {
            bytes += core.files().fs.allocatedBytes(file.handle().path());
        }
        return bytes;
    }

    /** Tells whether tight mode would get space back. A file with a second hard link is never punched. */
    static boolean canBePunched(Core core, Storage storage) throws IOException {
        for (DataFile file : storage.dataFiles()) {
            if (file.handle().linkCount() > 1) {
                return false;
            }
        }
        return core.vacuum().space().canPunch();
    }

    /** Judges by counters alone. Space that the ledger is about to punch is no reason to copy. */
    static boolean looksWasteful(Core core, Storage storage, double threshold) throws IOException {
        long stored = storage.heap.storedBytes();
        if (Math.abs(stored - storage.misjudgedAtBytes) <= stored / 16) {
            return false;
        }
        long allocated = bytes(core, storage) - core.vacuum().space().pendingBytes();
        return allocated - stored > Math.max(threshold * allocated, (double) MIN_SAVED_PAGES * core.pageBytes());
    }
}
