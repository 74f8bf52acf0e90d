package io.logvac.bench.machine;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Finds and runs the programs that come with the peers. */
public final class Programs {
    private static final int MAX_OUTPUT_CHARACTERS = 600;

    private Programs() {}

    /** Returns the folders of the {@code PATH}. */
    public static List<Path> searchPath() {
        return Stream.of(System.getenv().getOrDefault("PATH", "").split(File.pathSeparator, -1))
                .filter(folder -> !folder.isEmpty())
                .map(Path::of)
                .toList();
    }

    /** Returns the first program of a name in some folders. */
    public static Optional<Path> find(String name, List<Path> folders) {
        return folders.stream()
                .map(folder -> folder.resolve(name).toAbsolutePath())
                .filter(Files::isExecutable)
                .findFirst();
    }

    /** Runs a program to its end, and returns its output. */
    public static String run(Path folder, List<String> command) throws IOException {
        Process process = new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .start();
        process.getOutputStream().close();
        String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8).strip();
        if (process.onExit().join().exitValue() != 0) {
            throw new IOException("`" + String.join(" ", command) + "` failed: " + tail(output));
        }
        return output;
    }

    /** Copies all that is in a folder into another, with its owners and its holes. */
    public static void copy(Path from, Path to) throws IOException {
        run(to, List.of("cp", "-a", from + "/.", "."));
    }

    /** Returns the end of a program's output, as one line. */
    public static String tail(String output) {
        return output.substring(Math.max(0, output.length() - MAX_OUTPUT_CHARACTERS))
                .strip()
                .replaceAll("\\s+", " ");
    }
}
