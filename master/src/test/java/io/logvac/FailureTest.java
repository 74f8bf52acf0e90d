package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FailureTest extends VacuumFixture {
    @Test
    void aFailingJobBacksOffIsSetAsideWithoutItsLogWhileOthersGoOnAndCanBeRetried() throws IOException {
        vacuum.set(Setting.JOB_ATTEMPTS, 4);
        put(7, 1);
        put(7, 1);
        churn(1, 200);
        long start = scheduler.epochMillis();
        List<Long> attempts = new ArrayList<>();
        host.hook = garbage -> {
            if (garbage.fileId() == 7) {
                attempts.add(scheduler.epochMillis() - start);
                throw new IOException("page 3 is unreadable");
            }
        };

        idle();

        assertThat(attempts).containsExactly(0L, 100L, 300L, 700L);
        Status status = vacuum.status();
        assertThat(status.setAside())
                .containsExactly(new Status.SetAside("garbage of file 7", 4, "page 3 is unreadable"));
        assertThat(status.log().segments()).isOne();
        assertThat(status.backlog().blocks()).isZero();
        assertThat(status.totals().jobsFailed()).isEqualTo(4);
        assertThat(host.versions()).hasSize(3);
        assertThatThrownBy(vacuum::drain).hasMessage("vacuum has set aside garbage of file 7: page 3 is unreadable");

        host.hook = garbage -> {};
        vacuum.retrySetAside();
        idle();

        assertThat(host.versions()).hasSize(2);
        assertThat(vacuum.status().setAside()).isEmpty();
        assertThat(vacuum.status().log().segments()).isOne();
    }

    @Test
    void aPinnedPageThatWasSetAsideIsTriedAgainAfterARestart() throws IOException {
        put(0);
        Snapshot reader = vacuum.snapshot("reader");
        put(0);
        vacuum.drain();
        host.hook = garbage -> {
            throw new IllegalStateException("a bug in the host");
        };
        reader.close();
        assertThatThrownBy(vacuum::drain)
                .hasMessageContaining("garbage of file 0")
                .hasMessageContaining("a bug in the host");

        crash();
        vacuum.drain();

        assertThat(host.versions()).hasSize(1);
    }

    @Test
    void aJobThatIsTriedAgainDoesNotCountWhatItPinnedTwice() throws IOException {
        vacuum.set(Setting.SNAPSHOT_MAX_PINNED_BYTES, 2L * MemoryHost.VERSION_BYTES);
        put(0);
        Snapshot reader = vacuum.snapshot("reader");
        churn(1, 2);
        AtomicInteger failures = new AtomicInteger(3);
        host.hook = garbage -> {
            if (failures.getAndDecrement() > 0) {
                throw new IOException("not now");
            }
        };

        idle();

        assertThat(host.versions()).hasSize(2);
        reader.requireValid();
        assertThat(vacuum.status().pinned()).isEqualTo(new Status.Pinned(1, MemoryHost.VERSION_BYTES));
    }

    @Test
    void aFailedSyncStopsAllWritingUntilTheStoreIsOpenedAgain() throws IOException {
        put(0);
        Transaction open = vacuum.begin("open");
        fs.failWhen((operation, path) -> operation == Operation.SYNC);
        assertThatThrownBy(() -> put(1)).hasMessageContaining("simulated");
        fs.setFaultHook(null);
        idle();

        assertThat(read()).containsOnlyKeys(0);
        assertThatThrownBy(() -> put(2)).hasMessageContaining("stopped writing");
        assertThatThrownBy(vacuum::drain).hasMessageContaining("stopped writing");
        assertThat(Vacuum.publishedStatus(fs, FOLDER).orElseThrow().failure()).contains("simulated");
        open.abort();
        assertThatThrownBy(vacuum::close).hasMessageContaining("stopped writing");

        open();
        put(2);
        assertThat(read()).containsKeys(0, 2);
        assertThat(host.crashed).isTrue();
    }

    @Test
    void everyRemovalIsHeardAtLeastOnceWhereverThePowerFails() throws IOException {
        boolean finished = false;
        for (int step = 1; !finished; step++) {
            Events events = new Events();
            listener = events;
            fs = new SimulatedFileSystem(step);
            open();
            makeOneOfEachRemoval();
            fs.powerLossAfter(step);
            try {
                vacuum.drain();
                finished = true;
            } catch (IOException e) {
                assertThat(fs.hasLostPower()).isTrue();
            }

            events.unflushed.clear();
            crash();
            vacuum.drain();

            assertThat(events.durable)
                    .as("step %d", step)
                    .containsOnly("0/1 1-2 SUPERSEDED", "0/1 2-3 DELETED", "0/2 4-0 ABORTED", "file 7");
            assertThat(host.versions()).isEmpty();
        }
    }

    private void makeOneOfEachRemoval() throws IOException {
        put(1);
        put(1);
        Transaction deleter = vacuum.begin("deletes");
        host.write(deleter, 0, 1, false);
        deleter.dropFile(7, 0);
        deleter.commit();
        try (Transaction aborting = vacuum.begin("aborts")) {
            host.write(aborting, 0, 2, true);
        }
        vacuum.sync();
    }

    /** A listener that loses in a crash what it was not told to flush. */
    private static final class Events implements RemovalListener {
        final List<String> unflushed = new ArrayList<>();
        final List<String> durable = new ArrayList<>();

        @Override
        public void versionRemoved(Removal r) {
            unflushed.add(r.fileId() + "/" + MemoryHost.keyOf(r.key()) + " " + r.inserter() + "-" + r.deleter() + " "
                    + r.reason());
        }

        @Override
        public void fileDestroyed(int fileId) {
            unflushed.add("file " + fileId);
        }

        @Override
        public void flush() {
            durable.addAll(unflushed);
            unflushed.clear();
        }
    }

    @Test
    void aBlockThatCannotBeReadKeepsOnlyItsOwnSegmentsThroughARestart() throws IOException {
        churn(1, 5);
        vacuum.checkpoint();
        Path first = fs.list(FOLDER.resolve("wal")).get(0);
        fs.failWhen((operation, path) -> operation == Operation.READ && path.equals(first));
        List<Integer> segments = new ArrayList<>();
        for (int round = 0; round < 3; round++) {
            vacuum.log(new byte[1 << 20], 0, 1 << 20);
            churn(1, 5);
            idle();
            segments.add(fs.list(FOLDER.resolve("wal")).size());
        }

        assertThat(segments.get(2))
                .isLessThanOrEqualTo(segments.get(0) + 1)
                .isEqualTo(vacuum.status().log().segments());
        assertThat(vacuum.status().setAside()).extracting(Status.SetAside::job).containsExactly("block 0");
        assertThat(vacuum.status().log().reason()).isEqualTo(Status.LogReason.SET_ASIDE);
        fs.setFaultHook(null);
        restart();
        List<String> problems = new ArrayList<>();
        vacuum.verify(problems::add);
        vacuum.drain();
        assertThat(problems).isEmpty();
        assertThat(host.versions()).hasSize(1);
        assertThat(fs.list(FOLDER.resolve("wal"))).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void anAbortThatIsSetAsideIsNotForgottenAndTakenForACommit(boolean crashes) throws IOException {
        long id = put(7, 1);
        try (Transaction aborting = vacuum.begin("aborts")) {
            host.write(aborting, 7, 1, true);
        }
        host.hook = garbage -> {
            if (garbage.fileId() == 7) {
                throw new IOException("unreadable");
            }
        };
        idle();
        churn(1, 50);
        idle();
        assertThat(backlog()).isZero();

        if (crashes) {
            crash();
        }
        host.hook = garbage -> {};
        vacuum.retrySetAside();
        vacuum.drain();

        assertThat(host.versions()).hasSize(2).contains(new MemoryHost.Version(7, 1, id, 0));
    }

    @Test
    void droppingAFileEndsWhatIsSetAsideForIt() throws IOException {
        put(7, 1);
        put(7, 1);
        host.hook = garbage -> {
            throw new IOException("unreadable");
        };
        assertThatThrownBy(vacuum::drain).hasMessageContaining("file 7");

        Transaction dropper = vacuum.begin("drop");
        dropper.dropFile(7, 0);
        dropper.commit();
        vacuum.drain();

        assertThat(vacuum.status().setAside()).isEmpty();
        assertThat(dump()).contains("pinned list: 0 records");
    }

    @Test
    void aJobThatRunsOutOfMemoryIsTriedUntilThatHasPassed() throws IOException {
        churn(1, 5);
        AtomicInteger failures = new AtomicInteger(12);
        host.hook = garbage -> {
            if (failures.getAndDecrement() > 0) {
                throw new OutOfMemoryError("for now");
            }
        };

        vacuum.drain();

        assertThat(host.versions()).hasSize(1);
    }
}
