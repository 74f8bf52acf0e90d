package io.logvac.harness.command;

import io.logvac.Status;
import io.logvac.engine.Store;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.options.StoreFlags;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.text.Words;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "vacuum", header = "Recover a closed store, and vacuum it to the end.")
public final class VacuumCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final Cleanup cleanup;
    private final FileSystem fs = new LocalFileSystem();

    @Parameters(paramLabel = "DIR", description = "A closed store.")
    private Path directory = Path.of("");

    @Option(names = "--rebuild", description = "Make vacuum data anew from the log first, which mends damage to it.")
    private boolean rebuild;

    @Mixin
    private final StoreFlags flags = new StoreFlags();

    public VacuumCommand(Terminal terminal, Cleanup cleanup) {
        this.terminal = terminal;
        this.cleanup = cleanup;
    }

    @Override
    public Integer call() throws IOException {
        long startNanos = System.nanoTime();
        long beforeBytes = Files.isDirectory(directory) ? Sizes.dataBytes(fs, directory) : 0;
        Store store = flags.openExisting(cleanup, directory, rebuild);
        store.vacuum().drain();
        Status status = store.vacuum().status();
        Sizes after = Sizes.of(store, fs, directory);
        cleanup.closeAll();

        terminal.println("Removed %s and %s in %s"
                .formatted(
                        Words.count(status.totals().versionsRemoved(), "version"),
                        Words.count(status.totals().filesDestroyed(), "dropped file"),
                        Words.time(System.nanoTime() - startNanos)));
        terminal.println("Data went from %s to %s, for %s live; the log takes %s"
                .formatted(
                        Words.size(beforeBytes),
                        Words.size(after.dataBytes()),
                        Words.size(after.liveBytes()),
                        Words.size(after.logBytes())));
        if (status.holderCount() > 0) {
            terminal.println(
                    "Still kept back by " + Words.count(status.holderCount(), "hold") + "; see `logvac status`");
        }
        return 0;
    }
}
