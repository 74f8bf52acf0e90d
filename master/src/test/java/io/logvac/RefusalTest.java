package io.logvac;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import org.junit.jupiter.api.Test;

/** A refusal names what is in the way, or what is allowed. */
class RefusalTest extends VacuumFixture {
    @Test
    void theLimitOnHoldersNamesTheOldest() throws IOException {
        vacuum.set(Setting.MAX_OPEN, 1);
        vacuum.snapshot("report");
        vacuum.begin("import");
        vacuum.hold("replica", Hold.Options.VOLATILE);
        assertThatThrownBy(() -> vacuum.snapshot("next")).hasMessageContaining("the oldest is snapshot 'report'");
        assertThatThrownBy(() -> vacuum.begin("next")).hasMessageContaining("the oldest is writer 'import'");
        assertThatThrownBy(() -> vacuum.hold("next", Hold.Options.VOLATILE))
                .hasMessageContaining("the oldest is hold 'replica'");
    }

    @Test
    void aFileIdThatIsNotFreeNamesWhoKeepsIt() throws IOException {
        Snapshot reader = vacuum.snapshot("report");
        Transaction early = vacuum.begin("early");
        Transaction dropper = vacuum.begin("drop");
        dropper.dropFile(3, 0);
        dropper.commit();
        Transaction creator = vacuum.begin("create");
        assertThatThrownBy(() -> creator.createFile(3)).hasMessageContaining("kept for snapshot 'report'");
        reader.close();
        vacuum.drain();
        assertThatThrownBy(() -> creator.createFile(3))
                .hasMessageContaining("transaction " + early.id() + " from before the drop");
    }

    @Test
    void tooManyAbortsSayWhatKeepsVacuumBack() throws IOException {
        vacuum.snapshot("report");
        for (long range = 1; range <= 16_384; range++) {
            vacuum.begin("sparse", range << 12).abort();
        }
        assertThatThrownBy(() -> vacuum.begin("next")).hasMessageContaining("the oldest holder is snapshot 'report'");
        vacuum.pause();
        assertThatThrownBy(() -> vacuum.begin("next")).hasMessageContaining("vacuum is paused");
    }

    @Test
    void aPositionOutsideTheLogGetsItsRange() {
        assertThatThrownBy(() -> vacuum.follow(1 << 30)).hasMessageContaining("which is kept from 0 to");
    }
}
