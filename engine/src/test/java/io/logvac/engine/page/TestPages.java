package io.logvac.engine.page;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.testing.NoBooks;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileSystem;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.FileSpace;
import io.logvac.reclaim.RangeVisitor;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** A page file on a simulated disk, with the least allocator that keeps a checkpoint's pages from being reused. */
public final class TestPages {
    public static final int PAGE_BYTES = 512;

    public final SimulatedFileSystem fs = new SimulatedFileSystem(1);
    public final Ranges ranges = new Ranges();
    public final DataFile data;
    public BufferPool pool;
    public PagedFile file;
    private final int frames;
    private int openings;

    public TestPages(int frames) throws IOException {
        this.frames = frames;
        data = dataFile("/pages", ranges);
        pool = new BufferPool((long) frames * PAGE_BYTES, PAGE_BYTES);
        file = new PagedFile(pool, data, null, 0, 1, NoBooks.ofPages());
    }

    public DataFile dataFile(String name, FileSpace space) throws IOException {
        return new DataFile(fs.open(Path.of(name), FileSystem.Mode.CREATE), space, PAGE_BYTES, 7L << 32);
    }

    public byte[] checkpoint() throws IOException {
        Encoder saved = new Encoder();
        file.cut(saved);
        file.flush();
        ranges.reusable.addAll(ranges.freed);
        ranges.freed.clear();
        return saved.toBytes();
    }

    /** Opens what a checkpoint saved, with an empty pool. */
    public void reopen(byte[] saved) throws IOException {
        pool = new BufferPool((long) frames * PAGE_BYTES, PAGE_BYTES);
        file = new PagedFile(
                pool, data, new Decoder(Path.of("/checkpoint"), saved), ++openings << 20, 1, NoBooks.ofPages());
    }

    /** Fails on a range that is freed twice, or was never allocated. */
    public static final class Ranges implements FileSpace {
        public final Map<Long, Long> inUse = new TreeMap<>();
        private final List<Long> freed = new ArrayList<>();
        private final Deque<Long> reusable = new ArrayDeque<>();
        private long end = PAGE_BYTES;

        @Override
        public synchronized long allocate(long lengthBytes) {
            long offset = reusable.isEmpty() ? end : reusable.pop();
            end = Math.max(end, offset + lengthBytes);
            inUse.put(offset, lengthBytes);
            return offset;
        }

        @Override
        public synchronized void free(long offset, long lengthBytes) {
            assertThat(inUse.remove(offset)).isEqualTo(lengthBytes);
            freed.add(offset);
        }

        @Override
        public synchronized long end() {
            return end;
        }

        @Override
        public void forEachUnused(RangeVisitor visitor) {
            throw new UnsupportedOperationException();
        }
    }
}
