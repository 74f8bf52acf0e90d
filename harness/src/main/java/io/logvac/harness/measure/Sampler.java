package io.logvac.harness.measure;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Measures a store for a {@link Timeline}, on a thread of its own, from its creation until it is closed. */
public final class Sampler implements Closeable {
    /** Takes one measurement. */
    public interface Gauge {
        /** Returns the sizes now. */
        Sizes measure() throws IOException;
    }

    private final Timeline timeline;
    private final Gauge gauge;
    private final CountDownLatch stop = new CountDownLatch(1);
    private final Thread thread = new Thread(this::sampleUntilStopped, "logvac-sampler");
    private volatile @Nullable Exception failure;

    /** Takes the first sample, and starts the thread. */
    public Sampler(Timeline timeline, Gauge gauge) throws IOException {
        this.timeline = timeline;
        this.gauge = gauge;
        sample();
        thread.setDaemon(true);
        thread.start();
    }

    private void sample() throws IOException {
        timeline.add(System.nanoTime(), gauge.measure());
    }

    private void sampleUntilStopped() {
        try {
            while (!stop.await(timeline.intervalNanos(), TimeUnit.NANOSECONDS)) {
                sample();
            }
            sample();
        } catch (IOException | RuntimeException | InterruptedException e) {
            failure = e;
        }
    }

    /** Takes the last sample, and reports one that failed. */
    @Override
    public void close() throws IOException {
        stop.countDown();
        try {
            thread.join();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while taking the last sample");
        }
        Exception failed = failure;
        if (failed != null) {
            throw new IOException("cannot measure the store for the plot: " + failed.getMessage(), failed);
        }
    }
}
