package io.logvac.master;

import io.logvac.Host;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.droppedfiles.Handshake;
import io.logvac.io.Checksum;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.io.RateLimiter;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogPosition;
import io.logvac.wal.LogReader;
import io.logvac.wal.LogRecovery;
import io.logvac.wal.LogScanner;
import io.logvac.wal.MvccOp;
import io.logvac.wal.RecordType;
import io.logvac.wal.Segments;
import io.logvac.workers.PinnedList;
import io.logvac.workers.Point;
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.LongSupplier;

/** Locks a folder, and brings the collector's files to the state that the last checkpoint and the log describe. */
final class Recovery {
    static final String LOCK_FILE = "lock";

    static final String LOG_FOLDER = "wal";
    static final String VACUUM_DATA_FILE = "vacuum-data";
    static final String DROPPED_FILE = "dropped-files";
    static final String PINNED_FILE = "pinned";
    static final List<String> PAGED_FILES = List.of("ledger", DROPPED_FILE, PINNED_FILE, VACUUM_DATA_FILE);
    /** What a folder may hold and still count as empty: what a crash in its creation leaves, and a new disk has. */
    private static final Set<String> DEBRIS = Set.of(LOCK_FILE, Checkpoint.FILE_NAME + ".tmp", "lost+found");

    /**
     * What recovery found.
     *
     * @param now the transactions, all ended
     * @param endLsa the end of the log before anything was added to it
     * @param collected whether garbage was reported gone that the checkpoint still has
     */
    record Result(Parts parts, Checkpoint checkpoint, Point now, long endLsa, boolean collected) {}

    private Recovery() {}

    /** Opens everything, and leaves it to {@code files} to close. */
    static Result open(Opening opening, Host host, LongSupplier watermark, Closer files) throws IOException {
        FileSystem fs = opening.fs();
        Path directory = opening.directory();
        VacuumConfig config = opening.config();
        Checkpoint checkpoint = lockAndRead(opening, files);
        long durableLsa = HighWater.check(fs, directory, checkpoint);
        Checkpoint.Collector saved = checkpoint.collector();
        long storeId = checkpoint.storeId();
        int pageBytes = config.get(Setting.CATALOG_PAGE_BYTES);
        StatusFile.delete(fs, directory);

        RateLimiter budget = new RateLimiter(opening.scheduler(), config.get(Setting.IO_BYTES_PER_SECOND));
        long reserveBytes = config.get(Setting.RESERVE_BYTES);
        SpaceLedger ledger = files.add(SpaceLedger.open(
                fs,
                opening.scheduler(),
                budget,
                directory,
                storeId,
                checkpoint.ledger(),
                checkpoint.clean(),
                new SpaceLedger.Settings(
                        config.get(Setting.LEDGER_RANGES), config.get(Setting.PUNCH_DELAY), reserveBytes)));
        // Redo needs room, and even a clean store needs a little for its first checkpoint.
        if (ledger.freeBytes() < (checkpoint.clean() ? reserveBytes / 16 : reserveBytes)) {
            ledger.releaseReserve();
        }
        DroppedFiles dropped = files.add(DroppedFiles.open(
                fs,
                directory.resolve(DROPPED_FILE),
                storeId,
                pageBytes,
                saved.droppedFiles(),
                new Handshake(WorkerPool.MAX_WORKERS)));
        PinnedList pinned =
                files.add(PinnedList.open(fs, directory.resolve(PINNED_FILE), storeId, 16 * pageBytes, saved.pinned()));

        Segments segments = files.add(new Segments(fs, directory.resolve(LOG_FOLDER), checkpoint.geometry(), storeId));
        LoggedOutcomes outcomes =
                LoggedOutcomes.read(new Decoder(directory.resolve(Checkpoint.FILE_NAME), saved.transactions()));
        LogPosition end = LogRecovery.recover(
                segments,
                saved.keepLsa(),
                saved.start(),
                durableLsa,
                record -> outcomes.replay(record, segments, dropped));
        VacuumData data = files.add(
                opening.rebuildVacuumData()
                        ? startVacuumDataAnew(opening, checkpoint, segments)
                        : VacuumData.open(
                                fs, directory.resolve(VACUUM_DATA_FILE), storeId, pageBytes, saved.vacuumData()));
        Point now = outcomes.finish(host, dropped, end.lsa());
        Log log = files.add(new Log(
                segments, end, config.get(Setting.LOG_BUFFER_PAGES), config.get(Setting.SUMMARY_QUEUE), watermark));
        fs.syncDirectory(directory);
        Parts parts = new Parts(
                fs,
                opening.scheduler(),
                directory,
                storeId,
                new Calls(directory),
                new Settings(config),
                budget,
                log,
                data,
                dropped,
                pinned,
                ledger,
                host,
                opening.listener());
        return new Result(parts, checkpoint, now, end.lsa(), outcomes.wasCollected());
    }

    /** Gives the host what it logged after its cut. */
    static void redo(Result recovered) throws IOException {
        Host host = recovered.parts().host();
        try (LogScanner records = new LogScanner(recovered.parts().log().segments())) {
            // The seal after the old end shows a record that the crash cut short for what it is.
            records.seek(recovered.checkpoint().redoLsa(), recovered.endLsa());
            while (records.next()) {
                LogReader record = records.record();
                if (record.type() == RecordType.HOST) {
                    host.redo(record.payload());
                } else if (record.type() == RecordType.MVCC && !record.op().has(MvccOp.RELOGGED)) {
                    host.redo(record.transactionId(), TransactionTable.changeOf(record, true));
                }
            }
        }
    }

    private static Checkpoint lockAndRead(Opening opening, Closer files) throws IOException {
        FileSystem fs = opening.fs();
        Path directory = opening.directory();
        VacuumConfig config = opening.config();
        LogGeometry geometry = new LogGeometry(
                config.get(Setting.LOG_PAGE_BYTES), config.get(Setting.BLOCK_PAGES), config.get(Setting.SEGMENT_PAGES));
        if (!holdsStore(fs, directory)) {
            if (!opening.create()) {
                throw new NotAStoreException(
                        directory, fs.kind(directory) == FileSystem.Kind.MISSING ? "it does not exist" : "it is empty");
            }
            fs.createDirectories(directory);
        }
        files.add(fs.lock(directory.resolve(LOCK_FILE), false));
        // A killed process may have left a checkpoint that can be read and is not durable.
        fs.syncDirectory(directory);
        if (!holdsStore(fs, directory)) {
            long storeId = Checksum.salt(
                    opening.scheduler().epochMillis(), opening.scheduler().nanoTime());
            Checkpoint.ofNewStore(storeId, geometry).write(fs, directory);
        }
        return readCheckpoint(fs, directory);
    }

    /** Reads the checkpoint. If the other files agree that it is another store's, it is the one to blame. */
    static Checkpoint readCheckpoint(FileSystem fs, Path directory) throws IOException {
        Path path = directory.resolve(Checkpoint.FILE_NAME);
        if (fs.kind(path) == FileSystem.Kind.MISSING) {
            throw new DamagedFileException(path, "it is missing");
        }
        Checkpoint checkpoint = Checkpoint.read(fs, directory);
        int foreign = 0;
        for (String name : PAGED_FILES) {
            try {
                if (FileFormat.storeIdOf(fs, directory.resolve(name)) == checkpoint.storeId()) {
                    return checkpoint;
                }
                foreign++;
            } catch (DamagedFileException reportedWhenItIsOpened) {
                // It has no say.
            }
        }
        if (foreign > 1) {
            throw new DamagedFileException(path, "it belongs to another store");
        }
        return checkpoint;
    }

    /**
     * Returns vacuum data that lacks every block of the kept log, which the consumer then reads as it does lost blocks.
     *
     * <p>Blocks that were vacuumed run again, which is safe only while their aborted ids are remembered. An id is
     * forgotten once all its records lie before the first unvacuumed block, and never while a {@link io.logvac.LogCursor} is open,
     * so its records lie before {@code keepLsa}. A block in whose middle that falls is vacuumed, and its start may be gone.
     * The records of a dropped file whose entry has gone match no version of a later file with its id.
     */
    private static VacuumData startVacuumDataAnew(Opening opening, Checkpoint checkpoint, Segments segments)
            throws IOException {
        LogGeometry geometry = checkpoint.geometry();
        long firstBlock = geometry.blockOf(checkpoint.collector().keepLsa() + geometry.blockBytes() - 1);
        // With a damaged log the rebuild could not finish, and would leave a store that no longer opens.
        List<DamagedFileException> damage = new ArrayList<>();
        Surveyor.checkLog(segments, geometry, geometry.blockStart(firstBlock), checkpoint.durableLsa(), damage::add);
        if (!damage.isEmpty()) {
            throw damage.get(0);
        }
        Path path = opening.directory().resolve(VACUUM_DATA_FILE);
        opening.fs().delete(path);
        return VacuumData.startAt(
                opening.fs(), path, checkpoint.storeId(), opening.config().get(Setting.CATALOG_PAGE_BYTES), firstBlock);
    }

    /** Returns true for a store and false for a place where one may be made. */
    private static boolean holdsStore(FileSystem fs, Path directory) throws IOException {
        if (fs.kind(directory) == FileSystem.Kind.MISSING) {
            return false;
        }
        if (fs.kind(fs.realPath(directory)) != FileSystem.Kind.DIRECTORY) {
            throw new NotAStoreException(directory, "it is not a folder");
        }
        List<String> names = fs.list(directory).stream()
                .map(path -> String.valueOf(path.getFileName()))
                .filter(name -> !DEBRIS.contains(name))
                .toList();
        // Somebody else's folder may have a file of this name too; a store's has the lock or vacuum data beside it.
        if (names.contains(Checkpoint.FILE_NAME)
                && (names.contains(VACUUM_DATA_FILE)
                        || fs.kind(directory.resolve(LOCK_FILE)) == FileSystem.Kind.FILE)) {
            return true;
        }
        if (names.contains(VACUUM_DATA_FILE) && names.contains(LOG_FOLDER)) {
            throw new DamagedFileException(directory.resolve(Checkpoint.FILE_NAME), "it is missing");
        }
        if (!names.isEmpty()) {
            throw new NotAStoreException(directory, "it holds other files, such as " + names.get(0));
        }
        return false;
    }
}
