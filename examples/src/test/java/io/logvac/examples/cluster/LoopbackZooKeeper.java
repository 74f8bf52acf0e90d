package io.logvac.examples.cluster;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.curator.test.InstanceSpec;
import org.apache.curator.test.TestingServer;

/** A real ZooKeeper that only this machine can reach. */
final class LoopbackZooKeeper {
    static final String ADDRESS = "127.0.0.1";

    private LoopbackZooKeeper() {}

    static TestingServer start(Path folder) throws Exception {
        Map<String, Object> settings = Map.of("clientPortAddress", ADDRESS, "admin.enableServer", "false");
        return new TestingServer(
                new InstanceSpec(
                        Files.createDirectories(folder).toFile(), -1, -1, -1, false, -1, -1, -1, settings, ADDRESS),
                true);
    }
}
