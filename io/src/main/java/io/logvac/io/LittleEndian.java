package io.logvac.io;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** Reads and writes the integers of a page in place, in the byte order of all of logvac's formats. */
public final class LittleEndian {
    private static final VarHandle INT = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);
    private static final VarHandle LONG = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private LittleEndian() {}

    /** Reads two bytes, unsigned. */
    public static int getShort(byte[] bytes, int at) {
        // Not by a handle, which costs the JIT compiler a dozen inlined methods at each of very many places.
        return (bytes[at] & 0xFF) | (bytes[at + 1] & 0xFF) << Byte.SIZE;
    }

    /** Writes the low two bytes of a value. */
    public static void putShort(byte[] bytes, int at, int value) {
        bytes[at + 1] = (byte) (value >>> Byte.SIZE);
        bytes[at] = (byte) value;
    }

    /** Reads four bytes. */
    public static int getInt(byte[] bytes, int at) {
        return (int) INT.get(bytes, at);
    }

    /** Writes four bytes. */
    public static void putInt(byte[] bytes, int at, int value) {
        INT.set(bytes, at, value);
    }

    /** Reads eight bytes. */
    public static long getLong(byte[] bytes, int at) {
        return (long) LONG.get(bytes, at);
    }

    /** Writes eight bytes. */
    public static void putLong(byte[] bytes, int at, long value) {
        LONG.set(bytes, at, value);
    }
}
