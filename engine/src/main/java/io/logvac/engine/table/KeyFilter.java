package io.logvac.engine.table;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;

/** A set of keys in bounded memory, which may also claim keys that were never added. Thread-safe. */
public final class KeyFilter {
    private static final int HASH_BITS = 20;

    private final AtomicLongArray words = new AtomicLongArray((1 << HASH_BITS) / Long.SIZE);

    public void add(byte[] key) {
        int bit = bitOf(key);
        words.accumulateAndGet(bit / Long.SIZE, 1L << bit, (word, added) -> word | added);
    }

    public boolean mayContain(byte[] key) {
        int bit = bitOf(key);
        return (words.get(bit / Long.SIZE) & 1L << bit) != 0;
    }

    private static int bitOf(byte[] key) {
        return (Arrays.hashCode(key) * 0x9E3779B9) >>> (Integer.SIZE - HASH_BITS);
    }
}
