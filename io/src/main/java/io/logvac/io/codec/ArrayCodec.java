package io.logvac.io.codec;

/**
 * Writes and reads numbers in place in one array. The caller checks the bounds. Threads may take turns.
 *
 * <p>Fixed-size numbers are little-endian. A <em>stop-bit</em> number has seven bits in each byte, lowest first, and the
 * top bit set in all bytes but the last. A negative one is its complement, with the top bit set in every byte, and then a
 * zero.
 */
public sealed interface ArrayCodec permits ChronicleCodec, PlainCodec {
    /** The length of the longest stop-bit number. */
    int MAX_STOP_BIT_BYTES = 10;

    /** Returns Chronicle Bytes for an array, or where that is missing or cannot start, its stand-in. */
    static ArrayCodec of(byte[] array) {
        return Chronicle.RUNS ? ChronicleCodec.of(array) : new PlainCodec(array);
    }

    void putByte(int at, byte value);

    void putInt(int at, int value);

    void putLong(int at, long value);

    /** Writes a stop-bit number, and returns where it ends. */
    int putStopBit(int at, long value);

    /** Reads the stop-bit number that fills a range, and has at most 64 bits. */
    long getStopBit(int at, int length);
}
