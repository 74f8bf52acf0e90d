package io.logvac.master.checkpoint;

import io.logvac.Host;
import io.logvac.Setting;
import io.logvac.TimelineHost;
import io.logvac.VacuumConfig;
import io.logvac.VacuumProvider;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.droppedfiles.Handshake;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.FileSystem;
import io.logvac.master.host.Changes;
import io.logvac.master.pack.Bookshelf;
import io.logvac.master.runtime.Supplies;
import io.logvac.master.timeline.Staging;
import io.logvac.mvcc.LoggedOutcomes;
import io.logvac.mvcc.Point;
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
import io.logvac.workers.WorkerPool;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongSupplier;

/** Brings the collector's files to the state that the last checkpoint and the log describe. */
public final class Recovery {

    /**
     * What recovery found.
     *
     * @param now the transactions, all ended
     * @param endLsa the end of the log before anything was added to it
     * @param collected whether garbage was reported gone that the checkpoint still has
     */
    public record Result(CollectorFiles files, Checkpoint checkpoint, Point now, long endLsa, boolean collected) {}

    private Recovery() {}

    /** Opens everything, and leaves it to {@code files} to close. */
    public static Result open(
            VacuumProvider.Request request,
            Checkpoint checkpoint,
            Host host,
            Supplies supplies,
            LongSupplier watermark,
            Closer files)
            throws IOException {
        FileSystem fs = request.fs();
        Path directory = request.directory();
        VacuumConfig config = request.config();

        long durableLsa = HighWater.check(fs, directory, checkpoint);
        Checkpoint.Collector saved = checkpoint.collector();
        long storeId = checkpoint.storeId();
        int pageBytes = config.get(Setting.CATALOG_PAGE_BYTES);

        long reserveBytes = supplies.reserveBytes();
        Bookshelf shelf = new Bookshelf(new Decoder(directory.resolve(Checkpoint.FILE_NAME), checkpoint.books()));
        SpaceLedger ledger = files.add(SpaceLedger.open(
                fs,
                supplies.scheduler(),
                supplies.budget(),
                directory,
                storeId,
                checkpoint.ledger(),
                checkpoint.clean(),
                new SpaceLedger.Settings(
                        config.get(Setting.LEDGER_RANGES),
                        config.get(Setting.PUNCH_DELAY),
                        reserveBytes,
                        supplies.sharedReserve())));
        // Redo needs room, and even a clean store needs a little for its first checkpoint.
        if (ledger.freeBytes() < (checkpoint.clean() ? reserveBytes / 16 : reserveBytes)) {
            ledger.releaseReserve();
        }
        DroppedFiles dropped = files.add(DroppedFiles.open(
                fs,
                directory.resolve(StoreFolder.DROPPED_FILE),
                storeId,
                pageBytes,
                saved.droppedFiles(),
                new Handshake(WorkerPool.MAX_WORKERS + 1)));
        PinnedList pinned = files.add(PinnedList.open(
                fs, directory.resolve(StoreFolder.PINNED_FILE), storeId, 16 * pageBytes, saved.pinned()));

        Segments segments =
                files.add(new Segments(fs, directory.resolve(StoreFolder.LOG_FOLDER), checkpoint.geometry(), storeId));
        LoggedOutcomes outcomes =
                LoggedOutcomes.read(new Decoder(directory.resolve(Checkpoint.FILE_NAME), saved.transactions()));
        LogPosition end = LogRecovery.recover(
                segments,
                saved.keepLsa(),
                saved.start(),
                durableLsa,
                record -> outcomes.replay(record, segments, dropped));
        VacuumData data = files.add(
                request.rebuildVacuumData()
                        ? startVacuumDataAnew(request, checkpoint, segments)
                        : VacuumData.open(
                                fs,
                                directory.resolve(StoreFolder.VACUUM_DATA_FILE),
                                storeId,
                                pageBytes,
                                saved.vacuumData()));
        Point now = outcomes.finish(host::hasCommitted, dropped, end.lsa());
        Log log = files.add(new Log(
                segments,
                end,
                supplies.slots() == null ? config.get(Setting.LOG_BUFFER_PAGES) : Log.FEW_BUFFER_PAGES,
                config.get(Setting.SUMMARY_QUEUE),
                watermark));
        byte[] staged = checkpoint.timeline().table();
        Staging staging = host instanceof TimelineHost || staged.length > 0
                ? files.add(Staging.open(fs, directory, storeId, staged))
                : null;
        fs.syncDirectory(directory);
        return new Result(
                new CollectorFiles(log, data, dropped, pinned, ledger, shelf, staging),
                checkpoint,
                now,
                end.lsa(),
                outcomes.wasCollected());
    }

    /** Gives the host what it logged after its cut. */
    public static void redo(Result recovered, Host host) throws IOException {
        try (LogScanner records = new LogScanner(recovered.files().log().segments())) {
            // The seal after the old end shows a record that the crash cut short for what it is.
            records.seek(recovered.checkpoint().redoLsa(), recovered.endLsa());
            while (records.next()) {
                LogReader record = records.record();
                if (record.type() == RecordType.HOST) {
                    host.redo(record.payload());
                } else if (record.type() == RecordType.MVCC && !record.op().has(MvccOp.RELOGGED)) {
                    host.redo(record.transactionId(), Changes.changeOf(record, true));
                }
            }
        }
    }

    /**
     * Returns vacuum data that lacks every block of the kept log, which the consumer then reads as it does lost blocks.
     *
     * <p>Blocks that were vacuumed run again, which is safe only while their aborted ids are remembered. An id is
     * forgotten once all its records lie before the first unvacuumed block, and never while a {@link
     * io.logvac.LogCursor} is open, so its records lie before {@code keepLsa}. A block in whose middle that falls is
     * vacuumed, and its start may be gone. The records of a dropped file whose entry has gone match no version of a
     * later file with its id.
     */
    private static VacuumData startVacuumDataAnew(
            VacuumProvider.Request request, Checkpoint checkpoint, Segments segments) throws IOException {
        LogGeometry geometry = checkpoint.geometry();
        long firstBlock = geometry.blockOf(checkpoint.collector().keepLsa() + geometry.blockBytes() - 1);
        // With a damaged log the rebuild could not finish, and would leave a store that no longer opens.
        List<DamagedFileException> damage = new ArrayList<>();
        Surveyor.checkLog(segments, geometry, geometry.blockStart(firstBlock), checkpoint.durableLsa(), damage::add);
        if (!damage.isEmpty()) {
            throw damage.get(0);
        }
        Path path = request.directory().resolve(StoreFolder.VACUUM_DATA_FILE);
        request.fs().delete(path);
        return VacuumData.startAt(
                request.fs(), path, checkpoint.storeId(), request.config().get(Setting.CATALOG_PAGE_BYTES), firstBlock);
    }
}
