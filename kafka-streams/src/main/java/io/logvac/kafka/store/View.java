package io.logvac.kafka.store;

import io.logvac.kafka.tree.Version;
import io.logvac.kafka.tree.VersionLookup;
import java.io.IOException;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.state.VersionedRecord;
import org.jspecify.annotations.Nullable;

/**
 * What a reader gets of the versions, under their lock. One that has ended at the floor or before is never shown, so no answer
 * depends on how far vacuum has come.
 *
 * @param versions what is stored
 * @param floor the start of the retention
 * @param position the input that they reflect
 */
record View(VersionLookup versions, long floor, Position position) {
    /** Returns the value at a time. Before the floor, only the latest is still given. */
    @Nullable
    Version asOf(byte[] key, long timestamp) throws IOException {
        Version found = versions.atOrBefore(key, timestamp < floor ? Long.MAX_VALUE : timestamp);
        return found == null || found.value() == null || found.timestamp() > timestamp ? null : found;
    }

    /** Does the same, and tells when that value ends. */
    @Nullable
    VersionedRecord<byte[]> recordAsOf(byte[] key, long timestamp) throws IOException {
        Version found = asOf(key, timestamp);
        return found == null ? null : recordOf(found, versions.after(key, found.timestamp()));
    }

    static VersionedRecord<byte[]> recordOf(Version version, @Nullable Version next) {
        return next == null
                ? new VersionedRecord<>(version.value(), version.timestamp())
                : new VersionedRecord<>(version.value(), version.timestamp(), next.timestamp());
    }
}
