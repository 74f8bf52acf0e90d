package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.engine.compact.Rewrites;
import io.logvac.engine.compact.TableRewrite;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Rewrite;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The table has waste, large values, versions that a hold keeps, and an open writer. An online compaction also has a
 * commit after each of its first steps.
 */
@ExtendWith(CapturedLog.class)
class CompactionCrashTest {
    private static final int ROWS = 240;
    private static final int COMMITS = 6;

    private record Outcome(Map<String, String> rows, Map<String, String> held, long storedBytes) {}

    private final Set<Rewrite.Phase> resumedIn = new HashSet<>();
    private final Set<Long> resumedAt = new HashSet<>();
    private int commits;
    private boolean crashed;

    @ParameterizedTest(name = "tight: {0}")
    @ValueSource(booleans = {false, true})
    void aCrashAtEveryStepEndsAsAnUnbrokenRunDoes(boolean tight) throws IOException {
        Outcome unbroken = run(tight, Integer.MAX_VALUE);
        assertThat(unbroken.rows).isNotEmpty().isNotEqualTo(unbroken.held);
        int step = 0;
        do {
            assertThat(run(tight, ++step)).as("after a crash at step %d", step).isEqualTo(unbroken);
        } while (crashed);

        assertThat(resumedIn).contains(Rewrite.Phase.INDEX, Rewrite.Phase.ADOPT, Rewrite.Phase.CATCH_UP);
        assertThat(resumedAt).as("places in the copying").hasSizeGreaterThanOrEqualTo(tight ? 2 : 1);
        System.out.println("tight " + tight + ": crashed at each of " + (step - 1) + " steps");
    }

    private Outcome run(boolean tight, int crashStep) throws IOException {
        try (SimulatedStore sim = SimulatedStore.unpacked(crashStep)) {
            load(sim);
            if (tight) {
                sim.leaveRoom(4 * Compaction.MIN_SLICE_BYTES);
            }
            commits = tight ? COMMITS : 0;
            crashed = sim.losesPowerIn(crashStep, () -> {
                sim.store.host().rewrites().start(sim.table(), tight);
                sim.store.vacuum().checkpoint();
                finish(sim);
            });
            sim.fs = crashStep % 4 == 0 ? sim.fs.kill() : sim.fs.crash();
            sim.open();

            assertThat(sim.rows().subMap("done", "e"))
                    .as("crash %d", crashStep)
                    .hasSizeGreaterThanOrEqualTo(tight ? 0 : commits);
            Map<String, String> held = heldRows(sim);
            TableRewrite resumed = Rewrites.of(sim.table());
            if (resumed != null) {
                resumedIn.add(resumed.phase());
                if (resumed.phase() == Rewrite.Phase.COPY) {
                    resumedAt.add(resumed.doneWork());
                }
                long leftBytes = resumed.phase() == Rewrite.Phase.COPY && tight
                        ? sim.table().storage.heap.storedBytes()
                        : Long.MAX_VALUE;
                finish(sim);
                assertThat(sim.table().storage).as("the copy that was begun").isSameAs(resumed.copy());
                assertThat(resumed.copiedBytes()).isLessThanOrEqualTo(leftBytes);
            } else if (sim.table().storage.id == 1) {
                sim.store.host().rewrites().start(sim.table(), tight);
            }
            finish(sim);

            assertThat(heldRows(sim)).isEqualTo(held);
            sim.store.vacuum().findHold("backup").orElseThrow().release();
            sim.drain();
            assertThat(sim.tableFiles()).hasSize(3).noneMatch(name -> name.startsWith("1."));
            return new Outcome(sim.rows(), held, sim.table().storage.heap.storedBytes());
        }
    }

    private static void load(SimulatedStore sim) throws IOException {
        sim.commit(shuffled(ROWS, 1), number -> value(number, number % 12 == 0 ? 1500 : 90));
        sim.commit(upTo(ROWS / 2), number -> null);
        sim.drain();
        sim.store.vacuum().hold("backup", Hold.Options.DURABLE);
        sim.commit(List.of(200, 201, 204, 205), number -> number % 2 == 0 ? "replaced" : null);
        Session open = sim.begin();
        write(open, key(216), value(1, 700));
        write(open, key(216), value(2, 700));
        write(open, key(217), null);
        write(open, "never", "committed");
        sim.store.vacuum().checkpoint();
    }

    private void finish(SimulatedStore sim) throws IOException {
        TableRewrite rewrite = Rewrites.of(sim.table());
        while (commits < COMMITS || (rewrite != null && rewrite.compaction().state() == Compaction.State.RUNNING)) {
            if (rewrite != null) {
                rewrite.compaction().step();
            }
            if (commits < COMMITS) {
                try (Session session = sim.begin()) {
                    write(session, key(130 + commits), value(commits, commits % 2 == 0 ? 20 : 300));
                    write(session, key(140 + commits), null);
                    write(session, "done" + commits, "");
                    session.commit();
                }
                commits++;
                sim.store.vacuum().collect();
            }
        }
        sim.drain();
    }

    private static Map<String, String> heldRows(SimulatedStore sim) throws IOException {
        try (Session backup =
                sim.store.beginAt(sim.store.vacuum().findHold("backup").orElseThrow(), "backup")) {
            return rows(backup);
        }
    }
}
