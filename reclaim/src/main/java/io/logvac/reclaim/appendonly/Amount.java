package io.logvac.reclaim.appendonly;

import java.io.IOException;
import java.nio.file.Path;

/** A number of entries, and the length of the extents among them. */
public record Amount(long entries, long bytes) {
    static final Amount NONE = new Amount(0, 0);

    Amount plus(Amount other) {
        return new Amount(entries + other.entries, bytes + other.bytes);
    }

    Amount minus(Amount other) {
        return new Amount(entries - other.entries, bytes - other.bytes);
    }

    static Amount of(Path source, byte[] batch, int folderCount) throws IOException {
        long[] sums = {0, 0};
        Batch.forEach(source, batch, folderCount, (key, offset, lengthBytes) -> {
            sums[0]++;
            sums[1] += lengthBytes;
        });
        return new Amount(sums[0], sums[1]);
    }
}
