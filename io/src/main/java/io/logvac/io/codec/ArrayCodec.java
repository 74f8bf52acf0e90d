package io.logvac.io.codec;

/** Writes little-endian numbers in place in one array. The caller checks the bounds. Threads may take turns. */
public sealed interface ArrayCodec permits ChronicleCodec, PlainCodec {
    /** Returns Chronicle Bytes for an array, or where that is missing or cannot start, its stand-in. */
    static ArrayCodec of(byte[] array) {
        return Chronicle.RUNS ? ChronicleCodec.of(array) : new PlainCodec(array);
    }

    void putByte(int at, byte value);

    void putInt(int at, int value);

    void putLong(int at, long value);
}
