package io.logvac.bench.instances;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Setting;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.VacuumRuntime;
import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;

/** Opens many collectors, gives each some garbage to collect, leaves them alone, and measures what they then take. */
public final class IdleInstances {
    /** Long enough for the last job, the checkpoint after it and the status. */
    private static final Duration SETTLING = Duration.ofSeconds(6);

    private static final int UPDATES = 1000;
    private static final Path DESCRIPTORS = Path.of("/proc/self/fd");

    /**
     * What they take, beyond what the JVM took before.
     *
     * @param threads the most that there were while they idled
     * @param descriptors 0 where the system does not say
     * @param coreShare the processor time of their threads, as a part of one core
     */
    public record Cost(
            int instances,
            boolean shared,
            int threads,
            long descriptors,
            long heapBytes,
            long reserveBytes,
            double coreShare) {}

    private IdleInstances() {}

    /** Measures in an empty folder, which the caller removes, while nothing else runs in the JVM. */
    public static Cost measure(Path folder, int instances, boolean shared, Duration watch)
            throws IOException, InterruptedException {
        ThreadMXBean threads = ManagementFactory.getThreadMXBean();
        FileSystem fs = new LocalFileSystem();
        // What a JVM loads once is no cost of an instance.
        use(folder.resolve("first"), VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L))
                .close();
        long[] before = threads.getAllThreadIds();
        long heapBefore = heapBytes();
        long descriptorsBefore = descriptors();
        try (Closer opened = new Closer()) {
            VacuumConfig config = VacuumConfig.defaults();
            config = shared
                    ? config.withRuntime(opened.add(VacuumRuntime.start(config, folder.resolve("runtime"))))
                    : config;
            long reserveBytes = fs.allocatedBytes(folder.resolve("runtime").resolve("reserve"));
            for (int i = 0; i < instances; i++) {
                Path store = folder.resolve("store-" + i);
                opened.add(use(store, config));
                reserveBytes += fs.allocatedBytes(store.resolve("reserve"));
            }
            Thread.sleep(SETTLING.toMillis());

            // Threads come and go, so each is followed while it lives.
            Map<Long, Long> first = cpuNanos(threads, before);
            Map<Long, Long> last = new HashMap<>(first);
            int most = first.size();
            long start = System.nanoTime();
            while (System.nanoTime() - start < watch.toNanos()) {
                Thread.sleep(250);
                Map<Long, Long> now = cpuNanos(threads, before);
                most = Math.max(most, now.size());
                last.putAll(now);
            }
            double share = (double) (sum(last) - sum(first)) / (System.nanoTime() - start);
            return new Cost(
                    instances,
                    shared,
                    most,
                    descriptors() - descriptorsBefore,
                    heapBytes() - heapBefore,
                    reserveBytes,
                    share);
        }
    }

    private static Vacuum use(Path store, VacuumConfig config) throws IOException {
        Vacuum vacuum = Vacuum.builder(store).config(config).open(new EmptyHost());
        try (Transaction writer = vacuum.begin("updates")) {
            for (int i = 0; i < UPDATES; i++) {
                writer.log(Change.update(0, new byte[16], i + 1, i, writer.id(), 100));
            }
            writer.commit();
            return vacuum;
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, vacuum);
            throw e;
        }
    }

    private static Map<Long, Long> cpuNanos(ThreadMXBean threads, long[] except) {
        Map<Long, Long> times = new HashMap<>();
        for (long id : threads.getAllThreadIds()) {
            long nanos = threads.getThreadCpuTime(id);
            if (nanos >= 0 && Arrays.stream(except).noneMatch(old -> old == id)) {
                times.put(id, nanos);
            }
        }
        return times;
    }

    private static long sum(Map<Long, Long> times) {
        return times.values().stream().mapToLong(Long::longValue).sum();
    }

    private static long heapBytes() {
        ManagementFactory.getMemoryMXBean().gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }

    private static long descriptors() throws IOException {
        if (!Files.isDirectory(DESCRIPTORS)) {
            return 0;
        }
        try (Stream<Path> open = Files.list(DESCRIPTORS)) {
            return open.count();
        }
    }

    /** A host that keeps nothing, so that only the collector is measured. */
    private static final class EmptyHost implements Host {
        @Override
        public void vacuum(Garbage garbage) {
            garbage.sortByKey();
        }

        @Override
        public byte[] checkpoint(Cut cut) {
            return new byte[0];
        }
    }
}
