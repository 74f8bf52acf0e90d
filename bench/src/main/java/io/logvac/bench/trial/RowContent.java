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

    /** A prime under which cubing leaves no two numbers equal, and whose square fits a server's integers. */
    private static final long PRIME = 2_147_483_579;

    private static final long HASH_FACTOR = 1_597_334_677;
    private static final long ROWS = 1L << Integer.SIZE;

    private final byte[] noise = new byte[OFFSETS + VALUE_BYTES];

    /** Makes the same rows each time. */
    public RowContent() {
        new SplittableRandom(0).nextBytes(noise);
    }

    /** Returns a key as eight bytes that sort as the numbers do. */
    public static byte[] key(long key) {
        return ByteBuffer.allocate(Long.BYTES).putLong(key).array();
    }

    /** Returns the number of a key. */
    public static long number(byte[] key) {
        return ByteBuffer.wrap(key).getLong();
    }

    /** Returns a key that is in no order: a hash of a row's number, and then that number. */
    public static long hashed(long row) {
        long base = (row + 1) * HASH_FACTOR % PRIME;
        return base * base % PRIME * base % PRIME * ROWS + row;
    }

    /** Returns {@link #hashed} in SQL. */
    public static String hashedSql(String row) {
        String base = "mod((" + row + " + 1) * " + HASH_FACTOR + ", " + PRIME + ")";
        return "mod(mod(" + base + " * " + base + ", " + PRIME + ") * " + base + ", " + PRIME + ") * " + ROWS + " + "
                + row;
    }

    /** Returns the key below which about a share of the hashed keys lie. */
    public static long hashedBelow(double share) {
        return Math.round(PRIME * Math.min(1, share)) * ROWS;
    }

    /** Returns the number of the row that has a key, hashed or not. */
    public static long rowOf(long key) {
        return key % ROWS;
    }

    /** Returns {@link #rowOf} in SQL. */
    public static String rowOfSql(String key) {
        return "mod(" + key + ", " + ROWS + ")";
    }

    /** Returns a row's value after a number of updates. */
    public byte[] value(long key, int updates) {
        int offset = offset(key, updates);
        return Arrays.copyOfRange(noise, offset, offset + VALUE_BYTES);
    }

    /** Tells whether a value is a row's after a number of updates. */
    public boolean matches(byte[] value, long row, int updates) {
        int offset = offset(row, updates);
        return Arrays.equals(value, 0, value.length, noise, offset, offset + VALUE_BYTES);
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
