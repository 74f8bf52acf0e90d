package io.logvac.bench.steady;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Threads that work until they are stopped, or one of them fails. */
final class Crew implements Closeable {
    /** Work that ends soon after {@code stops} has said so. */
    @FunctionalInterface
    interface Work {
        void run(BooleanSupplier stops) throws IOException;
    }

    private final List<CompletableFuture<?>> running = new ArrayList<>();
    private volatile boolean stopped;

    void start(String name, Work work) {
        Runnable body = () -> {
            try {
                work.run(() -> stopped);
            } catch (IOException e) {
                throw new UncheckedIOException(e.getMessage(), e);
            } finally {
                stopped = true;
            }
        };
        running.add(CompletableFuture.runAsync(body, task -> new Thread(task, "bench-" + name).start()));
    }

    /** Waits until a time, and returns false if the work has ended sooner. */
    boolean runUntil(long nanos) {
        while (!stopped && System.nanoTime() < nanos) {
            LockSupport.parkNanos(Math.min(nanos - System.nanoTime(), 100_000_000));
        }
        return !stopped;
    }

    /** Stops all, waits for them, and throws what one has failed with. */
    @Override
    public void close() throws IOException {
        stopped = true;
        try {
            CompletableFuture.allOf(running.toArray(CompletableFuture<?>[]::new))
                    .join();
        } catch (CompletionException e) {
            throw new IOException(Objects.requireNonNullElse(e.getCause(), e).getMessage(), e);
        }
    }
}
