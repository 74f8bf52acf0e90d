package io.logvac.engine.page;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Small changes to the pages of a file, kept beside them so that a page need not be written for a few bytes. A page is
 * its image on disk and then its patch. Guarded by the file.
 *
 * <p>A patch is a fixed number of words of 8 bytes, and says nothing while they are 0. The file's user gives them their
 * meaning. They are stored as a {@link PageMap} is, by the pages' numbers, and all of them are in memory.
 */
public final class Patches {

    /** The pages whose patches would lie past this word get none, so that the list of chunks stays short. */
    private static final int MAX_WORD = 1 << 28;

    /** Makes the changes that a patch stands for. */
    @FunctionalInterface
    public interface Patcher {
        /** Returns false if the page cannot have had this patch. */
        boolean apply(long[] patch, byte[] page);
    }

    /** Chooses what stays of a patch when its page is written. */
    @FunctionalInterface
    public interface Sieve {
        /** Leaves only words that would not change the page. Returns false if none is to stay. */
        boolean keep(long[] patch, byte[] page);
    }

    /** Changes a page without its bytes. */
    @FunctionalInterface
    public interface BlindChange {
        /** Adds to the words of a patch, and returns how much of the page is then in use; or 0, to have them left as they were. */
        int make(long[] patch, int usedBytes, boolean isRoomy) throws IOException;
    }

    /**
     * The patches of one kind of page.
     *
     * @param words the length of each, a power of two
     * @param quarters a file gets more memory for them while all patches take less than so many quarters of theirs
     */
    public record Kind(int words, int quarters, Patcher patcher, Sieve sieve) {}

    final PageMap words;
    final Kind kind;

    private final int pageBytes;

    Patches(int pageBytes, Kind kind) {
        this.words = new PageMap(pageBytes);
        this.kind = kind;
        this.pageBytes = pageBytes;
    }

    /** Tells whether a patch to a page is worth a chunk. In a small file, writing that is as dear as writing the page. */
    boolean suit(int page, int pageCount) {
        return first(page) < MAX_WORD && pageCount >= pageBytes / (kind.words * Long.BYTES);
    }

    /** Tells whether a page's patch can change without more memory. */
    boolean hasRoomFor(int page) {
        return words.hasRoomFor(first(page));
    }

    /** Copies a page's patch, and tells whether it says anything. */
    boolean read(int page, long[] into) {
        return words.read(first(page), into);
    }

    void write(int page, long[] patch) {
        words.write(first(page), patch);
    }

    /**
     * Adds to a patch that is a string of bytes, lowest first in each word, of which the first two count the rest. Returns
     * false if they do not fit.
     */
    boolean append(int page, byte[] bytes, int length) {
        int first = first(page);
        int at = Short.BYTES + (int) (words.get(first) & 0xFFFF);
        if (at + length > kind.words * Long.BYTES) {
            return false;
        }
        long[] chunk = words.reserve(first, kind.words);
        int start = first % (pageBytes / Long.BYTES);
        for (int i = 0; i < length; i++, at++) {
            chunk[start + at / Long.BYTES] |= (bytes[i] & 0xFFL) << (at % Long.BYTES * Byte.SIZE);
        }
        chunk[start] += length;
        return true;
    }

    /** Returns the bytes that have been appended to a patch, or null if it cannot hold as many as it counts. */
    public static byte @Nullable [] bytesOf(long[] patch) {
        int length = (int) (patch[0] & 0xFFFF);
        byte[] bytes = Short.BYTES + length > patch.length * Long.BYTES ? null : new byte[length];
        for (int i = 0, at = Short.BYTES; bytes != null && i < length; i++, at++) {
            bytes[i] = (byte) (patch[at / Long.BYTES] >>> (at % Long.BYTES * Byte.SIZE));
        }
        return bytes;
    }

    /** Cuts the patch of a page that is being written down to what its {@link Sieve} keeps, or returns false if it is to be cleared. */
    boolean sift(int page, long[] scratch, byte[] bytes) {
        boolean keeps = read(page, scratch) && kind.sieve.keep(scratch, bytes);
        if (keeps) {
            write(page, scratch);
        }
        return keeps;
    }

    void clear(int page) {
        if (first(page) < MAX_WORD) {
            words.clear(first(page), kind.words);
        }
    }

    /** Brings the image of a page up to date. It needs no lock. */
    void apply(long[] patch, byte[] bytes, FileHandle file, int page) throws DamagedFileException {
        if (!kind.patcher.apply(patch, bytes)) {
            throw new DamagedFileException(file.path(), "page " + page + " does not fit its patch");
        }
    }

    private int first(int page) {
        return (int) Math.min(MAX_WORD, (long) page * kind.words);
    }
}
