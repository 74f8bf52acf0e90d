package io.logvac.harness.command;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.engine.Inspection;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.text.Json;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "status",
        header = "Show the backlog, and what keeps vacuum back.",
        description = "Changes nothing, and works while another program has the store open.")
public final class StatusCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final FileSystem fs = new LocalFileSystem();

    @Parameters(paramLabel = "DIR", description = "The store.")
    private Path directory = Path.of("");

    @Option(names = "--json", description = "Print JSON.")
    private boolean json;

    public StatusCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException {
        Optional<Status> published =
                Files.isDirectory(directory) ? Vacuum.publishedStatus(fs, directory) : Optional.empty();
        Status status = published.isPresent() ? published.get() : Inspection.status(fs, directory);
        if (json) {
            terminal.println(json(status, published.isPresent()));
        } else {
            StatusText.lines(directory, status, published.isPresent()).forEach(terminal::println);
        }
        return 0;
    }

    static String json(Status status, boolean open) throws IOException {
        Json json = new Json();
        ObjectNode tree = json.tree(status);
        tree.put("open", open);
        tree.put("tightCompactionAvailable", status.space().canPunch());
        for (int i = 0; i < status.holders().size(); i++) {
            ((ObjectNode) tree.path("holders").path(i))
                    .put(
                            "ageMillis",
                            StatusText.ageMillis(status, status.holders().get(i)));
        }
        return json.text(tree);
    }
}
