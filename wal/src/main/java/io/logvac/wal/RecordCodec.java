package io.logvac.wal;

import io.logvac.io.LittleEndian;
import io.logvac.io.codec.ArrayCodec;
import java.util.Arrays;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import org.jspecify.annotations.Nullable;

/**
 * The layout of a log record, read and written in place in one array. Its numbers are little-endian.
 *
 * <pre>
 *  0  length of the whole record (4)     4  type (1)     5  flags (1)     6  transaction id (8)
 * An MVCC record goes on:
 * 14  prev_mvcc_op_lsa (8)              22  file id (4)                  26  length of the undo image (4)
 * 30  with CREATES: the new version's locator (8)
 *     with ENDS: the old version's locator (8), its inserter (8), its size (4)
 *     the undo image; with COMPRESSED, its plain length (4) and an LZ4 block
 * The rest of any record is its payload. Vacuum never reads that.
 * </pre>
 */
final class RecordCodec {
    static final int COMMON_BYTES = 14;
    static final int MVCC_FIXED_BYTES = 30;
    static final int MAX_HEAD_BYTES = MVCC_FIXED_BYTES + 28;
    static final int MAX_UNDO_BYTES = 1 << 18;
    static final int MAX_RECORD_BYTES = (1 << 27) + MAX_HEAD_BYTES + MAX_UNDO_BYTES;

    private static final int COMPRESSED = 8;
    private static final int MIN_COMPRESSED_BYTES = 256;
    private static final int TYPE = 4;
    private static final int FLAGS = 5;
    private static final int TRANSACTION = 6;
    private static final int PREVIOUS = 14;
    private static final int FILE = 22;
    private static final int UNDO_LENGTH = 26;

    final byte[] array;
    private final ArrayCodec codec;

    RecordCodec(byte[] array) {
        this.array = array;
        this.codec = ArrayCodec.of(array);
    }

    /** Returns the undo image in its compressed form, or null if that would not be worth it. */
    static byte @Nullable [] compress(MvccOp op) {
        if (op.keyLength < MIN_COMPRESSED_BYTES) {
            return null;
        }
        var lz4 = LZ4Factory.safeInstance().fastCompressor();
        byte[] image = new byte[Integer.BYTES + lz4.maxCompressedLength(op.keyLength)];
        LittleEndian.putInt(image, 0, op.keyLength);
        int length = Integer.BYTES + lz4.compress(op.key, op.keyOffset, op.keyLength, image, Integer.BYTES);
        return length < op.keyLength ? Arrays.copyOf(image, length) : null;
    }

    /** Writes the head of a record at the start of the array, and returns the head's length. */
    int writeHead(RecordType type, long transactionId, int payloadBytes) {
        writeCommon(COMMON_BYTES + payloadBytes, type, 0, transactionId);
        return COMMON_BYTES;
    }

    /** Writes the head of an MVCC record at the start of the array, and returns the head's length. */
    int writeHead(MvccOp op, long previousLsa, boolean compressed, int undoBytes, int payloadBytes) {
        int at = MVCC_FIXED_BYTES;
        if (op.has(MvccOp.CREATES)) {
            codec.putLong(at, op.created);
            at += Long.BYTES;
        }
        if (op.has(MvccOp.ENDS)) {
            codec.putLong(at, op.ended);
            codec.putLong(at + 8, op.endedInserter);
            codec.putInt(at + 16, op.endedSizeBytes);
            at += 20;
        }
        writeCommon(
                at + undoBytes + payloadBytes,
                RecordType.MVCC,
                op.flags | (compressed ? COMPRESSED : 0),
                op.transactionId);
        codec.putLong(PREVIOUS, previousLsa);
        codec.putInt(FILE, op.fileId);
        codec.putInt(UNDO_LENGTH, undoBytes);
        return at;
    }

    private void writeCommon(int length, RecordType type, int flags, long transactionId) {
        codec.putInt(0, length);
        codec.putByte(TYPE, type.code);
        codec.putByte(FLAGS, (byte) flags);
        codec.putLong(TRANSACTION, transactionId);
    }

    int length(int at) {
        return LittleEndian.getInt(array, at);
    }

    @Nullable
    RecordType type(int at) {
        return RecordType.of(array[at + TYPE]);
    }

    long transactionId(int at) {
        return LittleEndian.getLong(array, at + TRANSACTION);
    }

    long previousLsa(int at) {
        return LittleEndian.getLong(array, at + PREVIOUS);
    }

    /** Returns where an MVCC record's payload starts in it, or -1 if its head is impossible. */
    int payloadOffset(int at) {
        int flags = array[at + FLAGS];
        int undoBytes = LittleEndian.getInt(array, at + UNDO_LENGTH);
        if (undoBytes < 0 || undoBytes > MAX_UNDO_BYTES) {
            return -1;
        }
        return MVCC_FIXED_BYTES
                + ((flags & MvccOp.CREATES) != 0 ? 8 : 0)
                + ((flags & MvccOp.ENDS) != 0 ? 20 : 0)
                + undoBytes;
    }

    /** Tells whether a sound MVCC record starts here, whose undo image is not compressed and lies before {@code end}. */
    boolean isPlainMvcc(int at, int end) {
        if (at + MVCC_FIXED_BYTES > end
                || array[at + TYPE] != RecordType.MVCC.code
                || (array[at + FLAGS] & COMPRESSED) != 0) {
            return false;
        }
        int payload = payloadOffset(at);
        return payload >= 0 && payload <= Math.min(length(at), end - at);
    }

    /** Decodes an MVCC record whose undo image is in the array. Returns true if that image is still compressed. */
    boolean read(int at, MvccOp op) {
        int flags = array[at + FLAGS];
        op.flags = flags & ~COMPRESSED;
        op.transactionId = transactionId(at);
        op.fileId = LittleEndian.getInt(array, at + FILE);
        int field = at + MVCC_FIXED_BYTES;
        if (op.has(MvccOp.CREATES)) {
            op.created = LittleEndian.getLong(array, field);
            field += Long.BYTES;
        }
        if (op.has(MvccOp.ENDS)) {
            op.ended = LittleEndian.getLong(array, field);
            op.endedInserter = LittleEndian.getLong(array, field + 8);
            op.endedSizeBytes = LittleEndian.getInt(array, field + 16);
            field += 20;
        }
        op.key = array;
        op.keyOffset = field;
        op.keyLength = LittleEndian.getInt(array, at + UNDO_LENGTH);
        return (flags & COMPRESSED) != 0;
    }

    /** Replaces a compressed undo image by the plain one, in {@code buffer} if that is large enough. */
    static byte[] decompress(MvccOp op, byte[] buffer) {
        int length = op.keyLength > Integer.BYTES ? LittleEndian.getInt(op.key, op.keyOffset) : -1;
        if (length < 0 || length > MAX_UNDO_BYTES) {
            throw new LZ4Exception("an undo image of " + length + " bytes");
        }
        byte[] plain = buffer.length < length ? new byte[Integer.highestOneBit(length) * 2] : buffer;
        op.keyLength = LZ4Factory.safeInstance()
                .safeDecompressor()
                .decompress(op.key, op.keyOffset + Integer.BYTES, op.keyLength - Integer.BYTES, plain, 0, length);
        op.key = plain;
        op.keyOffset = 0;
        return plain;
    }
}
