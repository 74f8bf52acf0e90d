package io.logvac;

import java.io.IOException;

/** A host with its own transactions, timestamps and log, which it tells of through {@link Vacuum#timeline}. */
public interface TimelineHost extends Host {
    /**
     * Tells the timeline again of every event from a position on, in the order of the log: also of the writes that
     * aborted, or never ended. The host first makes that log durable. It is called at every opening, after {@link
     * #restore} and before {@link #recovered}. Each writer that is then neither decided nor prepared is aborted.
     *
     * @param position what the last checkpoint has; 0 in a new store. Earlier events are passed over
     * @return the end of the host's log: above every position told, and at most that of the next event
     */
    long replay(Timeline timeline, long position) throws IOException;
}
