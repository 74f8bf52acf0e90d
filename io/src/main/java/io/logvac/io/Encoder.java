package io.logvac.io;

import io.logvac.io.codec.StopBit;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Objects;

/** Builds a record of variable-length fields, for {@link Decoder} to read. Not thread-safe. */
public final class Encoder {
    private static final int MAX_BYTES = Integer.MAX_VALUE - 16;

    private byte[] array = new byte[256];
    private int size;

    /** Creates an empty one. */
    public Encoder() {}

    /** Adds a number, in one byte for each seven bits. */
    public Encoder number(long value) {
        makeRoom(StopBit.MAX_BYTES);
        size = StopBit.put(array, size, value);
        return this;
    }

    /** Adds a truth value. */
    public Encoder flag(boolean value) {
        return number(value ? 1 : 0);
    }

    /** Adds bytes, with their length. */
    public Encoder bytes(byte[] value) {
        return bytes(value, 0, value.length);
    }

    /** Adds a range of bytes, with its length. */
    public Encoder bytes(byte[] value, int offset, int length) {
        Objects.checkFromIndexSize(offset, length, value.length);
        makeRoom((long) StopBit.MAX_BYTES + length);
        size = StopBit.put(array, size, length);
        System.arraycopy(value, offset, array, size, length);
        size += length;
        return this;
    }

    /** Adds text, as UTF-8. */
    public Encoder text(String value) {
        return bytes(value.getBytes(StandardCharsets.UTF_8));
    }

    /** Returns the length so far. */
    public int size() {
        return size;
    }

    /** Returns a copy of the record. */
    public byte[] toBytes() {
        return Arrays.copyOf(array, size);
    }

    /** Starts a new record in the same buffer. */
    public Encoder clear() {
        size = 0;
        return this;
    }

    private void makeRoom(long bytes) {
        long needed = size + bytes;
        if (needed > array.length) {
            if (needed > MAX_BYTES) {
                throw new IllegalArgumentException(
                        "a record has at most " + MAX_BYTES + " bytes, but this one needs " + needed);
            }
            array = Arrays.copyOf(array, (int) Math.min(MAX_BYTES, Math.max(needed, array.length * 3L / 2)));
        }
    }
}
