package io.logvac.reclaim.disk;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.NavigableMap;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A folder that nothing may be destroyed outside of. What is inside goes by a name: its relative path, with slashes.
 * The folder itself may be reached through a symbolic link; no link inside it is followed.
 */
public final class Folder {
    private final FileSystem fs;
    private final Path path;
    private final Path absolute;
    private final Path real;

    /** Fences a folder that exists. */
    public Folder(FileSystem fs, Path path) throws IOException {
        this.fs = fs;
        this.path = path;
        this.absolute = path.toAbsolutePath().normalize();
        this.real = fs.realPath(path);
    }

    /** Reads a name from a record, and checks that it cannot lead out of a folder. */
    public static String readName(Decoder in) throws DamagedFileException {
        String name = in.text();
        String fenced = "/" + name + "/";
        if (fenced.contains("//") || fenced.contains("/./") || fenced.contains("/../") || name.indexOf(0) >= 0) {
            throw in.damaged("it names \"" + name + "\", which is not inside its folder");
        }
        return name;
    }

    /** Returns the entries of a map by name that lie below a folder's name. */
    public static <T> NavigableMap<String, T> below(NavigableMap<String, T> byName, String folder) {
        return byName.subMap(folder + '/', true, folder + (char) ('/' + 1), false);
    }

    /** Tells whether a set has a name, or that of a folder above it. */
    public static boolean isWithin(String name, Set<String> names) {
        for (int end = name.length(); end > 0; end = name.lastIndexOf('/', end - 1)) {
            if (names.contains(name.substring(0, end))) {
                return true;
            }
        }
        return false;
    }

    /** Returns the folder's path, as it was given. */
    public Path path() {
        return path;
    }

    /** Returns the path of a name. */
    public Path resolve(String name) {
        return path.resolve(name);
    }

    /** Returns the name of a path by its spelling alone, or null if it is not strictly inside. */
    public @Nullable String nameOf(Path inside) {
        Path target = inside.toAbsolutePath().normalize();
        Path base = target.startsWith(absolute) ? absolute : real;
        if (!target.startsWith(base) || target.equals(base)) {
            return null;
        }
        return base.relativize(target).toString().replace(target.getFileSystem().getSeparator(), "/");
    }

    /** Tells whether the way to a name leads through a symbolic link. */
    public boolean isBehindLink(String name) throws IOException {
        return firstObstacle(name) == FileSystem.Kind.OTHER;
    }

    /** Tells what has a name. What can only be reached through a symbolic link is missing. */
    public FileSystem.Kind kind(String name) throws IOException {
        return firstObstacle(name) == null ? fs.kind(resolve(name)) : FileSystem.Kind.MISSING;
    }

    /** Opens a plain file for writing, or returns null if the name is anything else. */
    public @Nullable FileHandle openFile(String name) throws IOException {
        return kind(name) == FileSystem.Kind.FILE ? fs.open(resolve(name), FileSystem.Mode.WRITE) : null;
    }

    /** Returns the length of a plain file, or -1 if the name is anything else. */
    public long sizeOf(String name) throws IOException {
        if (kind(name) != FileSystem.Kind.FILE) {
            return -1;
        }
        try (FileHandle file = fs.open(resolve(name), FileSystem.Mode.READ)) {
            return file.size();
        }
    }

    /** Makes it durable that a name is gone, by syncing the nearest folder above it that is still there. */
    public void syncAbove(String name) throws IOException {
        for (int end = name.lastIndexOf('/'); end > 0; end = name.lastIndexOf('/', end - 1)) {
            if (kind(name.substring(0, end)) == FileSystem.Kind.DIRECTORY) {
                fs.syncDirectory(resolve(name.substring(0, end)));
                return;
            }
        }
        fs.syncDirectory(path);
    }

    private FileSystem.@Nullable Kind firstObstacle(String name) throws IOException {
        for (int end = name.indexOf('/'); end > 0; end = name.indexOf('/', end + 1)) {
            FileSystem.Kind kind = fs.kind(resolve(name.substring(0, end)));
            if (kind != FileSystem.Kind.DIRECTORY) {
                return kind;
            }
        }
        return null;
    }
}
