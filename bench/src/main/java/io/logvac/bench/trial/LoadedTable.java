package io.logvac.bench.trial;

import java.io.Closeable;
import java.io.IOException;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;

/** One system under a steady {@link Load}. Each client and each reader is for one thread at a time. */
public interface LoadedTable extends Closeable {
    /** Creates the table with its rows, and leaves it durable and with nothing to collect. */
    void load(Load load, RowContent rows) throws IOException;

    /** Connects a client. */
    Connection connect() throws IOException;

    /** Takes a snapshot. */
    Reader snapshot() throws IOException;

    /** Returns the disk space of the table, its index and its old versions. */
    long dataBytes() throws IOException;

    /** Returns the disk space of the log. */
    long logBytes() throws IOException;

    /** Tells whether all that it writes is written by this process. */
    boolean isInProcess();

    /** Collects to the end, with no reader open, and tells whether exactly so many versions are left. Order entry counts its rows itself, and checks them. */
    boolean collectsDownTo(long versions) throws IOException;

    /** A client of either kind. */
    sealed interface Connection extends Closeable {}

    /** A client that chooses its transactions itself. */
    non-sealed interface Terminal extends Connection {
        /** Runs one, and returns false if another client came between. */
        boolean transact() throws IOException;
    }

    /** A client of one table. Each call is a transaction. */
    non-sealed interface Client extends Connection {
        /** Reads a row, and writes it back changed in place. Returns false if another client came between. */
        boolean update(long key, Consumer<byte[]> change) throws IOException;

        /** Deletes the first row of the table, adds another, and returns the key of the first. */
        long rotate(long newKey, byte[] value) throws IOException;

        void put(long key, byte[] value) throws IOException;

        void delete(long key) throws IOException;
    }

    /** A snapshot. */
    interface Reader extends Closeable {
        /** Visits the rows before a key, in order. */
        void scan(long endKey, ObjLongConsumer<byte[]> row) throws IOException;
    }
}
