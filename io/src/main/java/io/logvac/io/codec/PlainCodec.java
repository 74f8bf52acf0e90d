package io.logvac.io.codec;

/** Makes the same bytes as Chronicle Bytes, with the JDK alone. */
final class PlainCodec implements ArrayCodec {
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
}
