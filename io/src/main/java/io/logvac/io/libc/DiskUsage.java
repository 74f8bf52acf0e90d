package io.logvac.io.libc;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Adds up the space that a tree takes while its files come and go. A file with several names counts once. */
public final class DiskUsage extends SimpleFileVisitor<Path> {
    private final @Nullable Libc libc;
    private final Set<Object> seen = new HashSet<>();
    private long bytes;

    private DiskUsage(@Nullable Libc libc) {
        this.libc = libc;
    }

    /** Measures a tree. Without the C library holes cannot be seen, and a file counts with its length. */
    public static long of(Path root, @Nullable Libc libc) throws IOException {
        DiskUsage usage = new DiskUsage(libc);
        try {
            Files.walkFileTree(root.toRealPath(), usage);
        } catch (NoSuchFileException e) {
            return 0;
        }
        return usage.bytes;
    }

    @Override
    public FileVisitResult preVisitDirectory(Path directory, BasicFileAttributes attributes) throws IOException {
        return visitFile(directory, attributes);
    }

    @Override
    public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) throws IOException {
        Object key = attributes.fileKey();
        if (key == null || seen.add(key)) {
            try {
                bytes += libc == null
                        ? attributes.size()
                        : libc.allocatedBytes(file).orElse(attributes.size());
            } catch (IOException e) {
                return visitFileFailed(file, e);
            }
        }
        return FileVisitResult.CONTINUE;
    }

    @Override
    public FileVisitResult visitFileFailed(Path file, IOException failure) throws IOException {
        // At the root of a volume, that folder belongs to root and holds nothing of ours.
        if (failure instanceof NoSuchFileException
                || (failure instanceof AccessDeniedException && file.endsWith("lost+found"))) {
            return FileVisitResult.CONTINUE;
        }
        throw failure;
    }

    @Override
    public FileVisitResult postVisitDirectory(Path directory, @Nullable IOException failure) throws IOException {
        return failure == null ? FileVisitResult.CONTINUE : visitFileFailed(directory, failure);
    }
}
