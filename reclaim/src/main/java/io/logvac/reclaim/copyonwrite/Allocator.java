package io.logvac.reclaim.copyonwrite;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.NoSpaceException;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.disk.Holes;
import io.logvac.reclaim.disk.Reserve;
import io.logvac.reclaim.range.Address;
import io.logvac.reclaim.range.Blocks;
import io.logvac.reclaim.range.ChunkCache;
import io.logvac.reclaim.range.RangeSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The managed files and the state of each of their unused ranges. Its monitor guards all of that, is the only lock that
 * the host's writers take, and is never held across a punch or a sync of the host's files.
 *
 * <p>A set that an {@link Error} leaves half changed puts the ledger out of use. Nothing is allocated between two changes
 * that belong together, so no error falls between them.
 *
 * <p>It is saved as the number of files; for each its number, name, first offset (-1 if it is append-only) and end;
 * and the sets {@code sealed}, {@code free} and {@code dirty}.
 */
final class Allocator {
    private static final int RANGES_PER_LOCK = 256;
    private static final long NONE = -1;
    private static final long APPEND_ONLY = -1;

    /** Allocatable. */
    final RangeSet free;

    /** The part of {@link #free} that may hold whole disk blocks. */
    final RangeSet dirty;

    /** What became free since the last sweep ended, and may have been allocated again. Never saved. */
    final RangeSet recent;

    /** Freed since the last cut. */
    RangeSet freed;

    /** Freed before a cut whose checkpoint is not known to be durable. */
    RangeSet sealed;

    final Blocks blocks;
    final TreeMap<String, ManagedFile> byName = new TreeMap<>();
    final AtomicLong handedOutBytes = new AtomicLong();
    long leftoverRanges;
    long leftoverBytes;
    volatile Runnable onChange = () -> {};

    private final ChunkCache cache;
    private final Reserve reserve;
    private final Holes holes;
    private final Int2ObjectHashMap<ManagedFile> byNumber = new Int2ObjectHashMap<>();
    private final BitSet numbers = new BitSet();

    Allocator(ChunkCache cache, Reserve reserve, Holes holes, Blocks blocks) {
        this.holes = holes;
        this.cache = cache;
        this.reserve = reserve;
        this.blocks = blocks;
        free = new RangeSet(cache, this::countFree);
        dirty = new RangeSet(cache, this::countDirty);
        recent = new RangeSet(cache);
        freed = new RangeSet(cache, this::countUnused);
        sealed = new RangeSet(cache, this::countUnused);
    }

    void prepare() throws IOException {
        cache.prepare(reserve);
    }

    synchronized ManagedFile register(String name, long firstOffset, long endOffset, @Nullable Folder appendedIn) {
        int number = numbers.nextClearBit(0);
        if (number >= Address.MAX_FILES) {
            throw new IllegalStateException("cannot manage " + name + ": the limit is " + number + " files");
        }
        return register(new ManagedFile(this, name, number, firstOffset, endOffset, appendedIn));
    }

    synchronized void extend(ManagedFile file, long sizeBytes) {
        file.end = Math.max(file.end, file.base + Math.min(sizeBytes, Address.MAX_OFFSET));
    }

    /** Forgets the file of a name, or the files below it. */
    synchronized void forget(String name) throws IOException {
        List<ManagedFile> files = new ArrayList<>(Folder.below(byName, name).values());
        if (byName.containsKey(name)) {
            files.add(byName.get(name));
        }
        cache.checkUsable();
        for (ManagedFile file : files) {
            // This drops chunks as fast as it reads them, so it needs no room on the disk.
            for (RangeSet set : List.of(freed, sealed, free, dirty, recent)) {
                set.remove(file.base, file.limit);
            }
            file.deleted = true;
            byName.remove(file.name);
            byNumber.remove(file.number());
            numbers.clear(file.number());
        }
    }

    /** Returns the first file with a dirty range that ends above an address. */
    synchronized @Nullable ManagedFile nextDirtyFile(long address) throws IOException {
        prepare();
        return dirty.seek(address) ? byNumber.get(Address.file(dirty.start())) : null;
    }

    synchronized long heldBytes(ManagedFile file) {
        long all = file.end - file.first;
        long stuck = file.leftoverBytes + (file.spared ? file.dirtyBytes : 0);
        return holes.isSupported() ? Math.min(all, all - file.unusedBytes + stuck) : all;
    }

    /** Makes the ledger refuse all work. It allocates nothing. */
    void fail(Throwable cause) {
        cache.fail(cause);
    }

    synchronized long allocate(ManagedFile file, long lengthBytes) throws IOException {
        awaitTail(file);
        prepare();
        if (file.deleted) {
            throw new IllegalStateException("cannot allocate in " + file.name + ": it is being deleted");
        }
        handedOutBytes.addAndGet(lengthBytes);
        onChange.run();
        file.takenBytes += lengthBytes;
        long at = file.dirtyRanges > 0 ? firstFit(dirty, file, lengthBytes) : NONE;
        if (at == NONE && file.freeRanges > 0) {
            at = firstFit(free, file, lengthBytes);
        }
        if (at != NONE) {
            free.remove(at, at + lengthBytes);
            if (file.dirtyRanges > 0) {
                dirty.remove(at, at + lengthBytes);
            }
            return at;
        }
        at = file.end;
        if (lengthBytes > file.limit - at) {
            throw new NoSpaceException(file.name + " cannot grow by " + lengthBytes + " bytes: a file ends at 16 TiB");
        }
        file.end = at + lengthBytes;
        return at;
    }

    synchronized void free(ManagedFile file, long offset, long lengthBytes) throws IOException {
        if (file.deleted) {
            return;
        }
        if (offset < file.first - file.base || lengthBytes <= 0 || lengthBytes > file.end() - offset) {
            throw refusal(
                    file, offset, lengthBytes, "its ranges lie from " + (file.first - file.base) + " to " + file.end());
        }
        prepare();
        long start = file.base + offset;
        long end = start + lengthBytes;
        if (file.isAppendOnly()) {
            freeWhatIsNot(file, start, end);
            return;
        }
        if (freed.overlaps(start, end) || sealed.overlaps(start, end) || free.overlaps(start, end)) {
            throw refusal(file, offset, lengthBytes, "some of them are free already");
        }
        freed.add(start, end);
        onChange.run();
    }

    private void freeWhatIsNot(ManagedFile file, long start, long end) throws IOException {
        for (long at = start; at < end; ) {
            Span unused = nextUnused(file, at);
            long until = unused == null ? end : Math.min(end, unused.start());
            if (until > at) {
                freed.add(at, until);
                onChange.run();
            }
            at = unused == null ? end : unused.end();
        }
    }

    synchronized @Nullable Span nextUnused(ManagedFile file, long from) throws IOException {
        prepare();
        Span next = null;
        for (RangeSet set : List.of(freed, sealed, free)) {
            if (!file.deleted && set.overlaps(from, file.limit) && (next == null || set.start() < next.start())) {
                next = new Span(Math.max(from, set.start()), set.end());
            }
        }
        return next;
    }

    /** Makes what was freed so far wait for the checkpoint that is being cut. */
    synchronized void seal() throws IOException {
        for (ManagedFile file : byName.values()) {
            file.lastTakenBytes = file.takenBytes;
            file.takenBytes = 0;
        }
        if (sealed.isEmpty()) {
            RangeSet empty = sealed;
            sealed = freed;
            freed = empty;
        }
        // Only after a checkpoint that failed.
        while (freed.seek(0)) {
            long start = freed.start();
            long end = freed.end();
            prepare();
            sealed.add(start, end);
            freed.remove(start, end);
        }
    }

    /** Makes some of the sealed ranges allocatable, and returns whether more are left. */
    synchronized boolean releaseSome(boolean asRecent) throws IOException {
        for (int i = 0; i < RANGES_PER_LOCK && sealed.seek(0); i++) {
            long start = sealed.start();
            long end = sealed.end();
            prepare();
            free.add(start, end);
            dirty.add(start, end);
            if (asRecent) {
                recent.add(start, end);
            }
            sealed.remove(start, end);
        }
        return !sealed.isEmpty();
    }

    synchronized Encoder save(Encoder out) throws IOException {
        out.number(byName.size());
        for (ManagedFile file : byName.values()) {
            out.number(file.number())
                    .text(file.name)
                    .number(file.isAppendOnly() ? APPEND_ONLY : file.first - file.base)
                    .number(file.end());
        }
        sealed.save(out);
        free.save(out);
        dirty.save(out);
        return out;
    }

    /** Takes the state of a durable checkpoint. After a crash, lost writes may have filled any free range. */
    synchronized void load(Decoder in, boolean clean, Folder folder) throws IOException {
        for (int left = in.count(); left > 0; left--) {
            int number = in.number(0, Address.MAX_FILES - 1);
            String name = Folder.readName(in);
            long savedFirst = in.number();
            long firstOffset = savedFirst == APPEND_ONLY ? 0 : savedFirst;
            long endOffset = in.number();
            if (numbers.get(number) || firstOffset < 0 || endOffset < firstOffset || endOffset > Address.MAX_OFFSET) {
                throw in.damaged("its entry for " + name + " is impossible");
            }
            register(new ManagedFile(
                    this, name, number, firstOffset, endOffset, savedFirst == APPEND_ONLY ? folder : null));
        }
        sealed.load(in);
        free.load(in);
        dirty.load(in);
        cache.freeOrphans();
        forEach(sealed, span -> {
            checkInside(span, in);
            countUnused(span.start(), span.end(), 1);
        });
        forEach(dirty, span -> {
            checkInside(span, in);
            countDirty(span.start(), span.end(), 1);
        });
        forEach(free, span -> {
            checkInside(span, in);
            countFree(span.start(), span.end(), 1);
            if (!clean) {
                dirty.add(span.start(), span.end());
            }
        });
    }

    /** Receives the ranges of a set. */
    @FunctionalInterface
    interface SpanVisitor {
        void visit(Span span) throws IOException;
    }

    synchronized void forEach(RangeSet set, SpanVisitor visitor) throws IOException {
        long at = 0;
        while (set.seek(at)) {
            at = set.end();
            visitor.visit(new Span(set.start(), at));
            prepare();
        }
    }

    /** Returns the file that a range lies in, between its header and its end. */
    synchronized @Nullable ManagedFile fileAround(Span span) {
        ManagedFile file = byNumber.get(Address.file(span.start()));
        return file != null && span.start() >= file.first && span.end() <= file.end ? file : null;
    }

    private void checkInside(Span span, Decoder in) throws DamagedFileException {
        if (fileAround(span) == null) {
            throw in.damaged("a free range lies outside every file");
        }
    }

    private ManagedFile register(ManagedFile file) {
        try {
            numbers.set(file.number());
            byNumber.put(file.number(), file);
            byName.put(file.name, file);
            return file;
        } catch (Error e) {
            fail(e);
            throw e;
        }
    }

    private static long firstFit(RangeSet set, ManagedFile file, long lengthBytes) throws IOException {
        for (long from = file.base; set.seekFit(from, file.limit, lengthBytes); from = set.end()) {
            long at = set.start();
            if (at < file.busyEnd && at + lengthBytes > file.busyStart) {
                // In whole lengths, since a hole ends on a disk block, which need not be where a page of the host does.
                at += (file.busyEnd - at + lengthBytes - 1) / lengthBytes * lengthBytes;
            }
            if (at + lengthBytes <= set.end()) {
                return at;
            }
        }
        return NONE;
    }

    /** Waits while another thread cuts off the file's tail, which would take an append with it. */
    private void awaitTail(ManagedFile file) {
        boolean interrupted = false;
        while (file.busyEnd == file.limit) {
            try {
                wait();
            } catch (InterruptedException e) {
                interrupted = true;
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private void countUnused(long start, long end, int sign) {
        byNumber.get(Address.file(start)).unusedBytes += sign * (end - start);
    }

    private void countFree(long start, long end, int sign) {
        ManagedFile file = byNumber.get(Address.file(start));
        long leftover = sign * blocks.leftoverBytes(start, end);
        file.freeRanges += sign;
        file.unusedBytes += sign * (end - start);
        file.leftoverBytes += leftover;
        leftoverRanges += (long) sign * blocks.leftoverPieces(start, end);
        leftoverBytes += leftover;
    }

    private void countDirty(long start, long end, int sign) {
        ManagedFile file = byNumber.get(Address.file(start));
        file.dirtyRanges += sign;
        file.dirtyBytes += sign * (end - start);
    }

    private static IllegalArgumentException refusal(ManagedFile file, long offset, long lengthBytes, String why) {
        return new IllegalArgumentException(
                "cannot free " + lengthBytes + " bytes at offset " + offset + " of " + file.name + ": " + why);
    }
}
