package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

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
}
