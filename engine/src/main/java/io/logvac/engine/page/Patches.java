package io.logvac.engine.page;

import io.logvac.io.DamagedFileException;
import io.logvac.io.FileHandle;

/**
 * Small changes to the pages of a file, kept beside them so that a page need not be written for a few bytes. A page is
 * its image on disk and then its patch. Guarded by the file.
 *
 * <p>A patch is {@link #WORDS} words of 8 bytes, of which those that are 0 say nothing. The file's user gives them their
 * meaning. They are stored as a {@link PageMap} is, by the pages' numbers, and all of them are in memory.
 */
public final class Patches {
    /** The length of a patch. */
    public static final int WORDS = 16;

    /** The pages past this one get none, so that the list of chunks stays short. */
    private static final int MAX_PAGE = 1 << 24;

    /** Makes the change that a word stands for. */
    @FunctionalInterface
    public interface Patcher {
        /** Returns false if the page cannot have had this word. */
        boolean apply(long word, byte[] page);
    }

    final PageMap words;
    private final Patcher patcher;

    Patches(int pageBytes, Patcher patcher) {
        this.words = new PageMap(pageBytes);
        this.patcher = patcher;
    }

    /** Tells whether a patch to a page is worth a chunk. In a small file, writing that is as dear as writing the page. */
    static boolean suit(int page, int pageCount, int pageBytes) {
        return page < MAX_PAGE && pageCount >= pageBytes / (WORDS * Long.BYTES);
    }

    /** Copies a page's patch, and tells whether it says anything. */
    boolean read(int page, long[] into) {
        return words.read(page < MAX_PAGE ? page * WORDS : Integer.MAX_VALUE, into);
    }

    void clear(int page) {
        if (page < MAX_PAGE) {
            words.clear(page * WORDS, WORDS);
        }
    }

    /** Brings the image of a page up to date. It needs no lock. */
    void apply(long[] patch, byte[] bytes, FileHandle file, int page) throws DamagedFileException {
        for (long word : patch) {
            if (word != 0 && !patcher.apply(word, bytes)) {
                throw new DamagedFileException(file.path(), "page " + page + " does not fit its patch");
            }
        }
    }
}
