package io.logvac.it.damage;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.Checksum;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.sort.Merge;
import io.logvac.reclaim.sort.RecordOrder;
import io.logvac.reclaim.sort.Run;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The runs of an external sort, for {@link FuzzTarget}. */
final class RunSample {
    private static final int BLOCK_HEADER_BYTES = 8;
    private static final int LONG_RECORD = 255;

    private RunSample() {}

    /** Returns two blocks without their checksums: one with an empty and a short record, and one with a long one. */
    static byte[] blocks() {
        ByteBuffer blocks = ByteBuffer.allocate(2 * BLOCK_HEADER_BYTES + 4 + 5 + LONG_RECORD)
                .order(ByteOrder.LITTLE_ENDIAN);
        blocks.putInt(4).putInt(0).put(new byte[] {0, 2, 0, 0});
        blocks.putInt(5 + LONG_RECORD).putInt(0).put((byte) LONG_RECORD).putInt(LONG_RECORD);
        return blocks.array();
    }

    /** Merges two runs of these blocks. No record may reach outside them. */
    static void merge(byte[] blocks) throws IOException {
        FileSystem fs = Sample.emptyDisk();
        List<Run> runs = new ArrayList<>();
        for (int number = 1; number <= 2; number++) {
            byte[] file = signed(number, blocks);
            Run run = new Run(
                    Image.STORE.resolve(number + ".run"), number, file.length, BLOCK_HEADER_BYTES + blocks.length);
            fs.replace(run.path(), file);
            runs.add(run);
        }
        long leftBytes = 2L * blocks.length;
        try (Merge merge = new Merge(fs, RecordOrder.UNSIGNED, runs, deleted -> {})) {
            while (merge.next()) {
                leftBytes -= 1L + merge.length();
                assertThat(merge.length()).isBetween(0, merge.bytes().length - merge.offset());
                assertThat(leftBytes).isNotNegative();
            }
        }
    }

    private static byte[] signed(int number, byte[] blocks) {
        byte[] file =
                Arrays.copyOf(new FileFormat("SORT", 1).header(0, number), FileFormat.HEADER_BYTES + blocks.length);
        System.arraycopy(blocks, 0, file, FileFormat.HEADER_BYTES, blocks.length);
        for (int at = FileFormat.HEADER_BYTES; at + BLOCK_HEADER_BYTES <= file.length; ) {
            int length = LittleEndian.getInt(file, at);
            int start = at + BLOCK_HEADER_BYTES;
            if (length < 0 || length > file.length - start) {
                break;
            }
            LittleEndian.putInt(file, at + Integer.BYTES, Checksum.of(Checksum.salt(number, at), file, start, length));
            at = start + length;
        }
        return file;
    }
}
