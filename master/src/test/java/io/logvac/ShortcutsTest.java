package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

/** What lets a host get dead versions out of its clients' way: asking, parking and hurrying. */
class ShortcutsTest extends VacuumFixture {
    @Test
    void aHorizonTellsWhoNeedsAVersion() throws IOException {
        long kept = put(1);
        Snapshot old = vacuum.snapshot("old");
        long unseen = put(1);
        long live = put(1);
        Transaction open = vacuum.begin("open");
        Transaction aborted = vacuum.begin("aborted");
        aborted.abort();

        Horizon horizon = vacuum.horizon();
        assertThat(horizon.needOf(kept, unseen)).isEqualTo(Horizon.Need.OLDER_READERS);
        assertThat(horizon.needOf(unseen, live)).isEqualTo(Horizon.Need.NOBODY);
        assertThat(horizon.needOf(aborted.id(), 0)).isEqualTo(Horizon.Need.NOBODY);
        assertThat(List.of(
                        horizon.needOf(live, 0),
                        horizon.needOf(live, open.id()),
                        horizon.needOf(live, aborted.id()),
                        horizon.needOf(open.id(), 0)))
                .containsOnly(Horizon.Need.ANYBODY);

        old.close();
        assertThat(horizon.needOf(kept, unseen)).isEqualTo(Horizon.Need.OLDER_READERS);
        assertThat(vacuum.horizon().needOf(kept, unseen)).isEqualTo(Horizon.Need.NOBODY);
    }

    @Test
    void onlyASnapshotOfThePresentTellsWhichOfTwoCommittedFirst() throws IOException {
        Transaction slow = vacuum.begin("slow");
        long early = put(1);
        vacuum.hold("backup", Hold.Options.VOLATILE);
        long second = put(1);
        Snapshot ofAnId = vacuum.snapshotAt("of an id", early);
        Snapshot between = vacuum.snapshot("between");
        slow.commit();
        long late = put(1);
        Transaction open = vacuum.begin("open");

        Horizon horizon = vacuum.horizon();
        assertThat(horizon.isSeenBefore(early, late)).isTrue();
        assertThat(horizon.isSeenBefore(early, slow.id())).isTrue();
        assertThat(List.of(
                        horizon.isSeenBefore(slow.id(), early),
                        horizon.isSeenBefore(slow.id(), late),
                        horizon.isSeenBefore(early, second),
                        horizon.isSeenBefore(early, open.id())))
                .containsOnly(false);
        between.close();
        ofAnId.close();
        assertThat(vacuum.horizon().isSeenBefore(early, late)).isFalse();
    }

    @Test
    void theCutoffStaysAtWhatTheOldestReaderHasNotSeenEnd() throws IOException {
        Transaction slow = vacuum.begin("slow");
        long slowId = slow.id();
        put(1);
        Snapshot reader = vacuum.snapshot("reader");
        slow.commit();
        long last = put(1);
        assertThat(vacuum.horizon().cutoff()).isEqualTo(slowId);

        reader.close();
        assertThat(vacuum.horizon().cutoff()).isGreaterThan(last);
        vacuum.set(Setting.MODE, Mode.OFF);
        assertThat(vacuum.horizon().cutoff()).isZero();
    }

    @Test
    void aHoldKeepsFromAHorizonAllThatIsDeletedAfterIt() throws IOException {
        vacuum.hold("backup", Hold.Options.VOLATILE);
        long first = put(1);
        long second = put(1);
        assertThat(vacuum.horizon().needOf(first, second)).isEqualTo(Horizon.Need.OLDER_READERS);
    }

    @Test
    void noSnapshotCanBePlacedWhereAHorizonHasLetAVersionGo() throws IOException {
        long first = put(1);
        long second = put(1);
        vacuum.snapshotAt("in time", first).close();
        assertThat(vacuum.horizon().needOf(first, second)).isEqualTo(Horizon.Need.NOBODY);
        assertThatThrownBy(() -> vacuum.snapshotAt("late", first)).isInstanceOf(SnapshotTooOldException.class);
    }

    @Test
    void aHorizonLetsGoOnlyWhatTheModeWouldCollect() throws IOException {
        long first = put(1);
        long second = put(1);
        Snapshot old = vacuum.snapshot("old");
        long third = put(1);
        long fourth = put(1);

        vacuum.pause();
        assertThat(vacuum.horizon().needOf(first, second)).isEqualTo(Horizon.Need.OLDER_READERS);
        vacuum.resume();
        vacuum.set(Setting.MODE, Mode.OFF);
        assertThat(vacuum.horizon().needOf(first, second)).isEqualTo(Horizon.Need.OLDER_READERS);
        vacuum.snapshotAt("still possible", first).close();
        vacuum.set(Setting.MODE, Mode.WATERMARK);
        assertThat(vacuum.horizon().needOf(first, second)).isEqualTo(Horizon.Need.NOBODY);
        assertThat(vacuum.horizon().needOf(third, fourth)).isEqualTo(Horizon.Need.OLDER_READERS);
        old.close();
    }

    @Test
    void aHostHearsOnceOfEachKeptVersionWithTheOrderFromWhichNobodySeesIt() throws IOException {
        long first = put(1);
        Snapshot older = vacuum.snapshot("older");
        put(2);
        Snapshot old = vacuum.snapshot("old");
        long second = put(1);
        Snapshot young = vacuum.snapshot("young");
        vacuum.drain();
        assertThat(host.parked).containsExactly(new MemoryHost.Parked(first, second, old.commitOrder() + 1));
        assertThat(older.commitOrder()).isPositive().isLessThan(old.commitOrder());
        assertThat(young.commitOrder()).isGreaterThan(old.commitOrder());

        older.close();
        vacuum.drain();
        assertThat(host.parked).hasSize(1);
    }

    @Test
    void aVersionThatWaitedForItsWriterIsParkedAfterTheCommit() throws IOException {
        long first = put(1);
        Snapshot old = vacuum.snapshot("old");
        Transaction slow = vacuum.begin("slow");
        host.write(slow, 0, 1, true);
        vacuum.drain();
        assertThat(host.parked).isEmpty();
        slow.commit();
        vacuum.drain();
        assertThat(host.parked).containsExactly(new MemoryHost.Parked(first, slow.id(), old.commitOrder() + 1));
    }

    @Test
    void aPlacedSnapshotIsBeforeEveryOrder() throws IOException {
        long id = put(1);
        assertThat(vacuum.snapshotAt("placed", id).commitOrder()).isZero();
        assertThat(vacuum.hold("backup", Hold.Options.VOLATILE)
                        .snapshot("of a hold")
                        .commitOrder())
                .isZero();
    }

    @Test
    void aFailureToParkIsCountedAndLosesNothing() throws IOException {
        put(0);
        Snapshot old = vacuum.snapshot("old");
        churn(1, 3);
        host.failsToPark = true;
        vacuum.set(Setting.JOB_ATTEMPTS, 1);
        idle();
        assertThat(totals().jobsFailed()).isOne();
        assertThat(vacuum.status().setAside()).isEmpty();
        assertThat(host.versions()).hasSize(2);
        old.close();
        idle();
        assertThat(host.versions()).hasSize(1);
    }

    @Test
    void hurryingCollectsAnOpenBlockAtOnceEvenBehindASnapshot() throws IOException {
        Snapshot old = vacuum.snapshot("old");
        churn(1, 3);
        scheduler.runUntilIdle();
        assertThat(host.versions()).hasSize(3);
        vacuum.hurry();
        scheduler.runUntilIdle();
        assertThat(host.versions()).hasSize(1);
        old.close();
    }

    @Test
    void hurryingWithoutEndSealsFewBlocks() throws IOException {
        for (int millis = 0; millis < 100; millis++) {
            put(1);
            vacuum.hurry();
            scheduler.advance(Duration.ofMillis(1));
            scheduler.runUntilIdle();
        }
        // About ten are full, and two are sealed.
        assertThat(totals().blocksVacuumed()).isBetween(2L, 16L);
    }

    @Test
    void behindAReaderThatHasWaitedOutTheTimeBlocksGoOutThreeAtATime() throws IOException {
        put(1);
        Snapshot old = vacuum.snapshot("old");
        put(1);
        idle();
        long most = 0;
        for (int i = 0; i < 1000; i++) {
            put(1);
            vacuum.sync();
            scheduler.runUntilIdle();
            most = Math.max(most, backlog());
        }
        assertThat(most).isBetween(2L, 4L);
        old.close();
    }
}
