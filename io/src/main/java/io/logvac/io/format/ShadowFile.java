package io.logvac.io.format;

import io.logvac.io.Checksum;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.List;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Numbered pages that change atomically with a checkpoint. A page is never written over a copy that a checkpoint
 * names, so no crash can tear it, and its owner may write it out at any time.
 *
 * <p>The file is the common header, then slots of 4 KiB; a page takes as many adjacent slots as it needs. The
 * <em>table</em> of each page's slot, length and checksum is kept by the owner's checkpoint, in three steps: {@link
 * #freeze}, {@link #sync}, and, once the table is durable, {@link #commit}. Since the checksum is in the table, a stale
 * page fails like a torn one. Thread-safe.
 */
public final class ShadowFile implements Closeable {
    private static final int SLOT_BYTES = 4096;
    private static final int MAX_PAGE_BYTES = 1 << 26;
    private static final int MIN_PUNCH_SLOTS = 16;

    private record Place(int slot, int length, int checksum) {
        static Place read(Decoder in) throws IOException {
            return new Place(in.natural(), in.number(1, MAX_PAGE_BYTES), (int) in.number());
        }

        int end() {
            return slot + slots(length);
        }
    }

    private final FileHandle file;
    private final TreeMap<Integer, Place> table = new TreeMap<>();
    private final BitSet ids = new BitSet();
    /** Slots that may not be written: the header's, and those of the current, the frozen and the durable table. */
    private final BitSet taken = new BitSet();
    /** Slots written since the last freeze, which no checkpoint names. */
    private final BitSet fresh = new BitSet();
    /** Slots that a checkpoint names and the current table does not. */
    private final BitSet superseded = new BitSet();
    /** Those of them that the frozen table does not name either. */
    private final BitSet leaving = new BitSet();
    /** Slots that may take disk space. */
    private final BitSet written = new BitSet();

    private final AtomicBoolean unsynced = new AtomicBoolean();
    /** Makes a second sync wait for the one that took over its pages. Reads and writes do not take it. */
    private final Object syncLock = new Object();

    private @Nullable IOException syncFailure;

    private ShadowFile(FileHandle file) {
        this.file = file;
        taken.set(0);
    }

    /**
     * Opens the file as a table describes it. An empty table stands for a file that no checkpoint has seen, which is
     * created anew; the caller syncs its folder.
     *
     * <p>The table must be durable, since the slots that it does not name are written over. A process that was killed
     * may have left a checkpoint that can be read and is not: sync it, and its folder, first.
     */
    public static ShadowFile open(FileSystem fs, Path path, FileFormat format, long storeId, byte[] table)
            throws IOException {
        boolean isNew = table.length == 0;
        ShadowFile shadow = new ShadowFile(
                isNew
                        ? fs.open(path, FileSystem.Mode.CREATE)
                        : format.open(fs, path, FileSystem.Mode.WRITE, storeId, 0));
        try {
            if (isNew) {
                format.writeHeader(shadow.file, storeId, 0);
                shadow.unsynced.set(true);
            } else {
                shadow.load(new Decoder(path, table));
            }
            return shadow;
        } catch (IOException e) {
            Closer.closeAfter(e, shadow);
            throw e;
        }
    }

    /** Checks the header and every page of a file that is not open, reports each problem, and changes nothing. */
    public static void survey(
            FileSystem fs, Path path, FileFormat format, long storeId, byte[] table, Consumer<String> problem)
            throws IOException {
        try (FileHandle file = table.length == 0 ? null : format.openToSurvey(fs, path, storeId, 0, problem)) {
            if (file != null) {
                ShadowFile shadow = new ShadowFile(file);
                Decoder in = new Decoder(path, table);
                for (int left = in.count(); left > 0; left--) {
                    shadow.table.put(in.natural(), Place.read(in));
                }
                shadow.verify(problem);
            }
        }
    }

    /** Reads every page, and reports each that is damaged. */
    public synchronized void verify(Consumer<String> problem) throws IOException {
        for (int id : table.keySet()) {
            try {
                read(id);
            } catch (DamagedFileException e) {
                problem.accept(e.getMessage());
            }
        }
    }

    private void load(Decoder in) throws IOException {
        int slotsInFile = Math.toIntExact((file.size() + SLOT_BYTES - 1) / SLOT_BYTES);
        for (int left = in.count(); left > 0; left--) {
            int id = in.natural();
            Place place = Place.read(in);
            if ((long) place.slot + slots(place.length) > slotsInFile) {
                throw in.damaged("it ends before page " + id);
            }
            int clash = taken.nextSetBit(place.slot);
            if (table.put(id, place) != null || (clash >= 0 && clash < place.end())) {
                throw in.damaged("its table puts page " + id + " where something else is");
            }
            ids.set(id);
            taken.set(place.slot, place.end());
        }
        written.set(0, slotsInFile);
    }

    /** Returns the file's path. */
    public Path path() {
        return file.path();
    }

    /** Returns the ids of the pages that have been written, in order. */
    public synchronized List<Integer> pages() {
        return List.copyOf(table.keySet());
    }

    /** Returns the size of the pages as they are now, and of those that a checkpoint still names. */
    public synchronized long takenBytes() {
        return (long) taken.cardinality() * SLOT_BYTES;
    }

    /** Reserves the lowest id that is not in use. */
    public synchronized int allocate() {
        int id = ids.nextClearBit(0);
        ids.set(id);
        return id;
    }

    /** Reads a page and checks it. */
    public synchronized byte[] read(int id) throws IOException {
        Place place = table.get(id);
        if (place == null) {
            throw new DamagedFileException(path(), "it has no page " + id);
        }
        byte[] page = new byte[place.length];
        file.readFully((long) place.slot * SLOT_BYTES, page, 0, page.length);
        if (Checksum.of(id, page, 0, page.length) != place.checksum) {
            throw new DamagedFileException(path(), "page " + id + " fails its checksum");
        }
        return page;
    }

    /** Writes a page of at least one byte. After a failure the page is as it was. */
    public synchronized void write(int id, byte[] page) throws IOException {
        if (page.length == 0 || page.length > MAX_PAGE_BYTES) {
            throw new IllegalArgumentException("a page of " + page.length + " bytes does not fit " + path());
        }
        Place place = new Place(findRoom(slots(page.length)), page.length, Checksum.of(id, page, 0, page.length));
        written.set(place.slot, place.end());
        file.write((long) place.slot * SLOT_BYTES, page, 0, page.length);
        unsynced.set(true);
        taken.set(place.slot, place.end());
        fresh.set(place.slot, place.end());
        ids.set(id);
        release(table.put(id, place));
    }

    /** Removes a page, and lets its id be used again. */
    public synchronized void free(int id) {
        ids.clear(id);
        release(table.remove(id));
    }

    /** Returns the table of the pages as they are now, and protects them until the commit after the next. */
    public synchronized byte[] freeze() {
        leaving.or(superseded);
        superseded.clear();
        fresh.clear();
        Encoder out = new Encoder().number(table.size());
        table.forEach((id, place) ->
                out.number(id).number(place.slot).number(place.length).number(place.checksum));
        return out.toBytes();
    }

    /**
     * Makes all pages written so far durable. After one failure it always fails: the system may have dropped those
     * pages, and would report the next sync as a success.
     */
    public void sync() throws IOException {
        synchronized (syncLock) {
            if (syncFailure != null) {
                throw new IOException("an earlier sync of " + path() + " failed: open the store again", syncFailure);
            }
            try {
                if (unsynced.getAndSet(false)) {
                    file.sync();
                }
            } catch (IOException e) {
                syncFailure = e;
                throw e;
            }
        }
    }

    /** Notes that the frozen table is durable, and gives back the space that only older tables needed. */
    public synchronized void commit() throws IOException {
        taken.andNot(leaving);
        leaving.clear();
        BitSet idle = (BitSet) written.clone();
        idle.andNot(taken);
        if (idle.cardinality() >= MIN_PUNCH_SLOTS && file.linkCount() == 1) {
            int end = taken.length();
            file.truncate((long) end * SLOT_BYTES);
            written.clear(end, Math.max(end, written.length()));
            for (int from = idle.nextSetBit(0); from >= 0 && from < end; from = idle.nextSetBit(from)) {
                int to = idle.nextClearBit(from);
                file.punch((long) from * SLOT_BYTES, (long) (to - from) * SLOT_BYTES);
                written.clear(from, to);
                idle.clear(from, to);
            }
        }
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    private int findRoom(int slots) {
        int from = taken.nextClearBit(0);
        for (int to = taken.nextSetBit(from); to >= 0 && to - from < slots; to = taken.nextSetBit(from)) {
            from = taken.nextClearBit(to);
        }
        return from;
    }

    private void release(@Nullable Place place) {
        if (place == null) {
            return;
        }
        if (fresh.get(place.slot)) {
            fresh.clear(place.slot, place.end());
            taken.clear(place.slot, place.end());
        } else {
            superseded.set(place.slot, place.end());
        }
    }

    private static int slots(int length) {
        return (length + SLOT_BYTES - 1) / SLOT_BYTES;
    }
}
