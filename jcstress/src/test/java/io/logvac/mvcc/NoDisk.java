package io.logvac.mvcc;

import io.logvac.SnapshotTooOldException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.Scheduler;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogPosition;
import io.logvac.wal.Segments;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.OptionalLong;

/** The surroundings of the racing classes: files that discard all, since a race is run millions of times. */
final class NoDisk {
    static final FileSystem FILES = discarding(FileSystem.class, discarding(FileHandle.class, null));
    static final Path PATH = Path.of("nowhere");

    /** Only the committing actor appends to the log, so sharing it orders nothing between the two. */
    private static final Log LOG = log();

    private static final Scheduler CLOCK = new ManualScheduler(0, 0);
    private static final Refusals REFUSALS = new Refusals(() -> 10, SnapshotTooOldException::new);

    private NoDisk() {}

    /** Returns a table in which the ids below {@code nextId} have committed. */
    static TransactionTable transactions(long nextId) {
        return new TransactionTable(LOG, null, CLOCK, REFUSALS, Point.first(nextId, IdSet.EMPTY));
    }

    static Readers readers(TransactionTable transactions) {
        return new Readers(CLOCK, REFUSALS, transactions, () -> {});
    }

    static TransactionTable.Writer begin(TransactionTable transactions) {
        try {
            return transactions.begin("writer", OptionalLong.empty());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static void commit(TransactionTable.Writer transaction) {
        try {
            transaction.commit(true);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Log log() {
        try {
            Segments segments = new Segments(FILES, PATH, new LogGeometry(16_384, 31, 256), 1);
            return new Log(segments, LogPosition.START, 64, 2, () -> 0);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static <T> T discarding(Class<T> type, Object opened) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(),
                new Class<?>[] {type},
                (proxy, method, args) -> method.getName().equals("open") ? opened : null));
    }
}
