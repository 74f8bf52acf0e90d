package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.ManualScheduler;
import io.logvac.io.Scheduler;
import io.logvac.io.sim.Operation;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TimelineTest extends ClockFixture {
    @ParameterizedTest
    @ValueSource(longs = {0, 1L << 62, Long.MAX_VALUE - 100})
    void commitsInAnyOrderAreCollectedAsTheFloorPassesThem(long base) throws IOException {
        host.write(7, 0, 0, 0);
        host.write(7, 1, 0, 0);
        host.commit(7, base + 10);
        host.write(Long.MAX_VALUE - 1, 0, 7, base + 10);
        host.write(3, 1, 7, base + 10);
        host.commit(Long.MAX_VALUE - 1, base + 99);
        host.commit(3, base + 20);
        host.advance(base + 19);
        assertThat(left()).hasSize(4);
        host.advance(base + 20);
        assertThat(left()).containsExactly(3L, 7L, Long.MAX_VALUE - 1);
        host.advance(base + 98);
        assertThat(left()).hasSize(3);
        assertThat(vacuum.status().log().reason()).isEqualTo(Status.LogReason.OPEN_BLOCK);
        host.advance(base + 99);
        assertThat(left()).containsExactly(3L, Long.MAX_VALUE - 1);
    }

    @Test
    void collectsBetweenReadersAndASecondJoinsOneThatVacuumHasPassed() throws IOException {
        history(10, 20, 30, 40, 50);
        Snapshot first = host.timeline.snapshotAt("first", 15);
        Snapshot later = host.timeline.snapshotAt("later", 30);
        host.advance(60);
        assertThat(left()).containsExactly(10L, 30L, 50L);
        Snapshot second = host.timeline.snapshotAt("second", 15);
        assertThatThrownBy(() -> host.timeline.snapshotAt("beside", 16))
                .isInstanceOf(SnapshotTooOldException.class)
                .hasMessageContaining("collected up to id");
        first.close();
        later.close();
        assertThat(left()).containsExactly(10L, 50L);
        assertThat(second.sees(10, 20)).isTrue();
        second.close();
        assertThat(left()).containsExactly(50L);
        assertThatThrownBy(() -> host.timeline.snapshotAt("late", 15)).isInstanceOf(SnapshotTooOldException.class);
    }

    @Test
    void aPreparedWriterOutlastsRestartsAndAnOrphanIsCleaned() throws IOException {
        history(10);
        host.write(21, 0, 10, 10);
        host.prepare(21);
        host.write(22, 1, 0, 0);
        host.advance(15);
        vacuum.checkpoint();
        host.write(23, 2, 0, 0);
        host.prepare(23);
        host.write(24, 3, 0, 0);
        crash();
        assertThat(host.replayedFrom).isEqualTo(50);
        assertThat(left()).containsExactly(10L, 21L, 23L);
        vacuum.close();
        crash();
        assertThat(host.timeline.prepared()).containsExactly(21L, 23L);
        assertThat(host.timeline.savedPosition()).isEqualTo(host.end());
        host.commit(21, 30);
        host.abort(23);
        host.advance(30);
        assertThat(left()).containsExactly(21L);
    }

    @Test
    void aRollbackIsCleanedAsAnAbortButSparesWhatIsWrittenAgain() throws IOException {
        history(10);
        host.write(10_000, 1, 0, 0);
        host.write(10_000, 2, 0, 0);
        host.commit(10_000, 10);
        host.write(20, 1, 10_000, 10);
        long savepoint = host.end();
        host.write(20, 0, 10, 10);
        host.write(20, 1, 10_000, 10);
        host.write(20, 2, 10_000, 10);
        host.rollBack(20, savepoint);
        host.write(20, 2, 10_000, 10);
        host.commit(20, 25);
        host.advance(25);
        vacuum.drain();
        assertThat(host.cells)
                .containsExactlyInAnyOrder(
                        new ClockHost.Cell(0, 10), new ClockHost.Cell(1, 20), new ClockHost.Cell(2, 20));
        assertThat(host.undeleted).containsExactly("0 of 10 by 20");
    }

    @Test
    void aLargeWriterIsKeptOnDiskAndARestartInItsMiddleRepeatsNothing() throws IOException {
        long savepoint = 0;
        for (int key = 0; key < 50_000; key++) {
            savepoint = key == 10_000 ? host.end() : savepoint;
            host.write(5, key, 0, 0);
        }
        host.rollBack(5, savepoint);
        host.write(5, 49_000, 0, 0);
        host.prepare(5);
        host.timeline.advance(200_000, 0);
        vacuum.checkpoint();
        assertThat(fs.allocatedBytes(VacuumFixture.FOLDER.resolve("checkpoint")))
                .isLessThan(100_000);
        crash();
        host.commit(5, 9);
        host.advance(9);
        assertThat(left()).hasSize(10_001);
        assertThat(totals().versionsMade()).isEqualTo(50_001);
        vacuum.checkpoint();
        assertThat(fs.allocatedBytes(VacuumFixture.FOLDER.resolve("staged-writes")))
                .isLessThan(10_000);
    }

    @Test
    void aCommitCostsNoSync() throws IOException {
        history(1);
        host.advance(1);
        vacuum.sync();
        fs.failWhen((operation, path) -> operation == Operation.SYNC);
        for (long timestamp = 2; timestamp < 50; timestamp++) {
            host.write(timestamp, 0, timestamp - 1, timestamp - 1);
            host.commit(timestamp, timestamp);
            host.advance(timestamp);
        }
        crash();
        host.advance(49);
        assertThat(left()).containsExactly(49L);
    }

    @Test
    void theFloorThatVacuumActedOnOutlastsACrash() throws IOException {
        history(10, 20);
        host.advance(20);
        scheduler.stall("logvac-checkpointer"::equals);
        pass(Duration.ZERO);
        pass(Duration.ofSeconds(1));
        pass(Duration.ofSeconds(1));
        assertThat(host.cells).hasSize(1);
        crash();
        assertThatThrownBy(() -> host.timeline.snapshotAt("late", 15)).isInstanceOf(SnapshotTooOldException.class);
    }

    @Test
    void oldGarbageIsHandedOverOnce() throws IOException {
        host.cells.addAll(List.of(new ClockHost.Cell(0, 1), new ClockHost.Cell(0, 2)));
        host.advance(100);
        host.timeline.adopt(20, Change.update(0, ClockHost.bytes(0), 2, 1, 10, 100));
        assertThat(host.timeline.hasAdopted()).isFalse();
        host.timeline.endAdoption();
        crash();
        assertThat(host.timeline.hasAdopted()).isTrue();
        assertThat(left()).containsExactly(2L);
    }

    @Test
    void aDroppedFileWaitsForTheFloorItsWritersAndItsReadersAndIsNotTouchedAgain() throws IOException {
        host.log((to, at) -> to.write(at, 1L << 60, Change.insert(4, ClockHost.bytes(0), 0)));
        host.prepare(1L << 60);
        host.log((to, at) -> to.drop(at, 4, 30));
        host.advance(29);
        vacuum.drain();
        crash();
        Snapshot reader = host.timeline.snapshotAt("reader", 29);
        host.advance(30);
        reader.close();
        vacuum.drain();
        assertThat(host.destroyed).isEmpty();
        Hold hold = vacuum.holdAt("backup", 29, Hold.Options.VOLATILE);
        host.abort(1L << 60);
        host.advance(30);
        vacuum.drain();
        assertThat(host.destroyed).isEmpty();
        hold.release();
        vacuum.drain();
        assertThat(host.destroyed).containsExactly(4);
        assertThat(host.filesCleaned).isEmpty();
    }

    @Test
    void anAbortThatIsSetAsideIsStillAnAbort() throws IOException {
        vacuum.set(Setting.JOB_ATTEMPTS, 1);
        host.write(5, 0, 0, 0);
        host.abort(5);
        host.advance(10);
        host.fails = true;
        assertThatThrownBy(vacuum::drain).hasMessageContaining("set aside");
        host.fails = false;
        vacuum.retrySetAside();
        assertThat(left()).isEmpty();
    }

    @Test
    void aWindowKeepsItsTimeThoughTheStoreRestartsMoreOften() throws IOException {
        vacuum.retain("hour", Duration.ofHours(1));
        for (long minute = 10; minute <= 200; minute += 10) {
            host.write(minute, 0, minute - 10, minute - 10);
            host.commit(minute, minute);
            host.advance(minute);
            pass(Duration.ZERO);
            pass(Duration.ofMinutes(10));
            vacuum.close();
            open();
        }
        assertThat(left()).containsExactly(150L, 160L, 170L, 180L, 190L, 200L);
        host.timeline.snapshotAt("an hour ago", 150).close();
        Hold shorter = vacuum.retain("hour", Duration.ofMinutes(25));
        pass(Duration.ZERO);
        assertThat(left()).containsExactly(180L, 190L, 200L);
        shorter.release();
        assertThat(left()).containsExactly(200L);
    }

    @Test
    void aClockThatIsSetBackForAWhileDoesNotShortenAWindow() throws IOException {
        pass(Duration.ofDays(365));
        vacuum.retain("hour", Duration.ofHours(1));
        history(10, 20);
        host.advance(20);
        pass(Duration.ofMinutes(5));
        vacuum.close();
        scheduler = new ManualScheduler(1, 1_000_000);
        open();
        pass(Duration.ZERO);
        pass(Duration.ofDays(365).plusMinutes(59));
        assertThat(left()).containsExactly(10L, 20L);
        pass(Duration.ofMinutes(7));
        assertThat(left()).containsExactly(20L);
    }

    @Test
    void anAdvanceThatTellsNothingNewLetsTheStoreSleep() throws IOException {
        history(10, 20);
        Map<String, Scheduler.Step> steps = new HashMap<>();
        vacuum.close();
        vacuum = Vacuum.builder(VacuumFixture.FOLDER)
                .config(config)
                .fileSystem(fs)
                .scheduler(recording(steps))
                .open(host);
        for (int tick = 0; tick < 100; tick++) {
            host.advance(20);
            pass(Duration.ofMillis(200));
        }
        assertThat(host.cells).hasSize(1);
        assertThat(steps.get("logvac-master").rest(Duration.ZERO)).isEqualTo(Duration.ofDays(1));
        vacuum.stop(new IOException("the disk is gone"));
        assertThatThrownBy(() -> host.advance(20)).hasMessageContaining("the disk is gone");
    }

    @Test
    void eachRefusalSaysWhatIsAllowed() throws IOException {
        history(10);
        host.advance(10);
        host.write(5, 1, 0, 0);
        assertThatThrownBy(() -> host.commit(5, 10)).hasMessageContaining("must be above the floor, which is 10");
        assertThatThrownBy(() -> host.timeline.abort(19, 5)).hasMessageContaining("a position must be from 20");
        assertThatThrownBy(() -> host.write(0, 1, 0, 0)).hasMessageContaining("a writer must be from 1");
        assertThatThrownBy(() -> host.write(5, 1, 5, Timeline.OWN)).hasMessageContaining("another locator");
        assertThatThrownBy(() -> vacuum.begin("writer")).hasMessageContaining("timeline()");
        assertThatThrownBy(() -> vacuum.retain("none", Duration.ZERO)).hasMessageContaining("from 1 ms");
        host.prepare(5);
        assertThatThrownBy(() -> host.write(5, 2, 0, 0)).hasMessageContaining("it is prepared");
        vacuum.set(Setting.MAX_OPEN, 1);
        assertThatThrownBy(() -> host.write(6, 2, 0, 0)).hasMessageContaining("the oldest is 5");
        host.advance(10);
        vacuum.close();
        host.log.remove(host.log.size() - 1);
        assertThatThrownBy(this::open).hasMessageContaining("ends at position 30, but logvac has heard of it up to 40");
    }

    @Test
    void threadsThatCommitAndAdvanceTogetherLeaveOnlyTheirLastVersions() throws Exception {
        vacuum.close();
        vacuum = Vacuum.builder(VacuumFixture.FOLDER)
                .config(config)
                .fileSystem(fs)
                .open(host);
        ExecutorService threads = Executors.newFixedThreadPool(4);
        List<Future<?>> ends = new ArrayList<>();
        for (int row = 0; row < 4; row++) {
            int key = row;
            ends.add(threads.submit(() -> {
                for (long id = 4L + key; id < 4000; id += 4) {
                    host.write(id, key, id < 8 ? 0 : id - 4, id - 4);
                    host.commit(id, id);
                    host.advance(0);
                    if (id % 500 == 0) {
                        vacuum.checkpoint();
                    }
                }
                return null;
            }));
        }
        for (Future<?> end : ends) {
            end.get();
        }
        threads.shutdown();
        host.advance(4000);
        assertThat(left()).containsExactly(3996L, 3997L, 3998L, 3999L);
        vacuum.close();
    }

    /** Returns the manual scheduler, noting the step of each task. */
    private Scheduler recording(Map<String, Scheduler.Step> steps) {
        return new Scheduler() {
            @Override
            public Task start(String name, Duration rest, Step step) {
                steps.put(name, step);
                return scheduler.start(name, rest, step);
            }

            @Override
            public void pause() {
                scheduler.pause();
            }

            @Override
            public long nanoTime() {
                return scheduler.nanoTime();
            }

            @Override
            public long epochMillis() {
                return scheduler.epochMillis();
            }
        };
    }

    private Status.Totals totals() {
        return vacuum.status().totals();
    }
}
