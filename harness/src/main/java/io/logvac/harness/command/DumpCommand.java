package io.logvac.harness.command;

import io.logvac.engine.Inspection;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.text.Words;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        name = "dump",
        header = "Print the log, vacuum data, dropped files and extent ledger.",
        description = "Changes nothing.")
public final class DumpCommand implements Callable<Integer> {
    private final Terminal terminal;

    @Parameters(paramLabel = "DIR", description = "A closed store.")
    private Path directory = Path.of("");

    public DumpCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException {
        Inspection.dump(new LocalFileSystem(), directory, line -> terminal.println(Words.printable(line)));
        return 0;
    }
}
