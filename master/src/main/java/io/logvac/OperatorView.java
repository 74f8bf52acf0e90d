package io.logvac;

import java.io.IOException;
import java.util.function.Consumer;

/**
 * What an operator needs: to see what vacuum does, to steer it and to wait for it. A view of a {@link Vacuum}, and like
 * it thread-safe.
 */
public interface OperatorView {
    /** Returns what vacuum is doing, and what keeps it back. */
    Status status();

    /**
     * Returns when all that can be reclaimed now is gone, durably, and its space, the log's included, is back with the
     * file system. That takes in {@link Setting#PACK packing}. It works while vacuum is paused or off, too.
     *
     * @throws IOException also if a job is set aside, once the rest is done
     */
    void drain() throws IOException;

    /**
     * Like {@link #drain}, but returns as soon as the garbage is gone from the host's pages, without waiting for a
     * checkpoint or the file system. It packs nothing, and lets the files grow by what it changes. If a crash comes before the next checkpoint, opening removes it again first.
     */
    void collect() throws IOException;

    /** Stops sending out jobs; those under way end. */
    void pause();

    /** Undoes {@link #pause}. */
    void resume();

    /** Gives the jobs that were set aside a new set of attempts. */
    void retrySetAside();

    /** Returns the settings in force. */
    VacuumConfig config();

    /** Changes a setting while running. It must be one that {@link Setting#isLive}. */
    <T extends Comparable<T>> void set(Setting<T> setting, T value);

    /** Describes the log, vacuum data, the pinned list, dropped files and the ledger, a line at a time. */
    void dump(Consumer<String> line) throws IOException;

    /** Checks every checksum and structure of the collector's own files, and reports each problem. */
    void verify(Consumer<String> problem) throws IOException;
}
