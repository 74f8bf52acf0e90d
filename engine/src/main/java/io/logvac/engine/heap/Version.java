package io.logvac.engine.heap;

import io.logvac.Versions;
import io.logvac.io.LittleEndian;
import java.util.Arrays;

/**
 * The layout of a version, which is read and changed in place.
 *
 * <pre>
 *  0  inserter (8)     8  deleter, or 0 (8)     16  flags: 1 the value is in an extent, 2 superseded, 4 moved, 8 shelved (1)
 * 17  key length (2)  19  value length (4)      23  key, then the value, or its extent's offset (8) and checksum (4)
 * </pre>
 *
 * A moved value's extent is in the file of the copy that a tight compaction is making.
 */
public final class Version {
    static final int HEADER_BYTES = 23;

    private static final int DELETER = 8;
    private static final int FLAGS = 16;
    private static final int KEY_LENGTH = 17;
    private static final int VALUE_LENGTH = 19;
    private static final int POINTER_BYTES = 12;
    private static final int IN_EXTENT = 1;
    private static final int SUPERSEDED = 2;
    private static final int MOVED = 4;
    private static final int SHELVED = 8;

    private Version() {}

    /** Returns the id that made it. */
    public static long inserter(byte[] page, int at) {
        return LittleEndian.getLong(page, at);
    }

    /** Returns the id that ended it, or 0. */
    public static long deleter(byte[] page, int at) {
        return LittleEndian.getLong(page, at + DELETER);
    }

    /** Tells whether its deleter replaced it, and did not delete the row. */
    public static boolean isSuperseded(byte[] page, int at) {
        return (page[at + FLAGS] & SUPERSEDED) != 0;
    }

    /** Returns where its key starts. */
    public static int keyOffset(int at) {
        return at + HEADER_BYTES;
    }

    /** Returns the length of its key. */
    public static int keyLength(byte[] page, int at) {
        return LittleEndian.getShort(page, at + KEY_LENGTH);
    }

    /** Returns a copy of its key. */
    public static byte[] key(byte[] page, int at) {
        return Arrays.copyOfRange(page, keyOffset(at), valueOffset(page, at));
    }

    /** Returns the length of its key and its value. */
    public static int rowBytes(byte[] page, int at) {
        return keyLength(page, at) + valueLength(page, at);
    }

    /** Tells whether it is the version of a key that an id made. */
    public static boolean is(byte[] page, int at, byte[] key, int keyOffset, int keyLength, long inserter) {
        return inserter(page, at) == inserter
                && Arrays.equals(page, keyOffset(at), valueOffset(page, at), key, keyOffset, keyOffset + keyLength);
    }

    /** Tells whether it has the key and the inserter of one in a batch. */
    public static boolean is(byte[] page, int at, Versions batch, int index) {
        return is(page, at, batch.keys(), batch.keyOffset(index), batch.keyLength(index), batch.inserter(index));
    }

    /** Returns the length of its extent, or 0 if its value is in the page. */
    public static int extentBytes(byte[] page, int at) {
        return isInExtent(page, at) ? valueLength(page, at) : 0;
    }

    /** Tells whether its extent has gone ahead into a copy. */
    public static boolean isMoved(byte[] page, int at) {
        return (page[at + FLAGS] & MOVED) != 0;
    }

    /** Tells whether it may have been moved to the {@link Shelf}, so that perhaps only its index entry leads to it. */
    public static boolean isShelved(byte[] page, int at) {
        return (page[at + FLAGS] & SHELVED) != 0;
    }

    /** Returns where its extent starts. */
    public static long extentOffset(byte[] page, int at) {
        return LittleEndian.getLong(page, valueOffset(page, at));
    }

    /** Returns the bytes that it takes in its page. */
    public static int length(byte[] page, int at) {
        return HEADER_BYTES + keyLength(page, at) + (isInExtent(page, at) ? POINTER_BYTES : valueLength(page, at));
    }

    /** Tells whether what its header describes ends inside the page. */
    static boolean fits(byte[] page, int at) {
        return at + HEADER_BYTES <= page.length
                && valueLength(page, at) >= 0
                && (long) valueOffset(page, at) + (isInExtent(page, at) ? POINTER_BYTES : valueLength(page, at))
                        <= page.length;
    }

    /** Returns a new version, whose extent, if it is to have one, is not yet set. */
    static byte[] of(long inserter, byte[] key, byte[] value, boolean inExtent) {
        byte[] version = new byte[HEADER_BYTES + key.length + (inExtent ? POINTER_BYTES : value.length)];
        LittleEndian.putLong(version, 0, inserter);
        version[FLAGS] = (byte) (inExtent ? IN_EXTENT : 0);
        LittleEndian.putShort(version, KEY_LENGTH, key.length);
        LittleEndian.putInt(version, VALUE_LENGTH, value.length);
        System.arraycopy(key, 0, version, HEADER_BYTES, key.length);
        if (!inExtent) {
            System.arraycopy(value, 0, version, HEADER_BYTES + key.length, value.length);
        }
        return version;
    }

    static void setExtent(byte[] version, long offset, int checksum) {
        LittleEndian.putLong(version, valueOffset(version, 0), offset);
        LittleEndian.putInt(version, valueOffset(version, 0) + Long.BYTES, checksum);
    }

    static void setMoved(byte[] version, boolean moved) {
        version[FLAGS] = (byte) ((version[FLAGS] & ~MOVED) | (moved ? MOVED : 0));
    }

    static void setShelved(byte[] page, int at) {
        page[at + FLAGS] = (byte) (page[at + FLAGS] | SHELVED);
    }

    static void setDeleter(byte[] page, int at, long deleter, boolean superseded) {
        LittleEndian.putLong(page, at + DELETER, deleter);
        page[at + FLAGS] = (byte) ((page[at + FLAGS] & ~SUPERSEDED) | (superseded ? SUPERSEDED : 0));
    }

    static boolean isInExtent(byte[] page, int at) {
        return (page[at + FLAGS] & IN_EXTENT) != 0;
    }

    static int extentChecksum(byte[] page, int at) {
        return LittleEndian.getInt(page, valueOffset(page, at) + Long.BYTES);
    }

    static int valueOffset(byte[] page, int at) {
        return keyOffset(at) + keyLength(page, at);
    }

    static int valueLength(byte[] page, int at) {
        return LittleEndian.getInt(page, at + VALUE_LENGTH);
    }
}
