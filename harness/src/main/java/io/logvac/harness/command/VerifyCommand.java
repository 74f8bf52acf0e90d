package io.logvac.harness.command;

import io.logvac.engine.Inspection;
import io.logvac.harness.process.Failure;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.text.Words;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        name = "verify",
        header = "Check every checksum and structure, and audit for leaks.",
        description = "Changes nothing. Lists each problem, and exits 1 if there is one.")
public final class VerifyCommand implements Callable<Integer> {
    private final Terminal terminal;

    @Parameters(paramLabel = "DIR", description = "A closed store.")
    private Path directory = Path.of("");

    public VerifyCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException {
        List<String> problems = Inspection.verify(new LocalFileSystem(), directory);
        if (problems.isEmpty()) {
            terminal.println(Words.printable(directory + " is sound: no damage and no leak"));
            return 0;
        }
        problems.forEach(terminal::complain);
        terminal.complain(directory + " has " + Words.count(problems.size(), "problem"));
        if (problems.stream().anyMatch(Failure::isOfVacuumData)) {
            terminal.complain(Failure.REBUILD_ADVICE);
        }
        return Failure.FAILED;
    }
}
