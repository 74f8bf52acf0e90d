package io.logvac.bench.ycsb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.engine.Inspection;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.Vector;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import site.ycsb.ByteIterator;
import site.ycsb.DB;
import site.ycsb.DBException;
import site.ycsb.Status;
import site.ycsb.StringByteIterator;

class DriverTest {
    @TempDir
    Path folder;

    /** At this rate all are due within a microsecond, so each waits for all before it, whatever the machine's speed. */
    @Test
    void aLateOperationIsChargedForItsWait() throws IOException {
        WorkloadProperties properties = WorkloadProperties.of("c", Map.of("recordcount", "10"));
        try (Store store = Store.open(folder, StoreOptions.defaults().withSyncCommits(false))) {
            long[] firstAndLastNanos = {0, 0};
            Driver driver = new Driver(properties, new EngineRows(store, properties.table()), () -> {
                firstAndLastNanos[1] = System.nanoTime();
                firstAndLastNanos[0] = firstAndLastNanos[0] == 0 ? firstAndLastNanos[1] : firstAndLastNanos[0];
            });
            driver.load();
            firstAndLastNanos[0] = 0;
            Driver.Result result = driver.run(new Driver.Pace(1000, Duration.ZERO, 1e9), null);
            assertThat(result.latencies().all().getMaxValue())
                    .isGreaterThan(firstAndLastNanos[1] - firstAndLastNanos[0] - 1000);
        }
    }

    @Test
    void aChangedOrLostRecordFailsTheRun() throws IOException {
        WorkloadProperties properties = WorkloadProperties.of(
                "c",
                Map.of(
                        "recordcount",
                        "1",
                        "dataintegrity",
                        "true",
                        "insertorder",
                        "ordered",
                        "requestdistribution",
                        "uniform"));
        Driver.Pace five = new Driver.Pace(5, Duration.ZERO, 0);
        try (Store store = Store.open(folder, StoreOptions.defaults().withSyncCommits(false))) {
            EngineRows rows = new EngineRows(store, properties.table());
            Driver driver = new Driver(properties, rows, () -> {});
            assertThatThrownBy(() -> driver.run(five, null))
                    .hasMessageContaining("user0 was inserted, but is not found");

            Driver second = new Driver(properties, rows, () -> {});
            second.load();
            rows.update(
                    properties.table(),
                    "user0".getBytes(StandardCharsets.UTF_8),
                    row -> RecordFormat.merge(row, Map.of("field3", new byte[100])));
            assertThatThrownBy(() -> second.run(five, null)).hasMessageContaining("other data than was written");
        }
    }

    @Test
    @SuppressWarnings("JdkObsolete") // The type is YCSB's.
    void theClientsOfYcsbShareOneStoreUntilTheLastEnds() throws DBException, IOException {
        Properties properties = new Properties();
        properties.setProperty("logvac.dir", folder.toString());
        List<DB> clients = List.of(new LogvacDb(), new LogvacDb());
        for (DB client : clients) {
            client.setProperties(properties);
            client.init();
        }
        DB second = clients.get(1);
        for (String key : List.of("k1", "k2", "k3")) {
            clients.get(0)
                    .insert("usertable", key, StringByteIterator.getByteIteratorMap(Map.of("a", key, "b", "old")));
        }
        clients.get(0).cleanup();

        assertThat(second.update("usertable", "k2", StringByteIterator.getByteIteratorMap(Map.of("b", "new"))))
                .isEqualTo(Status.OK);
        assertThat(second.delete("usertable", "k1")).isEqualTo(Status.OK);
        assertThat(second.read("usertable", "k1", null, new HashMap<>())).isEqualTo(Status.NOT_FOUND);
        Vector<HashMap<String, ByteIterator>> records = new Vector<>();
        second.scan("usertable", "k", 1, null, records);
        assertThat(records).map(StringByteIterator::getStringMap).containsExactly(Map.of("a", "k2", "b", "new"));
        Map<String, ByteIterator> oneField = new HashMap<>();
        second.read("usertable", "k3", Set.of("b"), oneField);
        assertThat(StringByteIterator.getStringMap(oneField)).isEqualTo(Map.of("b", "old"));
        second.cleanup();
        assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
    }
}
