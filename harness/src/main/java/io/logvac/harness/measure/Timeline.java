package io.logvac.harness.measure;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.concurrent.TimeUnit;

/** The sizes over a run of any length, and its longest transactions, in bounded memory. Thread-safe. */
public final class Timeline {
    static final int MAX_SAMPLES = 400;
    private static final int MAX_SPANS = 16;

    /** A transaction is long if it lasts for this share of the run. */
    private static final double LONG_SHARE = 0.05;

    record Sample(long nanos, Sizes sizes) {}

    record Span(String name, long fromNanos, long toNanos) {
        long lengthNanos() {
            return toNanos - fromNanos;
        }
    }

    private final List<Sample> samples = new ArrayList<>();
    private final PriorityQueue<Span> longest = new PriorityQueue<>(Comparator.comparingLong(Span::lengthNanos));
    private long intervalNanos = TimeUnit.MILLISECONDS.toNanos(25);

    /** Creates an empty one. */
    public Timeline() {}

    synchronized long intervalNanos() {
        return intervalNanos;
    }

    /** Adds a sample. When there are too many, every other one goes and the interval doubles. */
    synchronized void add(long nanos, Sizes sizes) {
        if (samples.size() == MAX_SAMPLES) {
            for (int i = 0; i < MAX_SAMPLES / 2; i++) {
                samples.set(i, samples.get(2 * i));
            }
            samples.subList(MAX_SAMPLES / 2, MAX_SAMPLES).clear();
            intervalNanos *= 2;
        }
        samples.add(new Sample(nanos, sizes));
    }

    public synchronized void transactionEnded(String name, long fromNanos, long toNanos) {
        longest.add(new Span(name, fromNanos, toNanos));
        if (longest.size() > MAX_SPANS) {
            longest.remove();
        }
    }

    synchronized List<Sample> samples() {
        return List.copyOf(samples);
    }

    synchronized List<Span> longTransactions() {
        long runNanos = samples.isEmpty()
                ? 0
                : samples.get(samples.size() - 1).nanos() - samples.get(0).nanos();
        return longest.stream()
                .filter(span -> span.lengthNanos() >= LONG_SHARE * runNanos)
                .sorted(Comparator.comparingLong(Span::fromNanos))
                .toList();
    }
}
