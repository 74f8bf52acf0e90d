package io.logvac.bench.trial;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.systems.Peer;
import io.logvac.bench.systems.engine.Engine;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiPredicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Leaves a step out of a real system's run, which the checks must notice. */
class ProcedureTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource({
        "logvac, releaseAndCollect, garbage is left",
        "rocksdb, releaseAndCollect, garbage is left",
        "logvac, change, garbage is left",
        "rocksdb, change, garbage is left"
    })
    void failsARunThatSkipsAStep(String system, String skipped, String message) throws IOException {
        try (Scratch scratch = new Scratch(folder)) {
            Contestant real = system(system, scratch);
            Contestant cheat = altered(real, (method, arguments) -> !method.equals(skipped));
            assertThatThrownBy(() -> new Procedure(scratch).run(cheat, Workload.delete(0)))
                    .hasMessage(real.name() + " failed in delete: " + message);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"logvac", "rocksdb"})
    void failsARunThatWritesOtherValues(String system) throws IOException {
        try (Scratch scratch = new Scratch(folder)) {
            Contestant cheat = altered(system(system, scratch), (method, arguments) -> {
                if (method.equals("change")) {
                    arguments[2] = 2;
                }
                return true;
            });
            assertThatThrownBy(() -> new Procedure(scratch).run(cheat, Workload.dense(0)))
                    .hasMessageEndingWith("the live rows are wrong");
        }
    }

    @Test
    void keptVersionsThatPackingHasMovedAreNotTakenForGarbage() throws IOException {
        int stride = 256;
        Workload workload = new Workload("kept", 32L * stride, true, 32L * stride, 1, 1, Workload.Order.RISING);
        try (Scratch scratch = new Scratch(folder);
                Trial trial = new Engine("logvac", VacuumConfig.defaults(), 0, new Floor(1, 1, 1, 1, 1), scratch)
                        .start(workload, scratch.newFolder().path())) {
            trial.load();
            trial.openSnapshot();
            // Neighbours that end together stay in their page. Lone ones are shelved, which leaves it thin.
            for (int from = 0, length = 2; from < stride; from += length, length = from < 66 ? 1 : stride - from) {
                for (long row = from; row < workload.rows(); row += stride) {
                    trial.change(row, row + length, 1);
                }
                trial.shrink();
            }
            trial.releaseAndCollect();
            trial.settle();

            assertThat(trial.hasGarbage()).isFalse();
        }
    }

    @Test
    void closingTheScratchFolderStopsItsServerAndRefusesMoreWork() throws IOException {
        AtomicInteger stops = new AtomicInteger();
        Scratch scratch = new Scratch(folder);
        Closeable server = scratch.startServer(() -> stops::incrementAndGet);
        Files.writeString(scratch.newFolder().path().resolve("file"), "data");
        scratch.close();
        assertThat(stops).hasValue(1);
        server.close();
        assertThat(stops).hasValue(1);
        assertThat(folder).isEmptyDirectory();
        assertThatThrownBy(scratch::newFolder).isInstanceOf(InterruptedIOException.class);
    }

    private static Contestant system(String name, Scratch scratch) {
        VacuumConfig config = VacuumConfig.defaults().with(Setting.MODE, Mode.WATERMARK);
        return name.equals("logvac")
                ? new Engine(name, config, 0, new Floor(1, 1, 1, 1, 1), scratch)
                : Peer.ROCKSDB.find(scratch, List.of()).orElseThrow();
    }

    /** {@code letsThrough} sees each call of a trial first, and may change its arguments. */
    private static Contestant altered(Contestant real, BiPredicate<String, Object[]> letsThrough) {
        return new Contestant() {
            @Override
            public String name() {
                return real.name();
            }

            @Override
            public Map<String, String> describe(Workload workload) throws IOException {
                return real.describe(workload);
            }

            @Override
            public Map<String, String> describe(Load load) throws IOException {
                return real.describe(load);
            }

            @Override
            public LoadedTable open(Load load, Path at) throws IOException {
                return real.open(load, at);
            }

            @Override
            public Trial start(Workload workload, Path at) throws IOException {
                Trial trial = real.start(workload, at);
                return (Trial) Proxy.newProxyInstance(
                        getClass().getClassLoader(), new Class<?>[] {Trial.class}, (proxy, method, arguments) -> {
                            try {
                                return letsThrough.test(method.getName(), arguments)
                                        ? method.invoke(trial, arguments)
                                        : null;
                            } catch (InvocationTargetException e) {
                                throw e.getCause();
                            }
                        });
            }
        };
    }
}
