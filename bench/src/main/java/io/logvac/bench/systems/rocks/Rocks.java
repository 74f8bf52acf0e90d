package io.logvac.bench.systems.rocks;

import io.logvac.bench.machine.Scratch;
import io.logvac.bench.orders.OrdersTable;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowCheck;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.harness.measure.Sizes;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;
import org.rocksdb.CompactRangeOptions;
import org.rocksdb.CompactRangeOptions.BottommostLevelCompaction;
import org.rocksdb.FlushOptions;
import org.rocksdb.LiveFileMetaData;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;
import org.rocksdb.Snapshot;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/** RocksDB, in this process. */
public final class Rocks implements Contestant {
    public static final String NAME = "RocksDB";

    private static final int LOAD_BATCH_ROWS = 10_000;

    private final Scratch scratch;

    private Rocks(Scratch scratch) {
        this.scratch = scratch;
    }

    public static Optional<Contestant> find(Scratch scratch) {
        try {
            RocksDB.loadLibrary();
            return Optional.of(new Rocks(scratch));
        } catch (LinkageError | RuntimeException e) {
            System.getLogger(Rocks.class.getName()).log(System.Logger.Level.WARNING, "cannot load RocksDB", e);
            return Optional.empty();
        }
    }

    @Override
    public String name() {
        return NAME;
    }

    @Override
    public Map<String, String> describe(Workload workload) {
        Map<String, String> all = RocksOptions.describe(workload.cacheBytes(), RocksOptions.SCAN_BLOCK_BYTES);
        all.put("disable_auto_compactions", Boolean.toString(!workload.measuresSize()));
        return all;
    }

    @Override
    public Trial start(Workload workload, Path folder) throws IOException {
        return new Run(workload, folder);
    }

    @Override
    public Map<String, String> describe(Load load) {
        return RocksOptions.describe(Load.CACHE_BYTES, RocksOptions.LOOKUP_BLOCK_BYTES);
    }

    @Override
    public LoadedTable open(Load load, Path folder) throws IOException {
        return load.kind() == Load.Kind.ORDERS
                ? new OrdersTable(new RocksOrders(load, folder), load)
                : new RocksTable(load, folder);
    }

    private final class Run implements Trial {
        private final Workload workload;
        private final Path folder;
        private final RocksGuard guard = new RocksGuard();
        private final RocksDB db;
        private final RowContent rows = new RowContent();
        private @Nullable Snapshot snapshot;

        Run(Workload workload, Path folder) throws IOException {
            this.workload = workload;
            this.folder = folder;
            // Compacting under the snapshot would gain nothing, and leave more levels for the clock to go through.
            Options options = RocksOptions.create(workload.cacheBytes(), RocksOptions.SCAN_BLOCK_BYTES, guard)
                    .setDisableAutoCompactions(!workload.measuresSize());
            this.db = guard.open(() -> RocksDB.open(options, folder.toString()));
            guard.beforeFreeing(this::release);
        }

        @Override
        public void load() throws IOException {
            for (long from = 0; from < workload.rows(); from += LOAD_BATCH_ROWS) {
                scratch.requireRunning();
                change(from, Math.min(workload.rows(), from + LOAD_BATCH_ROWS), 0);
            }
            compact(BottommostLevelCompaction.kSkip);
        }

        @Override
        public void openSnapshot() throws IOException {
            snapshot = guard.call(db::getSnapshot);
        }

        @Override
        public void change(long from, long to, int pass) throws IOException {
            guard.run(() -> {
                try (WriteBatch batch = new WriteBatch();
                        WriteOptions options = new WriteOptions()) {
                    for (long row : workload.rowsOf(from, to, pass)) {
                        byte[] key = RowContent.key(workload.keyOf(row));
                        if (pass > 0 && workload.deletes()) {
                            batch.delete(key);
                        } else {
                            batch.put(key, rows.value(row, pass));
                            for (int index = 0; index < workload.indexes(); index++) {
                                if (pass > 0) {
                                    batch.delete(entry(index, rows.value(row, pass - 1), key));
                                }
                                batch.put(entry(index, rows.value(row, pass), key), new byte[0]);
                            }
                        }
                    }
                    // A flush comes before the clock, so the log matters only where its size is a figure.
                    db.write(options.setDisableWAL(!workload.measuresSize()), batch);
                }
            });
        }

        @Override
        public void flush() throws IOException {
            guard.run(() -> {
                try (FlushOptions options = new FlushOptions()) {
                    db.flush(options.setWaitForFlush(true));
                }
            });
        }

        @Override
        public void shrink() throws IOException {
            compact(BottommostLevelCompaction.kForceOptimized);
        }

        @Override
        public boolean snapshotIsRight() throws IOException {
            return sees(RowCheck.asLoaded(workload, rows));
        }

        @Override
        public void releaseAndCollect() throws IOException {
            guard.run(this::release);
            // Forced, but without a second pass over the files that this same call has just written.
            compact(BottommostLevelCompaction.kForceOptimized);
        }

        @Override
        public void settle() {
            // A compaction has synced its output and dropped its input.
        }

        @Override
        public boolean hasGarbage() throws IOException {
            return sumOverFiles(LiveFileMetaData::numEntries)
                    != (workload.rows() - workload.firstLiveRow()) * (1 + workload.indexes());
        }

        @Override
        public boolean rowsAreRight() throws IOException {
            return sees(RowCheck.atTheEnd(workload, rows));
        }

        @Override
        public long dataBytes() throws IOException {
            return sumOverFiles(LiveFileMetaData::size);
        }

        @Override
        public long logBytes() throws IOException {
            return Sizes.allocatedBytes(new LocalFileSystem(), folder, name -> name.endsWith(".log"));
        }

        @Override
        public void close() throws IOException {
            guard.close();
        }

        /** Returns the key of an entry of a secondary index. They lie behind the rows. */
        private static byte[] entry(int index, byte[] value, byte[] key) {
            return ByteBuffer.allocate(1 + Workload.FIELD_BYTES + key.length)
                    .put((byte) (Byte.MIN_VALUE + index))
                    .put(value, index * Workload.FIELD_BYTES, Workload.FIELD_BYTES)
                    .put(key)
                    .array();
        }

        private long sumOverFiles(ToLongFunction<LiveFileMetaData> amount) throws IOException {
            return guard.call(db::getLiveFilesMetaData).stream()
                    .mapToLong(amount)
                    .sum();
        }

        private void release() {
            if (snapshot != null) {
                db.releaseSnapshot(snapshot);
                snapshot = null;
            }
        }

        private void compact(BottommostLevelCompaction lastLevel) throws IOException {
            guard.run(() -> {
                try (CompactRangeOptions options = new CompactRangeOptions()) {
                    db.compactRange(
                            db.getDefaultColumnFamily(), null, null, options.setBottommostLevelCompaction(lastLevel));
                }
            });
        }

        private boolean sees(RowCheck check) throws IOException {
            return guard.call(() -> {
                try (ReadOptions options = new ReadOptions();
                        RocksIterator at =
                                db.newIterator(options.setSnapshot(snapshot).setFillCache(false))) {
                    at.seekToFirst();
                    while (at.isValid() && at.key()[0] >= 0 && check.accept(at.key(), at.value())) {
                        at.next();
                    }
                    at.status();
                    return check.passed();
                }
            });
        }
    }
}
