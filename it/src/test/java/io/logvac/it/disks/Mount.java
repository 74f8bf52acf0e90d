package io.logvac.it.disks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;

/** A real file system, mounted for one test. Where that cannot be done, the test is skipped with the reason. */
final class Mount implements Closeable {
    /** What a program ended with, and all that it printed. */
    record Exit(int status, String output) {}

    /** XFS takes no less than 300 MiB. */
    private static final long IMAGE_BYTES = 320L << 20;

    final Path root;

    private Mount(Path root) {
        this.root = root;
    }

    /** Makes a file system of a type on a loop image in a folder. */
    static Mount image(Path folder, String type) throws IOException {
        Path image = folder.resolve(type + ".img");
        try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
            file.setLength(IMAGE_BYTES);
        }
        orSkip("mkfs." + type, "-q", image.toString());
        // What XFS preallocates, and takes back minutes later, would blur df.
        return of(folder, type, type.equals("xfs") ? "loop,allocsize=4k" : "loop", image.toString());
    }

    /** Mounts a file system that needs no disk. */
    static Mount virtual(Path folder, String type, String options) throws IOException {
        return of(folder, type, options, "none");
    }

    static Exit exec(String... command) throws IOException {
        Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
        process.getOutputStream().close();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        return new Exit(process.onExit().join().exitValue(), output);
    }

    static void succeed(String... command) throws IOException {
        Exit exit = exec(command);
        assertThat(exit.status()).as(exit.output()).isZero();
    }

    static void orSkip(String... command) {
        try {
            Exit exit = exec(command);
            if (exit.status() != 0) {
                skip("`" + String.join(" ", command) + "` fails here: " + exit.output());
            }
        } catch (IOException e) {
            skip(command[0] + " is not installed: " + e.getMessage());
        }
    }

    /** Returns what {@code df} shows as available right now. */
    long shownFreeBytes() {
        return root.toFile().getUsableSpace();
    }

    /** Returns what {@code df} shows once all is written. */
    long freeBytes() throws IOException {
        succeed("sync", "-f", root.toString());
        return shownFreeBytes();
    }

    /** Takes all the free space but some. */
    Path fillUpTo(long leftBytes) throws IOException {
        Path filler = root.resolve("filler");
        succeed("fallocate", "-l", Long.toString(freeBytes() - leftBytes), filler.toString());
        return filler;
    }

    @Override
    public void close() throws IOException {
        Exit exit = exec("umount", root.toString());
        if (exit.status() != 0) {
            succeed("umount", "--lazy", root.toString());
            throw new IOException("a file was left open: " + exit.output());
        }
    }

    /** Maven keeps the reason for a skip in its reports, where nobody looks. */
    private static void skip(String reason) {
        System.err.println("A test on a real file system is skipped: " + reason.strip());
        abort(reason);
    }

    private static Mount of(Path folder, String type, String options, String source) throws IOException {
        Path root = Files.createTempDirectory(folder, type);
        orSkip("mount", "-t", type, "-o", options, source, root.toString());
        return new Mount(root);
    }
}
