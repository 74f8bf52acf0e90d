package io.logvac.wal;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class RecordCodecTest {
    private final byte[] head = new byte[RecordCodec.MAX_HEAD_BYTES];

    @Test
    void aHeadIsLittleEndian() {
        write(new RecordCodec(head));
        assertThat(head).isEqualTo(expected());
    }

    private static void write(RecordCodec codec) {
        MvccOp op = new MvccOp();
        op.flags = MvccOp.CREATES | MvccOp.ENDS;
        op.transactionId = 11;
        op.fileId = 13;
        op.created = 15;
        op.ended = 16;
        op.endedInserter = 17;
        op.endedSizeBytes = 18;
        codec.writeHead(op, 12, false, 14, 100);
    }

    private static byte[] expected() {
        return ByteBuffer.allocate(RecordCodec.MAX_HEAD_BYTES)
                .order(LITTLE_ENDIAN)
                .putInt(RecordCodec.MAX_HEAD_BYTES + 14 + 100)
                .put(RecordType.MVCC.code)
                .put((byte) (MvccOp.CREATES | MvccOp.ENDS))
                .putLong(11)
                .putLong(12)
                .putInt(13)
                .putInt(14)
                .putLong(15)
                .putLong(16)
                .putLong(17)
                .putInt(18)
                .array();
    }
}
