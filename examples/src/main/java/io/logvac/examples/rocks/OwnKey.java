package io.logvac.examples.rocks;

import java.nio.ByteBuffer;

/** The RocksDB keys of all but the committed versions. They lie in table 0, and their numbers are big-endian. */
final class OwnKey {
    /** The timestamp of the commit that was written last. */
    static final byte[] LAST_COMMIT = VersionKey.startOf(0);
    /** The end of the journal, and the oracle's highest timestamp. */
    static final byte[] STATE = start('S', 0).array();

    private OwnKey() {}

    static byte[] journal(long position) {
        return start('J', Long.BYTES).putLong(position).array();
    }

    /** What a prepared transaction has written. */
    static byte[] prepared(long writer) {
        return start('P', Long.BYTES).putLong(writer).array();
    }

    /** A value that is not committed, by its writer and the number of the write. */
    static byte[] prewrite(int table, long writer, long number) {
        return start('W', Integer.BYTES + 2 * Long.BYTES)
                .putInt(table)
                .putLong(writer)
                .putLong(number)
                .array();
    }

    private static ByteBuffer start(char kind, int moreBytes) {
        return ByteBuffer.allocate(Integer.BYTES + 1 + moreBytes).putInt(0).put((byte) kind);
    }
}
