package io.logvac.engine.page;

import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileHandle;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Where each page of a file lies. Guarded by the file.
 *
 * <p>An entry is 8 bytes: the place in the file, in pages (32 bits, highest); the stamp of that write, which salts the
 * page's checksum so that a stale page fails (31); and whether the page has room (1). An entry of 0 is no page. The
 * entries are stored in page-sized chunks, themselves copy-on-write; the checkpoint has each chunk's place and checksum.
 */
final class PageMap {
    /** A chunk that a checkpoint is to write. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    record Image(long offset, long[] entries) {
        /** Fills a page with it, and returns that. */
        byte[] writeInto(byte[] page) {
            longsOf(page).put(entries);
            Arrays.fill(page, entries.length * Long.BYTES, page.length, (byte) 0);
            return page;
        }
    }

    private static final long[] NO_ENTRIES = {};

    private static final class Chunk {
        /** As many as it has needed so far, so that a small table takes little memory. The rest are 0. */
        long[] entries = NO_ENTRIES;

        /** The memory for its next {@link Image}, from just before a cut until that. */
        long[] blank = NO_ENTRIES;

        int place;
        int checksum;
    }

    private final int pageBytes;
    private final int chunkEntries;
    private final List<Chunk> chunks = new ArrayList<>(1);
    private final BitSet changed = new BitSet();
    private int changedChunks;
    private long residentBytes;

    PageMap(int pageBytes) {
        this.pageBytes = pageBytes;
        this.chunkEntries = pageBytes / Long.BYTES;
    }

    static long entry(long place, int stamp, boolean roomy) {
        return (place << 32) | ((stamp & 0x7FFF_FFFFL) << 1) | (roomy ? 1 : 0);
    }

    static long placeOf(long entry) {
        return entry >>> 32;
    }

    static boolean isRoomy(long entry) {
        return (entry & 1) != 0;
    }

    /** Returns a number above that of every page. */
    int capacity() {
        return chunks.isEmpty() ? 0 : (chunks.size() - 1) * chunkEntries + chunks.get(chunks.size() - 1).entries.length;
    }

    long get(int page) {
        if (page >= capacity()) {
            return 0;
        }
        long[] entries = chunks.get(page / chunkEntries).entries;
        return page % chunkEntries < entries.length ? entries[page % chunkEntries] : 0;
    }

    void set(int page, long entry) {
        reserve(page, 1)[page % chunkEntries] = entry;
    }

    /** Copies some entries of one chunk, and tells whether any is not 0. */
    boolean read(int first, long[] into) {
        long[] entries = first < capacity() ? chunks.get(first / chunkEntries).entries : NO_ENTRIES;
        long any = 0;
        for (int i = 0, at = first % chunkEntries; i < into.length; i++, at++) {
            into[i] = at < entries.length ? entries[at] : 0;
            any |= into[i];
        }
        return any != 0;
    }

    /** Sets some entries of one chunk. */
    void write(int first, long[] from) {
        System.arraycopy(from, 0, reserve(first, from.length), first % chunkEntries, from.length);
    }

    /** Sets some entries of one chunk to 0. That needs no memory. */
    void clear(int first, int count) {
        long[] entries = first < capacity() ? chunks.get(first / chunkEntries).entries : NO_ENTRIES;
        int from = first % chunkEntries;
        int end = Math.min(entries.length, from + count);
        for (int at = from; at < end; at++) {
            if (entries[at] != 0) {
                Arrays.fill(reserve(first, end - from), at, end, 0);
            }
        }
    }

    /** Tells whether an entry can be set without more memory. */
    boolean hasRoomFor(int index) {
        return index < capacity() && index % chunkEntries < chunks.get(index / chunkEntries).entries.length;
    }

    long residentBytes() {
        return residentBytes;
    }

    /** Returns how many chunks the next cut has to look at. */
    int changedChunks() {
        return changedChunks;
    }

    /** Returns the chunk of some entries that are about to change. */
    long[] reserve(int first, int count) {
        while (first / chunkEntries >= chunks.size()) {
            chunks.add(new Chunk());
        }
        Chunk chunk = chunks.get(first / chunkEntries);
        int end = first % chunkEntries + count;
        if (end > chunk.entries.length) {
            resize(chunk, Math.min(chunkEntries, 2 * end));
        }
        if (!changed.get(first / chunkEntries)) {
            changed.set(first / chunkEntries);
            changedChunks++;
        }
        return chunk.entries;
    }

    private void resize(Chunk chunk, int entries) {
        long[] resized = Arrays.copyOf(chunk.entries, entries);
        residentBytes += (long) (entries - chunk.entries.length) * Long.BYTES;
        chunk.entries = resized;
    }

    /** Loads the map. A chunk that is damaged is reported and left empty, as all are if there is no file. */
    void load(Decoder saved, @Nullable FileHandle file, String name, Consumer<DamagedFileException> damage)
            throws IOException {
        byte[] bytes = new byte[pageBytes];
        for (int left = saved.count(); left > 0; left--) {
            Chunk chunk = new Chunk();
            chunk.place = saved.natural();
            chunk.checksum = (int) saved.number();
            if (chunk.place != 0 && file != null) {
                int got = file.read((long) chunk.place * pageBytes, bytes, 0, pageBytes);
                if (got == pageBytes && Checksum.of(chunks.size(), bytes, 0, pageBytes) == chunk.checksum) {
                    int used = chunkEntries;
                    while (used > 0 && LittleEndian.getLong(bytes, (used - 1) * Long.BYTES) == 0) {
                        used--;
                    }
                    resize(chunk, used);
                    longsOf(bytes).get(chunk.entries);
                } else {
                    damage.accept(new DamagedFileException(
                            file.path(),
                            "part " + chunks.size() + " of its " + name + " "
                                    + (got == pageBytes ? "fails its checksum" : "lies past its end")));
                }
            }
            chunks.add(chunk);
        }
    }

    /**
     * Takes the memory that the next cut needs for the first changed chunk from a number on, so that writers do not wait for
     * that, nor for the collection that it may cause. Returns the number to go on from, or -1 at the end.
     */
    int prepareCut(int from) {
        int index = changed.nextSetBit(from);
        if (index < 0) {
            return -1;
        }
        Chunk chunk = chunks.get(index);
        chunk.blank = new long[chunk.entries.length];
        return index + 1;
    }

    /** Gives each changed chunk a new place, describes the map, and returns what is to be written. */
    List<Image> cut(FileSpace space, Encoder out) throws IOException {
        List<Image> images = new ArrayList<>();
        byte[] page = new byte[changed.isEmpty() ? 0 : pageBytes];
        for (int index = changed.nextSetBit(0); index >= 0; index = changed.nextSetBit(index + 1)) {
            Chunk chunk = chunks.get(index);
            if (chunk.place != 0) {
                space.free((long) chunk.place * pageBytes, pageBytes);
                chunk.place = 0;
            }
            long[] copy = chunk.blank.length == chunk.entries.length ? chunk.blank : new long[chunk.entries.length];
            chunk.blank = NO_ENTRIES;
            boolean isEmpty = Arrays.equals(chunk.entries, copy);
            if (!isEmpty) {
                System.arraycopy(chunk.entries, 0, copy, 0, copy.length);
                Image image = new Image(space.allocate(pageBytes), copy);
                chunk.place = Math.toIntExact(image.offset / pageBytes);
                chunk.checksum = Checksum.of(index, image.writeInto(page), 0, pageBytes);
                images.add(image);
            } else {
                resize(chunk, 0);
            }
        }
        changed.clear();
        changedChunks = 0;
        while (!chunks.isEmpty() && chunks.get(chunks.size() - 1).place == 0) {
            chunks.remove(chunks.size() - 1);
        }
        out.number(chunks.size());
        chunks.forEach(chunk -> out.number(chunk.place).number(chunk.checksum));
        return images;
    }

    /** Visits the place of every chunk. */
    void forEachChunk(LongConsumer place) {
        chunks.stream().filter(chunk -> chunk.place != 0).forEach(chunk -> place.accept(chunk.place));
    }

    /** Visits the place of every page. */
    void forEachPlace(LongConsumer place) {
        for (Chunk chunk : chunks) {
            Arrays.stream(chunk.entries)
                    .filter(entry -> entry != 0)
                    .map(PageMap::placeOf)
                    .forEach(place);
        }
    }

    private static LongBuffer longsOf(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).asLongBuffer();
    }
}
