package io.logvac.io.codec;

import java.nio.ByteOrder;
import net.openhft.chronicle.bytes.Bytes;
import net.openhft.chronicle.bytes.BytesStore;

/** On-heap Chronicle Bytes. No other class names that library's types, so that all others load without it. */
final class ChronicleCodec implements ArrayCodec {
    private final BytesStore<?, ?> store;
    /** Chronicle Bytes writes in the machine's order. */
    private final boolean swaps;

    ChronicleCodec(byte[] array, ByteOrder machineOrder) {
        Bytes<?> bytes = Bytes.wrapForWrite(array);
        // Chronicle ties a buffer to the first thread that uses it, though threads may take turns under a lock.
        bytes.singleThreadedCheckDisabled(true);
        this.store = bytes.bytesStore();
        this.swaps = !machineOrder.equals(ByteOrder.LITTLE_ENDIAN);
    }

    static ArrayCodec of(byte[] array) {
        return new ChronicleCodec(array, ByteOrder.nativeOrder());
    }

    @Override
    public void putByte(int at, byte value) {
        store.writeByte(at, value);
    }

    @Override
    public void putInt(int at, int value) {
        store.writeInt(at, swaps ? Integer.reverseBytes(value) : value);
    }

    @Override
    public void putLong(int at, long value) {
        store.writeLong(at, swaps ? Long.reverseBytes(value) : value);
    }
}
