package io.logvac.bench.trial;

import java.io.Closeable;
import java.io.IOException;
import java.util.Map;

/** One system on one workload. {@link Procedure} calls these methods, mostly in their order here. */
public interface Trial extends Closeable {
    /** Fills the table, and leaves it durable, cached and with nothing to collect. */
    void load() throws IOException;

    /** Opens the snapshot that keeps the garbage. */
    void openSnapshot() throws IOException;

    /** Changes the workload's rows for a part of its span, as one transaction. {@code pass} counts from 1. */
    void change(long from, long to, int pass) throws IOException;

    /** Gives a collector that does not run by itself its turn, between the passes of a long reader. */
    default void afterPass() throws IOException {}

    /** Makes the changes durable in the data files, and collects nothing. */
    void flush() throws IOException;

    /** Collects and gives back all that the system can while the snapshot is open. For some, that is a flush. */
    default void shrink() throws IOException {
        flush();
    }

    /** Tells whether the snapshot sees exactly the rows that were loaded. */
    boolean snapshotIsRight() throws IOException;

    /** Releases the snapshot, and returns when the garbage is gone. */
    void releaseAndCollect() throws IOException;

    /** Returns when the data files are durable, and the space that the system gives back is back. */
    void settle() throws IOException;

    /** Tells whether a dead version or its index entry is left. */
    boolean hasGarbage() throws IOException;

    /** Tells whether a new reader sees exactly the rows that the workload leaves. */
    boolean rowsAreRight() throws IOException;

    /** Returns the disk space of the table, its index and its old versions. */
    long dataBytes() throws IOException;

    /** Returns the disk space of the redo log. */
    long logBytes() throws IOException;

    /** Adds the figures and runs the checks that only this system has. Only {@link #close} follows. */
    default void finish(Map<Figure, Double> figures) throws IOException {}
}
