package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class CursorTest extends VacuumFixture {
    private final List<Integer> keys = new ArrayList<>();

    @Test
    void aNarrowedCursorReadsItsFilesChangesAndNoneOfTheLogBetweenThem() throws IOException {
        vacuum.pause();
        LogCursor cursor = vacuum.follow();
        put(7, 1);
        cursor.narrowTo(7);
        for (int key = 2; key <= 4; key++) {
            churn(1, 300);
            put(7, key);
        }
        long before = fs.bytesRead();

        assertThat(cursor.remainingBytes()).isLessThan(BLOCK_BYTES);
        assertThat(read(cursor)).isTrue();

        assertThat(keys).containsExactly(1, 2, 3, 4);
        assertThat(fs.bytesRead() - before).isLessThan(8 * BLOCK_BYTES);
        assertThatThrownBy(() -> cursor.read(8, 1, (id, change) -> {})).hasMessageContaining("file 7 alone");
    }

    @Test
    void carryingForwardLetsTheLogGoAndLosesNoChangeAndVacuumsNoneTwice() throws IOException {
        vacuum.set(Setting.CHECKPOINT_LOG_BYTES, 4096L);
        LogCursor cursor = vacuum.follow();
        cursor.narrowTo(7);
        put(7, 1);
        put(7, 1);
        churn(1, 500);
        idle();
        assertThat(vacuum.status().log().segments()).isGreaterThan(10);
        assertThat(vacuum.status().log().reason()).isEqualTo(Status.LogReason.COPY);

        cursor.carryForward();
        idle();

        assertThat(vacuum.status().log().segments()).isLessThanOrEqualTo(2);
        assertThat(totals().versionsRemoved()).isEqualTo(500);
        read(cursor);
        assertThat(keys).containsExactly(1, 1);
    }

    @Test
    void aCursorThatCreepsAlongIsStillBlamedForTheLog() throws IOException {
        LogCursor cursor = vacuum.follow();
        churn(1, 500);
        idle();

        cursor.read(0, 6000, (id, change) -> {});

        assertThat(vacuum.status().log().reason()).isEqualTo(Status.LogReason.COPY);
    }

    private boolean read(LogCursor cursor) throws IOException {
        return cursor.read(7, Long.MAX_VALUE, (id, change) -> keys.add(MemoryHost.keyOf(change.key())));
    }
}
