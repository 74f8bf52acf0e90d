package io.logvac.engine.table;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.nio.file.Path;

/**
 * The start of what the engine keeps in a checkpoint: these numbers. The {@link Catalog} follows.
 *
 * @param version the format version
 * @param pageBytes the size of a page
 * @param openings how often the store has been opened
 */
public record Root(int version, int pageBytes, long openings) {
    /** The format version that is written. Version 4 has no shelved versions, 3 has one parked tree at most, 2 has neither secondary indexes nor patches to leaves, and 1 no patches or parked entries at all. */
    public static final int VERSION = 5;

    public static boolean isPageSize(int bytes) {
        return Integer.bitCount(bytes) == 1 && bytes >= 512 && bytes <= 32_768;
    }

    public static Root read(Path directory, Decoder in) throws IOException {
        int version = in.natural();
        if (version > VERSION) {
            throw new DamagedFileException(directory.resolve("checkpoint") + " has a catalog of format version "
                    + version + ", and this logvac reads up to " + VERSION + ": open it with a newer logvac");
        }
        int pageBytes = in.natural();
        if (!isPageSize(pageBytes)) {
            throw in.damaged("it has the impossible page size " + pageBytes);
        }
        return new Root(version, pageBytes, in.number());
    }

    /** Tells whether the storages that follow are saved with their patches and their parked entries. */
    public boolean hasPatches() {
        return version >= 2;
    }

    /** Tells whether leaves have patches, and secondary indexes follow the storages. */
    public boolean hasIndexes() {
        return version >= 3;
    }

    /** Tells whether a file may have several trees of parked entries. */
    public boolean hasParkedTrees() {
        return version >= 4;
    }

    public Encoder write() {
        return new Encoder().number(version).number(pageBytes).number(openings);
    }
}
