package io.logvac.io.sim;

import java.util.BitSet;
import java.util.SplittableRandom;

/** What outlives a crash: the dice, the settings and the meters. Its monitor guards the whole simulation. */
final class Disk {
    final SplittableRandom random;
    final int blockBytes;
    long capacityBytes = Long.MAX_VALUE;
    boolean freeSpaceKnown = true;
    boolean punchSupported = true;
    /**
     * Windows as the JDK shows it: an open file cannot be replaced, a folder cannot be synced, and every file seems to have
     * one name. Syncing a file makes all earlier changes of names durable, as the one log of NTFS is taken to.
     */
    boolean windows;

    long usedBytes;
    long peakBytes;
    long bytesRead;
    long bytesWritten;
    private final long[] counts = new long[Event.values().length];

    Disk(long seed, int blockBytes) {
        this.random = new SplittableRandom(seed);
        this.blockBytes = blockBytes;
    }

    @SuppressWarnings("EnumOrdinal")
    void note(Event event) {
        counts[event.ordinal()]++;
    }

    @SuppressWarnings("EnumOrdinal")
    long count(Event event) {
        return counts[event.ordinal()];
    }

    void charge(long blocks) {
        usedBytes += blocks * blockBytes;
        peakBytes = Math.max(peakBytes, usedBytes);
    }

    long freeBlocks() {
        return Math.max(0, capacityBytes - usedBytes) / blockBytes;
    }

    /**
     * Decides which of a run of unsynced changes reach the disk. With a coin for each, "all", "none" and "all but one"
     * would never come up in a long run, so each has a share of its own.
     */
    BitSet pickSurvivors(int changes) {
        BitSet kept = new BitSet(changes);
        switch (random.nextInt(8)) {
            case 0 -> kept.clear();
            case 1 -> kept.set(0, changes);
            case 2 -> kept.set(0, random.nextInt(changes + 1));
            case 3 -> kept.set(random.nextInt(changes + 1), changes);
            case 4 -> {
                kept.set(0, changes);
                kept.clear(random.nextInt(changes + 1));
            }
            default -> {
                for (int i = 0; i < changes; i++) {
                    kept.set(i, random.nextBoolean());
                }
            }
        }
        return kept;
    }
}
