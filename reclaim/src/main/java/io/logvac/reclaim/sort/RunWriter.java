package io.logvac.reclaim.sort;

import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.LittleEndian;
import java.io.Closeable;
import java.io.IOException;

/** Writes one {@link Run}. */
public final class RunWriter implements Closeable {
    private final FileHandle file;
    private final long number;
    private byte[] block;
    private int filled = Run.BLOCK_HEADER_BYTES;
    private int longestBlockBytes;
    private int lastOffset;
    private int lastLength;
    private long position = FileFormat.HEADER_BYTES;

    /** Takes charge of an empty file. */
    public RunWriter(FileHandle file, long number, int blockBytes) {
        this.file = file;
        this.number = number;
        this.block = new byte[blockBytes];
    }

    /** Tells whether the current record of a source may follow the last one that was appended. */
    public boolean canAppend(Records source, RecordOrder order) {
        return order.compare(block, lastOffset, lastLength, source.bytes, source.offset, source.length) <= 0;
    }

    /** Appends the current record of a source. */
    public void append(Records source) throws IOException {
        int length = source.length;
        int neededBytes = 1 + Integer.BYTES + length;
        if (neededBytes > block.length - filled) {
            flush();
            if (neededBytes > block.length - filled) {
                block = new byte[filled + neededBytes];
            }
        }
        block[filled++] = (byte) Math.min(length, Run.LONG_RECORD);
        if (length >= Run.LONG_RECORD) {
            LittleEndian.putInt(block, filled, length);
            filled += Integer.BYTES;
        }
        System.arraycopy(source.bytes, source.offset, block, filled, length);
        lastOffset = filled;
        lastLength = length;
        filled += length;
    }

    /** Writes what is left, and closes the file. */
    public Run finish() throws IOException {
        flush();
        Run.FORMAT.writeHeader(file, 0, number);
        close();
        return new Run(file.path(), number, position, longestBlockBytes);
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    private void flush() throws IOException {
        int recordsBytes = filled - Run.BLOCK_HEADER_BYTES;
        if (recordsBytes > 0) {
            LittleEndian.putInt(block, 0, recordsBytes);
            LittleEndian.putInt(block, Integer.BYTES, Run.checksum(number, position, block, recordsBytes));
            file.write(position, block, 0, filled);
            position += filled;
            longestBlockBytes = Math.max(longestBlockBytes, filled);
            filled = Run.BLOCK_HEADER_BYTES;
        }
    }
}
