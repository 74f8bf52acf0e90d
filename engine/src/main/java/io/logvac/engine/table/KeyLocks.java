package io.logvac.engine.table;

import java.util.Arrays;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Stream;

/** Lets one thread at a time check and write a key. A lock is held for one write, never until a commit. */
public final class KeyLocks {
    private static final int STRIPE_BITS = 10;

    private final ReentrantLock[] stripes =
            Stream.generate(ReentrantLock::new).limit(1 << STRIPE_BITS).toArray(ReentrantLock[]::new);

    public Lock of(Table table, byte[] key) {
        return stripes[
                ((Arrays.hashCode(key) + 31 * table.name.hashCode()) * 0x9E3779B9) >>> (Integer.SIZE - STRIPE_BITS)];
    }
}
