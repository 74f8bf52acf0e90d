package io.logvac.engine.page;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.util.List;
import org.junit.jupiter.api.Test;

class PageMapTest {
    private static final int PAGE_BYTES = 16_384;
    private static final int ENTRIES = PAGE_BYTES / Long.BYTES;

    private final PageMap map = new PageMap(PAGE_BYTES);
    private final TestPages.Ranges space = new TestPages.Ranges();

    @Test
    void aCutThatWasPreparedTakesLittleMemory() throws IOException {
        int chunks = 1000;
        for (int chunk = 1; chunk <= chunks; chunk++) {
            map.set(chunk * ENTRIES - 1, chunk);
        }
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        prepare();

        long before = threads.getCurrentThreadAllocatedBytes();
        List<PageMap.Image> images = map.cut(space, new Encoder());
        long allocatedBytes = threads.getCurrentThreadAllocatedBytes() - before;

        assertThat(images).hasSize(chunks);
        assertThat(allocatedBytes).isLessThan((long) chunks * PAGE_BYTES / 4);
    }

    @Test
    void aCutHasWhatChangedAfterItWasPreparedAndNothingLater() throws IOException {
        for (int chunk = 0; chunk < 3; chunk++) {
            map.set(chunk * ENTRIES, 1);
        }
        prepare();
        map.set(0, 2);
        map.set(ENTRIES, 0);
        map.set(2 * ENTRIES + 2, 3);
        map.set(3 * ENTRIES, 4);

        List<PageMap.Image> images = map.cut(space, new Encoder());
        map.set(0, 5);
        List<PageMap.Image> next = map.cut(space, new Encoder());

        assertThat(images)
                .extracting(PageMap.Image::entries)
                .containsExactly(new long[] {2, 0}, new long[] {1, 0, 3, 0, 0, 0}, new long[] {4, 0});
        assertThat(next).extracting(PageMap.Image::entries).containsExactly(new long[] {5, 0});
    }

    private void prepare() {
        for (int chunk = 0; chunk >= 0; ) {
            chunk = map.prepareCut(chunk);
        }
    }
}
