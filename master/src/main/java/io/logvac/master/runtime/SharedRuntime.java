package io.logvac.master.runtime;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.VacuumRuntime;
import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.disk.Reserve;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** The {@link VacuumRuntime}. */
public final class SharedRuntime implements VacuumRuntime {
    /** The threads for logvac's own steps. */
    private static final int THREADS = 6;

    /** Those for the hosts' tasks and packers. They are apart, since they may wait for a step of the first. */
    private static final int HOST_THREADS = 3;

    /** The most that there are of either, while some steps take long. */
    private static final int MOST_THREADS = 64;

    private static final String LOCK_FILE = "lock";
    private static final int STORES_NAMED = 5;

    private final Closer opened;
    private final SharedThreads tasks;
    private final SharedThreads hostTasks;
    private final SharedThreads workers;
    private final WorkerTurns turns;
    private final RateLimiter budget;
    private final Reserve reserve;
    private final long reserveBytes;
    private final List<String> stores = new CopyOnWriteArrayList<>();
    private boolean closed;

    private SharedRuntime(VacuumConfig limits, Reserve reserve, Closer opened) {
        int most = limits.get(Setting.WORKERS);
        this.opened = opened;
        this.reserve = reserve;
        this.reserveBytes = limits.get(Setting.RESERVE_BYTES);
        this.tasks = opened.add(new SharedThreads("logvac-runtime", THREADS, MOST_THREADS));
        this.hostTasks = opened.add(new SharedThreads("logvac-runtime-hosts", HOST_THREADS, MOST_THREADS));
        this.workers = opened.add(new SharedThreads("logvac-runtime-workers", most, most));
        this.turns = new WorkerTurns(most, limits.get(Setting.SORT_BYTES));
        this.budget = new RateLimiter(Scheduler.threads(), limits.get(Setting.IO_BYTES_PER_SECOND));
    }

    /** Does what {@link VacuumRuntime#start} describes. Closing ends with {@code last}. */
    public static VacuumRuntime start(VacuumConfig limits, FileSystem fs, Path folder, Closeable last)
            throws IOException {
        Closer opened = new Closer();
        try {
            opened.add(last);
            long reserveBytes = limits.get(Setting.RESERVE_BYTES);
            if (reserveBytes > 0) {
                fs.createDirectories(folder);
                opened.add(fs.lock(folder.resolve(LOCK_FILE), false));
            }
            Reserve reserve = reserveBytes > 0 ? new Reserve(fs, folder, 0, reserveBytes) : Reserve.none(fs, folder);
            reserve.restore();
            SharedRuntime runtime = new SharedRuntime(limits, reserve, opened);
            runtime.tasks.start();
            runtime.hostTasks.start();
            runtime.workers.start();
            return runtime;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, opened);
            throw e;
        }
    }

    synchronized Supplies admit(String store, long bytesPerSecond, Runnable onTurn, Closer itsOwn) {
        if (closed) {
            throw new IllegalStateException("cannot open " + store + ": its runtime has been closed");
        }
        itsOwn.<Closeable>add(() -> stores.remove(store));
        stores.add(store);
        return new Supplies(
                tasks.of(store),
                hostTasks.of(store),
                workers.of(store),
                budget.share(bytesPerSecond, stores::size),
                itsOwn.add(turns.join(onTurn)),
                reserve,
                reserveBytes);
    }

    @Override
    public synchronized void close() throws IOException {
        List<String> open = List.copyOf(stores);
        if (!open.isEmpty()) {
            throw new IllegalStateException("the runtime cannot be closed before its stores; " + open.size()
                    + " are open, such as " + open.subList(0, Math.min(STORES_NAMED, open.size())));
        }
        closed = true;
        opened.close();
    }
}
