package io.logvac.engine.page;

import java.util.Arrays;

/**
 * The pages of a file that have room. Guarded by the file.
 *
 * <p>A growing file has one, its last. A {@link java.util.BitSet} would look through all lower pages each time that this fills.
 */
final class RoomyPages {
    private long[] words = {};

    /** All words before this one are 0. */
    private int first;

    /** So are this one and all after it. */
    private int end;

    boolean has(int page) {
        return page / Long.SIZE < end && (words[page / Long.SIZE] & 1L << page) != 0;
    }

    void set(int page, boolean hasRoom) {
        int word = page / Long.SIZE;
        if (hasRoom) {
            if (word >= words.length) {
                words = Arrays.copyOf(words, word + 1 + word / 4);
            }
            words[word] |= 1L << page;
            first = first == end ? word : Math.min(first, word);
            end = Math.max(end, word + 1);
        } else if (word < end) {
            words[word] &= ~(1L << page);
        }
    }

    /** Returns the lowest, or -1. */
    int lowest() {
        while (first < end && words[first] == 0) {
            first++;
        }
        return first == end ? -1 : first * Long.SIZE + Long.numberOfTrailingZeros(words[first]);
    }
}
