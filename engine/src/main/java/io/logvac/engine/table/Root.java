package io.logvac.engine.table;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.nio.file.Path;

/**
 * The start of what the engine keeps in a checkpoint: a format version, and then these. The {@link Catalog} follows.
 *
 * @param pageBytes the size of a page
 * @param openings how often the store has been opened
 */
public record Root(int pageBytes, long openings) {
    private static final int VERSION = 1;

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
        return new Root(pageBytes, in.number());
    }

    public Encoder write() {
        return new Encoder().number(VERSION).number(pageBytes).number(openings);
    }
}
