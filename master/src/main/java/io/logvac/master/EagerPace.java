package io.logvac.master;

/**
 * Says how many blocks wait for the watermark before they go out anyway. Guarded by the master.
 *
 * <p>Waiting spares the pinning if the reader ends meanwhile. One that has outlasted a wait is likely to outlast the next
 * too, which then only keeps log, and garbage in the clients' way.
 */
final class EagerPace {
    private static final int SOONER_DIVISOR = 4;

    /** An id that the blocks which last went out ahead of the watermark were waiting for. */
    private long awaitedId = -1;

    /** Returns the number of blocks, which is at most {@code usual}. */
    int blocks(int usual, long watermark) {
        return watermark <= awaitedId ? Math.max(1, usual / SOONER_DIVISOR) : usual;
    }

    /** Hears that some blocks go out, though the watermark has not passed an id. */
    void sent(long id) {
        awaitedId = id;
    }
}
