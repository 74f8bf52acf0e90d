package io.logvac.engine.testing;

import io.logvac.Books;
import io.logvac.engine.page.PageBooks;

/** Books that note nothing, for a file that is tested without a collector. */
public final class NoBooks implements Books {
    /** Returns them for a file of pages. */
    public static PageBooks ofPages() {
        return new PageBooks(new NoBooks(), page -> 0, 0);
    }

    @Override
    public void add(long region, long sizeBytes, long usedBytes) {}

    @Override
    public void addEnded(long usedBytes, long loggedBytes) {}

    @Override
    public void thinned(long region, long removedBytes, long guessedBytes) {}

    @Override
    public long sizeBytes() {
        return 0;
    }

    @Override
    public long usedBytes() {
        return 0;
    }

    @Override
    public boolean isComplete() {
        return true;
    }

    @Override
    public void clear() {}

    @Override
    public void recount() {}

    @Override
    public void discard() {}
}
