package io.logvac.reclaim.appendonly;

import io.logvac.io.FileSystem;
import io.logvac.reclaim.disk.Folder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Finds the superseded generations of a root file: {@code NAME.ID}, beside a link {@code NAME} to the current one. Roots
 * in one folder share a listing of it. Not thread-safe.
 */
final class Generations {
    private final FileSystem fs;
    private final TreeSet<String> names = new TreeSet<>();
    private @Nullable Path listed;

    Generations(FileSystem fs) {
        this.fs = fs;
    }

    /** Drops the listing, which is good for one cutoff only. */
    void forget() {
        listed = null;
        names.clear();
    }

    /**
     * Returns the keys of the generations that nobody at or after a cutoff reads. The newest one up to the cutoff
     * stays, since it is what a reader there sees; and so do the current one and all after it.
     */
    List<String> superseded(Folder folder, String key, long cutoffId) throws IOException {
        String name = HostFolders.name(key);
        int slash = name.lastIndexOf('/');
        if (slash > 0 && folder.kind(name.substring(0, slash)) != FileSystem.Kind.DIRECTORY) {
            return List.of();
        }
        String prefix = name.substring(slash + 1) + ".";
        long limitId = cutoffId;
        if (folder.kind(name) == FileSystem.Kind.OTHER) {
            long currentId =
                    idOf(String.valueOf(fs.realPath(folder.resolve(name)).getFileName()), prefix);
            if (currentId < 0) {
                throw new IOException(folder.resolve(name) + " is a link, but not to a generation " + prefix + "ID");
            }
            limitId = Math.min(limitId, currentId);
        }
        TreeSet<Long> ids = new TreeSet<>();
        list(slash > 0 ? folder.resolve(name.substring(0, slash)) : folder.path());
        for (String entry : names.subSet(prefix + '0', prefix + (char) ('9' + 1))) {
            long id = idOf(entry, prefix);
            if (id >= 0 && id <= limitId) {
                ids.add(id);
            }
        }
        ids.pollLast();
        return ids.stream().map(id -> key + "." + id).toList();
    }

    private void list(Path directory) throws IOException {
        if (!directory.equals(listed)) {
            forget();
            fs.list(directory).forEach(entry -> names.add(String.valueOf(entry.getFileName())));
            listed = directory;
        }
    }

    private static long idOf(String name, String prefix) {
        String digits = name.startsWith(prefix) ? name.substring(prefix.length()) : "";
        return digits.matches("0|[1-9][0-9]{0,18}") ? Math.max(-1, Long.parseUnsignedLong(digits)) : -1;
    }
}
