package io.logvac.master;

/**
 * Says how many blocks wait for the watermark before they go out anyway. Guarded by the master.
 *
 * <p>Waiting spares the pinning if the reader ends meanwhile, and else makes a long job, whose parked versions share their
 * pages. Behind a reader that stays, and whose versions are pinned already, it does neither, and only keeps log and garbage.
 */
final class EagerPace {
    private static final int SOONER_DIVISOR = 4;

    /** Blocks pin little if that comes to less than this part of their size. */
    private static final int LITTLE_DIVISOR = 16;

    private long lastWatermark = -1;
    private long lastPinnedBytes;
    private long lastSentBytes;
    private boolean pinsLittle;

    /** Returns the number of blocks, which is at most {@code usual}. */
    int blocks(int usual, long watermark) {
        return pinsLittle && watermark == lastWatermark ? Math.max(1, usual / SOONER_DIVISOR) : usual;
    }

    /** Hears that some log goes out ahead of the watermark, and how much is pinned before it does. */
    void sent(long watermark, long pinnedBytes, long logBytes) {
        pinsLittle = watermark == lastWatermark && pinnedBytes - lastPinnedBytes < lastSentBytes / LITTLE_DIVISOR;
        lastWatermark = watermark;
        lastPinnedBytes = pinnedBytes;
        lastSentBytes = logBytes;
    }
}
