package io.logvac.master;

/**
 * Says how many blocks wait for the watermark before they go out anyway. Guarded by the master.
 *
 * <p>Waiting spares the pinning if the reader ends meanwhile. One that has outlasted a wait is likely to outlast the next
 * too, which then only keeps log, and garbage in the clients' way. But beside much live data that garbage is not felt, and a
 * longer job visits fewer pages for each record.
 */
final class EagerPace {
    private static final int SOONER_DIVISOR = 4;

    /** Log of this part of the live data is not felt. */
    private static final int LIVE_DIVISOR = 64;

    /** The host's live data in blocks, or 0 if it keeps no books. Set without the master's lock. */
    volatile long liveBlocks;

    /** An id that the blocks which last went out ahead of the watermark were waiting for. */
    private long awaitedId = -1;

    /** Returns the number of blocks, which is at most {@code usual}. */
    int blocks(int usual, long watermark) {
        long sooner = Math.max(Math.max(1, usual / SOONER_DIVISOR), liveBlocks / LIVE_DIVISOR);
        return watermark <= awaitedId ? (int) Math.min(usual, sooner) : usual;
    }

    /** Hears that some blocks go out, though the watermark has not passed an id. */
    void sent(long id) {
        awaitedId = id;
    }
}
