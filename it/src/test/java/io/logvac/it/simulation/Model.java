package io.logvac.it.simulation;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** What a store must contain: every version ever written, and the order of the commits. It never removes anything. */
final class Model {
    /** A transaction. Commits are numbered from 1, and a point in commit order is the number of the last one seen. */
    static final class Txn {
        final int point;
        final Set<Table> written = new LinkedHashSet<>();
        long id;
        int commit;
        boolean aborted;

        Txn(int point) {
            this.point = point;
        }

        boolean sees(Txn other) {
            return other != null && !other.aborted && (equals(other) || (other.commit > 0 && other.commit <= point));
        }

        boolean isOpen() {
            return commit == 0 && !aborted;
        }
    }

    /** Something that one transaction made and another may have ended. */
    static class Lifetime {
        final Txn maker;
        Txn ender;

        Lifetime(Txn maker) {
            this.maker = maker;
        }

        final boolean isSeenBy(Txn reader) {
            return reader.sees(maker) && !reader.sees(ender);
        }

        final boolean isEnded() {
            return ender != null && ender.commit > 0;
        }
    }

    /** A version of a row. */
    static final class Version extends Lifetime {
        final Table table;
        final String key;
        final byte[] value;
        final long writeNumber;
        boolean superseded;

        /** Whether a crash may have left no trace of it. */
        boolean maybeLost;

        /** Whether the listener has heard of its removal, and whether it has made that durable. */
        boolean heard;

        boolean flushed;

        Version(Table table, String key, byte[] value, Txn maker, long writeNumber) {
            super(maker);
            this.table = table;
            this.key = key;
            this.value = value;
            this.writeNumber = writeNumber;
        }

        @Override
        public String toString() {
            return "the version of " + key + " in " + table.name + " that id " + maker.id + " made"
                    + (maker.aborted ? " and aborted" : isEnded() ? " and id " + ender.id + " ended" : "");
        }
    }

    /** One life of a table's name. Its keys start with its number, so a key tells its table. */
    static final class Table extends Lifetime {
        final String name;
        final int number;
        final TreeMap<String, List<Version>> rows = new TreeMap<>();

        /** The secondary indexes that it must have, and all that it may have. */
        final Set<String> indexes = new TreeSet<>();

        final Set<String> possibleIndexes = new TreeSet<>();

        int firstFileId;

        Table(String name, int number, Txn maker) {
            super(maker);
            this.name = name;
            this.number = number;
        }

        Version find(String key, Txn reader) {
            for (Version version : rows.getOrDefault(key, List.of())) {
                if (version.isSeenBy(reader)) {
                    return version;
                }
            }
            return null;
        }

        List<Version> scan(String from, String to, Txn reader) {
            return (to == null ? rows.tailMap(from) : rows.subMap(from, to))
                    .keySet().stream()
                            .map(key -> find(key, reader))
                            .filter(Objects::nonNull)
                            .toList();
        }
    }

    final List<Table> tables = new ArrayList<>();
    final List<Version> versions = new ArrayList<>();

    private final List<Txn> commits = new ArrayList<>();
    private final List<Txn> transactions = new ArrayList<>();
    private int published;
    private int durable;
    private long durableWrites;

    /** Returns the point that a new snapshot has. */
    int now() {
        return published;
    }

    /** Returns the last commit that no crash may lose. */
    int durable() {
        return durable;
    }

    /** Returns the last commit that was asked for, whatever the answer. */
    int last() {
        return commits.size();
    }

    Txn begin(int point) {
        Txn txn = new Txn(point);
        transactions.add(txn);
        return txn;
    }

    void commit(Txn txn, boolean answered) {
        commits.add(txn);
        txn.commit = commits.size();
        published = answered ? txn.commit : published;
    }

    void noteDurable(int commit) {
        durable = Math.max(durable, commit);
    }

    /** Returns what to run when a call that makes all so far durable has returned. */
    Runnable promiseDurability() {
        int commit = published;
        long writes = versions.size();
        return () -> {
            noteDurable(commit);
            durableWrites = Math.max(durableWrites, writes);
        };
    }

    List<Table> tablesSeenBy(Txn reader) {
        return tables.stream()
                .filter(table -> table.isSeenBy(reader))
                .sorted(Comparator.comparing(table -> table.name))
                .toList();
    }

    Table create(String name, Txn txn) {
        tables.add(new Table(name, tables.size(), txn));
        return tables.get(tables.size() - 1);
    }

    /** Writes a row; a null value deletes it. */
    void write(Table table, String key, byte[] value, Txn txn) {
        txn.written.add(table);
        Version old = table.find(key, txn);
        if (old != null) {
            old.ender = txn;
            old.superseded = value != null;
        }
        if (value != null) {
            Version version = new Version(table, key, value, txn, versions.size() + 1L);
            versions.add(version);
            table.rows.computeIfAbsent(key, first -> new ArrayList<>()).add(version);
        }
    }

    /** The first writer wins: nobody else has the row open, and it is now what the snapshot sees. */
    boolean writeConflicts(Table table, String key, Txn txn) {
        for (Version version : table.rows.getOrDefault(key, List.of())) {
            if (isOtherOpen(version.maker, txn) || isOtherOpen(version.ender, txn)) {
                return true;
            }
        }
        return isDropping(table)
                || !Objects.equals(table.find(key, new Txn(txn.point)), table.find(key, new Txn(published)));
    }

    boolean dropConflicts(Table table, Txn txn) {
        return isDropping(table)
                || transactions.stream().anyMatch(other -> isOtherOpen(other, txn) && other.written.contains(table));
    }

    boolean createConflicts(String name, Txn txn) {
        return tables.stream()
                .anyMatch(table -> table.name.equals(name)
                        && !table.maker.aborted
                        && !table.isEnded()
                        && !txn.equals(table.ender));
    }

    /** Returns every table, as "name/", and every row, as "name/key", at a point. */
    Map<String, ByteBuffer> contentAt(int point) {
        Txn reader = new Txn(point);
        Map<String, ByteBuffer> content = new HashMap<>();
        for (Table table : tablesSeenBy(reader)) {
            content.put(table.name + "/", ByteBuffer.allocate(0));
            table.scan("", null, reader)
                    .forEach(row -> content.put(table.name + "/" + row.key, ByteBuffer.wrap(row.value)));
        }
        return content;
    }

    Map<String, Long> creatorsAt(int point) {
        Map<String, Long> creators = new HashMap<>();
        tablesSeenBy(new Txn(point)).forEach(table -> creators.put(table.name, table.maker.id));
        return creators;
    }

    long liveBytes() {
        Txn reader = new Txn(published);
        return versions.stream()
                .filter(version -> version.table.isSeenBy(reader) && version.isSeenBy(reader))
                .mapToLong(version -> version.key.length() + version.value.length)
                .sum();
    }

    /** Keeps the commits up to a point, and aborts everything else. */
    void recover(int point) {
        for (Txn txn : transactions) {
            if (txn.commit == 0 || txn.commit > point) {
                txn.commit = 0;
                txn.aborted = true;
            }
        }
        for (Version version : versions) {
            version.maybeLost |= version.maker.aborted && version.writeNumber > durableWrites;
        }
        commits.subList(point, commits.size()).clear();
        published = point;
        promiseDurability().run();
    }

    /** Takes their ids from the transactions that left no trace, since those are given out again. */
    void forgetIdsFrom(long nextId) {
        transactions.stream().filter(txn -> txn.aborted && txn.id >= nextId).forEach(txn -> txn.id = -1);
        transactions.clear();
    }

    private static boolean isDropping(Table table) {
        return table.ender != null && !table.ender.aborted;
    }

    private static boolean isOtherOpen(Txn other, Txn txn) {
        return other != null && !other.equals(txn) && other.isOpen();
    }
}
