package io.logvac.master.checkpoint;

import io.logvac.Survey;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.master.timeline.Staging;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogScanner;
import io.logvac.wal.Segments;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** Reads the collector's files one by one, as the last checkpoint describes them, and changes none. */
public final class Surveyor {
    private interface Check {
        void run() throws IOException;
    }

    private Surveyor() {}

    /** Does what {@link Survey#of} describes. */
    public static Optional<Survey> survey(FileSystem fs, Path directory, Consumer<String> problem) throws IOException {
        Checkpoint checkpoint;
        long durableLsa;
        try {
            checkpoint = StoreFolder.readCheckpoint(fs, directory);
            durableLsa = HighWater.check(fs, directory, checkpoint);
        } catch (DamagedFileException e) {
            problem.accept(e.getMessage());
            checkHeaders(fs, directory, problem);
            return Optional.empty();
        }
        long id = checkpoint.storeId();
        Checkpoint.Collector saved = checkpoint.collector();
        for (Check check : List.<Check>of(
                () -> Staging.survey(fs, directory, id, checkpoint.timeline().table(), problem),
                () -> SpaceLedger.survey(fs, directory, id, checkpoint.ledger(), problem),
                () -> DroppedFiles.survey(
                        fs, directory.resolve(StoreFolder.DROPPED_FILE), id, saved.droppedFiles(), problem),
                () -> PinnedList.survey(fs, directory.resolve(StoreFolder.PINNED_FILE), id, saved.pinned(), problem),
                () -> VacuumData.survey(
                        fs, directory.resolve(StoreFolder.VACUUM_DATA_FILE), id, saved.vacuumData(), problem))) {
            attempt(check, problem);
        }
        try (Segments log = new Segments(fs, directory.resolve(StoreFolder.LOG_FOLDER), checkpoint.geometry(), id)) {
            checkLog(log, checkpoint.geometry(), saved.keepLsa(), durableLsa, e -> problem.accept(e.getMessage()));
        }
        return Optional.of(new Survey(id, checkpoint.root()));
    }

    /** Reads a stretch of the log, and reports the first damage in each block. */
    static void checkLog(
            Segments log, LogGeometry geometry, long fromLsa, long toLsa, Consumer<DamagedFileException> damage)
            throws IOException {
        try (LogScanner records = new LogScanner(log)) {
            for (long at = fromLsa; at < toLsa; ) {
                long end = Math.min(toLsa, geometry.blockStart(geometry.blockOf(at) + 1));
                try {
                    records.seek(at, end);
                    boolean more = true;
                    while (more) {
                        more = records.next();
                    }
                } catch (DamagedFileException e) {
                    damage.accept(e);
                }
                at = end;
            }
        }
    }

    /** With no checkpoint to say what the files should hold, their headers are all that can be checked. */
    private static void checkHeaders(FileSystem fs, Path directory, Consumer<String> problem) throws IOException {
        List<Path> files = new ArrayList<>();
        StoreFolder.PAGED_FILES.forEach(name -> files.add(directory.resolve(name)));
        if (fs.kind(directory.resolve(StoreFolder.LOG_FOLDER)) == FileSystem.Kind.DIRECTORY) {
            files.addAll(fs.list(directory.resolve(StoreFolder.LOG_FOLDER)));
        }
        for (Path file : files) {
            attempt(() -> FileFormat.storeIdOf(fs, file), problem);
        }
    }

    private static void attempt(Check check, Consumer<String> problem) throws IOException {
        try {
            check.run();
        } catch (DamagedFileException e) {
            problem.accept(e.getMessage());
        }
    }
}
