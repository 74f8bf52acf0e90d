package io.logvac.bench.steady;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.Scheduler;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(120)
class RotaTest {
    private static final long RUN_NANOS = 450_000_000;

    private final AtomicReference<String> running = new AtomicReference<>();
    private final List<String> turns = new CopyOnWriteArrayList<>();

    @Test
    void runsAlternateAndEachClockCountsOnlyItsOwnTurns() throws IOException {
        long start = System.nanoTime();

        List<String> names = Rota.share(List.of(shift -> work("a", shift), shift -> work("b", shift)));

        assertThat(names).containsExactly("a", "b");
        assertThat(turns).hasSizeGreaterThan(2);
        assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(2 * RUN_NANOS);
    }

    @Test
    void aTurnLastsAsLongAsAStep() throws IOException {
        AtomicBoolean ends = new AtomicBoolean();
        AtomicBoolean began = new AtomicBoolean();
        Rota.Run<String> busy = shift -> {
            try (Scheduler.Task task = shift.start("task", Duration.ofSeconds(1), () -> {
                began.set(true);
                while (!ends.get()) {
                    Thread.onSpinWait();
                }
                return 0;
            })) {
                while (!began.get()) {
                    shift.pause();
                }
                work("busy", shift);
                ends.set(true);
                return String.join(" ", turns);
            }
        };

        assertThat(Rota.share(List.of(busy, shift -> work("other", shift))).get(0))
                .isEqualTo("busy");
    }

    @Test
    void aRunThatFailsKeepsNoOtherWaiting() {
        Rota.Run<String> failing = shift -> {
            throw new IOException("wrong rows");
        };
        Rota.Run<String> meeting = shift -> {
            shift.meet();
            return work("a", shift);
        };

        assertThatThrownBy(() -> Rota.share(List.of(meeting, failing))).hasMessage("wrong rows");
        assertThat(turns).containsExactly("a");
    }

    private String work(String name, Shift shift) throws IOException {
        for (long start = shift.nanoTime(); shift.nanoTime() - start < RUN_NANOS; shift.pause()) {
            if (!name.equals(running.getAndSet(name))) {
                turns.add(name);
            }
            shift.passIfDue();
        }
        return name;
    }
}
