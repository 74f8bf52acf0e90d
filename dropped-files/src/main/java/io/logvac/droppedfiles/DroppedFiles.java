package io.logvac.droppedfiles;

import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.format.ShadowFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The table of dropped files, in the pages of a {@link ShadowFile}. Thread-safe; {@link #droppedBelow} takes no lock.
 *
 * <p>A page is a count and then, for each entry, the fields of {@link DroppedFile} in order, as {@link Encoder} writes
 * them. A checkpoint writes only the pages that changed.
 */
public final class DroppedFiles implements Closeable {
    private static final FileFormat FORMAT = new FileFormat("DROP", 1);
    private static final int MAX_ENTRY_BYTES = 48;

    private record Slot(DroppedFile file, int page) {}

    private final ShadowFile file;
    private final Handshake handshake;
    private final int pageEntries;
    private final Map<Integer, Slot> slots = new ConcurrentHashMap<>();
    private final TreeMap<Integer, Set<Integer>> pages = new TreeMap<>();
    private final Set<Integer> changedPages = new TreeSet<>();
    private final TreeSet<Integer> pagesWithRoom = new TreeSet<>();

    /** The files that are not destroyed, by their next ids. */
    private final TreeSet<DroppedFile> standing =
            new TreeSet<>(Comparator.comparingLong(DroppedFile::nextId).thenComparingInt(DroppedFile::fileId));

    /** The files that were loaded or registered since {@link #takeNew}. */
    private final Set<Integer> untaken = new TreeSet<>();

    private final AtomicLong version = new AtomicLong();

    private DroppedFiles(ShadowFile file, Handshake handshake, int pageBytes) {
        this.file = file;
        this.handshake = handshake;
        this.pageEntries = pageBytes / MAX_ENTRY_BYTES;
    }

    /** Opens the table as a checkpoint saved it, or a new one if {@code saved} is empty. */
    public static DroppedFiles open(
            FileSystem fs, Path path, long storeId, int pageBytes, byte[] saved, Handshake handshake)
            throws IOException {
        DroppedFiles table = new DroppedFiles(ShadowFile.open(fs, path, FORMAT, storeId, saved), handshake, pageBytes);
        try {
            for (int page : table.file.pages()) {
                Decoder in = new Decoder(path, table.file.read(page));
                for (int left = in.count(); left > 0; left--) {
                    DroppedFile entry = new DroppedFile(
                            in.natural(), in.number(), in.number(), in.number(), in.number(), in.flag());
                    if (table.find(entry.fileId()) != null) {
                        throw in.damaged("it has file " + entry.fileId() + " twice");
                    }
                    table.add(entry, page);
                }
            }
            table.changedPages.clear();
            return table;
        } catch (IOException e) {
            Closer.closeAfter(e, table);
            throw e;
        }
    }

    /** Checks every page of the file, which is not open, and changes nothing. */
    public static void survey(FileSystem fs, Path path, long storeId, byte[] saved, Consumer<String> problem)
            throws IOException {
        ShadowFile.survey(fs, path, FORMAT, storeId, saved, problem);
    }

    /** Tells whether a file is dropped and not yet destroyed. */
    public boolean isStanding(int fileId) {
        DroppedFile entry = find(fileId);
        return entry != null && !entry.destroyed();
    }

    /** Returns the handshake that goes with the table. */
    public Handshake handshake() {
        return handshake;
    }

    /** Adds a file, in place of an earlier one with its number. It does not wait for the workers. */
    public synchronized void register(DroppedFile dropped) {
        Slot earlier = slots.get(dropped.fileId());
        add(
                dropped,
                earlier != null ? earlier.page : pagesWithRoom.isEmpty() ? file.allocate() : pagesWithRoom.first());
    }

    /** Tells whether {@link #takeNew} may have any. */
    public synchronized boolean hasNew() {
        return !untaken.isEmpty();
    }

    /** Returns the entries that are new since the last call, or since opening. */
    public synchronized List<DroppedFile> takeNew() {
        List<DroppedFile> entries =
                untaken.stream().map(this::find).filter(Objects::nonNull).toList();
        untaken.clear();
        return entries;
    }

    /** Returns a number that rises with each file that is dropped, once that is in the table. */
    public long version() {
        return version.get();
    }

    /** Returns how many files are not destroyed. */
    public synchronized int standing() {
        return standing.size();
    }

    /** Returns an id above all that may be in a file that is not destroyed; 0 if there is no such file. */
    public synchronized long standingBelow() {
        return standing.isEmpty() ? 0 : standing.last().nextId();
    }

    /** Returns the id below which records of a file are skipped: 0 if it is not dropped. */
    public long droppedBelow(int fileId) {
        Slot slot = slots.get(fileId);
        return slot == null ? 0 : slot.file.skippedBelow();
    }

    /** Returns a file's entry, if it has one. */
    public @Nullable DroppedFile find(int fileId) {
        Slot slot = slots.get(fileId);
        return slot == null ? null : slot.file;
    }

    /** Tells whether no worker is in a dropped file, and none will enter it. */
    public boolean isClearOfWorkers(DroppedFile dropped) {
        return slots.containsKey(dropped.fileId()) && handshake.isClear(dropped.fileId());
    }

    /** Notes that the host has destroyed a file, and returns its entry. That stays for as long as a record can name it. */
    public synchronized DroppedFile markDestroyed(DroppedFile dropped) {
        DroppedFile destroyed = new DroppedFile(
                dropped.fileId(), dropped.nextId(), dropped.creator(), dropped.dropper(), dropped.lsa(), true);
        Slot slot = slots.get(dropped.fileId());
        if (slot != null && slot.file.equals(dropped)) {
            put(destroyed, slot.page);
        }
        return destroyed;
    }

    /** Removes an entry and returns true, unless a newer one has taken its place. */
    public synchronized boolean remove(DroppedFile dropped) {
        Slot slot = slots.get(dropped.fileId());
        if (slot == null || !slot.file.equals(dropped)) {
            return false;
        }
        slots.remove(dropped.fileId());
        standing.remove(dropped);
        members(slot.page).remove(dropped.fileId());
        pagesWithRoom.add(slot.page);
        changedPages.add(slot.page);
        return true;
    }

    /** Returns the number of entries. */
    public int size() {
        return slots.size();
    }

    /** Returns the entries, in the order of their file ids. */
    public List<DroppedFile> entries() {
        return slots.values().stream()
                .map(Slot::file)
                .sorted(Comparator.comparingInt(DroppedFile::fileId))
                .toList();
    }

    /** Writes the changed pages, and returns what the checkpoint must keep. */
    public synchronized byte[] freeze() throws IOException {
        for (int page : changedPages) {
            Set<Integer> members = members(page);
            if (members.isEmpty()) {
                pages.remove(page);
                pagesWithRoom.remove(page);
                file.free(page);
                continue;
            }
            Encoder out = new Encoder().number(members.size());
            for (int fileId : members) {
                DroppedFile entry = Objects.requireNonNull(find(fileId));
                out.number(fileId)
                        .number(entry.nextId())
                        .number(entry.creator())
                        .number(entry.dropper());
                out.number(entry.lsa()).flag(entry.destroyed());
            }
            file.write(page, out.toBytes());
        }
        changedPages.clear();
        return file.freeze();
    }

    /** Returns the file, which a checkpoint syncs and commits. */
    public ShadowFile file() {
        return file;
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    private void add(DroppedFile dropped, int page) {
        put(dropped, page);
        untaken.add(dropped.fileId());
        version.incrementAndGet();
    }

    private void put(DroppedFile dropped, int page) {
        Slot earlier = slots.put(dropped.fileId(), new Slot(dropped, page));
        if (earlier != null) {
            standing.remove(earlier.file);
        }
        if (!dropped.destroyed()) {
            standing.add(dropped);
        }
        members(page).add(dropped.fileId());
        if (members(page).size() < pageEntries) {
            pagesWithRoom.add(page);
        } else {
            pagesWithRoom.remove(page);
        }
        changedPages.add(page);
    }

    private Set<Integer> members(int page) {
        return pages.computeIfAbsent(page, id -> new TreeSet<>());
    }
}
