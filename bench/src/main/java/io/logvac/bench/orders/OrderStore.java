package io.logvac.bench.orders;

import io.logvac.engine.RowVisitor;
import java.io.Closeable;
import java.io.IOException;

/** A system that keeps the {@link Relation}s, under snapshot isolation. Thread-safe. */
public interface OrderStore extends Closeable {
    /** A transaction, for one thread. Closing it rolls back what is not committed. */
    interface Work extends Closeable {
        /** Returns a row that must exist. */
        byte[] get(Relation table, byte[] key) throws IOException;

        /** Adds a row. */
        void insert(Relation table, byte[] key, byte[] value) throws IOException;

        /** Replaces a row, and leaves its indexed bytes as they are. */
        void update(Relation table, byte[] key, byte[] value) throws IOException;

        /** Deletes a row of a table that has no index. */
        void delete(Relation table, byte[] key) throws IOException;

        /** Visits the rows in a range of keys. */
        void scan(Relation table, byte[] from, byte[] to, RowVisitor visitor) throws IOException;

        /** Visits the rows in a range of the table's index. */
        void find(Relation table, byte[] from, byte[] to, RowVisitor visitor) throws IOException;

        void commit() throws IOException;
    }

    /** Creates the tables and their indexes. */
    void create() throws IOException;

    Work begin() throws IOException;

    /** Tells whether a failure means only that another transaction came between. */
    boolean isConflict(Exception failure);

    /** Collects to the end, with no reader open, and returns how many versions and index entries are left. */
    long collect() throws IOException;

    long dataBytes() throws IOException;

    long logBytes() throws IOException;
}
