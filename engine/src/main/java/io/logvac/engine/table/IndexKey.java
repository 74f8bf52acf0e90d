package io.logvac.engine.table;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.Arrays;

/**
 * What a secondary index is on, and how the keys of its entries are made.
 *
 * <p>An entry's key is that part of the value, and then the row's key. The part is written in groups of eight bytes, the
 * last one shorter, each filled up with zeros and followed by the number of its bytes, or by 9 if another follows. So
 * entries are in the order of their parts, and then of their rows' keys.
 *
 * @param name the index's name
 * @param offset where the part starts
 * @param length its length, where the value has that many bytes
 */
public record IndexKey(String name, int offset, int length) {
    /** The longest part. */
    public static final int MAX_LENGTH = 256;

    private static final int GROUP = 8;
    private static final byte MORE = GROUP + 1;
    private static final byte[] NO_KEY = {};

    /** Returns the longest part with pages of some size. */
    public static int maxLength(int pageBytes) {
        return Math.min(MAX_LENGTH, pageBytes / 32);
    }

    public static IndexKey read(Decoder in) throws IOException {
        return new IndexKey(in.text(), in.natural(), in.number(0, MAX_LENGTH));
    }

    void write(Encoder out) {
        out.text(name).number(offset).number(length);
    }

    /** Returns the key of a row's entry. */
    public byte[] entryOf(byte[] key, byte[] value) {
        return encode(value, start(value), end(value) - start(value), key);
    }

    /** Tells whether two values have the same part. */
    public boolean agree(byte[] value, byte[] other) {
        return Arrays.equals(value, start(value), end(value), other, start(other), end(other));
    }

    /** Returns the key that the entries come before whose parts come before a bound, and no others. */
    public byte[] boundOf(byte[] bound) {
        byte[] encoded = encode(bound, 0, Math.min(length, bound.length), NO_KEY);
        if (bound.length > length) {
            encoded[encoded.length - 1] = MORE;
        }
        return encoded;
    }

    /** Returns the key of the row that an entry leads to. */
    public byte[] rowKeyOf(byte[] entry) {
        int at = 0;
        for (int done = 0; at < entry.length && (at == 0 || (entry[at - 1] == MORE && done < length)); done += GROUP) {
            at += Math.min(GROUP, length - done) + 1;
        }
        return Arrays.copyOfRange(entry, Math.min(at, entry.length), entry.length);
    }

    private int start(byte[] value) {
        return Math.min(offset, value.length);
    }

    private int end(byte[] value) {
        return (int) Math.min((long) offset + length, value.length);
    }

    private byte[] encode(byte[] source, int from, int bytes, byte[] key) {
        int groups = Math.max(1, (bytes + GROUP - 1) / GROUP);
        byte[] entry = new byte[Math.min(length, groups * GROUP) + groups + key.length];
        int at = 0;
        for (int done = 0; done < groups * GROUP; done += GROUP) {
            System.arraycopy(source, from + done, entry, at, Math.min(GROUP, bytes - done));
            at += Math.min(GROUP, length - done);
            entry[at++] = (byte) Math.min(MORE, bytes - done);
        }
        System.arraycopy(key, 0, entry, at, key.length);
        return entry;
    }
}
