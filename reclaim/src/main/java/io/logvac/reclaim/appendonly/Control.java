package io.logvac.reclaim.appendonly;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.NotAStoreException;
import io.logvac.io.format.RecordFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * The file {@code control}, a {@link RecordFile} of these fields in order. A list starts with its length,
 * and a hold is its name and its id.
 *
 * @param isComplete whether all of the ledger's files have been created
 * @param folders the record of the {@link HostFolders}
 * @param expiringEnd where the committed entries end; the journal is durable so far
 * @param unreachableEnd how far the other journal is durable
 * @param committedId the last commit
 * @param floorId the cutoff of the last run
 * @param holds the id of each hold, in the order of their names
 * @param pending the committed or unreachable entries that no run has taken up
 * @param runs what runs have done, and left
 */
public record Control(
        boolean isComplete,
        List<String> folders,
        long expiringEnd,
        long unreachableEnd,
        long committedId,
        long floorId,
        Map<String, Long> holds,
        Amount pending,
        RunTotals runs) {
    static final String NAME = "control";
    static final FileFormat FORMAT = new FileFormat("EXCT", 1);

    /** Returns the folder of an existing ledger. */
    public static LedgerFolder find(FileSystem fs, Path dir) throws IOException {
        if (fs.kind(dir.resolve(NAME)) != FileSystem.Kind.FILE) {
            throw new NotAStoreException(dir, "it holds no extent ledger");
        }
        return new LedgerFolder(
                fs, dir, RecordFile.read(fs, dir.resolve(NAME), FORMAT).storeId());
    }

    /** Returns the folder of a ledger, which is started if the folder is empty. */
    public static LedgerFolder findOrStart(FileSystem fs, Path dir, long newLedgerId) throws IOException {
        if (fs.kind(dir.resolve(NAME)) == FileSystem.Kind.MISSING) {
            new Control(false, List.of(), Segments.START, Segments.START, 0, 0, Map.of(), Amount.NONE, RunTotals.NONE)
                    .write(new LedgerFolder(fs, dir, newLedgerId));
        }
        return find(fs, dir);
    }

    /** Refuses a folder that holds files, and no ledger. */
    public static void checkIsLedgerOrEmpty(FileSystem fs, Path dir, String lockName) throws IOException {
        Set<Path> expected = Set.of(dir.resolve(lockName), dir.resolve(NAME + ".tmp"), dir.resolve("lost+found"));
        if (fs.kind(dir.resolve(NAME)) == FileSystem.Kind.MISSING && !expected.containsAll(fs.list(dir))) {
            throw new NotAStoreException(dir, "it is not empty, and holds no extent ledger");
        }
    }

    /** Reads the file. */
    public static Control read(LedgerFolder ledger) throws IOException {
        Decoder in = ledger.read(NAME, FORMAT);
        boolean isComplete = in.flag();
        List<String> folders = new ArrayList<>();
        for (int left = in.count(); left > 0; left--) {
            String folder = in.text();
            if (folder.indexOf(0) >= 0) {
                throw in.damaged("it names an impossible folder");
            }
            folders.add(folder);
        }
        long expiringEnd = in.number();
        long unreachableEnd = in.number();
        long committedId = in.number();
        long floorId = in.number();
        Map<String, Long> holds = new TreeMap<>();
        for (int left = in.count(); left > 0; left--) {
            holds.put(in.text(), in.number());
        }
        Amount pending = new Amount(in.number(), in.number());
        return new Control(
                isComplete,
                folders,
                expiringEnd,
                unreachableEnd,
                committedId,
                floorId,
                holds,
                pending,
                RunTotals.read(in));
    }

    void write(LedgerFolder ledger) throws IOException {
        Encoder out = new Encoder().flag(isComplete).number(folders.size());
        folders.forEach(out::text);
        out.number(expiringEnd).number(unreachableEnd);
        out.number(committedId).number(floorId).number(holds.size());
        holds.forEach((name, id) -> out.text(name).number(id));
        out.number(pending.entries()).number(pending.bytes());
        runs.write(out);
        ledger.replace(NAME, FORMAT, out);
    }
}
