package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** With real threads: a worker that has read the record of a move does not look for the version before it is there. */
@Timeout(60)
class MoveRaceTest implements Host {
    private static final long NEW_PLACE = 2;

    private final List<String> events = new CopyOnWriteArrayList<>();

    @Override
    public void vacuum(Garbage garbage) {
        for (int i = 0; i < garbage.size(); i++) {
            if (garbage.locator(i) == NEW_PLACE) {
                events.add("looked for");
            }
        }
    }

    @Override
    public byte[] checkpoint(Cut cut) {
        return new byte[0];
    }

    @Test
    void vacuumWaitsForTheMoveThatItHasHeardOf(@TempDir Path folder) throws Exception {
        try (Vacuum vacuum = Vacuum.builder(folder).open(this)) {

            Transaction inserter = vacuum.begin("inserter");
            inserter.commit();
            Snapshot reader = vacuum.snapshot("reader");
            Transaction deleter = vacuum.begin("deleter");
            deleter.commit();
            Books books = vacuum.packing().open(1, 0, (region, mover) -> {
                mover.move(new byte[1], NEW_PLACE, inserter.id(), deleter.id(), false, () -> {
                    reader.close();
                    vacuum.hurry();
                    while (events.isEmpty() && !aWorkerWaitsForAMove()) {
                        Thread.onSpinWait();
                    }
                    events.add("arrived");
                });
                return true;
            });
            books.clear();
            books.add(0, 100, 10);
            books.thinned(0, 90);

            vacuum.drain();

            assertThat(events).containsExactly("arrived", "looked for");
        }
    }

    private static boolean aWorkerWaitsForAMove() {
        return Thread.getAllStackTraces().entrySet().stream()
                .filter(thread -> thread.getKey().getState() == Thread.State.WAITING)
                .flatMap(thread -> Arrays.stream(thread.getValue()))
                .anyMatch(frame -> frame.getMethodName().equals("awaitMove"));
    }
}
