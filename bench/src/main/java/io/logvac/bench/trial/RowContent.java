package io.logvac.bench.trial;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.SplittableRandom;
import java.util.function.UnaryOperator;

/** The rows' content. A value is a slice of fixed noise, so that a server can make and check it without a client. */
public final class RowContent {
    /** The length of a value. */
    public static final int VALUE_BYTES = 100;

    private static final int OFFSETS = 262_139;
    private static final int KEY_FACTOR = 7919;
    private static final int UPDATE_FACTOR = 104_729;

    private final byte[] noise = new byte[OFFSETS + VALUE_BYTES];

    /** Makes the same rows each time. */
    public RowContent() {
        new SplittableRandom(0).nextBytes(noise);
    }

    /** Returns a key as eight bytes that sort as the numbers do. */
    public static byte[] key(long key) {
        return ByteBuffer.allocate(Long.BYTES).putLong(key).array();
    }

    /** Returns a row's value after a number of updates. */
    public byte[] value(long key, int updates) {
        int offset = offset(key, updates);
        return Arrays.copyOfRange(noise, offset, offset + VALUE_BYTES);
    }

    /** Tells whether a row is the one with this key and number of updates. */
    public boolean matches(byte[] key, byte[] value, long expectedKey, int updates) {
        int offset = offset(expectedKey, updates);
        return Arrays.equals(key, key(expectedKey))
                && Arrays.equals(value, 0, value.length, noise, offset, offset + VALUE_BYTES);
    }

    /** Returns {@link #value} in SQL. {@code hexLiteral} is the dialect's format for bytes. */
    public String sql(UnaryOperator<String> hexLiteral, String key, String updates) {
        return "substr(" + hexLiteral.apply(HexFormat.of().formatHex(noise)) + ", 1 + cast(mod(" + key + " * "
                + KEY_FACTOR + " + " + updates + " * " + UPDATE_FACTOR + ", " + OFFSETS + ") AS integer), "
                + VALUE_BYTES + ")";
    }

    private static int offset(long key, int updates) {
        return (int) ((key * KEY_FACTOR + (long) updates * UPDATE_FACTOR) % OFFSETS);
    }
}
