package io.logvac.io.codec;

import static java.nio.ByteOrder.BIG_ENDIAN;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class ArrayCodecTest {
    private final byte[] byChronicle = new byte[32];
    private final byte[] plain = new byte[32];
    private final ArrayCodec chronicleCodec = ChronicleCodec.of(byChronicle);
    private final ArrayCodec plainCodec = new PlainCodec(plain);

    @Test
    void chronicleIsTheCodecWhereItIsThere() {
        assertThat(ArrayCodec.of(plain)).isInstanceOf(ChronicleCodec.class);
    }

    @Test
    void bothWriteTheSameBytes() {
        SplittableRandom random = new SplittableRandom(1);
        for (int bit = 0; bit < Long.SIZE; bit++) {
            for (long value : new long[] {1L << bit, (1L << bit) - 1, random.nextLong() >>> bit}) {
                writeWithBoth(value);
                writeWithBoth(~value);
            }
        }
    }

    private void writeWithBoth(long value) {
        for (ArrayCodec codec : List.of(chronicleCodec, plainCodec)) {
            codec.putByte(0, (byte) value);
            codec.putInt(1, (int) value);
            codec.putLong(5, value);
        }
        assertThat(plain).as("the bytes of %d", value).isEqualTo(byChronicle);
    }

    /** What comes out backward here comes out right on a machine that stores each number the other way round. */
    @Test
    void everyNumberIsTurnedForAMachineOfTheOtherOrder() {
        ArrayCodec codec = new ChronicleCodec(
                byChronicle, ByteOrder.nativeOrder().equals(LITTLE_ENDIAN) ? BIG_ENDIAN : LITTLE_ENDIAN);
        codec.putInt(0, 11);
        codec.putLong(4, 12);
        assertThat(byChronicle)
                .isEqualTo(ByteBuffer.allocate(32).putInt(11).putLong(12).array());
    }
}
