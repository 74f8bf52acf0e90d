package io.logvac.harness.command;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.logvac.Mode;
import io.logvac.Status;
import io.logvac.reclaim.SpaceStats;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class StatusTextTest {
    private final Status.Times none = new Status.Times(0, 0, 0, 0);
    private final Status troubled = new Status(
            600_000,
            Mode.WATERMARK,
            true,
            "a sync failed",
            40,
            90,
            new Status.Backlog(12, 6 << 20, 2500),
            new Status.KeptLog(8 << 20, 2, Status.LogReason.HOLDER),
            new Status.Pinned(1500, 3072),
            List.of(new Status.Holder(Status.HolderKind.HOLD, "backup", 0, 40, new Status.Pinned(1500, 3072), 12)),
            3,
            List.of(Status.WorkerState.EXECUTE, Status.WorkerState.INACTIVE),
            List.of(new Status.SetAside("block 17", 5, "page 4 is damaged")),
            1,
            new SpaceStats(false, 2, 8192, 3, 100, 4096, 0, 0, 0, 0, "cannot be punched: that takes 64-bit Linux"),
            new Status.Totals(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, none, none),
            new Status.Usage(40 << 20, 3 << 20, 2 << 20, 1 << 20, 8192, 8 << 20, 24 << 20, true),
            new Status.Packed(2, 1700));

    @Test
    void allThatKeepsVacuumBackIsSaidInPlainWords() {
        assertThat(String.join("\n", StatusText.lines(Path.of("db"), troubled, true)))
                .isEqualTo("""
                db is open in another program
                  STOPPED          a sync failed
                  vacuum           watermark, paused
                  workers          1: removing versions, 2: idle
                  backlog          12 blocks, 6.0 MiB; the oldest has waited 2.5 s
                  log kept         8.0 MiB in 2 segments; its blocks wait for the oldest snapshot, writer or hold
                  cutoff           what ids below 40 deleted is dead; the next id is 90
                  pinned           1,500 versions, 3.0 KiB
                  dropped files    1 waiting
                  on disk          78.0 MiB
                    live           40.0 MiB
                    for readers    3.0 MiB
                    for vacuum     2.0 MiB
                    thin pages     1.0 MiB unused in pages that hold rows
                    free           8.0 KiB not back with the file system
                    log            8.0 MiB
                    other          24.0 MiB, with the reserve
                  packed           1,700 versions moved in 2 regions
                  pending extents  2, 8.0 KiB
                  leftovers        3, 100 B too small to punch
                  reusable         4.0 KiB of the files' length, holes included
                  holes            cannot be punched: that takes 64-bit Linux; tight compaction is unavailable

                Keeping vacuum back, oldest first:
                  hold "backup", 10 min old, from id 40: pins 1,500 versions, 3.0 KiB; keeps 12 blocks waiting
                  and 2 more
                Jobs set aside, with their log kept:
                  block 17, after 5 attempts: page 4 is damaged""");
    }

    @Test
    void theJsonHasTheSameFacts() throws IOException {
        JsonNode json = new ObjectMapper().readTree(StatusCommand.json(troubled, true));
        assertThat(json.at("/holders/0/ageMillis").asLong()).isEqualTo(600_000);
        assertThat(json.at("/log/reason").asText()).isEqualTo("HOLDER");
        assertThat(json.at("/space/leftoverBytes").asLong()).isEqualTo(100);
        assertThat(json.at("/setAside/0/cause").asText()).isEqualTo("page 4 is damaged");
        assertThat(json.at("/tightCompactionAvailable").asBoolean(true)).isFalse();
    }
}
