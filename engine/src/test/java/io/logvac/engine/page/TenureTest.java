package io.logvac.engine.page;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.testing.NoBooks;
import java.io.IOException;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** An index and a heap share a pool. What counts is how many pages are read from the disk. */
class TenureTest {
    private static final int FRAMES = 2048;
    private static final int STEPS = 40 * FRAMES;

    private final SplittableRandom random = new SplittableRandom(1);
    private TestPages pages;
    private PagedFile heap;
    private PagedFile index;

    @BeforeEach
    void createFiles() throws IOException {
        pages = new TestPages(FRAMES);
        heap = pages.file;
        index = new PagedFile(
                pages.pool, pages.dataFile("/index", new TestPages.Ranges()), null, 0, 96, NoBooks.ofPages());
    }

    @Test
    void leavesThatNobodyAsksForAgainDoNotCrowdOutAHeapThatFits() throws IOException {
        create(heap, FRAMES / 2);
        long reads = 0;
        for (int step = 0; step < STEPS; step++) {
            reads += use(heap);
            create(index, step % 16 == 0 ? 1 : 0);
        }
        assertThat(reads).isLessThan(STEPS / 20);
    }

    @Test
    void anIndexThatIsUsedAllOverOutlastsAHeapThatDoesNotFit() throws IOException {
        create(index, FRAMES * 3 / 4);
        create(heap, FRAMES * 4);
        readsOfTheIndex(index.pageCount(), 0);
        assertThat(readsOfTheIndex(index.pageCount(), 0)).isLessThan(STEPS / 100);
    }

    @Test
    void whatBackgroundWorkAddsToAnIndexDoesNotCountAgainstIt() throws IOException {
        int used = FRAMES * 5 / 8;
        create(index, used);
        create(heap, FRAMES * 4);
        readsOfTheIndex(used, 8);
        assertThat(readsOfTheIndex(used, 8)).isLessThan(STEPS / 100);
    }

    @Test
    void leavesThatAreAskedForAgainLateDoNotCrowdOutHeapPagesThatAreAskedForSoon() throws IOException {
        create(heap, FRAMES * 7 / 8);
        long reads = 0;
        for (int step = 0; step < 8 * STEPS; step++) {
            reads += use(heap);
            if (step % 64 == 0) {
                create(index, 1);
                reads += read(index, Math.max(0, index.pageCount() - FRAMES));
            }
        }
        assertThat(reads).isLessThan(2 * STEPS);
    }

    /** Uses the index's first pages and the heap in turn, while background work adds a page each so many steps, if any. */
    private long readsOfTheIndex(int used, int stepsAPage) throws IOException {
        long reads = 0;
        for (int step = 0; step < STEPS; step++) {
            reads += read(index, random.nextInt(used));
            use(heap);
            if (stepsAPage > 0 && step % stepsAPage == 0) {
                index.create(Access.COLD_WRITE).close();
                index.writeBack();
            }
        }
        return reads;
    }

    private long use(PagedFile file) throws IOException {
        return read(file, random.nextInt(file.pageCount()));
    }

    private long read(PagedFile file, int page) throws IOException {
        long before = pages.fs.bytesRead();
        file.fix(page, Access.READ).close();
        return (pages.fs.bytesRead() - before) / TestPages.PAGE_BYTES;
    }

    private static void create(PagedFile file, int count) throws IOException {
        for (int i = 0; i < count; i++) {
            file.create(Access.WRITE).close();
            file.writeBack();
        }
    }
}
