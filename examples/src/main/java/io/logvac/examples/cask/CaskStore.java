package io.logvac.examples.cask;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Books;
import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Mover;
import io.logvac.Outcomes;
import io.logvac.Packer;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A host in the manner of Bitcask: values are appended to files, and all keys are in memory. It shows packing. A version's
 * locator is its value's address, so it changes when the version moves. The host tells its {@link Books} what is left in
 * each file, and empties the one that logvac names.
 */
public class CaskStore implements Host {
    private record Row(int table, String key) {}

    /** An entry of the index. */
    private static final class Version {
        final Row row;
        final long inserter;
        final int bytes;
        long address;
        long deleter;
        boolean superseded;

        Version(Row row, long inserter, int bytes) {
            this.row = row;
            this.inserter = inserter;
            this.bytes = bytes;
        }
    }

    private final FileSystem fs;
    private final Path directory;
    private final int segmentBytes;
    private final Map<Row, List<Version>> byRow = new HashMap<>();
    private final NavigableMap<Long, Version> byAddress = new TreeMap<>();
    private final Map<Integer, Books> books = new HashMap<>();

    // Both are set by restore, which logvac calls first.
    private @Nullable Vacuum vacuum;
    private @Nullable Segments segments;

    /** Creates an empty store, which {@code Vacuum.builder(directory).open(store)} then recovers. */
    public CaskStore(FileSystem fs, Path directory, int segmentBytes) {
        this.fs = fs;
        this.directory = directory;
        this.segmentBytes = segmentBytes;
    }

    /** Returns the value that a snapshot sees. */
    public synchronized @Nullable String get(Snapshot snapshot, int table, String key) throws IOException {
        String value = null;
        for (Version version : byRow.getOrDefault(new Row(table, key), List.of())) {
            if (snapshot.sees(version.inserter, version.deleter)) {
                value = new String(segments().read(version.address, version.bytes), UTF_8);
            }
        }
        snapshot.requireValid();
        return value;
    }

    /** Writes a row, or with a null value deletes it. Fails if another open transaction has written it. */
    public synchronized void write(Transaction writer, int table, String key, @Nullable String value)
            throws IOException {
        Outcomes now = vacuum().outcomes();
        Change.Ended ended = null;
        for (Version old : byRow.getOrDefault(new Row(table, key), List.of())) {
            boolean live = old.deleter == 0 || now.hasAborted(old.deleter);
            long last = live ? old.inserter : old.deleter;
            if (!now.hasAborted(old.inserter)) {
                if (last != writer.id() && !now.hasCommitted(last)) {
                    throw new IllegalStateException("another transaction is writing " + key);
                }
                ended = live ? new Change.Ended(old.address, old.inserter, old.bytes, value != null) : ended;
            }
        }
        if (value != null || ended != null) {
            long address = value == null ? Change.NOWHERE : segments().nextAddress(table);
            Change change = new Change(
                    table, key.getBytes(UTF_8), address, ended, value == null ? new byte[0] : value.getBytes(UTF_8));
            writer.log(change);
            orStop(() -> redo(writer.id(), change));
        }
    }

    /** Returns how many versions are stored, dead or not. */
    public synchronized long size() {
        return byAddress.size();
    }

    @Override
    public synchronized void redo(long id, Change change) throws IOException {
        Change.Ended ended = change.ended();
        if (ended != null) {
            mark(at(ended.locator()), id, ended.superseded());
        }
        if (change.created() != Change.NOWHERE) {
            int bytes = segments().write(change.fileId(), change.created(), change.redo());
            index(new Version(new Row(change.fileId(), new String(change.key(), UTF_8)), id, bytes), change.created());
            books(change.fileId()).add(Segments.segmentOf(change.created()), bytes, bytes);
        }
    }

    /** Makes a logged move. */
    @Override
    public synchronized void redo(byte[] record) throws IOException {
        Decoder in = new Decoder(directory.resolve("wal"), record);
        Version version = at(in.number());
        long to = in.number();
        mark(version, markAfterMove(version.deleter, in.number()), version.superseded);
        segments().write(version.row.table, to, segments().read(version.address, version.bytes));
        books(version.row.table).add(Segments.segmentOf(to), version.bytes, version.bytes);
        vacate(version);
        version.address = to;
        byAddress.put(to, version);
    }

    @Override
    public synchronized void vacuum(Garbage garbage) throws IOException {
        for (int i = 0; i < garbage.size(); i++) {
            Version found = byAddress.get(garbage.locator(i));
            Garbage.Action action = garbage.action(i);
            if (found == null
                    || found.inserter != garbage.inserter(i)
                    || (action != Garbage.Action.REMOVE_ABORTED && found.deleter != garbage.deleter(i))) {
                continue;
            }
            mark(found, 0, false);
            if (action != Garbage.Action.UNDELETE) {
                byRow.computeIfPresent(found.row, (row, all) -> all.remove(found) && all.isEmpty() ? null : all);
                books(garbage.fileId()).thinned(Segments.segmentOf(found.address), found.bytes);
                vacate(found);
            }
        }
    }

    /** Empties a segment into the one that is being appended to. It is all or nothing, since only a whole file can go. */
    private boolean pack(long segment, Mover mover) throws IOException {
        List<Version> left;
        synchronized (this) {
            left = List.copyOf(versionsIn(segment).values());
            if (!left.stream().allMatch(version -> mover.mayMove(version.inserter, version.deleter))) {
                return true;
            }
            segments().seal(segment);
        }
        for (Version version : left) {
            moveIfStillThere(version, mover);
            if (!mover.proceed(2L * version.bytes)) {
                break;
            }
        }
        return true;
    }

    private synchronized void moveIfStillThere(Version version, Mover mover) throws IOException {
        if (version.equals(byAddress.get(version.address)) && mover.mayMove(version.inserter, version.deleter)) {
            long to = segments().nextAddress(version.row.table);
            byte[] record = new Encoder()
                    .number(version.address)
                    .number(to)
                    .number(version.deleter)
                    .toBytes();
            mover.move(
                    version.row.key.getBytes(UTF_8), to, version.inserter, version.deleter, version.superseded, () -> {
                        vacuum().log(record, 0, record.length);
                        orStop(() -> redo(record));
                    });
        }
    }

    /** In redo the two can differ: vacuum does not log that it clears a mark, and would look for it at the old place. */
    long markAfterMove(long found, long logged) {
        return logged;
    }

    Packer packer() {
        return this::pack;
    }

    @Override
    public synchronized void destroy(int table) throws IOException {
        byRow.keySet().removeIf(row -> row.table == table);
        byAddress.values().removeIf(version -> version.row.table == table);
        books.remove(table);
        segments().deleteAllOf(table);
    }

    /** Saves the index whole, as Bitcask's hint files do. */
    @Override
    public synchronized byte[] checkpoint(Cut cut) throws IOException {
        cut.mark();
        Encoder out = new Encoder();
        segments().save(out);
        for (Version version : byAddress.values()) {
            out.number(version.row.table)
                    .text(version.row.key)
                    .number(version.inserter)
                    .number(version.bytes);
            out.number(version.address).number(version.deleter).flag(version.superseded);
        }
        return out.toBytes();
    }

    @Override
    public synchronized void restore(Vacuum opened, byte[] root) throws IOException {
        vacuum = opened;
        segments = new Segments(fs, directory.resolve("cask"), opened, segmentBytes);
        Decoder in = new Decoder(directory.resolve("checkpoint"), root);
        if (in.hasMore()) {
            segments.load(in);
        }
        while (in.hasMore()) {
            Version version = new Version(new Row(in.natural(), in.text()), in.number(), in.natural());
            index(version, in.number());
            version.deleter = in.number();
            version.superseded = in.flag();
            books(version.row.table);
        }
    }

    @Override
    public synchronized void recovered(boolean crashed) throws IOException {
        segments().deleteStrays();
    }

    private void index(Version version, long address) {
        version.address = address;
        byAddress.put(address, version);
        byRow.computeIfAbsent(version.row, first -> new ArrayList<>()).add(version);
    }

    private void mark(Version version, long deleter, boolean superseded) {
        long ended = (long) (Long.signum(deleter) - Long.signum(version.deleter)) * version.bytes;
        books(version.row.table).addEnded(ended, ended);
        version.deleter = deleter;
        version.superseded = superseded;
    }

    /** Takes a version out of its segment, which goes if that was its last. */
    private void vacate(Version version) throws IOException {
        long segment = Segments.segmentOf(version.address);
        byAddress.remove(version.address);
        long freedBytes = versionsIn(segment).isEmpty() ? segments().delete(segment) : 0;
        books(version.row.table).add(segment, -freedBytes, -version.bytes);
    }

    private Map<Long, Version> versionsIn(long segment) {
        return byAddress.subMap(segment << Integer.SIZE, (segment + 1) << Integer.SIZE);
    }

    private Version at(long address) throws DamagedFileException {
        Version version = byAddress.get(address);
        if (version == null) {
            throw new DamagedFileException(directory.resolve("wal"), "it names the unknown value " + address);
        }
        return version;
    }

    private Books books(int table) {
        return books.computeIfAbsent(table, first -> {
            Books opened = vacuum().packing().open(table, 0, packer());
            if (!opened.isComplete()) {
                opened.clear(); // No checkpoint has this table.
            }
            return opened;
        });
    }

    /** What is logged must happen. If it cannot, no checkpoint may follow. */
    private void orStop(Mover.Step step) throws IOException {
        try {
            step.run();
        } catch (IOException e) {
            vacuum().stop(e);
            throw e;
        }
    }

    private Vacuum vacuum() {
        return Objects.requireNonNull(vacuum);
    }

    private Segments segments() {
        return Objects.requireNonNull(segments);
    }
}
