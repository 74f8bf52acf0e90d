package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class HoldTest extends VacuumFixture {
    @Test
    void aHoldKeepsAllThatIsDeletedAfterItUntilItAdvancesOrIsReleased() throws IOException {
        churn(1, 3);
        Hold hold = vacuum.hold("replica", Hold.Options.VOLATILE);
        churn(1, 5);
        vacuum.drain();
        assertThat(inserters()).containsExactly(3L, 4L, 5L, 6L, 7L, 8L);
        assertThat(readAt(hold)).containsEntry(0, 3L);

        hold.advanceTo(6);
        hold.advanceTo(4);
        vacuum.drain();
        assertThat(inserters()).containsExactly(6L, 7L, 8L);

        hold.advance();
        put(0);
        vacuum.drain();
        assertThat(inserters()).containsExactly(8L, 9L);

        hold.release();
        idle();
        assertThat(inserters()).containsExactly(9L);
        assertThat(vacuum.findHold("replica")).isEmpty();
    }

    @Test
    void aHoldIsAPointInCommitOrderNotInIdOrder() throws IOException {
        put(0);
        Transaction early = vacuum.begin("early");
        host.write(early, 0, 0, true);
        put(1);
        put(1);
        Hold hold = vacuum.hold("backup", Hold.Options.DURABLE);
        early.commit();

        crash();
        vacuum.drain();

        assertThat(inserters()).containsExactly(1L, 2L, 4L);
        assertThat(readAt(vacuum.findHold(hold.name()).orElseThrow())).isEqualTo(Map.of(0, 1L, 1, 4L));
    }

    @Test
    void onlyADurableHoldOutlastsACrashAndItsReleaseDoesToo() throws IOException {
        put(0);
        vacuum.hold("volatile", Hold.Options.VOLATILE);
        put(0);
        vacuum.hold("durable", Hold.Options.DURABLE);
        churn(1, 2);
        vacuum.drain();

        crash();
        vacuum.drain();
        assertThat(vacuum.findHold("volatile")).isEmpty();
        assertThat(inserters()).containsExactly(2L, 3L, 4L);

        vacuum.findHold("durable").orElseThrow().release();
        crash();
        vacuum.drain();
        assertThat(inserters()).containsExactly(4L);
    }

    @Test
    void aDurableHoldIsRespectedWhereACrashWouldLeaveIt() throws IOException {
        put(0);
        Hold hold = vacuum.hold("replica", Hold.Options.DURABLE);
        churn(1, 30);
        hold.advance();
        scheduler.stall("logvac-checkpointer"::equals);
        idle();
        assertThat(host.versions()).hasSize(31);

        scheduler.stall(task -> false);
        idle();

        assertThat(host.versions()).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aHoldExpiresCountedFromItsLastAdvance(boolean durable) throws IOException {
        Hold hold = vacuum.hold("lease", new Hold.Options(durable, Duration.ofSeconds(10)));
        idle();
        put(0);
        hold.advance();
        put(0);
        idle();
        assertThat(host.versions()).hasSize(2);

        runForMillis(8000);

        assertThat(host.versions()).hasSize(1);
        assertThatThrownBy(hold::advance)
                .isInstanceOf(SnapshotTooOldException.class)
                .hasMessageContaining("lease expired");
    }

    @Test
    void aDurableHoldsTimeRunsWhileTheStoreIsClosed() throws IOException {
        vacuum.hold("lease", Hold.Options.DURABLE.expiringAfter(Duration.ofHours(1)));
        scheduler.advance(Duration.ofMinutes(59));
        restart();
        idle();
        assertThat(vacuum.findHold("lease")).isPresent();

        vacuum.close();
        scheduler.advance(Duration.ofMinutes(1));
        open();
        idle();

        assertThat(vacuum.findHold("lease")).isEmpty();
    }

    @Test
    void aTimeToLiveThatTheClockCannotCountIsRefused() {
        for (Duration time :
                List.of(Duration.ofMillis(-1), Duration.ofNanos(999_999), ChronoUnit.FOREVER.getDuration())) {
            assertThatThrownBy(() -> Hold.Options.DURABLE.expiringAfter(time))
                    .isInstanceOf(IllegalArgumentException.class)
                    .hasMessageContaining("time to live");
        }
    }

    @Test
    void aHoldBelowWhatIsCollectedFailsAlsoAfterARestartOrACrash() throws IOException {
        churn(1, 5);
        vacuum.drain();
        put(0);
        restart();
        assertThatThrownBy(() -> vacuum.holdAt("late", 4, Hold.Options.VOLATILE))
                .isInstanceOf(SnapshotTooOldException.class)
                .hasMessageContaining("id 4 was asked for, but vacuum has already collected up to id 5");
        Hold hold = vacuum.holdAt("in time", 5, Hold.Options.VOLATILE);
        assertThat(readAt(hold)).containsEntry(0, 5L);
        hold.release();

        vacuum.collect();
        crash();

        assertThatThrownBy(() -> vacuum.holdAt("late", 5, Hold.Options.VOLATILE))
                .isInstanceOf(SnapshotTooOldException.class);
    }

    @Test
    void aSnapshotPastItsAgeFailsAndWhatItPinnedGoes() throws IOException {
        vacuum.set(Setting.SNAPSHOT_MAX_AGE, Duration.ofSeconds(10));
        put(0);
        Snapshot old = vacuum.snapshot("forgotten");
        put(0);
        idle();
        old.requireValid();
        Snapshot young = vacuum.snapshot("young");
        host.hook = garbage -> assertThatThrownBy(old::requireValid).isInstanceOf(SnapshotTooOldException.class);

        idle();

        assertThatThrownBy(old::requireValid).hasMessageContaining("snapshot too old: snapshot forgotten was open");
        assertThat(host.versions()).hasSize(1);
        young.requireValid();
        old.close();
    }

    @ParameterizedTest
    @EnumSource(names = {"EAGER", "WATERMARK"})
    void aSnapshotThatPinsTooMuchFails(Mode mode) throws IOException {
        vacuum.set(Setting.MODE, mode);
        vacuum.set(Setting.SNAPSHOT_MAX_PINNED_BYTES, 30L * MemoryHost.VERSION_BYTES);
        churn(60, 1);
        idle();
        Snapshot reader = vacuum.snapshot("reader");
        churn(10, 1);
        idle();
        reader.requireValid();

        churn(60, 1);
        Snapshot young = vacuum.snapshot("young");
        idle();

        assertThatThrownBy(reader::requireValid)
                .isInstanceOf(SnapshotTooOldException.class)
                .hasMessageContaining("limit of 3000");
        young.requireValid();
        assertThat(host.versions()).hasSize(60);
    }

    private List<Long> inserters() {
        return host.versions().stream()
                .map(MemoryHost.Version::inserter)
                .sorted()
                .toList();
    }

    private Map<Integer, Long> readAt(Hold hold) {
        try (Snapshot snapshot = hold.snapshot("at the hold")) {
            return host.read(snapshot);
        }
    }

    @Test
    void aDurableHoldThatAdvancesTakesEffectWithinTwoSecondsThoughWritesNeverStop() throws IOException {
        put(0);
        Hold hold = vacuum.hold("replica", Hold.Options.DURABLE);
        churn(1, 30);
        idle();

        hold.advance();
        for (int tenth = 0; tenth < 20; tenth++) {
            put(1 + tenth);
            runForMillis(100);
        }

        assertThat(host.versions()).filteredOn(version -> version.key() == 0).hasSize(1);
    }

    @Test
    void aWindowKeepsWhatAWriterThatWasOpenAtItsStartDeletesLater() throws IOException {
        put(0);
        vacuum.retain("minute", Duration.ofMinutes(1));
        Transaction slow = vacuum.begin("slow");
        host.write(slow, 0, 0, true);
        put(1);
        runForMillis(50_000);
        slow.commit();
        runForMillis(59_000);
        assertThat(inserters()).containsExactly(1L, 2L, 3L);
        runForMillis(6_000);
        assertThat(inserters()).containsExactly(2L, 3L);
    }

    @Test
    void aSnapshotJoinsAnotherAtAnIdThatVacuumHasPassed() throws IOException {
        put(0);
        Snapshot first = vacuum.snapshotAt("first", 1);
        churn(1, 3);
        vacuum.drain();
        try (Snapshot second = vacuum.snapshotAt("second", 1)) {
            first.close();
            vacuum.drain();
            assertThat(host.read(second)).containsEntry(0, 1L);
            assertThatThrownBy(() -> vacuum.holdAt("hold", 1, Hold.Options.VOLATILE))
                    .isInstanceOf(SnapshotTooOldException.class);
        }
    }
}
