package io.logvac.io.channel;

import io.logvac.io.libc.Libc;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/**
 * Finds an open file again, whatever has become of its name: the JDK does not give out a channel's descriptor. The file
 * is known by its device and inode number, which nothing else can take while it is open. Thread-safe.
 */
public final class Inode {
    private static final Path DESCRIPTORS = Path.of("/proc/self/fd");

    private final @Nullable Object key;
    private volatile Path alias;

    public Inode(Path path, @Nullable Object key) {
        this.alias = path;
        this.key = key;
    }

    /** Returns the identity of the file at a path, or null if there is none or the platform has no such thing. */
    public static @Nullable Object keyOf(Path path) throws IOException {
        try {
            return Files.readAttributes(path, BasicFileAttributes.class).fileKey();
        } catch (NoSuchFileException e) {
            return null;
        }
    }

    /** Returns the file's identity, or null if it is unknown. */
    public @Nullable Object key() {
        return key;
    }

    /** Returns the number of the file's names, or 1 if that is unknown. */
    public int linkCount() throws IOException {
        if (key == null || !alias.getFileSystem().supportedFileAttributeViews().contains("unix")) {
            return 1;
        }
        OptionalInt count = linksThrough(alias);
        if (count.isEmpty()) {
            for (Path descriptor : descriptors()) {
                count = linksThrough(descriptor);
                if (count.isPresent()) {
                    alias = descriptor;
                    break;
                }
            }
        }
        return count.orElse(1);
    }

    /** Opens a second descriptor of the file, for writing, or returns nothing if the file cannot be reached. */
    OptionalInt reopen(Libc libc) throws IOException {
        OptionalInt fd = reopenThrough(libc, alias);
        if (fd.isEmpty()) {
            for (Path descriptor : descriptors()) {
                fd = reopenThrough(libc, descriptor);
                if (fd.isPresent()) {
                    break;
                }
            }
        }
        return fd;
    }

    private OptionalInt reopenThrough(Libc libc, Path name) throws IOException {
        if (!isAt(name)) {
            return OptionalInt.empty();
        }
        int fd;
        try {
            fd = libc.open(name, true);
        } catch (FileSystemException e) {
            if (isAt(name)) {
                throw e;
            }
            return OptionalInt.empty();
        }
        // The name may have gone to another file since it was looked at.
        if (isAt(Files.isDirectory(DESCRIPTORS) ? DESCRIPTORS.resolve(Integer.toString(fd)) : name)) {
            return OptionalInt.of(fd);
        }
        libc.close(name, fd);
        return OptionalInt.empty();
    }

    private OptionalInt linksThrough(Path name) {
        try {
            Map<String, Object> found = Files.readAttributes(name, "unix:fileKey,nlink");
            return Objects.equals(key, found.get("fileKey")) && found.get("nlink") instanceof Integer links
                    ? OptionalInt.of(links)
                    : OptionalInt.empty();
        } catch (IOException leadsNowhere) {
            return OptionalInt.empty();
        }
    }

    private boolean isAt(Path name) {
        try {
            return key != null && key.equals(keyOf(name));
        } catch (IOException leadsNowhere) {
            return false;
        }
    }

    private static List<Path> descriptors() throws IOException {
        List<Path> all = new ArrayList<>();
        if (Files.isDirectory(DESCRIPTORS)) {
            try (DirectoryStream<Path> entries = Files.newDirectoryStream(DESCRIPTORS)) {
                entries.forEach(all::add);
            }
        }
        return all;
    }
}
