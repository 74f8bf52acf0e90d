package io.logvac.engine.table;

import io.logvac.Outcomes;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tables and their storages. Reads take no lock. Changes are made inside the {@link Gate}, and logged.
 *
 * <p>Saved as the next file id, each storage by its id, the {@link Indexes}, and each table: its name, creator, storage, dropper, indexes and any
 * {@link Copying}.
 */
public final class Catalog implements Closeable {
    public static final int MAX_TABLES = 10_000;

    /** Each takes a few KiB of memory, dropped or not. */
    private static final int MAX_STORAGES = 3 * MAX_TABLES;

    public final Indexes indexes;

    private final Vacuum vacuum;

    /** What is left to do for each storage that its table no longer needs. */
    private final Queue<Gate.Step> toRetire = new ConcurrentLinkedQueue<>();

    private final ReentrantLock retiring = new ReentrantLock(true);
    private final TableFiles files;
    private final int firstStamp;
    private final Storage.Packers packers;
    private final Map<Integer, Storage> storages = new ConcurrentSkipListMap<>();

    /** The newest version of each name, which leads to the older ones. */
    private final Map<String, Table> byName = new ConcurrentHashMap<>();

    /** The compactions under way, by the ids of their copies. */
    private final Map<Integer, Copying> copyings = new ConcurrentSkipListMap<>();

    /** The tables that are neither dropped nor of an aborted transaction. */
    private int liveTables;

    private int nextFileId = 1;

    public Catalog(Vacuum vacuum, TableFiles files, int firstStamp, Storage.Packers packers) {
        this.packers = packers;
        this.vacuum = vacuum;
        this.files = files;
        this.firstStamp = firstStamp;
        this.indexes = new Indexes(files, firstStamp, packers);
    }

    /** Loads what {@link #cut} saved; {@code reader} reads a table's unfinished compaction. */
    public void load(Decoder in, Root root, CopyingReader reader) throws IOException {
        nextFileId = in.natural();
        for (int left = in.count(); left > 0; left--) {
            int id = in.natural();
            if (storages.containsKey(id)) {
                throw in.damaged("it has file " + id + " twice");
            }
            storages.put(id, Storage.open(id, files, in, root, firstStamp, packers));
        }
        if (root.hasIndexes()) {
            indexes.load(in, root, storages::containsKey);
        }
        List<Table> tables = new ArrayList<>();
        for (int left = in.count(); left > 0; left--) {
            Table table = new Table(in.text(), in.number(), saved(in));
            table.dropper = in.number();
            if (root.hasIndexes()) {
                indexes.loadOf(table, in);
            }
            tables.add(table);
            if (in.flag()) {
                startCopying(table, reader.read(table, saved(in), in));
            }
        }
        // Of two versions of a name, the later has the higher file id. Its creator's id may be the lower.
        tables.sort(Comparator.comparingInt(table -> table.storage.id));
        tables.forEach(this::add);
    }

    @FunctionalInterface
    public interface CopyingReader {
        Copying read(Table table, Storage other, Decoder in) throws IOException;
    }

    /** Saves the catalog, and enters each storage and index, which the caller then flushes and leaves. */
    public void cut(Encoder out, List<TreeFile> entered) throws IOException {
        out.number(nextFileId);
        for (List<? extends TreeFile> kind : List.<List<? extends TreeFile>>of(storages(), indexes.all())) {
            out.number(kind.size());
            for (TreeFile file : kind) {
                if (!file.enter()) {
                    throw new IllegalStateException("file " + file.id + " was destroyed while it was in the catalog");
                }
                entered.add(file);
                file.cut(out.number(file.id));
            }
        }
        List<Table> tables = tables();
        out.number(tables.size());
        for (Table table : tables) {
            Copying copying = table.copying;
            out.text(table.name).number(table.creator).number(table.storage.id).number(table.dropper);
            Indexes.writeOf(table, out);
            out.flag(copying != null);
            if (copying != null) {
                copying.write(out);
            }
        }
    }

    /** Returns the table of a name that a snapshot sees. */
    public @Nullable Table find(String name, Outcomes snapshot, long own) {
        Table table = newest(name);
        // Whoever sees a version created sees all older ones dropped.
        while (table != null && !table.isCreated(snapshot, own)) {
            table = table.older;
        }
        return table != null && table.isVisible(snapshot, own) ? table : null;
    }

    public @Nullable Table newest(String name) {
        return byName.get(name);
    }

    /** Returns the names that have any version, in no order. */
    public Set<String> names() {
        return byName.keySet();
    }

    /** Returns every table that has not been destroyed, by file id. One that is being swapped may be there twice. */
    public List<Table> tables() {
        return storages.values().stream()
                .map(this::tableOf)
                .filter(Objects::nonNull)
                .toList();
    }

    /** Returns the table that reads a storage. */
    public @Nullable Table tableOf(Storage storage) {
        Table table = storage.table;
        return table != null && table.storage.equals(storage) ? table : null;
    }

    /** Returns the compactions that are under way. */
    public Collection<Copying> copyings() {
        return copyings.values();
    }

    public void startCopying(Table table, Copying copying) {
        copying.copy().table = table;
        copyings.put(copying.copy().id, copying);
        table.copying = copying;
    }

    public void endCopying(Table table, Copying copying) {
        table.copying = null;
        copyings.remove(copying.copy().id);
    }

    /** Refuses one more table past a limit. */
    public synchronized void requireRoom() {
        if (liveTables >= MAX_TABLES) {
            throw new IllegalStateException("there are already " + MAX_TABLES + " tables, which is the limit");
        }
        if (storages.size() >= MAX_STORAGES) {
            throw new IllegalStateException(
                    "there are already " + MAX_STORAGES
                            + " tables, with the dropped ones that wait for vacuum, which is the limit; see what holds it back");
        }
    }

    /** Says whether a table counts towards the limit. It needs no memory. */
    public synchronized void count(Table table, boolean live) {
        liveTables += (live ? 1 : 0) - (table.counted ? 1 : 0);
        table.counted = live;
    }

    /** Returns the tables that are committed and that nobody is dropping. */
    public List<Table> current() {
        Outcomes now = vacuum.outcomes();
        return tables().stream()
                .filter(table -> table.dropper == 0 && now.hasCommitted(table.creator))
                .distinct()
                .toList();
    }

    public @Nullable Storage storage(int fileId) {
        return storages.get(fileId);
    }

    public List<Storage> storages() {
        return List.copyOf(storages.values());
    }

    /** Returns the storages and then the indexes. */
    public List<TreeFile> treeFiles() {
        return Stream.<TreeFile>concat(storages.values().stream(), indexes.all().stream())
                .toList();
    }

    /** Gives out a file id. It is logged first, so that a crash cannot make it be given out again. */
    public synchronized int reserveFileId() throws IOException {
        new EngineRecord.FileReserved(nextFileId).logTo(vacuum);
        return nextFileId++;
    }

    public synchronized void noteFileId(int fileId) {
        nextFileId = Math.max(nextFileId, Math.incrementExact(fileId));
    }

    public Storage createStorage(int fileId) throws IOException {
        Storage storage =
                Storage.open(fileId, files, null, new Root(Root.VERSION, files.pageBytes(), 0), firstStamp, packers);
        storages.put(fileId, storage);
        return storage;
    }

    public synchronized void add(Table table) {
        Table older = newest(table.name);
        table.older = older;
        table.storage.table = table;
        byName.put(table.name, table);
        if (older != null) {
            older.newer = table;
        }
        count(table, true);
    }

    /** Takes a storage out, with the table that has it. */
    public synchronized void remove(Storage storage) {
        storages.remove(storage.id);
        Table table = tableOf(storage);
        if (table == null) {
            return;
        }
        Table older = table.older;
        Table newer = table.newer;
        if (older != null) {
            older.newer = newer;
        }
        if (newer != null) {
            newer.older = older;
        } else {
            byName.compute(table.name, (name, removed) -> older);
        }
        count(table, false);
    }

    public Set<Path> pathsInUse() {
        return treeFiles().stream()
                .flatMap(file -> file.dataFiles().stream())
                .map(data -> data.handle().path())
                .collect(Collectors.toSet());
    }

    /** Returns the storages that no table reads or is being copied into, and the indexes that none has. */
    public List<TreeFile> unattached() {
        Set<TreeFile> attached = new HashSet<>();
        for (Table table : tables()) {
            Copying copying = table.copying;
            attached.add(table.storage);
            attached.addAll(table.indexes);
            if (copying != null) {
                attached.add(copying.other());
            }
        }
        return treeFiles().stream().filter(file -> !attached.contains(file)).toList();
    }

    /** Drops an index, or a storage that no snapshot needs since the table's rows are all in another. */
    public void dropUnattached(TreeFile file) throws IOException {
        try (Transaction drop = vacuum.begin("compaction")) {
            drop.dropFile(file.id, drop.id());
            drop.commitWithoutSync();
        }
    }

    /** Does the same, or at a limit on transactions leaves it to {@link #retire}. */
    public void dropNowOrLater(TreeFile file) throws IOException {
        try {
            dropUnattached(file);
        } catch (IllegalStateException atALimit) {
            retireLater(() -> dropUnattached(file));
        }
    }

    /** Leaves the end of a storage to {@link #retire}. The step must be safe to repeat. */
    public void retireLater(Gate.Step step) {
        toRetire.add(step);
    }

    /** Runs those steps. One that fails, as at a limit on transactions, stays for the next call. */
    public void retire() throws IOException {
        retiring.lock();
        try {
            for (Gate.Step step = toRetire.peek(); step != null; step = toRetire.peek()) {
                step.run();
                toRetire.remove();
            }
        } finally {
            retiring.unlock();
        }
    }

    @Override
    public void close() throws IOException {
        try (Closer closer = new Closer()) {
            treeFiles().forEach(closer::add);
        }
    }

    private Storage saved(Decoder in) throws IOException {
        int id = in.natural();
        Storage storage = storages.get(id);
        if (storage == null) {
            throw in.damaged("a table names the unknown file " + id);
        }
        return storage;
    }
}
