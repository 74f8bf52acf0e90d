package io.logvac.reclaim.appendonly;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.FileSystem;
import io.logvac.reclaim.disk.Folder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The host's folders. What is in them goes by a <em>key</em>: the folder's number, a slash, and its name there. Folders
 * are recorded relative to the ledger's own, so a copy of the whole tree never destroys anything in the original.
 */
public final class HostFolders {
    static final String TRASH_NAME = ".logvac-trash";

    private final List<String> recorded;
    private final List<Folder> folders = new ArrayList<>();
    private final @Nullable String ownKey;

    /** Numbers the given folders as they were recorded, and the new ones after those. */
    public HostFolders(FileSystem fs, Path ledgerDir, List<Path> given, List<String> known) throws IOException {
        Path realLedgerDir = fs.realPath(ledgerDir);
        Map<String, Folder> byRoute = new LinkedHashMap<>();
        List<Path> seen = new ArrayList<>();
        for (Path folder : given) {
            if (fs.kind(folder) == FileSystem.Kind.MISSING
                    || fs.kind(fs.realPath(folder)) != FileSystem.Kind.DIRECTORY) {
                throw new IllegalArgumentException(folder + " is no folder");
            }
            Path real = fs.realPath(folder);
            if (real.startsWith(realLedgerDir)
                    || seen.stream().anyMatch(o -> o.startsWith(real) || real.startsWith(o))) {
                throw new IllegalArgumentException(
                        folder + " is inside the ledger's folder, or overlaps another folder");
            }
            seen.add(real);
            byRoute.put(realLedgerDir.relativize(real).toString(), new Folder(fs, folder));
        }
        Set<String> routes = new LinkedHashSet<>(known);
        routes.addAll(byRoute.keySet());
        for (String route : routes) {
            Folder folder = byRoute.get(route);
            if (folder == null) {
                throw new IllegalArgumentException("the ledger in " + ledgerDir + " also covers "
                        + realLedgerDir.resolve(route).normalize() + ": open it with that folder too");
            }
            folders.add(folder);
        }
        recorded = List.copyOf(routes);
        ownKey = spell(realLedgerDir);
    }

    /** Returns the path of a key, with no more than the record to go by. */
    static Path locate(Path realLedgerDir, List<String> recorded, String key) {
        return realLedgerDir
                .resolve(recorded.get(number(key)))
                .resolve(name(key))
                .normalize();
    }

    /** Reads a key from a record, and checks that it leads into one of so many folders. */
    static String readKey(Decoder in, int folderCount) throws DamagedFileException {
        String key = Folder.readName(in);
        int slash = key.indexOf('/');
        boolean numbered = slash > 0 && slash < 10 && key.chars().limit(slash).allMatch(c -> c >= '0' && c <= '9');
        if (!numbered || number(key) >= folderCount) {
            throw in.damaged("it names " + key + ", which is in none of the ledger's folders");
        }
        return key;
    }

    static int number(String key) {
        return Integer.parseInt(key, 0, key.indexOf('/'), 10);
    }

    static String name(String key) {
        return key.substring(key.indexOf('/') + 1);
    }

    /** Tells whether two keys are the same, or one is inside the other. */
    static boolean overlap(String first, String second) {
        return (first + '/').startsWith(second + '/') || (second + '/').startsWith(first + '/');
    }

    /** Returns the key of a path that the host may give up. This goes by its spelling; links are met in a run. */
    public String keyOf(Path path) {
        String key = spell(path);
        if (key == null) {
            throw new IllegalArgumentException(path + " is not inside any of the ledger's folders");
        }
        if ((ownKey != null && overlap(key, ownKey)) || overlap(name(key), TRASH_NAME)) {
            throw new IllegalArgumentException(path + " is, or holds, one of the ledger's own files");
        }
        return key;
    }

    List<String> recorded() {
        return recorded;
    }

    List<Folder> folders() {
        return folders;
    }

    Folder folder(String key) {
        return folders.get(number(key));
    }

    private @Nullable String spell(Path path) {
        for (int i = 0; i < folders.size(); i++) {
            String name = folders.get(i).nameOf(path);
            if (name != null) {
                return i + "/" + name;
            }
        }
        return null;
    }
}
