package io.logvac.bench;

import io.logvac.harness.Logvac;
import io.logvac.harness.process.Cleanup;
import io.logvac.harness.process.Terminal;
import java.util.List;

/** The {@code logvac} command with {@code bench} and {@code ycsb} in it. */
public final class Main {
    private Main() {}

    /** Runs a command and exits. */
    public static void main(String[] args) {
        System.setProperty("java.awt.headless", "true");
        System.exit(run(Terminal.ofProcess(), args));
    }

    static int run(Terminal terminal, String... args) {
        return Logvac.run(Main::commands, terminal, args);
    }

    private static List<Object> commands(Terminal terminal, Cleanup cleanup) {
        return List.of(new YcsbCommand(terminal, cleanup), new BenchCommand(terminal, cleanup));
    }
}
