package io.logvac.master.pack;

import io.logvac.Books;
import io.logvac.Packer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.Iterator;
import java.util.List;
import java.util.function.LongPredicate;
import org.agrona.collections.Long2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The {@link Books} of one part. Its lock comes last of all: a host calls it under its latches.
 *
 * <p>Saved as the ended bytes, used and logged, and the number of regions; for each its number, size, used, removed and guessed
 * bytes, and whether it is a candidate.
 */
final class PartBooks implements Books {
    final int fileId;
    final int part;

    /** Null until the host has opened them, and once they are discarded. */
    volatile @Nullable Packer packer;

    // Only the driver uses these: the failures in a row, and the time before which the part is left alone.
    int failures;
    boolean rests;
    long restsUntilNanos;

    private final Bookshelf shelf;
    private final Long2ObjectHashMap<Region> regions = new Long2ObjectHashMap<>();
    private final Long2ObjectHashMap<Region> thinned = new Long2ObjectHashMap<>();
    private long sizeBytes;
    private long usedBytes;
    private long endedBytes;
    private long endedLoggedBytes;
    private boolean complete;
    private boolean discarded;

    PartBooks(Bookshelf shelf, int fileId, int part) {
        this.shelf = shelf;
        this.fileId = fileId;
        this.part = part;
    }

    @Override
    public synchronized void add(long number, long moreSize, long moreUsed) {
        Region region = regions.get(number);
        if (region == null) {
            if (number < 0) {
                throw new IllegalArgumentException("a region's number must be 0 or more, but is " + number);
            }
            region = new Region(number);
            regions.put(number, region);
        }
        region.sizeBytes += moreSize;
        region.usedBytes += moreUsed;
        shelf.onChange.run();

        sizeBytes += moreSize;
        usedBytes += moreUsed;
        if (region.sizeBytes == 0 && region.usedBytes == 0) {
            regions.remove(number);
            thinned.remove(number);
        }
    }

    @Override
    public synchronized void addEnded(long moreUsed, long moreLogged) {
        endedBytes += moreUsed;
        endedLoggedBytes += moreLogged;
    }

    @Override
    public synchronized void thinned(long number, long removedBytes, long guessedBytes) {
        Region region = regions.get(number);
        if (region != null) {
            region.guessedBytes += Math.max(0, guessedBytes);
            region.removedBytes += Math.max(0, removedBytes);
            flag(region);
        }
    }

    @Override
    public synchronized long sizeBytes() {
        return sizeBytes;
    }

    @Override
    public synchronized long usedBytes() {
        return usedBytes;
    }

    @Override
    public synchronized boolean isComplete() {
        return complete;
    }

    @Override
    public synchronized void clear() {
        regions.clear();
        thinned.clear();
        sizeBytes = 0;
        usedBytes = 0;
        endedBytes = 0;
        endedLoggedBytes = 0;
        complete = true;
    }

    @Override
    public synchronized void recount() {
        clear();
        complete = false;
        askForAttention();
    }

    @Override
    public synchronized void discard() {
        discarded = true;
        packer = null;
        shelf.remove(this);
    }

    /** Notes that the host has counted the part. Nothing says which regions vacuum has thinned, so all may be. */
    synchronized void counted() {
        complete = true;
        for (Region region : regions.values()) {
            region.removedBytes = region.sizeBytes;
            flag(region);
        }
    }

    synchronized void addTo(Bookshelf.Totals totals, boolean isDropped) {
        totals.counted &= complete;
        if (complete && isDropped) {
            totals.droppedBytes += sizeBytes;
        } else if (complete) {
            totals.sizeBytes += sizeBytes;
            totals.usedBytes += usedBytes;
            totals.endedBytes += endedBytes;
            totals.endedLoggedBytes += endedLoggedBytes;
        }
    }

    /** Lists the thin regions that wait for no transaction, and forgets those that are full enough. */
    synchronized void review(long nowNanos, LongPredicate hasCommitted, List<Candidate> found) {
        for (Iterator<Region> all = thinned.values().iterator(); all.hasNext(); ) {
            Region region = all.next();
            if (!region.isThin()) {
                unflag(region);
                all.remove();
                continue;
            }
            if (region.seenThinnings != region.thinnings) {
                if (region.seenThinnings == 0) {
                    region.sinceNanos = nowNanos;
                    region.removedBeforeBytes = region.removedBytes;
                }
                region.seenThinnings = region.thinnings;
                region.thinnedAtNanos = nowNanos;
            }
            if (region.blockedBy == 0 || hasCommitted.test(region.blockedBy)) {
                found.add(new Candidate(
                        this,
                        region.number,
                        region.wasteBytes(),
                        region.usedBytes,
                        region.removedBytes,
                        region.guessedBytes,
                        region.thinnings,
                        nowNanos - region.thinnedAtNanos,
                        nowNanos - region.sinceNanos,
                        region.removedBytes - region.removedBeforeBytes));
            }
        }
        if (complete && thinned.isEmpty()) {
            shelf.wanting.remove(this);
        }
    }

    /** Tells whether a region is still worth packing. Writers may have filled it since it was listed. */
    synchronized boolean isThin(long number) {
        Region region = thinned.get(number);
        return region != null && region.isThin();
    }

    /**
     * Notes that the host has been through a region. It stays a candidate if vacuum has been by meanwhile, or an id was in
     * the way. Until now it was one, so a crash in the middle does not lose it.
     */
    synchronized void packed(Candidate done, Moves moves) {
        long blockedBy = moves.blockedBy;
        Region region = thinned.get(done.region());
        if (region != null) {
            region.guessedBytes = Math.max(0, region.guessedBytes - done.guessedBytes());
            region.removedBytes = Math.max(0, region.removedBytes - (moves.refused ? 0 : done.removedBytes()));
            boolean stays = blockedBy != 0 || region.thinnings != done.thinnings();
            unflag(region);
            if (stays) {
                region.thinnings = 1;
                region.blockedBy = blockedBy;
            } else {
                thinned.remove(region.number);
            }
        }
    }

    /** Saves them if they are complete, after their file and part. */
    synchronized void write(Encoder out) {
        if (complete) {
            out.number(fileId)
                    .number(part)
                    .number(endedBytes)
                    .number(endedLoggedBytes)
                    .number(regions.size());
            for (Region region : regions.values()) {
                out.number(region.number).number(region.sizeBytes).number(region.usedBytes);
                out.number(region.removedBytes).number(region.guessedBytes).flag(region.thinnings != 0);
            }
        }
    }

    /** Reads what follows their file and part. */
    synchronized void read(Decoder in) throws IOException {
        clear();
        addEnded(in.number(), in.number());
        for (int left = in.count(); left > 0; left--) {
            long number = in.number();
            if (number < 0) {
                throw in.damaged("the books of file " + fileId + " have the impossible region " + number);
            }
            add(number, in.number(), in.number());
            long removedBytes = in.number();
            long guessedBytes = in.number();
            Region region = regions.get(number);
            if (in.flag() && region != null) {
                flag(region);
            }
            if (region != null) {
                region.removedBytes = removedBytes;
                region.guessedBytes = guessedBytes;
            }
        }
    }

    private void flag(Region region) {
        if (region.thinnings == 0) {
            askForAttention();
            thinned.put(region.number, region);
        }
        region.thinnings++;
    }

    private static void unflag(Region region) {
        region.thinnings = 0;
        region.seenThinnings = 0;
        region.blockedBy = 0;
    }

    private void askForAttention() {
        if (!discarded) {
            shelf.wanting.add(this);
            shelf.onChange.run();
        }
    }
}
