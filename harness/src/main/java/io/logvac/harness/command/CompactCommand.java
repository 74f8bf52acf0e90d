package io.logvac.harness.command;

import io.logvac.engine.CompactionEstimate;
import io.logvac.engine.CompactionResult;
import io.logvac.engine.Inspection;
import io.logvac.engine.Store;
import io.logvac.harness.options.StoreFlags;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.Failure;
import io.logvac.harness.process.Progress;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.text.Words;
import io.logvac.io.FileSystem;
import io.logvac.io.HoleSupport;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.NoSpaceException;
import io.logvac.reclaim.SpaceStats;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "compact",
        header = "Copy each table and index into full pages, to return what holes cannot.",
        description = "After Ctrl-C or a crash, the same command goes on where it stopped.")
public final class CompactCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final Cleanup cleanup;
    private final FileSystem fs = new LocalFileSystem();

    @Parameters(paramLabel = "DIR", description = "A closed store.")
    private Path directory = Path.of("");

    @Option(names = "--estimate", description = "Only say what would be saved, and the room it needs.")
    private boolean estimate;

    @Option(
            names = "--tight",
            description = "Where a second copy does not fit, copy a slice at a time and punch the old file behind it.")
    private boolean tight;

    @Mixin
    private final StoreFlags flags = new StoreFlags();

    public CompactCommand(Terminal terminal, Cleanup cleanup) {
        this.terminal = terminal;
        this.cleanup = cleanup;
    }

    @Override
    public Integer call() throws IOException {
        if (estimate) {
            printEstimates(Inspection.estimate(fs, directory));
        } else {
            compact();
        }
        return 0;
    }

    private void printEstimates(List<CompactionEstimate> estimates) throws IOException {
        row("now", "compacted", "saved", "room needed", "table");
        long savedBytes = 0;
        long roomBytes = 0;
        for (CompactionEstimate table : estimates) {
            row(
                    Words.size(table.currentBytes()),
                    Words.size(table.compactedBytes()),
                    Words.size(table.savedBytes()),
                    Words.size(table.roomBytes()),
                    Words.quoted(table.table()));
            savedBytes += table.savedBytes();
            roomBytes = Math.max(roomBytes, table.roomBytes());
        }
        long freeBytes = fs.freeBytes(directory);
        terminal.println("Compaction would save " + atLeast() + Words.size(savedBytes) + " and needs "
                + Words.size(roomBytes)
                + " of room; "
                + (freeBytes == Long.MAX_VALUE
                        ? "the disk does not say what is free"
                        : Words.size(freeBytes) + " is free")
                + (roomBytes > freeBytes ? ", so it needs more room or, where holes can be punched, --tight" : ""));
    }

    private void compact() throws IOException {
        long startNanos = System.nanoTime();
        Store store = flags.openExisting(cleanup, directory, false);
        cleanup.sayOnSignal("interrupted; the same command goes on with the compaction");
        Progress progress = cleanup.open(() -> new Progress(terminal, true, "compact", " MiB", 1 << 20));
        List<CompactionResult> results;
        try {
            results = store.compact(tight, (table, doneBytes, totalBytes) -> {
                progress.note(Words.quoted(table));
                progress.update(doneBytes, totalBytes);
            });
        } catch (NoSpaceException e) {
            throw new Failure(Failure.FAILED, Failure.describe(e), adviceOnRoom(store)).toException(e);
        }
        // The old files go only now.
        store.vacuum().drain();
        cleanup.closeAll();

        row("before", "after", "copied", "mode", "table");
        for (CompactionResult table : results) {
            row(
                    Words.size(table.beforeBytes()),
                    Words.size(table.afterBytes()),
                    Words.size(table.copiedBytes()),
                    table.tight() ? "tight" : "copy",
                    Words.quoted(table.table()));
        }
        long savedBytes = results.stream()
                .mapToLong(table -> table.beforeBytes() - table.afterBytes())
                .sum();
        terminal.println("Compacted " + count(results) + " in "
                + Words.time(System.nanoTime() - startNanos) + ", saving " + atLeast()
                + Words.size(Math.max(0, savedBytes)));
    }

    private static String count(List<CompactionResult> results) {
        long indexes = results.stream().filter(CompactionResult::isIndex).count();
        return Words.count(results.size() - indexes, "table")
                + (indexes == 0 ? "" : " and " + Words.number(indexes) + (indexes == 1 ? " index" : " indexes"));
    }

    /** Such a disk also keeps the old copies of overwritten pages, and tells nobody how many. */
    private String atLeast() throws IOException {
        return fs.holeSupport(directory).effect() == HoleSupport.Effect.FREES_WHOLE_EXTENTS ? "at least " : "";
    }

    private String adviceOnRoom(Store store) {
        SpaceStats space = store.vacuum().status().space();
        if (!space.canPunch()) {
            return "Make room. --tight is unavailable, since holes " + space.noPunchReason() + ".";
        }
        return tight
                ? "Even --tight needs room for a slice and the new index. Make room, and run it again."
                : "Make room, or add --tight, which frees the old file as it copies.";
    }

    private void row(String first, String second, String third, String fourth, String table) {
        terminal.println("%11s %11s %11s %12s  %s".formatted(first, second, third, fourth, table));
    }
}
