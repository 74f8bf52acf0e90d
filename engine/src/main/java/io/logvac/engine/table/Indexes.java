package io.logvac.engine.table;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.IntPredicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The secondary indexes of the {@link Catalog}. Reads take no lock. Changes are made inside the {@link Gate}.
 *
 * <p>Saved as each index by its id. A table is saved with the ids of its complete ones, so recovery finds any other with
 * no table, and drops it.
 */
public final class Indexes {
    /** The most that a table has. */
    public static final int MAX_A_TABLE = 16;

    /** Each takes a few KiB of memory, dropped or not. */
    private static final int MAX_IN_ALL = 30_000;

    private final TableFiles files;
    private final int firstStamp;
    private final Storage.Packers packers;
    private final Map<Integer, SecondaryIndex> byId = new ConcurrentSkipListMap<>();

    Indexes(TableFiles files, int firstStamp, Storage.Packers packers) {
        this.files = files;
        this.firstStamp = firstStamp;
        this.packers = packers;
    }

    public @Nullable SecondaryIndex get(int fileId) {
        return byId.get(fileId);
    }

    /** Returns all that have not been destroyed, by file id. */
    public List<SecondaryIndex> all() {
        return List.copyOf(byId.values());
    }

    /** Returns those that may be read. */
    public List<SecondaryIndex> ready() {
        return byId.values().stream().filter(index -> index.ready).toList();
    }

    /** Refuses one more past the limit. */
    public void requireRoom() {
        if (byId.size() >= MAX_IN_ALL) {
            throw new IllegalStateException("there are already " + MAX_IN_ALL
                    + " indexes, with the dropped ones that wait for vacuum, which is the limit");
        }
    }

    /** Creates an empty one that no table has. */
    public SecondaryIndex create(int fileId, IndexKey key) throws IOException {
        SecondaryIndex index = SecondaryIndex.open(
                fileId, key, files, null, new Root(Root.VERSION, files.pageBytes(), 0), firstStamp, packers);
        byId.put(fileId, index);
        return index;
    }

    /** Makes a table's writers keep an index up to date. */
    public synchronized void attach(Table table, SecondaryIndex index) {
        table.indexes = Stream.concat(table.indexes.stream(), Stream.of(index)).toList();
        index.table = table;
    }

    /** Ends that, and returns false if it had ended already. */
    public synchronized boolean detach(SecondaryIndex index) {
        Table table = index.table;
        if (table != null) {
            table.indexes =
                    table.indexes.stream().filter(other -> !other.equals(index)).toList();
            index.table = null;
            index.ready = false;
        }
        return table != null;
    }

    /** Takes one out, to be destroyed. */
    public void remove(SecondaryIndex index) {
        detach(index);
        byId.remove(index.id);
    }

    void load(Decoder in, Root root, IntPredicate isTaken) throws IOException {
        for (int left = in.count(); left > 0; left--) {
            int id = in.natural();
            if (byId.containsKey(id) || isTaken.test(id)) {
                throw in.damaged("it has file " + id + " twice");
            }
            byId.put(id, SecondaryIndex.open(id, IndexKey.read(in), files, in, root, firstStamp, packers));
        }
    }

    void loadOf(Table table, Decoder in) throws IOException {
        for (int left = in.count(); left > 0; left--) {
            int id = in.natural();
            SecondaryIndex index = byId.get(id);
            if (index == null || index.table != null) {
                throw in.damaged("a table names the index " + id + ", which is unknown or another's");
            }
            attach(table, index);
            index.ready = true;
        }
    }

    static void writeOf(Table table, Encoder out) {
        List<SecondaryIndex> complete =
                table.indexes.stream().filter(index -> index.written == null).toList();
        out.number(complete.size());
        complete.forEach(index -> out.number(index.id));
    }
}
