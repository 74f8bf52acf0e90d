package io.logvac.testkit;

import io.logvac.Hold;
import io.logvac.Status;
import io.logvac.Vacuum;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A host, as the kit drives it. Tables are numbered from 1 and exist from their first write; a dropped one's number is
 * not used again. Keys and values are short ASCII. No two open writers write one key, and one thread makes all calls.
 */
public interface Subject extends Closeable {
    /** Returns the host's collector. */
    Vacuum vacuum();

    /** Starts a transaction that writes. */
    Writer write() throws IOException;

    /** Takes a snapshot of what is committed. */
    Reader read() throws IOException;

    /** Counts the versions that the storage holds in all tables, dead or not, dropped or not, and any tombstones. */
    long storedVersions() throws IOException;

    /**
     * Lets go of the past, as if a long time went by. The kit calls it before vacuum runs, and then expects only what its own
     * readers and writers need to stay. This moves every hold to the present. A host with a clock of its own moves that too.
     */
    default void letTimePass() throws IOException {
        for (Status.Holder holder : vacuum().status().holders()) {
            if (holder.kind() == Status.HolderKind.HOLD) {
                vacuum().findHold(holder.name()).ifPresent(Hold::advance);
            }
        }
    }

    /** Returns how many bytes of removed values the host may keep on the simulated disk before it frees or reuses any. */
    default long unfreedBytes() {
        return 256 << 10;
    }

    /** Returns the host's secondary index on the values of the rows, if it has one. */
    default Optional<Index> index() {
        return Optional.empty();
    }

    /** Returns the writer that was {@linkplain Writer#prepare prepared} under a name before a restart, to commit or abort. */
    default Writer prepared(String name) throws IOException {
        throw new UnsupportedOperationException("a Subject whose writers prepare must implement prepared(name)");
    }

    /** Closes the host. After a crash it may throw, but must still let go of whatever it holds outside the disk. */
    @Override
    void close() throws IOException;

    /** A transaction that writes. */
    interface Writer {
        /** Inserts a row or replaces it. */
        void put(int table, String key, String value) throws IOException;

        /** Deletes a row that this transaction sees. */
        void delete(int table, String key) throws IOException;

        /** Drops a table. */
        void drop(int table) throws IOException;

        /** Commits durably. */
        void commit() throws IOException;

        /** Aborts. */
        void abort() throws IOException;

        /** Marks a point to go back to, if the host has savepoints. */
        default Optional<Savepoint> savepoint() throws IOException {
            return Optional.empty();
        }

        /** Durably promises that it can commit, and returns true; or returns false if the host has no such step. */
        default boolean prepare(String name) throws IOException {
            return false;
        }
    }

    /** A snapshot. */
    interface Reader extends Closeable {
        /** Returns a row's value, or null if the snapshot sees no such row. */
        @Nullable
        String get(int table, String key) throws IOException;
    }

    /** A point in a transaction. */
    @FunctionalInterface
    interface Savepoint {
        /** Takes back the writes since. The transaction goes on. */
        void rollBack() throws IOException;
    }

    /** A secondary index, whose key is a row's whole value. */
    interface Index {
        /** Returns the keys of the rows with a value, in any order, as one of this subject's readers finds them through the index. */
        List<String> keysWith(Reader reader, int table, String value) throws IOException;

        /** Counts the entries that the index holds for all tables, dead or not. */
        long entries() throws IOException;
    }
}
