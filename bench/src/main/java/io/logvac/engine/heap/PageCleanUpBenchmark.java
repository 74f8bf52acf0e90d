package io.logvac.engine.heap;

import io.logvac.bench.trial.RowContent;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/**
 * Removes every other version from a heap page, each after the check of its ids. The time includes one copy of the page,
 * which makes it dirty again. It is in the engine's package because a page's methods are not public.
 */
@State(Scope.Thread)
public class PageCleanUpBenchmark {
    private static final int PAGE_BYTES = 8192;
    private static final int DEAD = 30;

    private final byte[] dirty = new byte[PAGE_BYTES];
    private final byte[] page = new byte[PAGE_BYTES];

    /** Fills the page. */
    @Setup
    public void fill() {
        RowContent rows = new RowContent();
        HeapPage.format(dirty, 0);
        for (int slot = 0; slot < 2 * DEAD; slot++) {
            byte[] version = Version.of(1, RowContent.key(slot), rows.value(slot, 0), false);
            Version.setDeleter(version, 0, slot % 2 == 0 ? 2 : 0, slot % 2 == 0);
            HeapPage.insert(dirty, slot, version, 0, version.length);
        }
        if (clean() != DEAD) {
            throw new IllegalStateException("the clean-up does not leave half of the versions");
        }
    }

    /** Cleans the page, and returns the versions left. */
    @Benchmark
    @OperationsPerInvocation(DEAD)
    public int clean() {
        System.arraycopy(dirty, 0, page, 0, PAGE_BYTES);
        for (int slot = 0; slot < 2 * DEAD; slot += 2) {
            int at = HeapPage.offset(page, slot);
            if (Version.inserter(page, at) == 1 && Version.deleter(page, at) == 2) {
                HeapPage.remove(page, slot);
            }
        }
        return HeapPage.versions(page);
    }
}
