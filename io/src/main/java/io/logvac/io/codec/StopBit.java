package io.logvac.io.codec;

/**
 * Numbers of variable length, in the form that Chronicle Bytes gives them. The caller checks the bounds.
 *
 * <p>One has seven bits in each byte, lowest first, and the top bit set in all bytes but the last. A negative one is its
 * complement, with the top bit set in every byte, and then a zero. That library's own calls stand out in a worker's profile, since
 * vacuum makes seven for each record that it pins.
 */
public final class StopBit {
    /** The length of the longest. */
    public static final int MAX_BYTES = 10;

    private static final int BITS = 7;
    private static final int MORE = 1 << BITS;

    private StopBit() {}

    /** Writes a number, and returns where it ends. */
    public static int put(byte[] array, int at, long value) {
        int end = at;
        long left = value < 0 ? ~value : value;
        for (; left >= MORE; left >>>= BITS) {
            array[end++] = (byte) (left | MORE);
        }
        if (value < 0) {
            array[end++] = (byte) (left | MORE);
            left = 0;
        }
        array[end] = (byte) left;
        return end + 1;
    }

    /** Reads the number that fills a range, and has at most 64 bits. */
    public static long get(byte[] array, int at, int length) {
        long value = 0;
        for (int i = 0; i < length; i++) {
            value |= (long) (array[at + i] & (MORE - 1)) << (i * BITS);
        }
        return length > 1 && array[at + length - 1] == 0 ? ~value : value;
    }
}
