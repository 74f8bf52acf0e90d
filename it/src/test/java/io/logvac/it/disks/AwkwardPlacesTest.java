package io.logvac.it.disks;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.FileSystem;
import io.logvac.io.HoleSupport;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.reclaim.ExtentLedger;
import io.logvac.reclaim.ExtentLedgerSettings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stores and ledgers that are cloned, or lie on an unusual mount. */
@EnabledOnOs(OS.LINUX)
class AwkwardPlacesTest {
    private static final long MIB = 1 << 20;
    private static final String SOME_GARBAGE = Command.load(1000) + Command.delete(1000, row -> row > 100);

    private final FileSystem fs = new LocalFileSystem();

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"xfs", "btrfs"})
    void aClonedReserveHasItsOwnBlocksAfterOpening(String type) throws IOException {
        try (Mount disk = Mount.image(folder, type)) {
            Path original = disk.root.resolve("db");
            Command.replay(original, "create - t\n");
            Path clone = disk.root.resolve("clone");
            Mount.succeed("cp", "-r", "--reflink=always", original.toString(), clone.toString());
            Path reserve = clone.resolve("reserve");
            long sizeBytes = Files.size(reserve);

            Path filler = disk.fillUpTo(sizeBytes + 8 * MIB);
            Command.run("vacuum", clone);
            assertThat(fs.sharesBlocks(reserve))
                    .as("it stays while there is no room")
                    .isTrue();
            Files.delete(filler);
            disk.freeBytes();

            Command.run("vacuum", clone);
            Object written = Files.getLastModifiedTime(reserve);
            Command.run("vacuum", clone);
            assertThat(Files.getLastModifiedTime(reserve))
                    .as("it is written only once")
                    .isEqualTo(written);
            long before = disk.freeBytes();
            // The length goes at once, where XFS frees an unlinked file in the background.
            Mount.succeed("truncate", "-s", "0", reserve.toString());
            assertThat(disk.freeBytes() - before).isGreaterThan(sizeBytes - MIB);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"size=64k", "noexec"})
    void holesArePunchedWhenTheTemporaryFolderTakesNoLibrary(String options) throws IOException {
        try (Mount tmp = Mount.virtual(folder, "tmpfs", options)) {
            Path trace = Files.writeString(folder.resolve("trace"), SOME_GARBAGE);
            String report = Command.runApart(
                    List.of("env", "--chdir=" + tmp.root),
                    List.of("-Djava.io.tmpdir=" + tmp.root),
                    "replay",
                    trace,
                    "--dir",
                    folder.resolve("db"));
            assertThat(report).doesNotContain("warning", "cannot be punched").contains("punched");
            assertThat(tmp.root).isEmptyDirectory();
            if (!options.equals("noexec")) {
                tmp.fillUpTo(0);
                assertThat(Command.runApart(
                                List.of(), List.of("-Djava.io.tmpdir=" + tmp.root), "status", folder.resolve("db")))
                        .contains("can be punched");
            }
        }
    }

    @Test
    void withoutTheLibraryOneWarningAndTheStatusSayWhy() throws IOException {
        List<String> nowhere = List.of("-Djffi.extract.dir=" + folder.resolve("missing"));
        Path dir = folder.resolve("db");
        Path trace = Files.writeString(folder.resolve("trace"), SOME_GARBAGE);
        assertThat(Command.runApart(List.of(), nowhere, "replay", trace, "--dir", dir))
                .containsOnlyOnce("warning: ")
                .contains("the C library cannot be loaded");
        assertThat(Command.runApart(List.of(), nowhere, "status", dir)).contains("the C library cannot be loaded");
    }

    @Test
    void aClosedStoreOnRamfsSaysWhatReplaySaid() throws IOException {
        try (Mount disk = Mount.virtual(folder, "ramfs", "mode=755")) {
            Path dir = disk.root.resolve("db");
            assertThat(Command.replay(dir, SOME_GARBAGE))
                    .containsOnlyOnce("warning: ")
                    .contains("cannot be punched");
            Object changed = Files.getLastModifiedTime(dir);
            assertThat(Command.run("status", dir)).contains("cannot be punched").doesNotContain("warning");
            assertThat(Files.getLastModifiedTime(dir)).isEqualTo(changed);
        }
    }

    @Test
    void everyCommandWorksBesideALostAndFoundThatItMayNotRead() throws IOException {
        // Root without its privileges is such a user, and can still read the class path.
        List<String> user = List.of("setpriv", "--bounding-set=-all", "--inh-caps=-all");
        try (Mount disk = Mount.image(folder, "ext4")) {
            Mount.orSkip("setpriv", "--bounding-set=-all", "true");
            Mount.succeed("chown", "1", disk.root.resolve("lost+found").toString());
            Path trace = Files.writeString(
                    folder.resolve("trace"), Command.load(100) + Command.delete(100, row -> row % 2 == 0));
            Command.runApart(user, List.of(), "replay", trace, "--dir", disk.root);
            for (String command : List.of("vacuum", "compact", "verify")) {
                Command.runApart(user, List.of(), command, disk.root);
            }
        }
    }

    @Test
    void anExtentLedgerStartsAtTheRootOfAVolume() throws IOException {
        Path root = Files.createDirectories(folder.resolve("volume/lost+found")).getParent();
        try (ExtentLedger ledger = open(root, Files.createDirectory(folder.resolve("data")))) {
            ledger.run();
        }
    }

    @Test
    void aFolderInALowerLayerIsDeletedInPlace() throws IOException {
        try (Mount layers = Mount.virtual(folder, "tmpfs", "size=16m")) {
            Files.writeString(
                    Files.createDirectories(layers.root.resolve("lower/data/old/part"))
                            .resolve("file"),
                    "x");
            try (Mount overlay = overlayOn(layers);
                    ExtentLedger ledger = open(overlay.root.resolve("ledger"), overlay.root.resolve("data"))) {
                ledger.delete(overlay.root.resolve("data/old"));
                ledger.run();
                assertThat(overlay.root.resolve("data/old")).doesNotExist();
                assertThat(ledger.status().runs().undeleted()).isZero();
                assertThat(ledger.status().runs().canPunch()).isTrue();
            }
        }
    }

    @Test
    void btrfsIsKnownUnderAnOverlay() throws IOException {
        try (Mount layers = Mount.image(folder, "btrfs");
                Mount overlay = overlayOn(layers)) {
            assertThat(fs.holeSupport(overlay.root).effect()).isEqualTo(HoleSupport.Effect.FREES_WHOLE_EXTENTS);
        }
    }

    private Mount overlayOn(Mount layers) throws IOException {
        StringBuilder options = new StringBuilder("redirect_dir=off");
        for (String layer : List.of("lower", "upper", "work")) {
            options.append("," + layer + "dir=" + Files.createDirectories(layers.root.resolve(layer)));
        }
        return Mount.virtual(folder, "overlay", options.toString());
    }

    private ExtentLedger open(Path ledgerDir, Path data) throws IOException {
        ExtentLedgerSettings settings =
                ExtentLedgerSettings.defaults().withBackground(false).withReserveBytes(0);
        return ExtentLedger.open(fs, new ManualScheduler(1, 0), ledgerDir, List.of(data), 0, settings);
    }
}
