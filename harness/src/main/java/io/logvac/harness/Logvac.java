package io.logvac.harness;

import io.logvac.Mode;
import io.logvac.harness.command.CompactCommand;
import io.logvac.harness.command.DumpCommand;
import io.logvac.harness.command.ReplayCommand;
import io.logvac.harness.command.StatusCommand;
import io.logvac.harness.command.VacuumCommand;
import io.logvac.harness.command.VerifyCommand;
import io.logvac.harness.options.OptionValues;
import io.logvac.harness.options.Switch;
import io.logvac.harness.options.Sync;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.Failure;
import io.logvac.harness.process.Terminal;
import io.logvac.harness.process.UsageException;
import io.logvac.harness.process.Warnings;
import io.logvac.harness.trace.Workload;
import io.logvac.io.Closer;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** One run of the {@code logvac} command. */
@Command(
        name = "logvac",
        header = "A log-driven garbage collector for MVCC storage engines, on its reference store.",
        synopsisSubcommandLabel = "COMMAND",
        commandListHeading = "%nCommands:%n",
        footerHeading = "%nExamples:%n",
        footer = {
            "  logvac replay --workload churn                 see it work",
            "  logvac replay day.trace --dir db --answers -   run your own trace",
            "  logvac status db                               see what keeps vacuum back",
            "  logvac compact db --estimate                   see what compaction would save",
            "  logvac replay --help                           see a command's options",
            "",
            "Exit status: 0 success, 1 failure, 2 wrong usage or input."
        })
public final class Logvac {
    /** What {@code ycsb} does. Like {@code bench}, it is in a module of its own, which the launcher runs for it. */
    public static final String YCSB_HEADER = "Run a YCSB core workload on the reference engine.";
    /** What {@code bench} does. */
    public static final String BENCH_HEADER = "Measure vacuum beside PostgreSQL, InnoDB and RocksDB.";

    private static final int INTERRUPTED = 130;

    /** Makes the picocli commands {@code ycsb} and {@code bench}. */
    @FunctionalInterface
    public interface BenchCommands {
        List<Object> create(Terminal terminal, Cleanup cleanup);
    }

    private final BenchCommands benchCommands;
    private final Terminal terminal;
    private final Cleanup cleanup;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = ScopeType.INHERIT,
            description = "Show this help.")
    private boolean help;

    @Option(
            names = {"-V", "--version"},
            versionHelp = true,
            description = "Show the version.")
    private boolean version;

    @Option(names = "--stack-trace", scope = ScopeType.INHERIT, description = "Show the stack trace of an error.")
    private boolean stackTrace;

    private Logvac(BenchCommands benchCommands, Terminal terminal) {
        this.benchCommands = benchCommands;
        this.terminal = terminal;
        this.cleanup = new Cleanup(terminal);
    }

    /** Runs a command and exits. */
    public static void main(String[] args) {
        System.setProperty("java.awt.headless", "true");
        System.exit(run(Terminal.ofProcess(), args));
    }

    /** Runs a command in this process, and returns its exit status. */
    public static int run(InputStream in, OutputStream out, OutputStream err, String... args) {
        return run(new Terminal(in, out, err, 0), args);
    }

    static int run(Terminal terminal, String... args) {
        return run(
                (unused, cleanup) -> List.of(elsewhere("ycsb", YCSB_HEADER), elsewhere("bench", BENCH_HEADER)),
                terminal,
                args);
    }

    /** Runs a command in this process, with the commands of the module logvac-bench. */
    public static int run(BenchCommands benchCommands, Terminal terminal, String... args) {
        return new Logvac(benchCommands, terminal).execute(args);
    }

    /** Returns this program's version. */
    public static String version() {
        return Objects.requireNonNullElse(Logvac.class.getPackage().getImplementationVersion(), "(not packaged)");
    }

    /** Returns the entry in the help of a command whose classes are not on this class path. */
    private static CommandSpec elsewhere(String name, String header) {
        return command(name, header, () -> {
            throw new UsageException(name + " is in the module logvac-bench; run ./logvac " + name + " in a checkout");
        });
    }

    private CommandSpec completion(CommandLine root) {
        CommandSpec command = command("completion", "Print a completion script for bash or zsh.", () -> {
            terminal.println(AutoComplete.bash("logvac", root));
            return 0;
        });
        command.usageMessage().footerHeading("%nExample:%n").footer("  source <(logvac completion)");
        return command;
    }

    private static CommandSpec command(String name, String header, Callable<Integer> action) {
        CommandSpec command = CommandSpec.wrapWithoutInspection(action).name(name);
        command.usageMessage().header(header);
        return command;
    }

    private int execute(String... args) {
        try (Closer closer = new Closer()) {
            closer.add(terminal::flush);
            // Warnings are shown until the store is closed.
            Closer warnings = closer.add(new Closer());
            closer.add(cleanup);
            ParseResult parsed = commandLine().parseArgs(args);
            warnings.add(new Warnings(terminal, stackTrace));
            return dispatch(parsed);
        } catch (ParameterException e) {
            return reportUsage(e);
        } catch (Exception | VirtualMachineError | AssertionError | LinkageError e) {
            return report(e);
        }
    }

    private CommandLine commandLine() {
        CommandLine commands = new CommandLine(this)
                .addSubcommand(new ReplayCommand(terminal, cleanup))
                .addSubcommand(new StatusCommand(terminal))
                .addSubcommand(new DumpCommand(terminal))
                .addSubcommand(new VerifyCommand(terminal))
                .addSubcommand(new VacuumCommand(terminal, cleanup))
                .addSubcommand(new CompactCommand(terminal, cleanup));
        commands.addSubcommand(completion(commands));
        benchCommands.create(terminal, cleanup).forEach(commands::addSubcommand);
        return commands.registerConverter(Path.class, OptionValues::path)
                .registerConverter(Duration.class, OptionValues::time)
                .registerConverter(Mode.class, text -> OptionValues.choice(Mode.class, text))
                .registerConverter(Workload.class, text -> OptionValues.choice(Workload.class, text))
                .registerConverter(Sync.class, text -> OptionValues.choice(Sync.class, text))
                .registerConverter(Switch.class, text -> OptionValues.choice(Switch.class, text))
                .setExpandAtFiles(false)
                .setUsageHelpLongOptionsMaxWidth(26);
    }

    private int dispatch(ParseResult parsed) throws Exception {
        List<CommandLine> commands = parsed.asCommandLineList();
        CommandLine last = commands.get(commands.size() - 1);
        if (help) {
            terminal.println(last.getUsageMessage(CommandLine.Help.Ansi.OFF).stripTrailing());
            return 0;
        } else if (version) {
            terminal.println("logvac " + version());
            return 0;
        } else if (last.getCommand() instanceof Callable<?> command) {
            return (Integer) command.call();
        }
        terminal.errorLine(last.getUsageMessage(CommandLine.Help.Ansi.OFF).stripTrailing());
        return Failure.WRONG_INPUT;
    }

    private int reportUsage(ParameterException error) {
        terminal.complain(Failure.describe(error));
        if (error instanceof UnmatchedArgumentException unmatched
                && !unmatched.getSuggestions().isEmpty()) {
            terminal.errorLine("  Did you mean " + String.join(" or ", unmatched.getSuggestions()) + "?");
        }
        terminal.errorLine("  See `" + error.getCommandLine().getCommandSpec().qualifiedName() + " --help`.");
        return Failure.WRONG_INPUT;
    }

    private int report(Throwable error) {
        if (cleanup.isSignalled()) {
            return INTERRUPTED;
        }
        Failure failure = Failure.of(error);
        // A reader such as `head` that has seen enough is no news.
        if (!failure.message().equals("cannot write to standard output: Broken pipe")) {
            terminal.complain(failure.message());
        }
        if (failure.advice() != null) {
            terminal.errorLine("  " + failure.advice());
        }
        if (failure.exitStatus() == Failure.WRONG_INPUT) {
            // After a failure, closing only repeats it. After wrong input, a failure to close is news.
            for (Throwable onClose : error.getSuppressed()) {
                terminal.complain(Failure.of(onClose).message());
            }
        }
        if (stackTrace) {
            error.printStackTrace(terminal.err());
        }
        return failure.exitStatus();
    }
}
