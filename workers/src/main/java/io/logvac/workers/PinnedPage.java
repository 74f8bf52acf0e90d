package io.logvac.workers;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.LittleEndian;
import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Point;
import io.logvac.wal.LogReader;
import io.logvac.wal.MvccOp;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.NavigableMap;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import org.agrona.collections.Long2LongHashMap;
import org.jspecify.annotations.Nullable;

/**
 * One page of the pinned list, and what is remembered of it in memory. Guarded by the list.
 *
 * <p>On disk it is its plain length (4) and an LZ4 block. The plain form is a run of records as {@link Encoder} writes
 * them: the flags of {@link MvccOp}, the file, the transaction, with CREATES the new locator, with ENDS the old locator,
 * its inserter and its size, and the key.
 */
public final class PinnedPage implements Work {
    private static final int MAX_PLAIN_BYTES = 1 << 22;

    private static final int MAX_LISTED_FILES = 32;
    private static final int LITERALS_IN_TOKEN = 15;
    private static final int LITERALS_IN_BYTE = 255;

    final int id;
    long key;
    long versions;
    long bytes;
    long lowestId = Long.MAX_VALUE;

    /** The last point in its keeper's line that is known to keep all its records. */
    @Nullable
    Point keptUntil;

    /** The lowest version of the table of dropped files that one of its records was judged by. */
    long dropVersion = Long.MAX_VALUE;

    /** The lowest transaction id in each file that it names; null if they are many, or not known. */
    private @Nullable Long2LongHashMap files = new Long2LongHashMap(Long.MAX_VALUE);

    private int lowestFile = Integer.MAX_VALUE;
    private int highestFile;

    /** The records, while they are in memory. */
    @Nullable
    Encoder open;

    boolean unwritten;

    /** Whether it is likely to go soon, and so is not worth compressing. */
    boolean isBrief;

    PinnedPage(int id, long key) {
        this.id = id;
        this.key = key;
    }

    /** Returns a page from before a restart, which may hold anything. */
    static PinnedPage restored(int id, long key, long versions, long bytes) {
        PinnedPage page = new PinnedPage(id, key);
        page.versions = versions;
        page.bytes = bytes;
        page.lowestId = 0;
        page.dropVersion = 0;
        page.files = null;
        page.lowestFile = 0;
        page.highestFile = Integer.MAX_VALUE;
        return page;
    }

    /** Returns the lowest transaction id of its records, or 0 if that is not known. */
    public long lowestId() {
        return lowestId;
    }

    void add(Encoder out, MvccOp op) {
        out.number(op.flags).number(op.fileId).number(op.transactionId);
        if (op.has(MvccOp.CREATES)) {
            out.number(op.created);
        }
        if (op.has(MvccOp.ENDS)) {
            out.number(op.ended).number(op.endedInserter).number(op.endedSizeBytes);
            bytes += op.endedSizeBytes;
        }
        out.bytes(op.key, op.keyOffset, op.keyLength);
        versions++;
        lowestId = Math.min(lowestId, op.awaitedId());
        lowestFile = Math.min(lowestFile, op.fileId);
        highestFile = Math.max(highestFile, op.fileId);
        if (files != null && op.transactionId < files.get(op.fileId)) {
            files.put(op.fileId, op.transactionId);
            files = files.size() > MAX_LISTED_FILES ? null : files;
        }
        unwritten = true;
    }

    boolean listsItsFiles() {
        return files != null;
    }

    /** Tells whether it may have a record of a dropped file. Each file's id leads to the lowest id that it keeps. */
    boolean mayName(NavigableMap<Integer, Long> droppedBelow, long droppedVersion) {
        Integer first = dropVersion < droppedVersion ? droppedBelow.ceilingKey(lowestFile) : null;
        return first != null
                && first <= highestFile
                && (files == null
                        || files.entrySet().stream()
                                .anyMatch(file -> file.getValue()
                                        < droppedBelow.getOrDefault(
                                                file.getKey().intValue(), 0L)));
    }

    /** Tells whether the heir of its keeper keeps every one of its records. */
    boolean isKeptBy(Keeper heir, Keeper ended) {
        Point.Line line = ended.point().line();
        return lowestId >= heir.point().nextId()
                || (keptUntil != null
                        && line != Point.Line.MIXED
                        && heir.point().line() == line
                        && keptUntil.line() == line
                        && heir.point().compareInLine(keptUntil) <= 0);
    }

    byte[] pack(Encoder records) {
        byte[] plain = records.toBytes();
        var lz4 = LZ4Factory.safeInstance().fastCompressor();
        byte[] packed = new byte[Integer.BYTES + lz4.maxCompressedLength(plain.length)];
        LittleEndian.putInt(packed, 0, plain.length);
        int end = isBrief
                ? putLiterals(plain, packed, Integer.BYTES)
                : Integer.BYTES + lz4.compress(plain, 0, plain.length, packed, Integer.BYTES);
        return Arrays.copyOf(packed, end);
    }

    /** Writes the LZ4 block that has some bytes as they are, for which the library has no call. Returns its end. */
    private static int putLiterals(byte[] plain, byte[] packed, int from) {
        int at = from;
        packed[at++] = (byte) (Math.min(plain.length, LITERALS_IN_TOKEN) << 4);
        for (int rest = plain.length - LITERALS_IN_TOKEN; rest >= 0; rest -= LITERALS_IN_BYTE) {
            packed[at++] = (byte) Math.min(rest, LITERALS_IN_BYTE);
        }
        System.arraycopy(plain, 0, packed, at, plain.length);
        return at + plain.length;
    }

    static void read(Path source, byte[] packed, LogReader.MvccVisitor visitor) throws IOException {
        int length = packed.length > Integer.BYTES ? LittleEndian.getInt(packed, 0) : -1;
        if (length < 0 || length > MAX_PLAIN_BYTES) {
            throw new DamagedFileException(source, "a page has an impossible length");
        }
        MvccOp op = new MvccOp();
        op.key = new byte[length];
        try {
            LZ4Factory.safeInstance()
                    .safeDecompressor()
                    .decompress(packed, Integer.BYTES, packed.length - Integer.BYTES, op.key, 0);
        } catch (LZ4Exception e) {
            throw new DamagedFileException(source, "a page cannot be unpacked", e);
        }
        for (Decoder in = new Decoder(source, op.key); in.hasMore(); ) {
            op.flags = in.natural();
            op.fileId = in.natural();
            op.transactionId = in.number();
            if (op.has(MvccOp.CREATES)) {
                op.created = in.number();
            }
            if (op.has(MvccOp.ENDS)) {
                op.ended = in.number();
                op.endedInserter = in.number();
                op.endedSizeBytes = in.natural();
            }
            op.keyLength = in.skipBytes();
            op.keyOffset = in.position() - op.keyLength;
            visitor.visit(op);
        }
    }

    @Override
    public String toString() {
        return "pinned page " + id;
    }
}
