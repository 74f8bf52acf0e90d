package io.logvac.mvcc;

import io.logvac.droppedfiles.DroppedFile;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** The files that an open transaction has created or dropped, and what becomes of them when it ends. */
final class FileIntents {
    /** Each file to drop, with the id that created it. */
    private final Map<Integer, Long> drops = new TreeMap<>();

    private final Set<Integer> creations = new TreeSet<>();

    static FileIntents read(Decoder in) throws IOException {
        FileIntents intents = new FileIntents();
        for (int left = in.count(); left > 0; left--) {
            intents.create(in.natural());
        }
        for (int left = in.count(); left > 0; left--) {
            intents.drop(in.natural(), in.number());
        }
        return intents;
    }

    void write(Encoder out) {
        out.number(creations.size());
        creations.forEach(out::number);
        out.number(drops.size());
        drops.forEach((fileId, creator) -> out.number(fileId).number(creator));
    }

    void create(int fileId) {
        creations.add(fileId);
    }

    void drop(int fileId, long creator) {
        drops.put(fileId, creator);
    }

    int size() {
        return creations.size() + drops.size();
    }

    /** Registers what a commit drops, or what an abort leaves behind. */
    void settle(DroppedFiles table, long id, boolean committed, long nextId, long lsa) {
        if (committed) {
            drops.forEach(
                    (fileId, creator) -> table.register(new DroppedFile(fileId, nextId, creator, id, lsa, false)));
        } else {
            creations.forEach(fileId -> table.register(new DroppedFile(fileId, nextId, id, id, lsa, false)));
        }
    }
}
