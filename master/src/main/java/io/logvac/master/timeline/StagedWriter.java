package io.logvac.master.timeline;

import java.util.ArrayList;
import java.util.List;

/** A writer whose changes have not entered the log. Guarded by the timeline; once decided, it does not change. */
final class StagedWriter {
    static final long NEVER = Long.MAX_VALUE;
    static final long ABORTED = 0;

    final long id;
    final long firstPosition;
    final long sinceMillis;

    /** Its events: those in full pages, and then those in memory. */
    final List<Integer> pages = new ArrayList<>(0);

    byte[] tail = {};
    int tailBytes;

    long lastPosition;
    long preparedAt = NEVER;
    long decidedAt = NEVER;
    long timestamp = ABORTED;

    StagedWriter(long id, long firstPosition, long sinceMillis) {
        this.id = id;
        this.firstPosition = firstPosition;
        this.lastPosition = firstPosition;
        this.sinceMillis = sinceMillis;
    }

    String state() {
        return decidedAt != NEVER
                ? (timestamp == ABORTED ? "aborted" : "committed") + " at position " + decidedAt
                : preparedAt != NEVER ? "prepared" : "open";
    }
}
