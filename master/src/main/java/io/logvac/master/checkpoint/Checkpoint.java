package io.logvac.master.checkpoint;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.format.RecordFile;
import io.logvac.master.timeline.HostLog;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogPosition;
import java.io.IOException;
import java.nio.file.Path;

/**
 * The file {@code checkpoint}: the one record whose atomic replacement commits everything else. It is a {@link
 * RecordFile} of these components, in order.
 *
 * @param storeId the id in every file's header
 * @param geometry the log's sizes
 * @param clean whether the store was closed after this checkpoint
 * @param collector the collector's own state, taken first
 * @param redoLsa the host's cut, taken second, where its redo starts
 * @param durableLsa how far the log is known to be durable
 * @param ledger the extent ledger at the cut
 * @param root the host's own bytes
 * @param number how many checkpoints the store had taken with this one; absent, and so 0, in the oldest stores
 * @param books the {@code Bookshelf} at the cut; version 1 has none
 * @param windows what moves the holds that are windows; versions 1 and 2 end before it
 * @param timeline the writers of a host with its own clock, taken before all else
 */
@SuppressWarnings("ArrayRecordComponent") // The sections are passed through, never compared.
public record Checkpoint(
        long storeId,
        LogGeometry geometry,
        boolean clean,
        Collector collector,
        long redoLsa,
        long durableLsa,
        byte[] ledger,
        byte[] root,
        long number,
        byte[] books,
        byte[] windows,
        HostLog.Frozen timeline) {
    public static final String FILE_NAME = "checkpoint";

    private static final FileFormat FORMAT = new FileFormat("CKPT", 3);

    /**
     * The collector's state. An empty section stands for a part that is new.
     *
     * @param keepLsa the oldest log that is needed
     * @param start where the transactions' outcomes are to be read from the log
     */
    public record Collector(
            long keepLsa,
            LogPosition start,
            byte[] transactions,
            byte[] droppedFiles,
            byte[] holds,
            byte[] vacuumData,
            byte[] pinned) {}

    static Checkpoint ofNewStore(long storeId, LogGeometry geometry) {
        byte[] none = {};
        return new Checkpoint(
                storeId,
                geometry,
                true,
                new Collector(0, LogPosition.START, none, none, none, none, none),
                0,
                0,
                none,
                none,
                0,
                none,
                none,
                HostLog.Frozen.NONE);
    }

    static Checkpoint read(FileSystem fs, Path directory) throws IOException {
        RecordFile file = RecordFile.read(fs, directory.resolve(FILE_NAME), FORMAT);
        Decoder in = file.record();
        LogGeometry geometry;
        try {
            geometry = new LogGeometry(in.natural(), in.natural(), in.natural());
        } catch (IllegalArgumentException e) {
            throw new DamagedFileException(directory.resolve(FILE_NAME), String.valueOf(e.getMessage()), e);
        }
        return new Checkpoint(
                file.storeId(),
                geometry,
                in.flag(),
                new Collector(
                        lsa(in),
                        new LogPosition(lsa(in), lsa(in)),
                        in.bytes(),
                        in.bytes(),
                        in.bytes(),
                        in.bytes(),
                        in.bytes()),
                lsa(in),
                lsa(in),
                in.bytes(),
                in.bytes(),
                in.hasMore() ? in.number() : 0,
                in.hasMore() ? in.bytes() : new byte[0],
                in.hasMore() ? in.bytes() : new byte[0],
                in.hasMore() ? new HostLog.Frozen(in.bytes(), in.bytes()) : HostLog.Frozen.NONE);
    }

    private static long lsa(Decoder in) throws DamagedFileException {
        long lsa = in.number();
        if (lsa < 0 || lsa > Long.MAX_VALUE / 2) {
            throw in.damaged("it has the impossible LSA " + lsa);
        }
        return lsa;
    }

    void write(StoreFolder folder) throws IOException {
        Encoder out = new Encoder();
        out.number(geometry.pageBytes())
                .number(geometry.blockPages())
                .number(geometry.segmentPages())
                .flag(clean);
        out.number(collector.keepLsa).number(collector.start.lsa()).number(collector.start.lastMvccLsa());
        out.bytes(collector.transactions).bytes(collector.droppedFiles).bytes(collector.holds);
        out.bytes(collector.vacuumData).bytes(collector.pinned);
        out.number(redoLsa)
                .number(durableLsa)
                .bytes(ledger)
                .bytes(root)
                .number(number)
                .bytes(books);
        out.bytes(windows).bytes(timeline.table()).bytes(timeline.state());
        folder.fs().replace(folder.directory().resolve(FILE_NAME), RecordFile.encode(FORMAT, storeId, out));
    }
}
