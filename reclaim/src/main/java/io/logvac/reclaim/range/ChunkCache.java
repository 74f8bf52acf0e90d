package io.logvac.reclaim.range;

import io.logvac.io.DamagedFileException;
import io.logvac.io.format.ShadowFile;
import io.logvac.reclaim.disk.Reserve;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the chunks of some range sets in a {@link ShadowFile}, and the most recently used ones in memory.
 *
 * <p>Changing a set only ever reads. All writing is in {@link #prepare} and {@link RangeSet#save}, which the owner calls
 * between changes, so a full disk never leaves one half done. A failed read may, and is therefore final; so is
 * anything else that is thrown in the middle of a change, such as an {@link OutOfMemoryError}.
 */
public final class ChunkCache {
    private static final int MIN_CHUNKS = 4;
    private static final int MAX_SPARES = 4;

    private final ShadowFile file;
    private final int maxChunks;
    private final Chunk ring = new Chunk();
    private final ArrayDeque<long[]> spares = new ArrayDeque<>(MAX_SPARES);
    private final BitSet adopted = new BitSet();
    /** Made once, since nothing may be allocated between two changes that belong together. */
    private final Reserve.Attempt<Boolean> trimming = () -> {
        trim();
        return true;
    };

    private int residentChunks;
    private volatile @Nullable Throwable failure;

    /** Creates a cache with room for about {@code maxResidentRanges}, at 16 bytes each. */
    public ChunkCache(ShadowFile file, int maxResidentRanges) {
        this.file = file;
        this.maxChunks = Math.max(MIN_CHUNKS, maxResidentRanges / Chunk.CAPACITY);
    }

    /** Comes before each change, and between the steps of a long one. If it fails, nothing has changed. */
    public void prepare(Reserve reserve) throws IOException {
        checkUsable();
        if (residentChunks > maxChunks) {
            reserve.spendOn(trimming);
        }
    }

    /** Writes out and drops the coldest chunks, down to the limit. */
    void trim() throws IOException {
        while (residentChunks > maxChunks) {
            Chunk coldest = ring.newer;
            flush(coldest);
            evict(coldest);
        }
    }

    /** Frees the pages that none of the sets that were just loaded names. */
    public void freeOrphans() {
        for (int page : file.pages()) {
            if (!adopted.get(page)) {
                file.free(page);
            }
        }
    }

    /** Makes {@link #checkUsable} fail from now on. Any thread may call it, and it allocates nothing. */
    public void fail(Throwable cause) {
        if (failure == null) {
            failure = cause;
        }
    }

    /** Throws if the sets can no longer be trusted. Any thread may call it. */
    public void checkUsable() throws IOException {
        Throwable cause = failure;
        if (cause != null) {
            String why = cause instanceof IOException ? cause.getMessage() : cause.toString();
            throw new IOException(file.path() + " is out of use until it is reopened: " + why, cause);
        }
    }

    void adopt(Chunk chunk) {
        adopted.set(chunk.page);
    }

    Chunk create() {
        Chunk chunk = new Chunk();
        admit(chunk);
        return chunk;
    }

    Chunk use(Chunk chunk) throws IOException {
        if (!chunk.isResident()) {
            admit(chunk);
            try {
                if (!chunk.decode(file.read(chunk.page))) {
                    throw new DamagedFileException(file.path(), "page " + chunk.page + " holds the wrong ranges");
                }
            } catch (IOException e) {
                evict(chunk);
                fail(e);
                throw e;
            } catch (RuntimeException | Error e) {
                evict(chunk);
                throw e;
            }
        } else if (chunk.newer != ring) {
            unlink(chunk);
            linkAsNewest(chunk);
        }
        return chunk;
    }

    void flush(Chunk chunk) throws IOException {
        if (chunk.changed) {
            if (chunk.page == Chunk.NO_PAGE) {
                chunk.page = file.allocate();
            }
            file.write(chunk.page, chunk.encode());
            chunk.changed = false;
        }
    }

    void discard(Chunk chunk) {
        if (chunk.isResident()) {
            evict(chunk);
        }
        if (chunk.page != Chunk.NO_PAGE) {
            file.free(chunk.page);
        }
    }

    private void admit(Chunk chunk) {
        long[] spare = spares.poll();
        chunk.bounds = spare != null ? spare : new long[2 * Chunk.CAPACITY];
        linkAsNewest(chunk);
        residentChunks++;
    }

    private void evict(Chunk chunk) {
        if (spares.size() < MAX_SPARES) {
            spares.push(chunk.bounds);
        }
        chunk.bounds = Chunk.ABSENT;
        unlink(chunk);
        residentChunks--;
    }

    private void linkAsNewest(Chunk chunk) {
        chunk.older = ring.older;
        chunk.newer = ring;
        ring.older.newer = chunk;
        ring.older = chunk;
    }

    private static void unlink(Chunk chunk) {
        chunk.older.newer = chunk.newer;
        chunk.newer.older = chunk.older;
    }
}
