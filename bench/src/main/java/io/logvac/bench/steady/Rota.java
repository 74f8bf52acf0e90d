package io.logvac.bench.steady;

import io.logvac.io.Closer;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.PriorityQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/**
 * Lets several runs have the machine in short turns. Its speed may change from one second to the next, by more than a
 * reader costs; this way all runs meet the same speeds. Each has a {@link Shift}, whose clock counts only its own turns,
 * and the one that is furthest behind goes next.
 */
public final class Rota {
    /** One of the runs. It starts in its turn, on a thread of its own. */
    @FunctionalInterface
    public interface Run<T> {
        /** Returns what it has measured. */
        T in(Shift shift) throws IOException;
    }

    private final PriorityQueue<Shift> waiting = new PriorityQueue<>(Shift.FURTHEST_BEHIND);

    Rota() {}

    /** Returns the results in the order of the runs, or throws a failure once all have ended. */
    public static <T> List<T> share(List<Run<T>> runs) throws IOException {
        Rota rota = new Rota();
        List<T> results = new ArrayList<>();
        try (Closer ends = new Closer()) {
            for (Run<T> run : runs) {
                CompletableFuture<T> end = new CompletableFuture<>();
                Shift shift = new Shift(rota);
                new Thread(() -> rota.take(run, shift, end), "bench-run").start();
                rota.queue(shift);
                ends.add(() -> results.add(0, resultOf(end)));
            }
            rota.callNext();
        }
        return results;
    }

    synchronized boolean isWanted() {
        return !waiting.isEmpty();
    }

    synchronized void queue(Shift shift) {
        waiting.add(shift);
    }

    synchronized void callNext() {
        if (!waiting.isEmpty()) {
            waiting.remove().call();
        }
    }

    private <T> void take(Run<T> run, Shift shift, CompletableFuture<T> end) {
        shift.begin();
        try {
            end.complete(run.in(shift));
        } catch (IOException | RuntimeException | Error e) {
            end.completeExceptionally(e);
        } finally {
            callNext();
        }
    }

    private static <T> T resultOf(CompletableFuture<T> end) throws IOException {
        try {
            return end.join();
        } catch (CompletionException e) {
            if (e.getCause() instanceof IOException failure) {
                throw failure;
            }
            if (e.getCause() instanceof Error error) {
                throw error;
            }
            throw e;
        }
    }
}
