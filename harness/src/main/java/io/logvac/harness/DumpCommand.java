package io.logvac.harness;

import io.logvac.engine.Inspection;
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
final class DumpCommand implements Callable<Integer> {
    private final Terminal terminal;

    @Parameters(paramLabel = "DIR", description = "A closed store.")
    private Path directory = Path.of("");

    DumpCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException {
        Inspection.dump(new LocalFileSystem(), directory, line -> terminal.println(Words.printable(line)));
        return 0;
    }
}
