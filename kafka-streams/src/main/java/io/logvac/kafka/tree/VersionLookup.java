package io.logvac.kafka.tree;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Finds a key's versions, tombstones included, by time. */
public interface VersionLookup {
    /** Returns the last version whose timestamp is at most the given one. */
    @Nullable
    Version atOrBefore(byte[] key, long timestamp) throws IOException;

    /** Returns the first version whose timestamp is higher. */
    @Nullable
    Version after(byte[] key, long timestamp) throws IOException;
}
