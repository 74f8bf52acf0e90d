package io.logvac.io;

import io.logvac.io.codec.StopBit;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;

/** Reads what an {@link Encoder} wrote. Bytes that are no such record are reported as damage. Not thread-safe. */
public final class Decoder {
    private final Path source;
    private final byte[] array;
    private final int end;
    private int position;

    /** Reads a record that came from the file {@code source}. */
    public Decoder(Path source, byte[] record) {
        this(source, record, 0, record.length);
    }

    /** Reads a record in a range of an array. */
    public Decoder(Path source, byte[] array, int offset, int length) {
        Objects.checkFromIndexSize(offset, length, array.length);
        this.source = source;
        this.array = array;
        this.position = offset;
        this.end = offset + length;
    }

    /** Reads a number. */
    public long number() throws DamagedFileException {
        int limit = position + Math.min(end - position, StopBit.MAX_BYTES);
        int last = position;
        while (last < limit && array[last] < 0) {
            last++;
        }
        if (last == limit) {
            throw damaged("a number is cut short or too long");
        }
        int length = last + 1 - position;
        if (length == StopBit.MAX_BYTES && array[last] != 0) {
            throw damaged("a number has more than 64 bits");
        }
        long value = StopBit.get(array, position, length);
        position += length;
        return value;
    }

    /** Reads a number that must lie between two limits, both included. */
    public int number(int least, int most) throws DamagedFileException {
        long value = number();
        if (value < least || value > most) {
            throw damaged("a field is " + value + ", outside " + least + " to " + most);
        }
        return (int) value;
    }

    /** Reads a number from 0 to {@link Integer#MAX_VALUE}. */
    public int natural() throws DamagedFileException {
        return number(0, Integer.MAX_VALUE);
    }

    /** Reads how many items follow, each of at least one byte. */
    public int count() throws DamagedFileException {
        int count = natural();
        if (count > end - position) {
            throw damaged("a list of " + count + " is longer than its record");
        }
        return count;
    }

    /** Reads a truth value. */
    public boolean flag() throws DamagedFileException {
        return number(0, 1) == 1;
    }

    /** Reads bytes. */
    public byte[] bytes() throws DamagedFileException {
        int length = skipBytes();
        return Arrays.copyOfRange(array, position - length, position);
    }

    /** Passes over bytes without copying them, and returns their length. They end at {@link #position}. */
    public int skipBytes() throws DamagedFileException {
        int length = count();
        position += length;
        return length;
    }

    /** Reads text. */
    public String text() throws DamagedFileException {
        return new String(bytes(), StandardCharsets.UTF_8);
    }

    /** Returns the index in the array of the next field. */
    public int position() {
        return position;
    }

    /** Tells whether a field follows. */
    public boolean hasMore() {
        return position < end;
    }

    /** Returns the error for a record that makes no sense, naming its file. */
    public DamagedFileException damaged(String detail) {
        return new DamagedFileException(source, detail);
    }
}
