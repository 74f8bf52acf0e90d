package io.logvac.examples.cask;

import io.logvac.Vacuum;
import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;

/**
 * The append-only files of values. A value's address is its segment's number, shifted left by 32 bits, and its offset. Each
 * segment belongs to one table, and is a region of that table's {@link Books}. Guarded by the store.
 */
final class Segments {
    private static final FileFormat FORMAT = new FileFormat("CASK", 1);

    private static final class Segment {
        final int table;
        long sizeBytes;

        Segment(int table) {
            this.table = table;
        }
    }

    private final FileSystem fs;
    private final Path folder;
    private final Vacuum vacuum;
    private final int segmentBytes;
    private final Map<Long, Segment> all = new TreeMap<>();

    /** The segment that each table appends to. After an opening it is a new one. */
    private final Map<Integer, Long> active = new HashMap<>();

    private final Set<Long> unsynced = new TreeSet<>();
    private long next;

    Segments(FileSystem fs, Path folder, Vacuum vacuum, int segmentBytes) throws IOException {
        this.fs = fs;
        this.folder = folder;
        this.vacuum = vacuum;
        this.segmentBytes = segmentBytes;
        fs.createDirectories(folder);
    }

    static long segmentOf(long address) {
        return address >>> Integer.SIZE;
    }

    /** Returns where a table's next value is to go. */
    long nextAddress(int table) {
        Segment segment = all.get(active.getOrDefault(table, -1L));
        if (segment == null || segment.sizeBytes >= segmentBytes) {
            active.put(table, next);
            return next++ << Integer.SIZE;
        }
        return Objects.requireNonNull(active.get(table)) << Integer.SIZE | segment.sizeBytes;
    }

    /** Makes sure that nothing more is appended to a segment. */
    void seal(long number) {
        active.values().remove(number);
    }

    /** Writes a value and its checksum, and returns the bytes that they take. */
    int write(int table, long address, byte[] value) throws IOException {
        long number = segmentOf(address);
        byte[] record = Arrays.copyOf(value, value.length + Integer.BYTES);
        LittleEndian.putInt(record, value.length, Checksum.of(address, value, 0, value.length));
        boolean isNew = !all.containsKey(number);
        try (FileHandle file = fs.open(pathOf(number), isNew ? FileSystem.Mode.CREATE : FileSystem.Mode.WRITE)) {
            if (isNew) {
                FORMAT.writeHeader(file, vacuum.storeId(), number);
            }
            file.write(positionOf(address), record, 0, record.length);
        }
        all.computeIfAbsent(number, first -> new Segment(table)).sizeBytes += record.length;
        unsynced.add(number);
        next = Math.max(next, number + 1);
        return record.length;
    }

    byte[] read(long address, int recordBytes) throws IOException {
        long number = segmentOf(address);
        try (FileHandle file = FORMAT.open(fs, pathOf(number), FileSystem.Mode.READ, vacuum.storeId(), number)) {
            byte[] record = new byte[recordBytes];
            int length = recordBytes - Integer.BYTES;
            file.readFully(positionOf(address), record, 0, recordBytes);
            if (LittleEndian.getInt(record, length) != Checksum.of(address, record, 0, length)) {
                throw new DamagedFileException(
                        file.path(), "the value at byte " + positionOf(address) + " fails its checksum");
            }
            return Arrays.copyOf(record, length);
        }
    }

    /** Has a segment deleted once a checkpoint no longer names it, and returns its size. */
    long delete(long number) throws IOException {
        seal(number);
        unsynced.remove(number);
        Segment segment = all.remove(number);
        if (segment == null) {
            return 0;
        }
        vacuum.space().delete(pathOf(number));
        return segment.sizeBytes;
    }

    void deleteAllOf(int table) throws IOException {
        for (long number : List.copyOf(all.keySet())) {
            if (Objects.requireNonNull(all.get(number)).table == table) {
                delete(number);
            }
        }
    }

    /** Deletes the files that a crash has left of writes which the log has lost. */
    void deleteStrays() throws IOException {
        Set<Path> inUse = all.keySet().stream().map(this::pathOf).collect(Collectors.toSet());
        for (Path file : fs.list(folder)) {
            if (!inUse.contains(file) && !vacuum.space().isDeleting(file)) {
                fs.delete(file);
            }
        }
    }

    /** Makes all values durable, and describes the segments. */
    void save(Encoder out) throws IOException {
        for (long number : unsynced) {
            try (FileHandle file = fs.open(pathOf(number), FileSystem.Mode.WRITE)) {
                file.sync();
            }
        }
        unsynced.clear();
        fs.syncDirectory(folder);
        out.number(next).number(all.size());
        all.forEach(
                (number, segment) -> out.number(number).number(segment.table).number(segment.sizeBytes));
    }

    void load(Decoder in) throws IOException {
        next = in.number();
        for (int left = in.count(); left > 0; left--) {
            long number = in.number();
            Segment segment = new Segment(in.natural());
            segment.sizeBytes = in.number();
            all.put(number, segment);
        }
    }

    private Path pathOf(long number) {
        return folder.resolve(number + ".values");
    }

    private static long positionOf(long address) {
        return FileFormat.HEADER_BYTES + (address & 0xFFFF_FFFFL);
    }
}
