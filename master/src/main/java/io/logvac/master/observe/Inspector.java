package io.logvac.master.observe;

import io.logvac.droppedfiles.DroppedFile;
import io.logvac.io.DamagedFileException;
import io.logvac.io.format.ShadowFile;
import io.logvac.master.Master;
import io.logvac.master.checkpoint.CollectorFiles;
import io.logvac.vacuumdata.Entry;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogReader;
import io.logvac.wal.LogScanner;
import io.logvac.wal.RecordType;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Lists and checks the collector's own files. Meant for a store in which no background work runs. */
public final class Inspector {
    private final CollectorFiles files;
    private final Log log;
    private final Master master;
    private final long keptLsa;

    /** Where the log that has no gap starts. */
    private final long fromLsa;

    public Inspector(CollectorFiles files, Master master, long keptLsa) throws IOException {
        this.files = files;
        this.log = files.log();
        this.master = master;
        this.keptLsa = keptLsa;
        // Behind a block that could not be read, the files of those that were vacuumed have gone.
        Entry oldest = master.entryOf(log.geometry().blockOf(keptLsa));
        this.fromLsa = oldest != null && oldest.interrupted()
                ? Math.max(keptLsa, log.segments().unbrokenFrom())
                : keptLsa;
    }

    public void dump(Consumer<String> line) throws IOException {
        LogGeometry geometry = log.geometry();
        line.accept("log: pages of " + geometry.pageBytes() + " bytes, " + geometry.blockPages() + " to a block, from "
                + geometry.format(fromLsa) + " to " + geometry.format(log.endLsa()));
        try (LogScanner records = new LogScanner(log.segments())) {
            records.seek(fromLsa, log.flush());
            while (records.next()) {
                LogReader record = records.record();
                line.accept("  " + geometry.format(record.lsa()) + " " + record.type() + " id=" + record.transactionId()
                        + " bytes=" + record.length()
                        + (record.type() == RecordType.MVCC
                                ? " prev_mvcc_op_lsa=" + geometry.format(record.previousLsa()) + " " + record.op()
                                : ""));
            }
        }
        master.dump(line);
        files.pinned().dump(line);
        line.accept("dropped files: " + files.dropped().size());
        for (DroppedFile file : files.dropped().entries()) {
            line.accept("  file " + file.fileId() + " skipped below id " + file.nextId() + " creator=" + file.creator()
                    + " dropper=" + file.dropper() + (file.destroyed() ? " destroyed" : ""));
        }
        files.ledger().dump(line);
    }

    public void verify(Consumer<String> problem) throws IOException {
        verifyBeforeGap(problem);
        verifyLog(problem);
        for (ShadowFile file : files.shadowed()) {
            file.verify(problem);
        }
        files.ledger().verify(problem);
    }

    /** Reads each block forward, and checks its chain and its entry in vacuum data against what is there. */
    private void verifyLog(Consumer<String> problem) throws IOException {
        LogGeometry geometry = log.geometry();
        long end = log.flush();
        try (LogScanner records = new LogScanner(log.segments())) {
            for (long block = geometry.blockOf(fromLsa); geometry.blockStart(block) < end; block++) {
                try {
                    // The start of the first block may lie in a segment that has gone.
                    records.seek(
                            Math.max(fromLsa, geometry.blockStart(block)),
                            Math.min(end, geometry.blockStart(block + 1)));
                    verifyBlock(block, records, problem);
                } catch (DamagedFileException e) {
                    problem.accept(e.getMessage());
                }
            }
        }
    }

    private void verifyBlock(long block, LogScanner records, Consumer<String> problem) throws IOException {
        Path file = log.segments().pathOf(log.geometry().blockStart(block));
        long last = LogGeometry.NO_LSA;
        long newestId = 0;
        while (records.next()) {
            LogReader record = records.record();
            if (record.type() == RecordType.MVCC) {
                if (last != LogGeometry.NO_LSA && record.previousLsa() != last) {
                    problem.accept(file + " is damaged: the chain of MVCC records breaks in block " + block);
                }
                last = record.lsa();
                newestId = Math.max(newestId, record.op().awaitedId());
            }
        }
        Entry entry = master.entryOf(block);
        if (entry != null && (entry.startLsa() != last || entry.newestId() != newestId)) {
            problem.accept(files.data().file().path() + " is damaged: block " + block + " does not match " + file);
        }
    }

    /** Reads the blocks that wait before a gap, as their jobs would. */
    private void verifyBeforeGap(Consumer<String> problem) throws IOException {
        if (fromLsa == keptLsa) {
            return;
        }
        List<Entry> waiting = new ArrayList<>();
        master.forEachWaiting(entry -> {
            if (log.geometry().blockStart(entry.block()) < fromLsa) {
                waiting.add(entry);
            }
        });
        try (LogReader reader = new LogReader(log.segments())) {
            for (Entry entry : waiting) {
                try {
                    reader.walkBack(entry.startLsa(), op -> {});
                } catch (DamagedFileException e) {
                    problem.accept(e.getMessage());
                }
            }
        }
    }
}
