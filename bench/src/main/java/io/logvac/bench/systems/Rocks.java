package io.logvac.bench.systems;

import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Rows;
import io.logvac.bench.trial.Scratch;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.io.LifeCycle;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.rocksdb.CompactRangeOptions;
import org.rocksdb.CompactRangeOptions.BottommostLevelCompaction;
import org.rocksdb.FlushOptions;
import org.rocksdb.LiveFileMetaData;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Snapshot;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/** RocksDB, in this process. */
final class Rocks implements Contestant {
    private static final int LOAD_BATCH_ROWS = 10_000;

    private final Scratch scratch;

    private Rocks(Scratch scratch) {
        this.scratch = scratch;
    }

    static Optional<Contestant> find(Scratch scratch) {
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
        return Peer.ROCKSDB.title;
    }

    @Override
    public Map<String, String> describe(Workload workload) {
        Map<String, String> all = RocksOptions.describe(workload.cacheBytes());
        all.put("disable_auto_compactions", Boolean.toString(!workload.measuresSize()));
        return all;
    }

    @Override
    public Trial start(Workload workload, Path folder) throws IOException {
        Closer closer = new Closer();
        try {
            // Compacting under the snapshot would gain nothing, and leave more levels for the clock to go through.
            Options options = RocksOptions.create(workload.cacheBytes(), closer)
                    .setDisableAutoCompactions(!workload.measuresSize());
            RocksDB db = RocksDB.open(options, folder.toString());
            closer.add(db::close);
            return new Run(workload, folder, db, closer);
        } catch (RocksDBException e) {
            Closer.closeAfter(e, closer);
            throw failure(e);
        }
    }

    private static IOException failure(RocksDBException e) {
        return new IOException(e.getMessage(), e);
    }

    private final class Run implements Trial {
        private final Workload workload;
        private final Path folder;
        private final RocksDB db;
        private final Closer closer;
        private final Rows rows = new Rows();
        /** A call into a closed RocksDB would kill the JVM. */
        private final LifeCycle calls = new LifeCycle("the database has been closed");

        private @Nullable Snapshot snapshot;

        Run(Workload workload, Path folder, RocksDB db, Closer closer) {
            this.workload = workload;
            this.folder = folder;
            this.db = db;
            this.closer = closer;
        }

        @Override
        public void load() throws IOException {
            for (long from = 0; from < workload.rows(); from += LOAD_BATCH_ROWS) {
                scratch.requireRunning();
                write(from, Math.min(workload.rows(), from + LOAD_BATCH_ROWS), 1, 0);
            }
            compact(BottommostLevelCompaction.kSkip);
        }

        @Override
        public void openSnapshot() {
            calls.enter();
            try {
                snapshot = db.getSnapshot();
            } finally {
                calls.leave();
            }
        }

        @Override
        public void change(long fromKey, long toKey, int pass) throws IOException {
            write(fromKey, toKey, workload.step(), pass);
        }

        @Override
        public void flush() throws IOException {
            calls.enter();
            try (FlushOptions options = new FlushOptions()) {
                db.flush(options.setWaitForFlush(true));
            } catch (RocksDBException e) {
                throw failure(e);
            } finally {
                calls.leave();
            }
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
            calls.enter();
            try {
                release();
                // Forced, but without a second pass over the files that this same call has just written.
                compact(BottommostLevelCompaction.kForceOptimized);
            } finally {
                calls.leave();
            }
        }

        @Override
        public void settle() {
            // A compaction has synced its output and dropped its input.
        }

        @Override
        public boolean hasGarbage() {
            calls.enter();
            try {
                return db.getLiveFilesMetaData().stream()
                                .mapToLong(LiveFileMetaData::numEntries)
                                .sum()
                        != workload.rows() - workload.firstLiveKey();
            } finally {
                calls.leave();
            }
        }

        @Override
        public boolean rowsAreRight() throws IOException {
            return sees(RowCheck.atTheEnd(workload, rows));
        }

        @Override
        public long dataBytes() {
            calls.enter();
            try {
                return db.getLiveFilesMetaData().stream()
                        .mapToLong(LiveFileMetaData::size)
                        .sum();
            } finally {
                calls.leave();
            }
        }

        @Override
        public long logBytes() throws IOException {
            FileSystem fs = new LocalFileSystem();
            long bytes = 0;
            for (Path file : fs.list(folder)) {
                bytes += file.toString().endsWith(".log") ? fs.allocatedBytes(file) : 0;
            }
            return bytes;
        }

        @Override
        public void close() throws IOException {
            if (calls.beginClosing()) {
                calls.awaitCalls();
                release();
                closer.close();
            }
        }

        private void release() {
            if (snapshot != null) {
                db.releaseSnapshot(snapshot);
                snapshot = null;
            }
        }

        private void write(long fromKey, long toKey, int step, int pass) throws IOException {
            calls.enter();
            try (WriteBatch batch = new WriteBatch();
                    WriteOptions options = new WriteOptions()) {
                for (long key = fromKey; key < toKey; key += step) {
                    if (pass > 0 && workload.deletes()) {
                        batch.delete(Rows.key(key));
                    } else {
                        batch.put(Rows.key(key), rows.value(key, pass));
                    }
                }
                // A flush comes before the clock, so the log matters only where its size is a figure.
                db.write(options.setDisableWAL(!workload.measuresSize()), batch);
            } catch (RocksDBException e) {
                throw failure(e);
            } finally {
                calls.leave();
            }
        }

        private void compact(BottommostLevelCompaction lastLevel) throws IOException {
            calls.enter();
            try (CompactRangeOptions options = new CompactRangeOptions()) {
                db.compactRange(
                        db.getDefaultColumnFamily(), null, null, options.setBottommostLevelCompaction(lastLevel));
            } catch (RocksDBException e) {
                throw failure(e);
            } finally {
                calls.leave();
            }
        }

        private boolean sees(RowCheck check) throws IOException {
            calls.enter();
            try (ReadOptions options = new ReadOptions();
                    RocksIterator at =
                            db.newIterator(options.setSnapshot(snapshot).setFillCache(false))) {
                at.seekToFirst();
                while (at.isValid() && check.accept(at.key(), at.value())) {
                    at.next();
                }
                at.status();
                return check.passed();
            } catch (RocksDBException e) {
                throw failure(e);
            } finally {
                calls.leave();
            }
        }
    }
}
