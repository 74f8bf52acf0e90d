package io.logvac.examples.rocks;

import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The RocksDB key of a version: the table (4), the row key's length (2), the row key, and the inverted commit timestamp
 * (8), all big-endian. So a row's versions lie together, newest first.
 */
final class VersionKey {
    private static final int PREFIX_BYTES = 6;

    private VersionKey() {}

    static byte[] of(int table, byte[] key, long timestamp) {
        return ByteBuffer.allocate(PREFIX_BYTES + key.length + Long.BYTES)
                .putInt(table)
                .putShort((short) key.length)
                .put(key)
                .putLong(~timestamp)
                .array();
    }

    static byte[] startOf(int table) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(table).array();
    }

    static int table(byte[] versionKey) {
        return ByteBuffer.wrap(versionKey).getInt();
    }

    static byte[] row(byte[] versionKey) {
        return Arrays.copyOfRange(versionKey, PREFIX_BYTES, versionKey.length - Long.BYTES);
    }

    static long timestamp(byte[] versionKey) {
        return ~ByteBuffer.wrap(versionKey).getLong(versionKey.length - Long.BYTES);
    }

    static boolean sameRow(byte[] a, byte[] b) {
        return a.length == b.length && Arrays.equals(a, 0, a.length - Long.BYTES, b, 0, b.length - Long.BYTES);
    }
}
