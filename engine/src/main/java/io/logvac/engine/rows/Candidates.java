package io.logvac.engine.rows;

import java.util.Arrays;

/**
 * Index entries that a read has copied out of a leaf, so that it visits the heap without that leaf's latch. One whose
 * version is removed meanwhile leads to nothing: a version is known by its key and inserter, by which one that has moved is looked up again. For one thread.
 */
final class Candidates {
    private static final int INSERTER = 0;
    private static final int LOCATOR = 1;
    private static final int KEY_END = 2;
    private static final int WORDS = 3;

    private long[] words = new long[WORDS];
    private byte[] keys = {};
    private int size;

    void clear() {
        size = 0;
    }

    void add(byte[] leaf, int keyOffset, int keyLength, long inserter, long locator) {
        int start = keyOffset(size);
        if (WORDS * (size + 1) > words.length) {
            words = Arrays.copyOf(words, 4 * words.length);
        }
        if (start + keyLength > keys.length) {
            keys = Arrays.copyOf(keys, Math.max(start + keyLength, 4 * keys.length));
        }
        System.arraycopy(leaf, keyOffset, keys, start, keyLength);
        words[WORDS * size + INSERTER] = inserter;
        words[WORDS * size + LOCATOR] = locator;
        words[WORDS * size++ + KEY_END] = (long) start + keyLength;
    }

    int size() {
        return size;
    }

    long inserter(int index) {
        return words[WORDS * index + INSERTER];
    }

    long locator(int index) {
        return words[WORDS * index + LOCATOR];
    }

    byte[] keys() {
        return keys;
    }

    int keyOffset(int index) {
        return index == 0 ? 0 : keyEnd(index - 1);
    }

    int keyLength(int index) {
        return keyEnd(index) - keyOffset(index);
    }

    private int keyEnd(int index) {
        return (int) words[WORDS * index + KEY_END];
    }

    byte[] key(int index) {
        return Arrays.copyOfRange(keys, keyOffset(index), keyEnd(index));
    }

    boolean hasKey(int index, byte[] key) {
        return Arrays.equals(keys, keyOffset(index), keyEnd(index), key, 0, key.length);
    }
}
