package io.logvac.engine.heap;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class WholePagesTest {
    private static final long DELETER = 7;

    private final WholePages pages = new WholePages();
    private final byte[] page = pageOfOneVersion();

    @Test
    void noMorePagesAreRememberedThanTheLimit() {
        for (int number = 0; number <= WholePages.MAX_PAGES; number++) {
            pages.add(number, page, 0);
        }

        assertThat(pages.take(WholePages.MAX_PAGES, HeapPage.usedBytes(page), DELETER + 1))
                .isNull();
        assertThat(pages.take(0, HeapPage.usedBytes(page), DELETER + 1)).isNotNull();
    }

    @Test
    void aVersionThatComesLateToTheNumberOfAFreedPageIsNotTakenToBeGone() {
        long locator = HeapPage.locator(3, 0);
        pages.add(3, page, 0);
        assertThat(pages.take(3, HeapPage.usedBytes(page), DELETER)).isNull();
        assertThat(pages.take(3, HeapPage.usedBytes(page), DELETER + 1)).isNotNull();
        assertThat(pages.isGone(locator, DELETER)).isTrue();
        assertThat(pages.isGone(locator, DELETER + 1)).isFalse();

        pages.add(3, page, 0);

        assertThat(pages.isGone(locator, DELETER)).isFalse();
    }

    private static byte[] pageOfOneVersion() {
        byte[] bytes = new byte[512];
        byte[] version = Version.of(1, new byte[] {1}, new byte[] {2}, false);
        Version.setDeleter(version, 0, DELETER, true);
        HeapPage.format(bytes, 0);
        HeapPage.insert(bytes, 0, version, 0, version.length);
        return bytes;
    }
}
