package io.logvac.bench.steady;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.VacuumConfig;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.systems.engine.Engine;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Leaves a step out of a real system's run, which the checks must notice. */
class SteadyRunTest {
    @ParameterizedTest
    @CsvSource({
        "random, update, the live rows are wrong",
        "queue, rotate, the first row of the queue is 7",
        "random, collectsDownTo, garbage is left"
    })
    void failsARunThatSkipsAStep(String name, String skipped, String message, @TempDir Path folder) throws IOException {
        Load load = name.equals("queue") ? Load.queue(0) : Load.random(0);
        try (Scratch scratch = new Scratch(folder);
                LoadedTable real = new Engine("logvac", VacuumConfig.defaults(), 0, new Floor(1, 1, 1, 1, 1), scratch)
                        .open(load, scratch.newFolder().path())) {
            real.load(load, new RowContent());
            LoadedTable cheat = skipping(LoadedTable.class, real, skipped);
            SteadyRun.Pace pace = new SteadyRun.Pace(Duration.ofMillis(200), Duration.ofMillis(10), 0);
            assertThatThrownBy(() -> SteadyRun.run(scratch, load, cheat, Readers.NONE, pace, Shift.alone()))
                    .hasMessageContaining(message);
        }
    }

    private static <T> T skipping(Class<T> type, T real, String skipped) {
        Map<String, Object> answers = Map.of("update", true, "rotate", 7L, "collectsDownTo", false);
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(), new Class<?>[] {type}, (proxy, method, arguments) -> {
                    Object result =
                            method.getName().equals(skipped) ? answers.get(skipped) : method.invoke(real, arguments);
                    return result instanceof LoadedTable.Client client
                            ? skipping(LoadedTable.Client.class, client, skipped)
                            : result;
                }));
    }
}
