package io.logvac.engine.index;

import io.logvac.io.LittleEndian;
import java.util.Arrays;

/** A place in the index's order: a key and an inserter. Reused, and for one thread. */
public final class Position {
    /** The inserter that comes before all versions of a key. */
    public static final long NEWEST = Long.MAX_VALUE;

    /** The inserter that comes after all versions of a key. */
    public static final long PAST_OLDEST = 0;

    private static final byte[] EMPTY = {};

    byte[] key = EMPTY;
    int offset;
    int length;
    long inserter = NEWEST;
    /** Whether this is the end of the index, after every key. */
    boolean end;

    private byte[] own = EMPTY;

    /** Creates the position before all entries. */
    public Position() {}

    /** Returns a new position after all entries. */
    public static Position end() {
        Position position = new Position();
        position.end = true;
        return position;
    }

    /** Compares two keys as unsigned bytes. For short keys it is faster than {@link Arrays#compareUnsigned}. */
    public static int compareKeys(byte[] a, int aOffset, int aLength, byte[] b, int bOffset, int bLength) {
        int common = Math.min(aLength, bLength);
        int at = 0;
        for (; at + Long.BYTES <= common; at += Long.BYTES) {
            long left = LittleEndian.getLong(a, aOffset + at);
            long right = LittleEndian.getLong(b, bOffset + at);
            if (left != right) {
                return Long.compareUnsigned(Long.reverseBytes(left), Long.reverseBytes(right));
            }
        }
        for (; at < common; at++) {
            if (a[aOffset + at] != b[bOffset + at]) {
                return Byte.compareUnsigned(a[aOffset + at], b[bOffset + at]);
            }
        }
        return aLength - bLength;
    }

    /** Points at a key, which is not copied. */
    public Position set(byte[] bytes, long id) {
        return set(bytes, 0, bytes.length, id);
    }

    /** Points at a key in an array, which is not copied. */
    public Position set(byte[] bytes, int keyOffset, int keyLength, long id) {
        key = bytes;
        offset = keyOffset;
        length = keyLength;
        inserter = id;
        end = false;
        return this;
    }

    /** Moves back to before all versions of its key. */
    public void toNewest() {
        inserter = NEWEST;
    }

    /** Returns the inserter. */
    public long inserter() {
        return inserter;
    }

    /** Moves among the versions of its key. */
    public void toInserter(long id) {
        inserter = id;
    }

    /** Tells whether this is past the last key. */
    public boolean isEnd() {
        return end;
    }

    /** Compares this position's key with another. */
    public int compareKey(byte[] other) {
        return compareKeys(key, offset, length, other, 0, other.length);
    }

    Position copyOf(byte[] node, int index) {
        int entry = Node.entry(node, index);
        return copy(node, Node.keyOffset(entry), Node.keyLength(node, entry), Node.inserter(node, entry));
    }

    /** Moves to another's place, and keeps a copy of its key. */
    public Position copyOf(Position other) {
        copy(other.key, other.offset, other.length, other.inserter);
        end = other.end;
        return this;
    }

    /** Tells whether this comes before another. */
    public boolean isBefore(Position other) {
        if (end || other.end) {
            return !end;
        }
        int order = compareKeys(key, offset, length, other.key, other.offset, other.length);
        return order < 0 || (order == 0 && inserter > other.inserter);
    }

    /** Moves to a key, of which it keeps a copy. */
    public Position copy(byte[] bytes, int keyOffset, int keyLength, long id) {
        if (own.length < keyLength) {
            own = new byte[Math.max(32, keyLength)];
        }
        System.arraycopy(bytes, keyOffset, own, 0, keyLength);
        return set(own, 0, keyLength, id);
    }
}
