package io.logvac.it.disks;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.CompactionResult;
import io.logvac.engine.Inspection;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.reclaim.ExtentLedger;
import io.logvac.reclaim.ExtentLedgerSettings;
import io.logvac.reclaim.SpaceStats;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What logvac says of space on real XFS and btrfs, judged by {@code df}. */
class SpaceFiguresTest {
    private static final long MIB = 1 << 20;
    private static final int ROWS = 30_000;

    private final FileSystem fs = new LocalFileSystem();

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"xfs", "btrfs"})
    void whatIsPunchedPromisedAndSavedShowsInDf(String type) throws IOException {
        try (Mount disk = Mount.image(folder, type)) {
            Path dir = disk.root.resolve("db");
            Command.replay(dir, Command.load(ROWS));
            long loaded = freeBesideTheLog(disk, dir);
            // Runs of 900 die whole, and one row in two of the rest.
            String deletes = Command.delete(ROWS, row -> row % 1000 < 900 || row % 2 == 0);
            assertThat(Command.attempt(deletes, "replay", "-", "--dir", dir, "--gc", "off")
                            .status())
                    .isZero();
            SpaceStats space;
            try (Store store = Store.open(dir, StoreOptions.defaults())) {
                store.vacuum().drain();
                space = store.vacuum().status().space();
            }
            long vacuumed = freeBesideTheLog(disk, dir);
            assertThat(space.pendingBytes()).isZero();
            if (type.equals("xfs")) {
                assertThat(vacuumed - loaded).isGreaterThan(25 * MIB);
                assertThat(space.punchedBytes()).isGreaterThan(25 * MIB);
            } else {
                assertThat(space.punchedBytes() + space.deletedBytes()).isZero();
                assertThat(Command.run("status", dir)).contains("btrfs", "tight compaction is unavailable");
                assertThat(Command.run("compact", dir, "--estimate")).contains("would save at least");
            }

            long promised = Inspection.estimate(fs, dir).get(0).savedBytes();
            CompactionResult result;
            try (Store store = Store.open(dir, StoreOptions.defaults())) {
                result = store.compact(false, (table, done, total) -> {}).get(0);
                if (type.equals("btrfs")) {
                    assertThat(disk.shownFreeBytes() + fs.allocatedBytes(dir.resolve("wal")))
                            .as("with no sync from outside")
                            .isGreaterThan(vacuumed + 25 * MIB);
                }
            }
            long gained = freeBesideTheLog(disk, dir) - vacuumed;
            // On btrfs the old copies of overwritten pages come on top.
            long least = gained - MIB - gained / (type.equals("xfs") ? 10 : 3);
            assertThat(promised).isBetween(least, gained + MIB);
            assertThat(result.beforeBytes() - result.afterBytes()).isBetween(least, gained + MIB);
        }
    }

    @Test
    void tightModeIsRefusedOnBtrfsBeforeItMovesAnything() throws IOException {
        try (Mount disk = Mount.image(folder, "btrfs")) {
            Path dir = disk.root.resolve("db");
            assertThat(Command.replay(dir, Command.load(ROWS) + Command.delete(ROWS, row -> row % 4 == 0)))
                    .containsOnlyOnce("warning: ");
            disk.fillUpTo(16 * MIB);

            Mount.Exit exit = Command.attempt("", "compact", dir, "--tight");

            assertThat(exit.status()).isEqualTo(1);
            assertThat(exit.output()).contains("space", "--tight is unavailable", "btrfs");
            assertThat(Command.run("dump", dir)).doesNotContain("compacting=");
        }
    }

    @Test
    void preallocationOnXfsIsNoWaste() throws IOException {
        ManualScheduler clock = new ManualScheduler(1, 0);
        try (Mount disk = Mount.image(folder, "xfs")) {
            // As XFS does by itself behind a growing file, but by an amount that does not depend on timing.
            Path dir = disk.root.resolve("db");
            Command.replay(dir, Command.load(10_000));
            long promised = Inspection.estimate(fs, dir).get(0).savedBytes();
            Path heap = dir.resolve("tables/1.heap");
            Mount.succeed("fallocate", "--keep-size", "-o", "" + Files.size(heap), "-l", "32M", heap.toString());

            assertThat(Inspection.estimate(fs, dir).get(0).savedBytes())
                    .isEqualTo(promised)
                    .isLessThan(MIB / 4);
            try (Store store =
                    Store.open(dir, StoreOptions.defaults().withScheduler(clock).withCompactAbove(0.25))) {
                clock.advance(Duration.ofSeconds(5));
                clock.runUntilIdle();
                store.vacuum().drain();
            }
            assertThat(heap).exists();
        }
    }

    @Test
    void theExtentLedgerClaimsNothingThatBtrfsKeeps() throws IOException {
        try (Mount disk = Mount.image(folder, "btrfs")) {
            byte[] noise = new byte[16 << 20];
            new SplittableRandom(1).nextBytes(noise);
            Path data = Files.createDirectory(disk.root.resolve("data"));
            Path file = Files.write(data.resolve("values"), noise);
            ExtentLedgerSettings settings =
                    ExtentLedgerSettings.defaults().withBackground(false).withReserveBytes(0);
            try (ExtentLedger ledger = ExtentLedger.open(
                    fs, new ManualScheduler(1, 0), folder.resolve("ledger"), List.of(data), 0, settings)) {
                long before = disk.freeBytes();
                ledger.free(file, MIB, 14 * MIB);
                ledger.run();
                assertThat(ledger.status().runs().punchedBytes())
                        .isLessThanOrEqualTo(Math.max(0, disk.freeBytes() - before));

                ledger.free(file, 0, 16 * MIB);
                ledger.run();
                assertThat(disk.freeBytes() - before).isGreaterThan(15 * MIB);
            }
        }
    }

    private long freeBesideTheLog(Mount disk, Path dir) throws IOException {
        return disk.freeBytes() + fs.allocatedBytes(dir.resolve("wal"));
    }
}
