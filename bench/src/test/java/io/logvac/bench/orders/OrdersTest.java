package io.logvac.bench.orders;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.bench.systems.engine.EngineOrders;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.engine.Inspection;
import io.logvac.engine.StoreOptions;
import io.logvac.io.LocalFileSystem;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class OrdersTest {
    private static final Load LOAD = Load.orders(0.01);

    @TempDir
    Path folder;

    /** Enters orders until it is killed, and prints a line for every fifty. */
    static final class Victim {
        public static void main(String[] args) throws Exception {
            OrdersTable table = new OrdersTable(open(Path.of(args[0])), LOAD);
            LoadedTable.Reader reader = table.snapshot();
            for (int client = 0; client < LOAD.clients(); client++) {
                LoadedTable.Terminal terminal = table.connect();
                Thread thread = new Thread(() -> enterOrders(terminal));
                thread.setDaemon(true);
                thread.start();
            }
            // It ends by itself if the test has gone away.
            System.in.readAllBytes();
            reader.close();
        }

        private static void enterOrders(LoadedTable.Terminal terminal) {
            try {
                for (long count = 1; ; count++) {
                    terminal.transact();
                    if (count % 50 == 0) {
                        System.out.println("fifty");
                    }
                }
            } catch (IOException | RuntimeException e) {
                System.out.println(e);
            }
        }

        private Victim() {}
    }

    @Test
    void theConditionsHoldAfterEachKill() throws Exception {
        long seed = Long.getLong("kill.seed", System.nanoTime());
        System.out.println("kill.seed=" + seed);
        SplittableRandom random = new SplittableRandom(seed);
        long loaded = load();
        long rows = 0;
        for (int round = Integer.getInteger("kill.rounds", 2); round > 0; round--) {
            Process victim = new ProcessBuilder(
                            Path.of(System.getProperty("java.home"), "bin", "java")
                                    .toString(),
                            "-Xmx256m",
                            "-XX:TieredStopAtLevel=1",
                            "-XX:-UsePerfData",
                            "-cp",
                            System.getProperty("java.class.path"),
                            Victim.class.getName(),
                            folder.toString())
                    .redirectError(ProcessBuilder.Redirect.INHERIT)
                    .start();
            try (BufferedReader lines = victim.inputReader(UTF_8)) {
                for (int left = random.nextInt(20, 60); left > 0; left--) {
                    assertThat(lines.readLine()).isEqualTo("fifty");
                }
                victim.toHandle().destroyForcibly();
            } finally {
                victim.destroyForcibly().waitFor();
            }
            assertThat(Inspection.verify(new LocalFileSystem(), folder)).isEmpty();
            try (OrderStore store = open(folder)) {
                rows = Consistency.check(store);
                assertThat(store.collect()).isEqualTo(rows);
            }
        }
        assertThat(rows).isGreaterThan(loaded);
    }

    @Test
    void aLostLineBreaksACondition() throws IOException {
        load();
        try (OrderStore store = open(folder)) {
            try (OrderStore.Work work = store.begin()) {
                work.delete(Relation.ORDER_LINE, Relation.lineKey(Relation.key(1, 3, 7), 0));
                work.commit();
            }
            assertThatThrownBy(() -> Consistency.check(store)).hasMessageContaining("all their lines");
        }
    }

    private long load() throws IOException {
        try (OrderStore store = open(folder)) {
            new Population((int) LOAD.rows()).load(store);
            return Consistency.check(store);
        }
    }

    private static OrderStore open(Path folder) throws IOException {
        VacuumConfig often = VacuumConfig.defaults()
                .with(Setting.CHECKPOINT_LOG_BYTES, 1L << 20)
                .with(Setting.EAGER_AFTER, Duration.ofMillis(20));
        return new EngineOrders(
                StoreOptions.defaults().withVacuum(often).withSyncCommits(false).withPoolBytes(2 << 20), folder);
    }
}
