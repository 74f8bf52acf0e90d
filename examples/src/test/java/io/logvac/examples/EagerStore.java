package io.logvac.examples;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Snapshot;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.Vacuum;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.reclaim.FileSpace;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * A host on a timeline that stores each version at once, before its commit. Values go to an append-only file, whose space
 * vacuum gives back. All else is rebuilt from the journal, and a version's locator is its position there.
 */
class EagerStore implements TimelineHost, Subject {
    private static final int TOMBSTONE = -1;

    enum Kind {
        WRITE,
        ROLL_BACK,
        PREPARE,
        COMMIT,
        ABORT,
        DROP,
        REMOVE
    }

    record Row(int table, String key) {}

    record Extent(long offset, int lengthBytes) {}

    /** {@code number} is a savepoint, a timestamp or a locator. A prepare has its name in the row's key. */
    record Event(Kind kind, long writer, long number, Row row, Extent value, List<Change> changes) {}

    /** What outlasts the host, as far as it has been synced. */
    static final class Journal {
        private final List<Event> events = new ArrayList<>();
        private int synced;
        private long clock = 1L << 61;
    }

    private static final class Version {
        private final long locator;
        private final Event write;
        private long timestamp;
        private boolean takenBack;

        Version(long locator, Event write) {
            this.locator = locator;
            this.write = write;
        }

        boolean isTombstone() {
            return write.value.lengthBytes == TOMBSTONE;
        }
    }

    private final Journal journal;
    private final Map<Row, List<Version>> rows = new HashMap<>();
    private final Map<Long, List<Version>> byWriter = new HashMap<>();
    private final Map<Integer, Long> droppedAt = new HashMap<>();
    private final Map<String, Long> prepared = new HashMap<>();
    private Setup setup;
    private Vacuum vacuum;
    private FileHandle values;
    private FileSpace space;

    EagerStore(Journal journal) {
        this.journal = journal;
    }

    Subject open(Setup opening) throws IOException {
        setup = opening;
        journal.events.subList(journal.synced, journal.events.size()).clear();
        for (int position = 0; position < journal.synced; position++) {
            apply(journal.events.get(position), position);
        }
        setup.builder().open(this).retain("hour", Duration.ofHours(1));
        return this;
    }

    @Override
    public void restore(Vacuum opened, byte[] root) throws IOException {
        vacuum = opened;
        FileSystem fs = setup.fileSystem();
        Path path = setup.directory().resolve("values");
        if (fs.kind(path) == FileSystem.Kind.MISSING) {
            fs.replace(path, new byte[0]);
        }
        values = fs.open(path, FileSystem.Mode.WRITE);
        space = opened.disk().space().appendOnly(path);
    }

    @Override
    public long replay(Timeline timeline, long from) throws IOException {
        for (long position = from; position < end(); position++) {
            tell(journal.events.get((int) position), position);
        }
        return end();
    }

    void tell(Event event, long position) throws IOException {
        Timeline timeline = vacuum.timeline();
        switch (event.kind) {
            case WRITE -> {
                for (Change change : event.changes) {
                    timeline.write(position, event.writer, change);
                }
            }
            case ROLL_BACK -> timeline.rollBack(position, event.writer, event.number);
            case PREPARE -> timeline.prepare(position, event.writer);
            case COMMIT -> timeline.commit(position, event.writer, event.number);
            case ABORT -> timeline.abort(position, event.writer);
            case DROP -> timeline.drop(position, event.row.table, event.number);
            case REMOVE -> {}
        }
    }

    /** The insert is for an abort, and the tombstone for a commit. */
    List<Change> tombstone(int table, byte[] key, long locator) {
        return List.of(Change.insert(table, key, locator), Change.tombstone(table, key, locator));
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        for (int i = 0; i < garbage.size(); i++) {
            if (garbage.action(i) == Garbage.Action.UNDELETE) {
                continue;
            }
            long locator = garbage.locator(i);
            boolean hides = garbage.inserter(i) == Change.BEFORE_ALL;
            for (Version version :
                    List.copyOf(versions(new Row(garbage.fileId(), new String(garbage.key(i), UTF_8))))) {
                if (version.locator == locator || (hides && version.timestamp != 0 && version.locator < locator)) {
                    remove(version);
                }
            }
        }
    }

    @Override
    public void destroy(int table) throws IOException {
        for (Version version : rows.values().stream().flatMap(List::stream).toList()) {
            if (version.write.row.table == table) {
                remove(version);
            }
        }
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        cut.mark();
        sync();
        return new byte[0];
    }

    @Override
    public Vacuum vacuum() {
        return vacuum;
    }

    @Override
    public Writer write() {
        return new EagerWriter(tick());
    }

    @Override
    public Writer prepared(String name) {
        return new EagerWriter(prepared.get(name));
    }

    @Override
    public Reader read() {
        long now = journal.clock;
        Snapshot snapshot = vacuum.timeline().snapshotAt("reader", now);
        return new Reader() {
            @Override
            public String get(int table, String key) throws IOException {
                Version seen = versions(new Row(table, key)).stream()
                        .filter(version -> version.timestamp != 0 && version.timestamp <= now)
                        .reduce(null, (older, newer) -> newer);
                if (seen == null || seen.isTombstone() || droppedAt.getOrDefault(table, Long.MAX_VALUE) <= now) {
                    return null;
                }
                byte[] value = new byte[seen.write.value.lengthBytes];
                values.readFully(seen.write.value.offset, value, 0, value.length);
                return new String(value, UTF_8);
            }

            @Override
            public void close() {
                snapshot.close();
            }
        };
    }

    @Override
    public void letTimePass() throws IOException {
        advance();
        Subject.super.letTimePass();
    }

    @Override
    public long storedVersions() {
        return rows.values().stream().mapToLong(List::size).sum();
    }

    @Override
    public void close() throws IOException {
        try {
            vacuum.close();
        } finally {
            values.close();
        }
    }

    private void remove(Version version) throws IOException {
        if (version.write.value.lengthBytes > 0) {
            space.free(version.write.value.offset, version.write.value.lengthBytes);
        }
        log(Kind.REMOVE, 0, version.locator, version.write.row);
    }

    private void log(Kind kind, long writer, long number, Row row) throws IOException {
        log(new Event(kind, writer, number, row, null, List.of()));
    }

    private void log(Event event) throws IOException {
        tell(event, end());
        apply(event, end());
        journal.events.add(event);
    }

    private void apply(Event event, long position) {
        List<Version> own = byWriter.computeIfAbsent(event.writer, first -> new ArrayList<>());
        switch (event.kind) {
            case WRITE -> {
                Version version = new Version(position, event);
                own.add(version);
                versions(event.row).add(version);
            }
            case ROLL_BACK -> own.forEach(version -> version.takenBack |= version.locator >= event.number);
            case PREPARE -> prepared.put(event.row.key, event.writer);
            case COMMIT -> own.forEach(version -> version.timestamp = version.takenBack ? 0 : event.number);
            case ABORT -> {}
            case DROP -> droppedAt.put(event.row.table, event.number);
            case REMOVE -> versions(event.row).removeIf(version -> version.locator == event.number);
        }
    }

    private void sync() throws IOException {
        values.sync();
        journal.synced = end();
    }

    private void advance() throws IOException {
        sync();
        vacuum.timeline().advance(journal.synced, journal.clock);
    }

    private int end() {
        return journal.events.size();
    }

    private long tick() {
        journal.clock += 1000;
        return journal.clock;
    }

    private List<Version> versions(Row row) {
        return rows.computeIfAbsent(row, first -> new ArrayList<>());
    }

    private final class EagerWriter implements Writer {
        private final long name;
        private final List<Integer> drops = new ArrayList<>();

        EagerWriter(long name) {
            this.name = name;
        }

        @Override
        public void put(int table, String key, String value) throws IOException {
            byte[] bytes = value.getBytes(UTF_8);
            Extent extent = new Extent(values.size(), bytes.length);
            values.write(extent.offset, bytes, 0, bytes.length);
            store(new Row(table, key), extent, List.of(Change.insert(table, key.getBytes(UTF_8), end())));
        }

        @Override
        public void delete(int table, String key) throws IOException {
            store(new Row(table, key), new Extent(0, TOMBSTONE), tombstone(table, key.getBytes(UTF_8), end()));
        }

        private void store(Row row, Extent value, List<Change> made) throws IOException {
            List<Change> changes = new ArrayList<>(made);
            Version old = versions(row).stream()
                    .filter(version -> version.timestamp != 0 || (version.write.writer == name && !version.takenBack))
                    .reduce(null, (older, newer) -> newer);
            if (old != null && !old.isTombstone()) {
                long inserter = old.timestamp == 0 ? Timeline.OWN : old.timestamp;
                changes.add(Change.delete(
                        row.table, row.key.getBytes(UTF_8), old.locator, inserter, old.write.value.lengthBytes));
            }
            log(new Event(Kind.WRITE, name, 0, row, value, changes));
        }

        @Override
        public void drop(int table) {
            drops.add(table);
        }

        @Override
        public void commit() throws IOException {
            long timestamp = tick();
            log(Kind.COMMIT, name, timestamp, null);
            for (int table : drops) {
                log(Kind.DROP, name, timestamp, new Row(table, ""));
            }
            advance();
        }

        @Override
        public void abort() throws IOException {
            log(Kind.ABORT, name, 0, null);
            advance();
        }

        @Override
        public Optional<Savepoint> savepoint() {
            long savepoint = end();
            return Optional.of(() -> log(Kind.ROLL_BACK, name, savepoint, null));
        }

        @Override
        public boolean prepare(String label) throws IOException {
            log(Kind.PREPARE, name, 0, new Row(0, label));
            sync();
            return true;
        }
    }
}
