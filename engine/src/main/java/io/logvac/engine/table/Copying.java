package io.logvac.engine.table;

import io.logvac.io.Encoder;
import java.io.IOException;

/** A table's compaction, as far as the catalog and the table's writers need to know it. */
public interface Copying {
    /** Returns the storage that is being filled. */
    Storage copy();

    /** Returns the storage that the table does not read. */
    Storage other();

    /** Tells whether the copy's index has been built. */
    boolean hasIndex();

    /** Saves its progress in the catalog, starting with the id of {@link #other}. */
    void write(Encoder out);

    /** Tells whether a writer must {@link #help} before it writes, given whether it already has. */
    boolean needsHelp(boolean helped);

    /** Takes a step for a writer, who holds no lock. */
    void help() throws IOException;
}
