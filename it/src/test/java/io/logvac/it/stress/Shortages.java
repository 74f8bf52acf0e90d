package io.logvac.it.stress;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.Scheduler;
import java.io.InterruptedIOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/**
 * A real disk and real threads that are short of things. While it {@link #strikes}, any call for a file, the time or a
 * thread may fail as an allocation does. It also counts the open files.
 */
final class Shortages implements Scheduler {
    final AtomicLong failures = new AtomicLong();
    final AtomicInteger mostOpen = new AtomicInteger();
    final AtomicInteger mostOpenRuns = new AtomicInteger();

    /** One call in this many fails; 0 for none. */
    volatile int strikes;

    /** Whether the calls for files fail too. Most of those are inside a change, and so stop the store. */
    volatile boolean strikesFiles;

    /** Each time that this rises, the next step of every task fails. */
    final AtomicInteger spikes = new AtomicInteger();

    /** Whether syncs are slow, which leaves other threads time to do something between a sync and the step after it. */
    volatile boolean slowSyncs;

    private final Scheduler threads = Scheduler.threads();
    private final AtomicInteger open = new AtomicInteger();
    private final AtomicInteger openRuns = new AtomicInteger();
    private final SplittableRandom random;

    Shortages(long seed) {
        random = new SplittableRandom(seed);
    }

    FileSystem files() {
        return watched(FileSystem.class, new LocalFileSystem());
    }

    int openFiles() {
        return open.get() + openRuns.get();
    }

    void allocate() {
        int odds = strikes;
        if (odds > 0 && roll(odds)) {
            failures.incrementAndGet();
            throw new OutOfMemoryError("planted");
        }
    }

    @Override
    public Task start(String name, Duration rest, Step step) {
        allocate();
        AtomicInteger spikesMet = new AtomicInteger(spikes.get());
        return threads.start(name, rest, () -> {
            int now = spikes.get();
            if (spikesMet.getAndSet(now) != now) {
                throw new OutOfMemoryError("planted");
            }
            allocate();
            return step.doWork();
        });
    }

    @Override
    public void pause() throws InterruptedIOException {
        threads.pause();
    }

    @Override
    public void pause(Duration limit) throws InterruptedIOException {
        threads.pause(limit);
    }

    @Override
    public long nanoTime() {
        allocate();
        return threads.nanoTime();
    }

    @Override
    public long epochMillis() {
        allocate();
        return threads.epochMillis();
    }

    private synchronized boolean roll(int odds) {
        return random.nextInt(odds) == 0;
    }

    private <T> T watched(Class<T> type, T real) {
        AtomicBoolean closed = new AtomicBoolean();
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(), new Class<?>[] {type}, (proxy, method, arguments) -> {
                    if (method.getName().equals("close")) {
                        (isRun(real) ? openRuns : open).addAndGet(closed.getAndSet(true) ? 0 : -1);
                    } else if (strikesFiles && !method.getName().equals("path")) {
                        allocate();
                    }
                    try {
                        Object result = method.invoke(real, arguments);
                        if (slowSyncs && method.getName().startsWith("sync")) {
                            LockSupport.parkNanos(20_000_000);
                        }
                        if (result instanceof FileHandle file) {
                            (isRun(file) ? mostOpenRuns : mostOpen)
                                    .accumulateAndGet((isRun(file) ? openRuns : open).incrementAndGet(), Math::max);
                            return watched(FileHandle.class, file);
                        }
                        return result;
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                }));
    }

    private static boolean isRun(Object handle) {
        return handle instanceof FileHandle file && file.path().toString().endsWith(".run");
    }
}
