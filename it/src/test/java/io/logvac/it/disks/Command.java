package io.logvac.it.disks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.harness.Logvac;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Runs {@code logvac}, and writes traces for it. */
final class Command {
    private Command() {}

    /** Runs it in this process, with its two streams joined. */
    static Mount.Exit attempt(String input, Object... arguments) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        int status = Logvac.run(
                new ByteArrayInputStream(input.getBytes(UTF_8)),
                out,
                out,
                Stream.of(arguments).map(Object::toString).toArray(String[]::new));
        return new Mount.Exit(status, out.toString(UTF_8));
    }

    static String run(Object... arguments) {
        return outputOf(attempt("", arguments));
    }

    static String replay(Path store, String trace) {
        return outputOf(attempt(trace, "replay", "-", "--dir", store, "--sync", "off"));
    }

    /** Runs it in a JVM of its own, which a wrapper may start. */
    static String runApart(List<String> wrapper, List<String> javaOptions, Object... arguments) throws IOException {
        List<String> command = new ArrayList<>(wrapper);
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(List.of("-XX:TieredStopAtLevel=1", "-cp", System.getProperty("java.class.path")));
        command.addAll(javaOptions);
        command.add(Logvac.class.getName());
        Stream.of(arguments).map(Object::toString).forEach(command::add);
        return outputOf(Mount.exec(command.toArray(String[]::new)));
    }

    /** Returns a trace that creates a table of rows of 1,000 bytes. */
    static String load(int rows) {
        return "create - t\n" + transaction(rows, row -> true, row -> "put w t " + key(row) + " @1000:" + row);
    }

    static String delete(int rows, IntPredicate which) {
        return transaction(rows, which, row -> "del w t " + key(row));
    }

    private static int key(int row) {
        return 1_000_000 + row;
    }

    private static String transaction(int rows, IntPredicate which, IntFunction<String> line) {
        return IntStream.range(0, rows)
                .filter(which)
                .mapToObj(line)
                .collect(Collectors.joining("\n", "begin w\n", "\ncommit w\n"));
    }

    private static String outputOf(Mount.Exit exit) {
        assertThat(exit.status()).as(exit.output()).isZero();
        return exit.output();
    }
}
