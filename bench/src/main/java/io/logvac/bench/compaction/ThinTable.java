package io.logvac.bench.compaction;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.bench.machine.Programs;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.RowContent;
import io.logvac.engine.CompactionResult;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.process.TemporaryFolder;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/** A table with every second row deleted and vacuumed, and not packed. Each run gets a copy of its folder. */
public final class ThinTable implements Closeable {
    private static final String TABLE = "t";
    private static final int TRANSACTION_ROWS = 1000;

    private final Scratch scratch;
    private final StoreOptions options;
    private final int rows;
    private final byte[] value;
    private final TemporaryFolder loaded;
    private long liveBytes;

    /** Makes its folder. {@link #load} comes next. */
    public ThinTable(Scratch scratch, VacuumConfig config, int rows, int valueBytes) throws IOException {
        this.scratch = scratch;
        this.options = StoreOptions.defaults().withSyncCommits(false).withVacuum(config.with(Setting.PACK, false));
        this.rows = rows;
        this.value = new byte[valueBytes];
        new SplittableRandom(0).nextBytes(value);
        this.loaded = scratch.newFolder();
    }

    /** Loads the rows, and deletes the odd ones. */
    public void load() throws IOException {
        try (Store store = Store.open(loaded.path(), options)) {
            try (Session session = store.begin("create")) {
                session.createTable(TABLE);
                session.commit();
            }
            writeRows(store, false);
            writeRows(store, true);
            store.vacuum().drain();
            liveBytes = store.liveBytes();
        }
    }

    /** Compacts a copy, and checks its rows. */
    public Map<Figure, Double> compact() throws IOException {
        try (TemporaryFolder folder = newCopy();
                Store store = Store.open(folder.path(), options)) {
            Map<Figure, Double> figures = new EnumMap<>(Figure.class);
            scratch.quiesce();
            long start = System.nanoTime();
            // The last report comes once the swap is durable.
            List<CompactionResult> results =
                    store.compact(false, (table, done, total) -> figures.put(Figure.COPIED, secondsSince(start)));
            figures.put(Figure.REPLACED, secondsSince(start));
            if (results.size() != 1 || !hasTheEvenRows(store)) {
                throw new IOException("compact has done nothing, or left wrong rows");
            }
            figures.put(Figure.LOADED_SIZE, (double) results.get(0).beforeBytes());
            figures.put(Figure.SETTLED_SIZE, (double) results.get(0).afterBytes());
            return figures;
        }
    }

    /** Has the system copy as many bytes of the heap as are live, syncs them, and then deletes the heap. */
    public Map<Figure, Double> copyPlainly() throws IOException {
        try (TemporaryFolder folder = newCopy()) {
            Map<Figure, Double> figures = new EnumMap<>(Figure.class);
            Path heap = folder.path().resolve("tables/1.heap");
            scratch.quiesce();
            long start = System.nanoTime();
            try (FileChannel from = FileChannel.open(heap);
                    FileChannel to = FileChannel.open(
                            folder.path().resolve("copy"), StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
                for (long at = 0, end = Math.min(liveBytes, from.size()); at < end; ) {
                    at += from.transferTo(at, end - at, to);
                }
                to.force(false);
            }
            figures.put(Figure.COPIED, secondsSince(start));
            Files.delete(heap);
            figures.put(Figure.REPLACED, secondsSince(start));
            return figures;
        }
    }

    @Override
    public void close() throws IOException {
        loaded.close();
    }

    private void writeRows(Store store, boolean deletes) throws IOException {
        for (int from = 0; from < rows; from += TRANSACTION_ROWS) {
            scratch.requireRunning();
            try (Session session = store.begin("load")) {
                for (int row = from; row < Math.min(rows, from + TRANSACTION_ROWS); row++) {
                    if (!deletes) {
                        session.put(TABLE, RowContent.key(row), value);
                    } else if (row % 2 == 1) {
                        session.delete(TABLE, RowContent.key(row));
                    }
                }
                session.commit();
            }
        }
    }

    private boolean hasTheEvenRows(Store store) throws IOException {
        long[] next = {0};
        try (Session session = store.begin("check")) {
            session.scan(TABLE, new byte[0], null, (key, found) -> {
                next[0] = RowContent.number(key) == next[0] && Arrays.equals(found, value) ? next[0] + 2 : -1;
                return next[0] > 0;
            });
        }
        return next[0] == (long) rows + rows % 2;
    }

    private TemporaryFolder newCopy() throws IOException {
        TemporaryFolder folder = scratch.newFolder();
        Programs.copy(loaded.path(), folder.path());
        return folder;
    }

    private static double secondsSince(long startNanos) {
        return (System.nanoTime() - startNanos) / 1e9;
    }
}
