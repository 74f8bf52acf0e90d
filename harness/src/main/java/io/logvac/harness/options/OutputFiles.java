package io.logvac.harness.options;

import io.logvac.harness.process.UsageException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Checks the files that a command will write, before it changes anything. */
public final class OutputFiles {
    private static final int MAX_LINKS = 40;

    private final Map<String, Path> taken = new LinkedHashMap<>();
    private final @Nullable Path store;

    public OutputFiles(@Nullable Path store) throws IOException {
        this.store = store == null ? null : resolved(store);
    }

    public static boolean isStandardStream(@Nullable Path path) {
        return path != null && path.toString().equals("-");
    }

    /** Keeps outputs off a file that the command reads. */
    public void protect(String what, Path file) {
        if (Files.isRegularFile(file)) {
            taken.put(what, file);
        }
    }

    /** Checks an output that may be standard output. */
    public void checkFileOrStandardOutput(String option, @Nullable Path file) throws IOException {
        if (file != null && isStandardStream(file)) {
            claim(option, file);
        } else {
            checkFile(option, file);
        }
    }

    public void checkFile(String option, @Nullable Path file) throws IOException {
        if (file == null) {
            return;
        }
        if (isStandardStream(file)) {
            throw new UsageException(option + " needs a file, and cannot write to standard output");
        } else if (Files.isDirectory(file)) {
            throw wrong(option, file, "it is a folder");
        } else if (Files.exists(file) && !Files.isRegularFile(file)) {
            return; // A device or a pipe has nothing to overwrite.
        }
        Path real = resolved(file);
        Path folder = Objects.requireNonNull(real.getParent());
        if (store != null && real.startsWith(store)) {
            throw wrong(option, file, "it is in the store's folder, which is for the store's files alone");
        } else if (!Files.isDirectory(folder)) {
            throw wrong(option, file, "there is no folder " + folder);
        } else if (!Files.isWritable(Files.exists(real) ? real : folder)) {
            throw wrong(option, file, "permission denied");
        }
        claim(option, real);
    }

    private void claim(String option, Path file) throws IOException {
        for (Map.Entry<String, Path> other : taken.entrySet()) {
            Path path = other.getValue();
            if (path.equals(file) || (Files.exists(path) && Files.exists(file) && Files.isSameFile(path, file))) {
                throw wrong(option, file, "it is also " + other.getKey());
            }
        }
        taken.put("the output of " + option, file);
    }

    private static UsageException wrong(String option, Path file, String problem) {
        return new UsageException("cannot write " + option + " to " + file + ": " + problem);
    }

    /** Returns where a path leads, also if it, or the target of its link, does not exist yet. */
    private static Path resolved(Path path) throws IOException {
        Path target = path.toAbsolutePath();
        for (int links = 0; Files.isSymbolicLink(target) && !Files.exists(target); links++) {
            if (links == MAX_LINKS) {
                throw new UsageException(path + " is a loop of symbolic links");
            }
            target = target.resolveSibling(Files.readSymbolicLink(target));
        }
        Path parent = target.getParent();
        return parent == null || Files.exists(target)
                ? target.toRealPath()
                : resolved(parent).resolve(target.getFileName()).normalize();
    }
}
