package io.logvac.mvcc;

import java.time.Instant;
import java.util.Locale;

/**
 * A snapshot, a writer or a hold, as status lists it.
 *
 * @param key its name in the pinned list
 * @param oldestId the lowest id whose deletes it may keep
 */
public record Holder(Kind kind, String name, long key, long sinceMillis, long oldestId) {
    /** What it is. */
    public enum Kind {
        SNAPSHOT,
        WRITER,
        HOLD
    }

    /** Returns its kind, name and age, for an error. */
    public String describe() {
        return kind.name().toLowerCase(Locale.ROOT) + " '" + name + "', there since "
                + Instant.ofEpochMilli(sinceMillis);
    }
}
