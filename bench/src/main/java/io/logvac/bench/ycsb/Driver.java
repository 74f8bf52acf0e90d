package io.logvac.bench.ycsb;

import io.logvac.harness.process.UsageException;
import java.io.IOException;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Objects;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import site.ycsb.Status;
import site.ycsb.WorkloadException;
import site.ycsb.measurements.Measurements;
import site.ycsb.measurements.exporter.MeasurementsExporter;
import site.ycsb.workloads.CoreWorkload;

/**
 * Runs YCSB's {@link CoreWorkload}, which chooses every operation, key and value, on client threads of its own. At a
 * target rate each operation has a time when it is due, and its latency counts from then, so a stall is charged to all
 * that it delays.
 */
public final class Driver {
    /** A sleep ends late by about half of this, so the last stretch before an operation is spun. */
    private static final long SPIN_NANOS = 100_000;

    private static final long MAX_SLEEP_NANOS = 100_000_000;

    /** Ends a run early, by throwing. */
    @FunctionalInterface
    public interface Guard {
        /** Called before each operation, on the clients' threads. */
        void check() throws IOException;
    }

    /**
     * When a run ends, and how fast it goes.
     *
     * @param operations the most operations, or 0 for no limit
     * @param duration the longest time, or zero for no limit
     * @param perSecond the rate of all clients together, or 0 for as fast as they can
     */
    public record Pace(long operations, Duration duration, double perSecond) {}

    /**
     * What a run has measured.
     *
     * @param seconds how long it took
     * @param latencies of every operation
     * @param lastTenthPerSecond the throughput in the last tenth of the pace's duration; 0 if it has none
     */
    public record Result(double seconds, Latencies latencies, double lastTenthPerSecond) {
        /** Returns the throughput. */
        public double perSecond() {
            return latencies.all().getTotalCount() / seconds;
        }
    }

    private interface ClientLoop {
        void run(int number, Client client) throws IOException;
    }

    private final WorkloadProperties properties;
    private final RowStore rows;
    private final Guard guard;
    private final CoreWorkload workload;
    private final int threads;
    private volatile boolean stopped;

    /** Prepares a workload. */
    public Driver(WorkloadProperties properties, RowStore rows, Guard guard) throws IOException {
        this.properties = properties;
        this.rows = rows;
        this.guard = guard;
        this.threads = (int) properties.number("threadcount");
        // CoreWorkload reports to YCSB's one Measurements, which has to be set up first.
        Measurements.setProperties(new Properties());
        this.workload = new CoreWorkload();
        try {
            workload.init(properties.forYcsb());
        } catch (WorkloadException e) {
            throw new UsageException("YCSB refuses the workload: " + e.getMessage());
        }
    }

    /** Inserts the records, and returns the seconds that it took. */
    public double load() throws IOException {
        long start = System.nanoTime();
        runClients(new Latencies(null), (number, client) -> {
            for (long i = number; i < properties.loadedRecords() && !stopped; i += threads) {
                guard.check();
                workload.doInsert(client, null);
            }
        });
        return (System.nanoTime() - start) / 1e9;
    }

    /** Runs the operations. Each second's latencies go to {@code intervalLog}, if there is one. */
    public Result run(Pace pace, @Nullable PrintStream intervalLog) throws IOException {
        long wrongBefore = wrongReads();
        long operations = pace.operations == 0 ? Long.MAX_VALUE : pace.operations;
        long limitNanos = pace.duration.isZero() ? Long.MAX_VALUE : pace.duration.toNanos();
        Latencies latencies = new Latencies(intervalLog);
        LongAdder lastTenth = new LongAdder();
        long start = System.nanoTime();
        runClients(latencies, (number, client) -> {
            for (long i = number; i < operations; i += threads) {
                long due = pace.perSecond == 0 ? System.nanoTime() - start : (long) (i * 1e9 / pace.perSecond);
                // A paced run does all that was due in its time, however late, or the slowest would go uncounted.
                if (due >= limitNanos || !await(start + due)) {
                    return;
                }
                client.operation = null;
                workload.doTransaction(client, null);
                long end = System.nanoTime() - start;
                latencies.record(Objects.requireNonNull(client.operation), end - due);
                if (end >= limitNanos / 10 * 9 && end < limitNanos) {
                    lastTenth.increment();
                }
            }
        });
        double seconds = (System.nanoTime() - start) / 1e9;
        long wrong = wrongReads() - wrongBefore;
        if (wrong > 0) {
            throw new IOException(wrong + " reads gave other data than was written");
        }
        return new Result(seconds, latencies, lastTenth.sum() / (limitNanos / 1e10));
    }

    /** Waits for a moment, and returns false if the run has been stopped. */
    private boolean await(long nanoTime) throws IOException {
        guard.check();
        for (long left = nanoTime - System.nanoTime(); left > 0 && !stopped; left = nanoTime - System.nanoTime()) {
            if (left > SPIN_NANOS) {
                LockSupport.parkNanos(Math.min(MAX_SLEEP_NANOS, left - SPIN_NANOS));
                guard.check();
            } else {
                Thread.onSpinWait();
            }
        }
        return !stopped;
    }

    /** Returns only when every client has ended, so that the store can be closed. */
    private void runClients(Latencies latencies, ClientLoop loop) throws IOException {
        AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();
        CountDownLatch running = new CountDownLatch(threads);
        for (int i = 0; i < threads; i++) {
            int number = i;
            Runnable client = () -> {
                try {
                    loop.run(number, new Client());
                } catch (IOException | RuntimeException | Error e) {
                    stop(failure, e);
                } finally {
                    running.countDown();
                }
            };
            new Thread(client, "ycsb-client-" + number).start();
        }
        for (boolean ended = false; !ended; ) {
            try {
                ended = running.await(1, TimeUnit.SECONDS);
                latencies.endInterval();
            } catch (IOException | InterruptedException e) {
                stop(failure, e);
            }
        }
        Throwable cause = failure.get();
        if (cause instanceof RuntimeException unchecked && !(cause instanceof UncheckedIOException)) {
            throw unchecked;
        } else if (cause != null) {
            throw new IOException(Objects.requireNonNullElse(cause.getMessage(), cause.toString()), cause);
        }
    }

    private void stop(AtomicReference<@Nullable Throwable> failure, Throwable cause) {
        failure.compareAndSet(null, cause);
        stopped = true;
    }

    /** Returns how many reads have failed {@code dataintegrity} in this JVM, which YCSB tells only to an exporter. */
    private long wrongReads() throws IOException {
        LongAdder wrong = new LongAdder();
        if (properties.checksIntegrity()) {
            Measurements.getMeasurements().exportMeasurements(new MeasurementsExporter() {
                @Override
                public void write(String metric, String name, long count) {
                    if (metric.equals("VERIFY") && name.startsWith("Return=") && !name.equals("Return=OK")) {
                        wrong.add(count);
                    }
                }

                @Override
                public void write(String metric, String name, int count) {
                    write(metric, name, (long) count);
                }

                @Override
                public void write(String metric, String name, double latency) {}

                @Override
                public void close() {}
            });
        }
        return wrong.sum();
    }

    /** Notes what the workload has chosen to do. The workload ignores a status, so what is not OK is thrown. */
    private final class Client extends RowStoreDb {
        @Nullable
        Operation operation;

        @Override
        RowStore rows() {
            return rows;
        }

        @Override
        Status ended(Operation done, String key, Status status) {
            if (!status.isOk()) {
                return failed(new IOException("the record " + key + " was inserted, but is not found"));
            }
            operation = operation == Operation.READ ? Operation.READ_MODIFY_WRITE : done;
            return status;
        }

        @Override
        Status failed(IOException cause) {
            throw new UncheckedIOException(cause.getMessage(), cause);
        }
    }
}
