package io.logvac.io.codec;

/** Makes the same bytes as Chronicle Bytes, with the JDK alone. */
final class PlainCodec implements ArrayCodec {
    private static final int BITS = 7;
    private static final int MORE = 1 << BITS;

    private final byte[] array;

    PlainCodec(byte[] array) {
        this.array = array;
    }

    @Override
    public void putByte(int at, byte value) {
        array[at] = value;
    }

    @Override
    public void putInt(int at, int value) {
        for (int i = 0; i < Integer.BYTES; i++) {
            array[at + i] = (byte) (value >>> (i * Byte.SIZE));
        }
    }

    @Override
    public void putLong(int at, long value) {
        putInt(at, (int) value);
        putInt(at + Integer.BYTES, (int) (value >>> Integer.SIZE));
    }

    @Override
    public int putStopBit(int at, long value) {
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

    @Override
    public long getStopBit(int at, int length) {
        long value = 0;
        for (int i = 0; i < length; i++) {
            value |= (long) (array[at + i] & (MORE - 1)) << (i * BITS);
        }
        return length > 1 && array[at + length - 1] == 0 ? ~value : value;
    }
}
