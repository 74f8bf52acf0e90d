package io.logvac.reclaim.copyonwrite;

/** The addresses from {@code start} up to {@code end}. */
record Span(long start, long end) {
    long bytes() {
        return end - start;
    }
}
