package io.logvac.io.codec;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.SplittableRandom;
import net.openhft.chronicle.bytes.Bytes;
import org.junit.jupiter.api.Test;

/** Released stores hold numbers that Chronicle Bytes wrote. */
class StopBitTest {
    private final byte[] array = new byte[1 + StopBit.MAX_BYTES];

    @Test
    void writesWhatChronicleDoesAndReadsItBack() {
        SplittableRandom random = new SplittableRandom(1);
        for (int bit = 0; bit < Long.SIZE; bit++) {
            for (long value : new long[] {1L << bit, (1L << bit) - 1, random.nextLong() >>> bit}) {
                assertWritesAlike(value);
                assertWritesAlike(~value);
            }
        }
    }

    @Test
    void readsNumbersThatNeitherWritesAsChronicleDoes() {
        SplittableRandom random = new SplittableRandom(2);
        for (int round = 0; round < 10_000; round++) {
            int length = 1 + random.nextInt(StopBit.MAX_BYTES);
            for (int i = 0; i < length; i++) {
                array[i] = (byte) (random.nextBoolean() ? 0x80 : 0x80 | random.nextInt());
            }
            array[length - 1] &= (byte) (length == StopBit.MAX_BYTES ? 0 : 0x7F);
            assertThat(StopBit.get(array, 0, length))
                    .as("round %d", round)
                    .isEqualTo(Bytes.wrapForRead(array).readStopBit());
        }
    }

    private void assertWritesAlike(long value) {
        Bytes<?> chronicle = Bytes.wrapForWrite(new byte[StopBit.MAX_BYTES]);
        chronicle.writeStopBit(value);
        int end = StopBit.put(array, 1, value);
        assertThat(Arrays.copyOfRange(array, 1, end))
                .as("the bytes of %d", value)
                .isEqualTo(chronicle.toByteArray());
        assertThat(StopBit.get(array, 1, end - 1)).isEqualTo(value);
    }
}
