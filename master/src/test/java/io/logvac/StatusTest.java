package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class StatusTest extends VacuumFixture {
    @Test
    void itNamesEachHolderWithItsAgeAndWhatItPins() throws IOException {
        churn(5, 1);
        long start = scheduler.epochMillis();
        Snapshot reader = vacuum.snapshot("report");
        churn(3, 2);
        idle();
        Transaction writer = vacuum.begin("import");
        host.write(writer, 0, 4, true);
        put(9);
        vacuum.hold("replica", Hold.Options.VOLATILE).advanceTo(13);
        scheduler.advance(Duration.ofSeconds(1));
        vacuum.findHold("replica").orElseThrow().advance();
        put(9);
        idle();

        Status status = vacuum.status();

        assertThat(status.holders())
                .containsExactly(
                        new Status.Holder(Status.HolderKind.SNAPSHOT, "report", start, 6, new Status.Pinned(3, 300), 0),
                        new Status.Holder(
                                Status.HolderKind.WRITER, "import", start + 6000, 12, new Status.Pinned(1, 100), 0),
                        new Status.Holder(
                                Status.HolderKind.HOLD, "replica", start + 7000, 12, new Status.Pinned(1, 100), 0));
        assertThat(status.pinned()).isEqualTo(new Status.Pinned(5, 500));
        assertThat(List.of(status.cutoff(), status.nextId())).containsExactly(6L, 15L);
        assertThat(List.of(status.totals().versionsMade(), status.totals().versionsRemoved()))
                .containsExactly(14L, 3L);
        assertThat(status.workers()).containsOnly(Status.WorkerState.INACTIVE);
        reader.close();
    }

    @Test
    void itShowsTheBacklogItsLagAndWhoKeepsIt() throws IOException {
        vacuum.set(Setting.MODE, Mode.WATERMARK);
        Snapshot reader = vacuum.snapshot("report");
        churn(1, 100);
        idle();

        Status status = vacuum.status();

        long blocks = status.backlog().blocks();
        assertThat(blocks).isBetween(8L, 12L);
        assertThat(status.backlog()).isEqualTo(new Status.Backlog(blocks, blocks * BLOCK_BYTES, 6000));
        assertThat(status.holders().get(0).blocks()).isEqualTo(blocks);
        assertThat(status.log().bytes()).isEqualTo(fs.allocatedBytes(FOLDER.resolve("wal")));
        assertThat(status.log().segments())
                .isEqualTo(fs.list(FOLDER.resolve("wal")).size());
        reader.close();
    }

    @Test
    void ofManyHoldersItListsTheOldestAndThoseThatPinMost() throws IOException {
        for (int i = 0; i < 150; i++) {
            vacuum.snapshot("idle " + i);
        }
        put(0);
        vacuum.snapshot("pins");
        put(0);
        vacuum.drain();

        assertThat(vacuum.status().holderCount()).isEqualTo(151);
        assertThat(vacuum.status().holders())
                .hasSize(100)
                .extracting(Status.Holder::name)
                .contains("idle 0", "pins");
    }

    @Test
    void thePublishedStatusIsTheLiveOneForAsLongAsTheStoreIsOpen() throws IOException {
        churn(2, 1);
        vacuum.snapshot("a name\nwith \"anything\" in it ü");
        churn(2, 2);
        host.hook = garbage -> {
            throw new IOException("broken");
        };
        idle();

        assertThat(vacuum.status().setAside()).hasSize(1);
        assertThat(Vacuum.publishedStatus(fs, FOLDER).orElseThrow())
                .usingRecursiveComparison()
                .ignoringFields("takenAtMillis")
                .isEqualTo(vacuum.status());

        fs = fs.kill();
        assertThat(Vacuum.publishedStatus(fs, FOLDER)).isEmpty();
        open();
        vacuum.close();
        assertThat(Vacuum.publishedStatus(fs, FOLDER)).isEmpty();
    }

    @Test
    void aJobsTimeIsSplitIntoTheHostsWorkAndWaiting() throws IOException {
        churn(1, 2);
        vacuum.set(Setting.IO_BYTES_PER_SECOND, 1_000_000L);
        host.hook = garbage -> {
            scheduler.advance(Duration.ofMillis(70));
            vacuum.ioBudget().charge(400_000);
            vacuum.keepRoom();
        };
        vacuum.collect();
        Status.Spent spent = vacuum.status().spent();
        assertThat(spent.hostNanos()).isEqualTo(70_000_000);
        assertThat(spent.waitNanos()).isBetween(300_000_000L, 450_000_000L);
        assertThat(spent.readNanos() + spent.sortNanos()).isZero();
    }
}
