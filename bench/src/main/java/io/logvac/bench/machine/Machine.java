package io.logvac.bench.machine;

import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * What a benchmark ran on.
 *
 * @param processor its model
 * @param cores those that Java may use
 * @param memoryBytes the machine's
 * @param system the operating system
 * @param fileSystem that of the scratch folder, with its device
 * @param java the JVM and its version
 * @param javaOptions its flags
 * @param maxHeapBytes its heap's limit
 * @param logvac this program's version
 */
public record Machine(
        String processor,
        int cores,
        long memoryBytes,
        String system,
        String fileSystem,
        String java,
        List<String> javaOptions,
        long maxHeapBytes,
        String logvac) {
    /** Describes this machine, and the disk of a folder. */
    public static Machine of(Path folder, String logvacVersion) throws IOException {
        FileStore disk = Files.getFileStore(folder);
        return new Machine(
                processorModel(),
                Runtime.getRuntime().availableProcessors(),
                ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize(),
                System.getProperty("os.name") + " " + System.getProperty("os.version"),
                disk.type() + " on " + disk.name(),
                System.getProperty("java.vm.name") + " " + Runtime.version(),
                ManagementFactory.getRuntimeMXBean().getInputArguments(),
                Runtime.getRuntime().maxMemory(),
                logvacVersion);
    }

    private static String processorModel() throws IOException {
        Path info = Path.of("/proc/cpuinfo");
        return (Files.isReadable(info) ? Files.readAllLines(info) : List.<String>of())
                .stream()
                        .filter(line -> line.startsWith("model name"))
                        .map(line -> line.substring(line.indexOf(':') + 1).strip())
                        .findFirst()
                        .orElse(System.getProperty("os.arch"));
    }
}
