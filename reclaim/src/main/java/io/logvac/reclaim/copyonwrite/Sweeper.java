package io.logvac.reclaim.copyonwrite;

import io.logvac.io.FileHandle;
import io.logvac.io.HoleSupport;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.disk.Holes;
import io.logvac.reclaim.range.Blocks;
import io.logvac.reclaim.range.RangeSet;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Returns the disk blocks of dirty ranges, in sweeps over all files in the order of their addresses.
 *
 * <p>A sweep starts a delay after the last one ended, and passes over what became free since then. So a range is
 * punched after one to two delays, unless the host takes it again, and no load on other ranges puts that off.
 *
 * <p>A host that is busy rewrites about as much for each checkpoint as for the last, and a punch makes the file's users
 * wait for the disk. So until it rests, a file is passed over whose dirty ranges are no more than that.
 *
 * <p>Where a hole frees only whole extents, so does a cut, and what either leaves taken could never be counted again. So
 * no sweep runs there: free ranges are only used again, and a file takes as much as it is long.
 *
 * <p>One thread at a time steps it. State that others see is guarded by the allocator's monitor.
 */
final class Sweeper {
    private static final int RANGES_PER_STEP = 32;
    /** The most that one call punches while the host is busy, since its reads and writes of the file wait. */
    private static final long BUSY_PUNCH_BYTES = 8 << 20;

    private static final long RECHECK_NANOS = 1_000_000_000;

    /** A dirty range, and the whole free blocks that it touches. */
    private record Claim(Span range, Span hole) {}

    private final Allocator allocator;
    private final Folder folder;
    private final Holes holes;
    private final Scheduler clock;
    private final RateLimiter limiter;
    private final long delayNanos;
    private final AtomicLong truncatedBytes = new AtomicLong();

    /** Files that this or the last sweep had to leave alone, since they are missing or have a second link. */
    private final Set<ManagedFile> spared = new LinkedHashSet<>();

    private final Set<ManagedFile> unsynced = new LinkedHashSet<>();

    /** What {@link #sync} has taken over and not synced yet. Only it uses this. */
    private final Set<ManagedFile> syncing = new LinkedHashSet<>();

    private boolean sweeping;
    private boolean wanted;
    private long restingSinceNanos;
    private long cursor;

    Sweeper(Allocator allocator, Folder folder, Holes holes, Scheduler clock, RateLimiter limiter, Duration delay) {
        this.allocator = allocator;
        this.folder = folder;
        this.holes = holes;
        this.clock = clock;
        this.limiter = limiter;
        this.delayNanos = delay.toNanos();
        this.restingSinceNanos = clock.nanoTime();
    }

    /** Makes the sealed ranges allocatable, and has them swept after the delay. */
    void admitSealed() throws IOException {
        boolean asRecent;
        synchronized (allocator) {
            asRecent = delayNanos > 0 && (sweeping || wanted);
            if (!asRecent && !allocator.sealed.isEmpty()) {
                restingSinceNanos = clock.nanoTime();
            }
        }
        boolean more = true;
        while (more) {
            synchronized (allocator) {
                wanted |= !allocator.sealed.isEmpty();
                more = allocator.releaseSome(asRecent);
            }
        }
    }

    /** Has the dirty ranges of the last checkpoint swept. */
    void recover() throws IOException {
        admitSealed();
        wanted = !allocator.dirty.isEmpty();
    }

    /** Cuts off what lost writes left behind the ends of files. Nobody is writing. */
    void cutOffLostWrites() throws IOException {
        for (ManagedFile file : allocator.byName.values()) {
            try (FileHandle handle = folder.openFile(file.name)) {
                if (handle != null && !file.isAppendOnly() && handle.size() > file.end() && Holes.mayShrink(handle)) {
                    handle.truncate(file.end());
                    unsynced.add(file);
                }
            }
        }
    }

    /** Does a little of a sweep that is due, and returns false if none is. */
    boolean step(boolean hostIsBusy) throws IOException {
        synchronized (allocator) {
            if (!sweeping) {
                long restedNanos = clock.nanoTime() - restingSinceNanos;
                if (restedNanos < delayNanos || !(wanted || (!spared.isEmpty() && restedNanos >= RECHECK_NANOS))) {
                    return false;
                }
                begin();
            }
        }
        advance(false, hostIsBusy && delayNanos > 0);
        return true;
    }

    /** Does a whole sweep that passes over nothing. */
    void sweepAll() throws IOException {
        synchronized (allocator) {
            begin();
        }
        boolean more = true;
        while (more) {
            more = advance(true, false);
        }
    }

    /** Makes the punches so far durable. Any thread may call it, but one at a time. */
    void sync() throws IOException {
        synchronized (allocator) {
            syncing.addAll(unsynced);
            unsynced.clear();
        }
        for (Iterator<ManagedFile> files = syncing.iterator(); files.hasNext(); files.remove()) {
            ManagedFile file = files.next();
            try (FileHandle handle = file.deleted ? null : folder.openFile(file.name)) {
                if (handle != null) {
                    syncOrFail(handle);
                }
            } catch (NoSuchFileException e) {
                if (!file.deleted) {
                    throw e;
                }
            }
        }
    }

    /** Returns the files whose dirty ranges wait for no punch. The caller holds the allocator's monitor. */
    List<ManagedFile> sparedFiles() {
        return List.copyOf(spared);
    }

    /** The caller holds the allocator's monitor. */
    boolean hasWork() {
        return sweeping || wanted || !spared.isEmpty();
    }

    long truncatedBytes() {
        return truncatedBytes.get();
    }

    /** A file that cannot be opened now, for want of descriptors say, is synced next time. A failed sync is final. */
    private void syncOrFail(FileHandle handle) throws IOException {
        try {
            handle.sync();
        } catch (IOException e) {
            allocator.fail(e);
            throw e;
        }
    }

    private void begin() {
        sweeping = true;
        wanted = false;
        cursor = 0;
    }

    /** Returns false when the sweep is over. */
    private boolean advance(boolean all, boolean hostIsBusy) throws IOException {
        ManagedFile file;
        synchronized (allocator) {
            boolean isFutile = holes.support().effect() == HoleSupport.Effect.FREES_WHOLE_EXTENTS;
            file = isFutile ? null : allocator.nextDirtyFile(cursor);
            if (file == null) {
                sweeping = false;
                wanted |= !allocator.recent.isEmpty();
                allocator.recent.clear();
                spared.removeIf(gone -> gone.deleted || gone.dirtyRanges == 0);
                restingSinceNanos = clock.nanoTime();
                return false;
            }
            if (hostIsBusy && file.dirtyBytes + file.takenBytes <= file.lastTakenBytes + file.lastTakenBytes / 8) {
                cursor = file.limit + 1;
                wanted = true;
                return true;
            }
        }
        cursor = Math.max(cursor, file.base);
        try {
            visit(file, all, hostIsBusy ? BUSY_PUNCH_BYTES : Holes.MAX_PUNCH_BYTES);
        } catch (IOException e) {
            // The other files go first, and the next sweep tries this one again.
            cursor = file.limit + 1;
            synchronized (allocator) {
                wanted = true;
            }
            throw e;
        }
        return true;
    }

    private void visit(ManagedFile file, boolean all, long sliceBytes) throws IOException {
        try (FileHandle handle = folder.openFile(file.name)) {
            if (handle == null || !Holes.mayShrink(handle)) {
                synchronized (allocator) {
                    spared.add(file);
                    file.spared = true;
                }
                cursor = file.limit + 1;
                return;
            }
            synchronized (allocator) {
                spared.remove(file);
                file.spared = false;
            }
            long budgetEnd = holes.punchedBytes() + sliceBytes;
            for (int i = 0; i < RANGES_PER_STEP && cursor <= file.limit && holes.isSupported(); i++) {
                Claim claim = claim(file, all, sliceBytes);
                if (claim != null) {
                    punch(file, handle, claim);
                }
                if (holes.punchedBytes() >= budgetEnd || !(all || limiter.isOpen())) {
                    break;
                }
            }
            if (!holes.isSupported()) {
                cursor = file.limit + 1;
                cutTail(file, handle, all);
            }
        }
    }

    /** Moves the cursor over one range, and keeps its blocks from being allocated if they are to be punched. */
    private @Nullable Claim claim(ManagedFile file, boolean all, long sliceBytes) throws IOException {
        synchronized (allocator) {
            allocator.prepare();
            RangeSet dirty = allocator.dirty;
            if (file.deleted || !dirty.overlaps(cursor, file.limit)) {
                cursor = file.limit + 1;
                return null;
            }
            long start = Math.max(cursor, dirty.start());
            long end = dirty.end();
            if (!all && allocator.recent.overlaps(start, end)) {
                if (allocator.recent.start() <= start) {
                    cursor = allocator.recent.end();
                    return null;
                }
                end = allocator.recent.start();
            }
            Blocks blocks = allocator.blocks;
            // A long range goes from its end: what stays dirty must start where an allocation may.
            long slice = end - start > sliceBytes ? blocks.up(end - sliceBytes) : start;
            cursor = slice > start ? start : end;
            if (!allocator.free.covers(slice, end)) {
                throw new IllegalStateException("a range of " + file.name + " is to be punched, but is not free");
            }
            Span hole = new Span(
                    Math.max(blocks.down(slice), blocks.up(allocator.free.start())),
                    Math.min(blocks.up(end), blocks.down(allocator.free.end())));
            if (hole.bytes() <= 0) {
                // A leftover. The neighbour that completes its block will be dirty, and be widened over it.
                dirty.remove(slice, end);
                return null;
            }
            Claim claim = new Claim(new Span(slice, end), hole);
            file.busyStart = hole.start();
            file.busyEnd = hole.end();
            return claim;
        }
    }

    private void punch(ManagedFile file, FileHandle handle, Claim claim) throws IOException {
        try {
            if (holes.punch(handle, claim.hole.start() - file.base, claim.hole.bytes())) {
                synchronized (allocator) {
                    if (!file.deleted) {
                        unsynced.add(file);
                        allocator.dirty.remove(claim.range.start(), claim.range.end());
                    }
                }
            }
        } finally {
            unclaim(file);
        }
    }

    private void cutTail(ManagedFile file, FileHandle handle, boolean all) throws IOException {
        long start;
        synchronized (allocator) {
            allocator.prepare();
            if (file.deleted
                    || file.isAppendOnly()
                    || file.end == file.first
                    || !allocator.free.covers(file.end - 1, file.end)) {
                return;
            }
            start = allocator.free.start();
            if (!all && allocator.recent.seekBelow(file.end)) {
                start = Math.max(start, allocator.recent.end());
            }
            if (start >= file.end) {
                return;
            }
            file.busyStart = start;
            file.busyEnd = file.limit;
        }
        try {
            long cutBytes = Math.max(0, handle.size() - (start - file.base));
            handle.truncate(start - file.base);
            truncatedBytes.addAndGet(cutBytes);
            limiter.charge(Math.min(cutBytes, Holes.MAX_PUNCH_BYTES));
            synchronized (allocator) {
                if (!file.deleted) {
                    unsynced.add(file);
                    allocator.free.remove(start, file.end);
                    allocator.dirty.remove(start, file.end);
                    file.end = start;
                }
            }
        } finally {
            unclaim(file);
        }
    }

    private void unclaim(ManagedFile file) {
        synchronized (allocator) {
            file.busyStart = 0;
            file.busyEnd = 0;
            allocator.notifyAll();
        }
    }
}
