package io.logvac.bench.systems.engine;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadInfo;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Meters the threads of a store that is opened after this is made. They must still be running. */
final class VacuumThreads {
    private final ThreadMXBean threads = ManagementFactory.getPlatformMXBean(ThreadMXBean.class);
    private final Set<Long> older =
            LongStream.of(threads.getAllThreadIds()).boxed().collect(Collectors.toSet());

    long cpuNanos() {
        return named("logvac-")
                .map(id -> Math.max(0, threads.getThreadCpuTime(id)))
                .sum();
    }

    long workerAllocatedBytes() {
        return named("logvac-worker-").map(threads::getThreadAllocatedBytes).sum();
    }

    long callerCpuNanos() {
        return threads.getCurrentThreadCpuTime();
    }

    private LongStream named(String prefix) {
        return Stream.of(threads.getThreadInfo(threads.getAllThreadIds()))
                .filter(thread -> thread != null && thread.getThreadName().startsWith(prefix))
                .mapToLong(ThreadInfo::getThreadId)
                .filter(id -> !older.contains(id));
    }
}
