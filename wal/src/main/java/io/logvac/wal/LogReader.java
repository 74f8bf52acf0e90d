package io.logvac.wal;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.util.Arrays;
import net.jpountz.lz4.LZ4Exception;
import org.jspecify.annotations.Nullable;

/**
 * Reads records by their LSA through a prefetch buffer of one block, decoding them in place. It checks a frame when it
 * first needs it, and allocates nothing for a record. For one thread at a time.
 */
public final class LogReader implements Closeable {
    /** Gets MVCC records. */
    @FunctionalInterface
    public interface MvccVisitor {
        /** Gets one record, which is valid only during the call. */
        void visit(MvccOp op) throws IOException;
    }

    private final Segments segments;
    private final LogGeometry geometry;
    private final RecordCodec window;
    /** For each page in the window, the offset up to which its frames have been checked. */
    private final int[] checked;

    private final MvccOp op = new MvccOp();
    private RecordCodec joined = new RecordCodec(new byte[256]);
    private byte[] decompressed = {};
    private long firstPage;
    private int pages;
    private @Nullable FileHandle file;
    private long fileSegment;
    private long bytesRead;

    private long lsa;
    private int length;
    private int payloadOffset;
    private long previousLsa;
    private RecordType type = RecordType.HOST;

    /** Creates a reader with its own buffers. */
    public LogReader(Segments segments) {
        // One page more than a block, for the record that starts at the block's very end.
        this(segments, segments.geometry.blockPages() + 1);
    }

    /** Creates a reader with a buffer of some pages. With less than the above, it cannot walk back. */
    LogReader(Segments segments, int bufferPages) {
        this.segments = segments;
        this.geometry = segments.geometry;
        this.checked = new int[bufferPages];
        this.window = new RecordCodec(new byte[checked.length * geometry.pageBytes()]);
    }

    /** Visits the MVCC records of one block, from its last, at {@code startLsa}, back along the chain. */
    public void walkBack(long startLsa, MvccVisitor visitor) throws IOException {
        long blockStart = geometry.blockStart(geometry.blockOf(startLsa));
        pages = 0;
        for (long at = startLsa; at > blockStart; ) {
            if (!holds(geometry.pageOf(at))) {
                long first = geometry.pageOf(blockStart);
                long last = geometry.pageOf(at);
                load(first, (int) (last - first) + ((last + 1) % geometry.segmentPages() == 0 ? 1 : 2));
            }
            long next = walkPlainRecords(at, visitor);
            if (next == at) {
                read(at);
                if (type != RecordType.MVCC || previousLsa >= at) {
                    throw damaged(at, "breaks the chain of MVCC records");
                }
                visitor.visit(op);
                next = previousLsa;
            }
            at = next;
        }
    }

    /**
     * Follows the chain within one page for as long as its records need no joining or unpacking, and returns where it
     * stopped.
     */
    private long walkPlainRecords(long from, MvccVisitor visitor) throws IOException {
        long pageStart = from - geometry.offsetOf(from);
        int base = require(from, RecordCodec.COMMON_BYTES) - geometry.offsetOf(from);
        int end = base + checked[(int) (geometry.pageOf(from) - firstPage)];
        long at = from;
        while (at > pageStart) {
            int record = base + (int) (at - pageStart);
            if (!window.isPlainMvcc(record, end) || window.previousLsa(record) >= at) {
                break;
            }
            window.read(record, op);
            at = window.previousLsa(record);
            visitor.visit(op);
        }
        return at;
    }

    /** Returns the current record's LSA. */
    public long lsa() {
        return lsa;
    }

    /** Returns the current record's length. */
    public int length() {
        return length;
    }

    /** Returns the current record's type. */
    public RecordType type() {
        return type;
    }

    /** Returns the current record's transaction. */
    public long transactionId() {
        return op.transactionId;
    }

    /** Returns what the current record says, if it is an MVCC record. */
    public MvccOp op() {
        return op;
    }

    /** Returns the current MVCC record's {@code prev_mvcc_op_lsa}. */
    public long previousLsa() {
        return previousLsa;
    }

    /** Returns a copy of the current record's payload. Afterwards the key of {@link #op} is no longer valid. */
    public byte[] payload() throws IOException {
        byte[] payload = new byte[length - payloadOffset];
        copy(payloadOffset, payload, payload.length);
        return payload;
    }

    /** Returns the error for a current record that makes no sense. */
    public DamagedFileException damaged(String detail) {
        return damaged(lsa, detail);
    }

    DamagedFileException damaged(long at, String detail) {
        return new DamagedFileException(segments.pathOf(at), "the log at " + geometry.format(at) + " " + detail);
    }

    /** Returns how much this reader has read from the files. */
    public long bytesRead() {
        return bytesRead;
    }

    /** Closes the open file and forgets what is buffered. The reader can be used again. */
    @Override
    public void close() throws IOException {
        pages = 0;
        closeFile();
    }

    /** Makes the record at an LSA the current one. */
    void read(long recordLsa) throws IOException {
        lsa = recordLsa;
        int at = require(recordLsa, RecordCodec.COMMON_BYTES);
        length = window.length(at);
        RecordType found = window.type(at);
        op.transactionId = window.transactionId(at);
        if (found == null || length < RecordCodec.COMMON_BYTES || length > RecordCodec.MAX_RECORD_BYTES) {
            throw damaged(recordLsa, "is no record");
        }
        type = found;
        payloadOffset = RecordCodec.COMMON_BYTES;
        if (found == RecordType.MVCC) {
            readMvcc(at);
        }
    }

    private void readMvcc(int at) throws IOException {
        int room = geometry.roomAt(lsa);
        payloadOffset = room >= RecordCodec.MVCC_FIXED_BYTES
                ? window.payloadOffset(at)
                : join(RecordCodec.MVCC_FIXED_BYTES).payloadOffset(0);
        if (payloadOffset < 0 || payloadOffset > length) {
            throw damaged(lsa, "is no MVCC record");
        }
        boolean inPlace = payloadOffset <= room;
        RecordCodec source = inPlace ? window : join(payloadOffset);
        int start = inPlace ? require(lsa, payloadOffset) : 0;
        previousLsa = source.previousLsa(start);
        if (source.read(start, op)) {
            try {
                decompressed = RecordCodec.decompress(op, decompressed);
            } catch (LZ4Exception e) {
                throw new DamagedFileException(
                        segments.pathOf(lsa), "the undo image at " + geometry.format(lsa) + " cannot be unpacked", e);
            }
        }
    }

    /** Copies the start of a record that spans pages into one array. */
    private RecordCodec join(int bytes) throws IOException {
        if (joined.array.length < bytes) {
            joined = new RecordCodec(new byte[Integer.highestOneBit(bytes) * 2]);
        }
        copy(0, joined.array, bytes);
        return joined;
    }

    private void copy(int from, byte[] into, int bytes) throws IOException {
        long at = lsa;
        int skip = from;
        for (int done = 0; done < bytes; at += geometry.roomAt(at) + LogFrame.HEADER_BYTES) {
            int piece = Math.min(geometry.roomAt(at) - skip, bytes - done);
            if (piece > 0) {
                System.arraycopy(window.array, require(at + skip, piece), into, done, piece);
                done += piece;
            }
            skip = Math.max(0, skip - geometry.roomAt(at));
        }
    }

    /** Returns the buffer in which {@link #find} answers. */
    byte[] buffer() {
        return window.array;
    }

    int recordLength(int at) {
        return window.length(at);
    }

    /** Returns where a range of one page is in the buffer, or -1 if valid frames do not reach its end. */
    int find(long at, int bytes) throws IOException {
        long page = geometry.pageOf(at);
        if (!holds(page)) {
            load(page, (int) Math.min(checked.length, geometry.segmentPages() - page % geometry.segmentPages()));
        }
        int slot = (int) (page - firstPage);
        int base = slot * geometry.pageBytes();
        int offset = geometry.offsetOf(at);
        for (int end = checked[slot]; end < offset + bytes; end = checked[slot]) {
            if (!LogFrame.isValid(
                    window.array, base + end, geometry.pageBytes() - end, segments.storeId, at - offset + end)) {
                return -1;
            }
            checked[slot] = end + LogFrame.HEADER_BYTES + LogFrame.length(window.array, base + end);
        }
        return base + offset;
    }

    private int require(long at, int bytes) throws IOException {
        int found = find(at, bytes);
        if (found < 0) {
            throw damaged(at, "fails its checksum");
        }
        return found;
    }

    private boolean holds(long page) {
        return page >= firstPage && page < firstPage + pages;
    }

    private void load(long first, int count) throws IOException {
        pages = 0;
        int total = count * geometry.pageBytes();
        for (int done = 0; done < total; ) {
            long at = first * geometry.pageBytes() + done;
            int piece = (int) Math.min(total - done, geometry.segmentBytes() - at % geometry.segmentBytes());
            int got = open(geometry.segmentOf(at)).read(segments.fileOffset(at), window.array, done, piece);
            Arrays.fill(window.array, done + got, done + piece, (byte) 0);
            bytesRead += got;
            done += piece;
        }
        Arrays.fill(checked, 0);
        firstPage = first;
        pages = count;
    }

    private FileHandle open(long segment) throws IOException {
        if (file == null || fileSegment != segment) {
            closeFile();
            file = segments.openChecked(segment, FileSystem.Mode.READ);
            fileSegment = segment;
        }
        return file;
    }

    private void closeFile() throws IOException {
        FileHandle open = file;
        file = null;
        if (open != null) {
            open.close();
        }
    }
}
