package io.logvac.reclaim.range;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;

/**
 * A set of addresses, as sorted ranges of which no two touch. A range includes its start and not its end. A seek
 * leaves what it found in {@link #start} and {@link #end}, until the next seek.
 *
 * <p>It is saved as numbers: its bytes, its chunks, and for each chunk the page, the count of ranges, the first start,
 * the last end and the longest length.
 */
public final class RangeSet {
    /** Hears of each change, to keep sums. */
    @FunctionalInterface
    public interface Tally {
        /** Counts a range in, with a sign of 1, or out, with -1. */
        void count(long start, long end, int sign);
    }

    private static final int SPARSE_RANGES = Chunk.CAPACITY / 4;

    private final ChunkCache cache;
    private final Tally tally;
    private final ChunkIndex chunks = new ChunkIndex();
    private long ranges;
    private long bytes;

    private int atChunk;
    private int atRange;
    private long foundStart;
    private long foundEnd;

    /** Creates an empty set. */
    public RangeSet(ChunkCache cache) {
        this(cache, (start, end, sign) -> {});
    }

    /** Creates an empty set whose changes are tallied. Loading and clearing are not. */
    public RangeSet(ChunkCache cache, Tally tally) {
        this.cache = cache;
        this.tally = tally;
    }

    /** Returns the number of ranges. */
    public long ranges() {
        return ranges;
    }

    /** Returns the length of all ranges. */
    public long bytes() {
        return bytes;
    }

    /** Tells whether there is no range. */
    public boolean isEmpty() {
        return ranges == 0;
    }

    /** Returns the start of the range that was found. */
    public long start() {
        return foundStart;
    }

    /** Returns the end of the range that was found. */
    public long end() {
        return foundEnd;
    }

    /** Finds the first range that ends above an address: the one that holds it, or else the next. */
    public boolean seek(long address) throws IOException {
        atChunk = chunks.search(address);
        if (atChunk == chunks.size()) {
            return false;
        }
        Chunk chunk = cache.use(chunks.get(atChunk));
        return found(chunk, chunk.search(address));
    }

    /** Finds the last range that starts below an address. */
    public boolean seekBelow(long address) throws IOException {
        if (seek(address)) {
            if (foundStart < address) {
                return true;
            }
            if (atRange > 0) {
                return found(chunks.get(atChunk), atRange - 1);
            }
        }
        if (atChunk == 0) {
            return false;
        }
        Chunk chunk = cache.use(chunks.get(--atChunk));
        return found(chunk, chunk.count - 1);
    }

    /** Finds the first range of at least some length that ends above {@code from} and starts below {@code to}. */
    public boolean seekFit(long from, long to, long lengthBytes) throws IOException {
        for (atChunk = chunks.firstFit(chunks.search(from), lengthBytes);
                atChunk < chunks.size() && chunks.get(atChunk).firstStart < to;
                atChunk = chunks.firstFit(atChunk + 1, lengthBytes)) {
            Chunk chunk = cache.use(chunks.get(atChunk));
            for (int i = chunk.search(from); i < chunk.count && chunk.start(i) < to; i++) {
                if (chunk.end(i) - chunk.start(i) >= lengthBytes) {
                    return found(chunk, i);
                }
            }
        }
        return false;
    }

    /** Tells whether any address of a range is in the set. */
    public boolean overlaps(long start, long end) throws IOException {
        return seek(start) && foundStart < end;
    }

    /** Tells whether every address of a range is in the set. */
    public boolean covers(long start, long end) throws IOException {
        return seek(start) && foundStart <= start && foundEnd >= end;
    }

    /** Adds a range that is not empty, merging it with those that it touches or overlaps. */
    public void add(long start, long end) throws IOException {
        try {
            merge(start, end);
        } catch (RuntimeException | Error e) {
            cache.fail(e);
            throw e;
        }
    }

    private void merge(long start, long end) throws IOException {
        long from = start;
        while (seek(from - 1) && foundStart <= end) {
            from = Math.min(from, foundStart);
            if (foundEnd >= end || nextStart() > end) {
                replace(from, Math.max(end, foundEnd));
                return;
            }
            delete();
        }
        insert(from, end);
    }

    /** Removes whatever of a range, which is not empty, is in the set. */
    public void remove(long start, long end) throws IOException {
        try {
            cutOut(start, end);
        } catch (RuntimeException | Error e) {
            cache.fail(e);
            throw e;
        }
    }

    private void cutOut(long start, long end) throws IOException {
        while (overlaps(start, end)) {
            long last = foundEnd;
            if (foundStart < start) {
                replace(foundStart, start);
                if (last > end) {
                    atRange++;
                    insert(end, last);
                }
            } else if (last > end) {
                replace(end, last);
            } else {
                delete();
            }
            if (last >= end) {
                return;
            }
        }
    }

    /** Removes everything, without reading it. */
    public void clear() {
        try {
            while (chunks.size() > 0) {
                cache.discard(chunks.remove(chunks.size() - 1));
            }
        } catch (RuntimeException | Error e) {
            cache.fail(e);
            throw e;
        }
        ranges = 0;
        bytes = 0;
    }

    /** Writes the chunks that changed, and adds the summary of all to a record. */
    public void save(Encoder out) throws IOException {
        out.number(bytes).number(chunks.size());
        for (int i = 0; i < chunks.size(); i++) {
            Chunk chunk = chunks.get(i);
            cache.flush(chunk);
            out.number(chunk.page).number(chunk.count);
            out.number(chunk.firstStart).number(chunk.lastEnd).number(chunk.longestBytes);
        }
    }

    /** Fills an empty set from what {@link #save} wrote. */
    public void load(Decoder in) throws IOException {
        bytes = in.number();
        long previousEnd = -1;
        for (int left = in.count(); left > 0; left--) {
            Chunk chunk = new Chunk();
            chunk.page = in.natural();
            chunk.count = in.number(1, Chunk.CAPACITY);
            chunk.firstStart = in.number();
            chunk.lastEnd = in.number();
            chunk.longestBytes = in.number();
            if (chunk.firstStart <= previousEnd || chunk.lastEnd <= chunk.firstStart) {
                throw in.damaged("its ranges are out of order");
            }
            previousEnd = chunk.lastEnd;
            cache.adopt(chunk);
            chunks.add(chunks.size(), chunk);
            ranges += chunk.count;
        }
    }

    private boolean found(Chunk chunk, int index) {
        atRange = index;
        foundStart = chunk.start(index);
        foundEnd = chunk.end(index);
        return true;
    }

    private long nextStart() {
        Chunk chunk = chunks.get(atChunk);
        if (atRange + 1 < chunk.count) {
            return chunk.start(atRange + 1);
        }
        return atChunk + 1 < chunks.size() ? chunks.get(atChunk + 1).firstStart : Long.MAX_VALUE;
    }

    private void insert(long start, long end) throws IOException {
        if (chunks.size() == 0) {
            chunks.add(0, cache.create());
            atRange = 0;
        } else if (atChunk == chunks.size()) {
            atRange = chunks.get(--atChunk).count;
        }
        Chunk chunk = cache.use(chunks.get(atChunk));
        if (chunk.count == Chunk.CAPACITY) {
            // Ranges often arrive in order, and then leave full chunks behind them.
            int keep = atRange == chunk.count ? chunk.count - SPARSE_RANGES / 2 : chunk.count / 2;
            Chunk upper = cache.create();
            chunk.moveTo(keep, upper);
            chunks.add(atChunk + 1, upper);
            if (atRange > keep) {
                chunk = upper;
                atChunk++;
                atRange -= keep;
            }
        }
        chunk.insert(atRange, start, end);
        chunks.update(atChunk);
        count(start, end, 1);
    }

    private void replace(long start, long end) {
        chunks.get(atChunk).replace(atRange, start, end);
        chunks.update(atChunk);
        count(foundStart, foundEnd, -1);
        count(start, end, 1);
    }

    private void delete() throws IOException {
        Chunk chunk = chunks.get(atChunk);
        chunk.delete(atRange);
        chunks.update(atChunk);
        count(foundStart, foundEnd, -1);
        if (chunk.count == 0) {
            cache.discard(chunks.remove(atChunk));
        } else if (chunk.count < SPARSE_RANGES && !joinWithNext(atChunk - 1)) {
            joinWithNext(atChunk);
        }
    }

    private boolean joinWithNext(int index) throws IOException {
        if (index < 0
                || index + 1 == chunks.size()
                || chunks.get(index).count + chunks.get(index + 1).count > Chunk.CAPACITY - SPARSE_RANGES) {
            return false;
        }
        cache.use(chunks.get(index + 1)).moveTo(0, cache.use(chunks.get(index)));
        cache.discard(chunks.remove(index + 1));
        return true;
    }

    private void count(long start, long end, int sign) {
        ranges += sign;
        bytes += sign * (end - start);
        tally.count(start, end, sign);
    }
}
